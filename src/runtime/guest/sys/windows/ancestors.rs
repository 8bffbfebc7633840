//! Reads the environments of this process's ancestors, for a child that was started with a cleared one.
//!
//! The guest of the mutants' switches has this file too, so it uses neither `std` nor any other module.

/// Process ids are reused, but an ancestor is older than its child, so the chain ends. This only bounds the time.
const MAX_ANCESTORS: usize = 64;
const CURRENT_PROCESS: isize = -1;

/// The offsets of `PEB::ProcessParameters` and of `RTL_USER_PROCESS_PARAMETERS::Environment` in a 64-bit process.
const PARAMETERS_OFFSET: usize = 0x20;
const ENVIRONMENT_OFFSET: usize = 0x80;

/// A `PROCESS_BASIC_INFORMATION`.
#[repr(C)]
#[derive(Default)]
struct BasicInformation {
    exit_status: usize,
    environment_block: usize,
    affinity_priority_and_id: [usize; 3],
    parent_id: usize,
}

type QueryProcess = unsafe extern "system" fn(isize, u32, &mut BasicInformation, u32, usize) -> i32;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetModuleHandleA(name: *const core::ffi::c_char) -> usize;
    fn GetProcAddress(module: usize, name: *const core::ffi::c_char) -> Option<QueryProcess>;
    safe fn OpenProcess(access: u32, is_inherited: i32, id: u32) -> isize;
    fn CloseHandle(handle: isize) -> i32;
    fn GetProcessTimes(
        process: isize,
        start: &mut u64,
        end: &mut u64,
        kernel: &mut u64,
        user: &mut u64,
    ) -> i32;
    fn ReadProcessMemory(process: isize, at: usize, into: *mut u8, bytes: usize, done: usize) -> i32;
}

/// Returns the value of a variable in the nearest ancestor that has it. `buffer` must have room for the whole entry.
pub fn find_variable<'a>(name: &str, buffer: &'a mut [u16]) -> Option<&'a [u16]> {
    let mut process = Process(CURRENT_PROCESS);
    for _ in 0..MAX_ANCESTORS {
        process = process.parent()?;
        if let Some(length) = process.read_entry(name, buffer) {
            return buffer.get(name.len() + 1..length);
        }
    }
    None
}

struct Process(isize);

impl Process {
    fn information(&self) -> Option<BasicInformation> {
        let mut information = BasicInformation::default();
        // SAFETY: the function has this signature, and class zero fills this type.
        let status = unsafe {
            let query =
                GetProcAddress(GetModuleHandleA(c"ntdll".as_ptr()), c"NtQueryInformationProcess".as_ptr())?;
            query(self.0, 0, &mut information, size_of::<BasicInformation>() as u32, 0)
        };
        if status == 0 { Some(information) } else { None }
    }

    fn parent(&self) -> Option<Process> {
        const QUERY_AND_READ_MEMORY: u32 = 0x410;
        let handle = OpenProcess(QUERY_AND_READ_MEMORY, 0, self.information()?.parent_id as u32);
        if handle == 0 {
            return None;
        }
        let parent = Process(handle);
        // If the parent has ended, a younger process may have its id.
        if parent.start_time()? <= self.start_time()? { Some(parent) } else { None }
    }

    fn start_time(&self) -> Option<u64> {
        let mut start = 0;
        // SAFETY: the handle is ours.
        if unsafe { GetProcessTimes(self.0, &mut start, &mut 0, &mut 0, &mut 0) } == 0 {
            None
        } else {
            Some(start)
        }
    }

    fn read<const BYTES: usize>(&self, address: usize) -> Option<[u8; BYTES]> {
        let mut bytes = [0; BYTES];
        // SAFETY: `bytes` has that much room.
        if unsafe { ReadProcessMemory(self.0, address, bytes.as_mut_ptr(), BYTES, 0) } == 0 {
            None
        } else {
            Some(bytes)
        }
    }

    /// Reads entries of the environment into `entry` until it contains the one for `name`, and returns its length.
    fn read_entry(&self, name: &str, entry: &mut [u16]) -> Option<usize> {
        /// A chunk that starts on a multiple of its size lies within one page.
        const CHUNK_BYTES: usize = 1024;
        let parameters =
            usize::from_ne_bytes(self.read(self.information()?.environment_block + PARAMETERS_OFFSET)?);
        let mut address = usize::from_ne_bytes(self.read(parameters + ENVIRONMENT_OFFSET)?);
        let mut length = 0;
        loop {
            let skipped = address % CHUNK_BYTES;
            let chunk: [u8; CHUNK_BYTES] = self.read(address - skipped)?;
            for unit in chunk.get(skipped..)?.as_chunks().0.iter().copied().map(u16::from_ne_bytes) {
                if unit != 0 {
                    if let Some(slot) = entry.get_mut(length) {
                        *slot = unit;
                    }
                    length += 1;
                } else if length == 0 {
                    return None;
                } else if entry.get(..length).is_some_and(|entry| is_entry_for(entry, name)) {
                    return Some(length);
                } else {
                    length = 0;
                }
            }
            address += CHUNK_BYTES - skipped;
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.0 != CURRENT_PROCESS {
            // SAFETY: the handle is ours.
            unsafe { CloseHandle(self.0) };
        }
    }
}

/// Whether `entry` has the form `name=VALUE`. The name must be ASCII.
pub fn is_entry_for(entry: &[u16], name: &str) -> bool {
    entry.iter().copied().take(name.len() + 1).eq(name.bytes().chain([b'=']).map(u16::from))
}
