//! Lists and attaches System V shared memory segments.

use std::ffi::c_int;

unsafe extern "C" {
    fn shmctl(segment: c_int, command: c_int, status: &mut SegmentStatus) -> c_int;
    fn shmat(segment: c_int, at: usize, flags: c_int) -> isize;
    pub fn shmdt(at: *const u8) -> c_int;
}

const SHM_STAT: c_int = 13;
const SHM_INFO: c_int = 14;

/// The C library's `shmid_ds`.
#[repr(C)]
#[derive(Default)]
struct SegmentStatus {
    permissions: [u64; 6],
    bytes: usize,
    times: [u64; 3],
    creator: c_int,
    last_user: c_int,
    rest: [u64; 3],
}

pub struct SharedSegment {
    id: c_int,
    /// The process that created the segment, or zero if that process is outside this process's PID namespace.
    pub creator: u32,
}

impl SharedSegment {
    /// Returns the segments of exactly this size that this process may read.
    pub fn all_with_size(bytes: usize) -> impl Iterator<Item = SharedSegment> {
        // SAFETY: the call fills a `shm_info`, which is smaller than a `shmid_ds`.
        let last_index = unsafe { shmctl(0, SHM_INFO, &mut SegmentStatus::default()) };
        (0..=last_index).filter_map(move |index| {
            let mut status = SegmentStatus::default();
            // SAFETY: the call only fills `status`.
            let id = unsafe { shmctl(index, SHM_STAT, &mut status) };
            if id < 0 || status.bytes != bytes {
                return None;
            }
            Some(SharedSegment { id, creator: status.creator as u32 })
        })
    }

    /// Maps the segment into this process, and returns its address.
    pub fn attach(&self) -> Option<*mut u8> {
        // SAFETY: the kernel picks the address, so no memory in use is replaced.
        let address = unsafe { shmat(self.id, 0, 0) };
        if address == -1 { None } else { Some(address as *mut u8) }
    }
}
