//! The trace file: its creation, and chunks handed out to any thread without a lock.

use crate::format::{CHUNK_BYTES, Chunk, FAILED_BYTES, Header, MAGIC};
use crate::sys::{self, LoadedModule, Path};
use std::ffi::{CStr, c_int, c_void};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize, compiler_fence};

/// The most that one process writes.
const LIMIT_BYTES: usize = 256 << 20;
const FIRST_BYTES: usize = 8 * CHUNK_BYTES;

pub struct Store {
    /// The file is opened anew to grow it: tests may count descriptors, or close them all.
    path: Path,
    header: *mut Header,
    handed_out: AtomicUsize,
    on_disk: AtomicUsize,
}

impl Store {
    pub fn create(folder: &Path, forked: bool) -> Option<Store> {
        let (path, file) = create_file(folder)?;
        let mapping = reserve(file, FIRST_BYTES).then(|| sys::map_file(file, LIMIT_BYTES)).flatten();
        // SAFETY: the descriptor is ours.
        unsafe {
            if mapping.is_none() && sys::file_size_limit() >= FAILED_BYTES as u64 {
                sys::ftruncate(file, FAILED_BYTES as i64);
            }
            sys::close(file);
        }
        let header = mapping?.cast::<Header>();
        // SAFETY: the first chunk is on disk, zeroed, and known to no other thread yet.
        let fields = unsafe { &mut *header };
        fields.mapped_at = header.addr() as u64;
        fields.forked = forked.into();
        fields.length = FIRST_BYTES as u64;
        describe_module(fields);
        compiler_fence(Release);
        fields.magic = MAGIC;
        Some(Store { path, header, handed_out: CHUNK_BYTES.into(), on_disk: FIRST_BYTES.into() })
    }

    pub fn chunk(&self, kind: u32, lane: u32) -> Option<*mut Chunk> {
        if self.is_incomplete() {
            return None;
        }
        let offset = self.handed_out.fetch_add(CHUNK_BYTES, Relaxed);
        let end = offset + CHUNK_BYTES;
        if end > LIMIT_BYTES || (end > self.on_disk.load(Acquire) && !self.grow(2 * end)) {
            self.mark_incomplete();
            return None;
        }
        // SAFETY: the chunk is inside the mapping, on disk, and handed out once.
        unsafe {
            let chunk = self.header.byte_add(offset).cast::<Chunk>();
            chunk.write(Chunk { kind, lane, used: 0 });
            Some(chunk)
        }
    }

    fn is_incomplete(&self) -> bool {
        // SAFETY: the mapping is never removed.
        unsafe { (&raw const (*self.header).incomplete).read_volatile() != 0 }
    }

    pub fn mark_incomplete(&self) {
        // SAFETY: the mapping is never removed, and every writer stores the same value.
        unsafe { (&raw mut (*self.header).incomplete).write_volatile(1) };
    }

    pub fn note_exit(&self, status: c_int) {
        // SAFETY: the mapping is never removed.
        unsafe { (&raw mut (*self.header).exit_status).write_volatile(status as u64) };
    }

    fn grow(&self, bytes: usize) -> bool {
        let bytes = bytes.min(LIMIT_BYTES);
        // SAFETY: the path ends in a zero, and the descriptor is ours.
        let grown = sys::keeping_errno(|| unsafe {
            let file = sys::open(self.path.as_ptr(), sys::O_RDWR | sys::O_CLOEXEC);
            let grown = reserve(file, bytes);
            sys::close(file);
            grown
        });
        if grown {
            self.on_disk.fetch_max(bytes, Release);
            // SAFETY: the mapping is never removed, and once shared the field is written only here.
            unsafe { AtomicU64::from_ptr(&raw mut (*self.header).length) }.fetch_max(bytes as u64, Relaxed);
        }
        grown
    }
}

/// Takes real disk blocks: on a full disk, a write to a sparse mapping would kill the test.
fn reserve(file: c_int, bytes: usize) -> bool {
    // So would the signal for going past this limit.
    if bytes as u64 > sys::file_size_limit() {
        return false;
    }
    loop {
        // SAFETY: the call only extends the file.
        match unsafe { sys::posix_fallocate(file, 0, bytes as i64) } {
            sys::EINTR => {}
            error => return error == 0,
        }
    }
}

/// A process has a file for each instrumented module, and more if it calls `exec`.
fn create_file(folder: &Path) -> Option<(Path, c_int)> {
    for serial in 0.. {
        let mut path = *folder;
        path.push(b"/").push_number(sys::getpid() as u32).push(b"-").push_number(serial).push(b".trace");
        // SAFETY: the path ends in a zero.
        let file =
            unsafe { sys::open(path.as_ptr(), sys::O_RDWR | sys::O_CREAT_EXCL | sys::O_CLOEXEC, 0o666) };
        if file >= 0 {
            return Some((path, file));
        }
        if sys::errno() != sys::EEXIST {
            break;
        }
    }
    None
}

/// The executable or shared library that holds this copy of the runtime.
pub struct Module {
    bias: usize,
    name: &'static CStr,
    pub is_executable: bool,
}

impl Module {
    pub fn find() -> Module {
        extern "C" fn visit(loaded: &LoadedModule, _size: usize, found: *mut c_void) -> c_int {
            let offset = (visit as *const ()).addr().wrapping_sub(loaded.bias);
            // SAFETY: the loader describes a module that stays loaded while its code runs, and `found` is
            // the `Module` below.
            unsafe {
                let segments = std::slice::from_raw_parts(loaded.segments, loaded.segment_count.into());
                let is_ours =
                    segments.iter().any(|segment| offset.wrapping_sub(segment.address) < segment.bytes);
                if is_ours {
                    let is_executable = loaded.segments.addr() == sys::getauxval(sys::AT_PHDR);
                    let name = if is_executable { c"" } else { CStr::from_ptr(loaded.name) };
                    found.cast::<Module>().write(Module { bias: loaded.bias, name, is_executable });
                }
                is_ours.into()
            }
        }
        let mut module = Module { bias: 0, name: c"", is_executable: false };
        // SAFETY: `visit` expects a `Module`.
        unsafe { sys::dl_iterate_phdr(visit, (&raw mut module).cast()) };
        module
    }
}

fn describe_module(header: &mut Header) {
    let module = crate::process::module();
    header.load_bias = module.bias as u64;
    let room = header.module.len() - 1;
    if module.is_executable {
        // SAFETY: the buffer has that much room.
        unsafe { sys::readlink(c"/proc/self/exe".as_ptr(), header.module.as_mut_ptr(), room) };
    } else {
        header.module.iter_mut().take(room).zip(module.name.to_bytes()).for_each(|(to, from)| *to = *from);
    }
}
