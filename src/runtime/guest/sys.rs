//! All that is specific to an operating system: the few parts of Linux that the runtime needs. It cannot depend
//! on crates.

use crate::path::Path;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!("tracing needs 64-bit Linux");

const O_RDONLY: c_int = 0;
pub const O_RDWR: c_int = 2;
pub const O_CREAT_EXCL: c_int = 0o300;
pub const O_APPEND: c_int = 0o2000;
pub const O_CLOEXEC: c_int = 0o2000000;
pub const EEXIST: c_int = 17;
pub const EFBIG: c_int = 27;
pub const ENAMETOOLONG: c_int = 36;

pub const SIGQUIT: c_int = 3;
pub const SIGILL: c_int = 4;
pub const SIGABRT: c_int = 6;
pub const SIGBUS: c_int = 7;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
pub const SA_SIGINFO: c_int = 4;
pub const SA_ONSTACK: c_int = 0x0800_0000;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct SignalAction {
    /// Zero is the default action.
    pub handler: usize,
    mask: [u64; 16],
    pub flags: c_int,
    restorer: usize,
}

impl SignalAction {
    pub const DEFAULT: Self = Self { handler: 0, mask: [0; 16], flags: 0, restorer: 0 };
}

/// The start of a `siginfo_t`.
#[repr(C)]
pub struct SignalInfo {
    number_errno_and_code: [c_int; 3],
    /// For a fault, the address that was accessed.
    pub address: u64,
}

#[repr(C)]
struct LoadedModule {
    bias: usize,
    name: *const c_char,
    segments: *const Segment,
    segment_count: u16,
}

#[repr(C)]
struct Segment {
    kind_flags_and_offset: [u64; 2],
    address: usize,
    physical_address_and_file_size: [u64; 2],
    bytes: usize,
    alignment: u64,
}

unsafe extern "C" {
    pub fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    pub fn write(file: c_int, from: *const c_char, bytes: usize) -> isize;
    fn read(file: c_int, into: *mut u8, bytes: usize) -> isize;
    pub fn close(file: c_int) -> c_int;
    pub fn unlink(path: *const c_char) -> c_int;
    fn readlink(path: *const c_char, into: *mut u8, bytes: usize) -> isize;
    safe fn lseek(file: c_int, offset: i64, from: c_int) -> i64;
    pub fn ftruncate(file: c_int, bytes: i64) -> c_int;
    fn mmap(at: usize, bytes: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> isize;
    pub fn munmap(at: *mut u8, bytes: usize) -> c_int;
    fn madvise(at: *mut u8, bytes: usize, advice: c_int) -> c_int;
    fn shmctl(segment: c_int, command: c_int, status: &mut SegmentStatus) -> c_int;
    fn shmat(segment: c_int, at: usize, flags: c_int) -> isize;
    pub fn shmdt(at: *const u8) -> c_int;
    fn syscall(number: i64, ...) -> i64;
    pub fn getenv(name: *const c_char) -> *const c_char;
    pub fn dlsym(handle: isize, name: *const c_char) -> *const c_void;
    fn dl_iterate_phdr(
        visit: extern "C" fn(&LoadedModule, usize, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    pub fn sigaction(signal: c_int, new: *const SignalAction, old: *mut SignalAction) -> c_int;
    pub fn pthread_kill(thread: usize, signal: c_int) -> c_int;
    pub fn __llvm_profile_set_filename(name: *const c_char);
    pub fn _Unwind_GetIPInfo(context: *mut c_void, is_exact: &mut c_int) -> usize;
    pub fn _Unwind_GetCFA(context: *mut c_void) -> u64;
    fn pthread_getattr_np(thread: usize, attributes: &mut [u64; 16]) -> c_int;
    fn pthread_attr_getstack(attributes: &[u64; 16], low: &mut u64, bytes: &mut u64) -> c_int;
    fn pthread_attr_destroy(attributes: &mut [u64; 16]) -> c_int;
    safe fn pthread_sigmask(how: c_int, new: &[u64; 16], old: &mut [u64; 16]) -> c_int;
    fn prctl(option: c_int, ...) -> c_int;
    pub fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    safe fn __errno_location() -> *mut c_int;
    safe fn getauxval(key: u64) -> usize;
    safe fn getrlimit(resource: c_int, limits: &mut [u64; 2]) -> c_int;
    pub safe fn getpid() -> c_int;
    safe fn getppid() -> c_int;
    safe fn getpgrp() -> c_int;
    pub safe fn getsid(process: c_int) -> c_int;
    pub safe fn raise(signal: c_int) -> c_int;
    pub safe fn usleep(microseconds: u32) -> c_int;
    pub safe fn atexit(run: extern "C" fn()) -> c_int;
    pub safe fn pthread_self() -> usize;
    pub safe fn pthread_atfork(
        before: extern "C" fn(),
        in_parent: extern "C" fn(),
        in_child: extern "C" fn(),
    ) -> c_int;
    pub safe fn pthread_key_create(key: &mut u32, at_thread_exit: extern "C" fn(usize)) -> c_int;
    pub safe fn pthread_key_delete(key: u32) -> c_int;
    pub safe fn pthread_setspecific(key: u32, value: usize) -> c_int;
}

const READ_WRITE: c_int = 3;
const SHARED: c_int = 1;
const PRIVATE_ANONYMOUS_UNRESERVED: c_int = 0x4022;

/// Zeroed memory that costs nothing until it is touched.
pub fn map_memory(bytes: usize) -> Option<*mut u8> {
    map(bytes, PRIVATE_ANONYMOUS_UNRESERVED, -1)
}

/// Puts zeroed memory in the place of part of a file's mapping. Says whether it could.
///
/// # Safety
/// The range is whole pages of a mapping whose contents the caller can do without.
pub unsafe fn replace_with_memory(range: Range<u64>) -> bool {
    const FIXED: c_int = 0x10;
    let (flags, bytes) = (PRIVATE_ANONYMOUS_UNRESERVED | FIXED, (range.end - range.start) as usize);
    // SAFETY: the caller's promise.
    unsafe { mmap(range.start as usize, bytes, READ_WRITE, flags, -1, 0) != -1 }
}

pub fn page_bytes() -> u64 {
    const AT_PAGESZ: u64 = 6;
    getauxval(AT_PAGESZ) as u64
}

/// Keeps the kernel from filling the pages around each one that is touched.
pub fn forgo_read_ahead(mapping: *mut u8, bytes: usize) {
    const MADV_RANDOM: c_int = 1;
    // SAFETY: this advice changes no memory.
    unsafe { madvise(mapping, bytes, MADV_RANDOM) };
}

/// Lets other threads run. It waits on a futex, which any seccomp filter that allows threads must allow.
pub fn pause_briefly() {
    const SYS_FUTEX: i64 = if cfg!(target_arch = "x86_64") { 202 } else { 98 };
    const FUTEX_WAIT_PRIVATE: i64 = 128;
    let (word, one_microsecond) = (0_u32, [0_i64, 1000]);
    // SAFETY: the call only reads the word and the time.
    unsafe { syscall(SYS_FUTEX, &raw const word, FUTEX_WAIT_PRIVATE, 0_i64, &raw const one_microsecond) };
}

/// Zero if this thread has no seccomp filter.
pub fn seccomp_mode() -> c_int {
    const PR_GET_SECCOMP: c_int = 21;
    // SAFETY: this option takes no argument.
    unsafe { prctl(PR_GET_SECCOMP, 0_u64, 0_u64, 0_u64, 0_u64) }
}

/// A `shmid_ds`.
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

/// A System V shared memory segment.
pub struct SharedSegment {
    id: c_int,
    /// The process that made it, or zero if that lies outside this process's PID namespace.
    pub creator: u32,
}

impl SharedSegment {
    /// The segments of exactly this size that this process may read.
    pub fn all_of_size(bytes: usize) -> impl Iterator<Item = SharedSegment> {
        const SHM_STAT: c_int = 13;
        const SHM_INFO: c_int = 14;
        // SAFETY: a `shm_info` is smaller than a `shmid_ds`.
        let last_index = unsafe { shmctl(0, SHM_INFO, &mut SegmentStatus::default()) };
        (0..=last_index).filter_map(move |index| {
            let mut status = SegmentStatus::default();
            // SAFETY: the call only fills `status`.
            let id = unsafe { shmctl(index, SHM_STAT, &mut status) };
            (id >= 0 && status.bytes == bytes).then_some(SharedSegment { id, creator: status.creator as u32 })
        })
    }

    pub fn attach(&self) -> Option<*mut u8> {
        // SAFETY: the kernel picks the address, so no memory in use is replaced.
        let address = unsafe { shmat(self.id, 0, 0) };
        (address != -1).then_some(address as *mut u8)
    }
}

pub fn map_file(file: c_int, bytes: usize) -> Option<*mut u8> {
    map(bytes, SHARED, file)
}

fn map(bytes: usize, flags: c_int, file: c_int) -> Option<*mut u8> {
    // SAFETY: the kernel picks the address, so no memory in use is replaced.
    let address = unsafe { mmap(0, bytes, READ_WRITE, flags, file, 0) };
    (address != -1).then_some(address as *mut u8)
}

pub fn length_of(file: c_int) -> Option<u64> {
    const SEEK_END: c_int = 2;
    lseek(file, 0, SEEK_END).try_into().ok()
}

pub fn file_size_limit() -> u64 {
    const RLIMIT_FSIZE: c_int = 1;
    let mut limits = [u64::MAX; 2];
    getrlimit(RLIMIT_FSIZE, &mut limits);
    limits[0]
}

/// Like `atexit`, with the exit status. Only glibc has it, so it is looked up and not linked.
pub fn on_exit(run: extern "C" fn(c_int, usize)) {
    // SAFETY: the name ends in a zero, and the function has this signature.
    let register: Option<extern "C" fn(extern "C" fn(c_int, usize), usize) -> c_int> =
        unsafe { std::mem::transmute(dlsym(0, c"on_exit".as_ptr())) };
    register.inspect(|register| _ = register(run, 0));
}

pub fn errno() -> c_int {
    // SAFETY: the C library keeps the location valid for the thread's life.
    unsafe { *__errno_location() }
}

/// Runs `work` without disturbing `errno`, which the code under test may be about to read.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let saved = errno();
    let result = work();
    // SAFETY: as in `errno`.
    unsafe { *__errno_location() = saved };
    result
}

/// Runs `work` with no signal handler in between, and without disturbing `errno`.
pub fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    const SIG_SETMASK: c_int = 2;
    let mut mask = [0; 16];
    pthread_sigmask(SIG_SETMASK, &[u64::MAX; 16], &mut mask);
    let result = keeping_errno(work);
    pthread_sigmask(SIG_SETMASK, &mask, &mut [0; 16]);
    result
}

/// The addresses of the stack that this thread was started on.
pub fn own_stack() -> Option<Range<u64>> {
    let (mut attributes, mut low, mut bytes) = ([0; 16], 0, 0);
    // SAFETY: the array is larger than a `pthread_attr_t`, and is read only once it has been filled.
    unsafe {
        (pthread_getattr_np(pthread_self(), &mut attributes) == 0).then(|| {
            pthread_attr_getstack(&attributes, &mut low, &mut bytes);
            pthread_attr_destroy(&mut attributes);
            low..low + bytes
        })
    }
}

/// A thread's timer slack is how many nanoseconds late its timers may fire. This is the kernel's default.
const USUAL_SLACK: u32 = 50_000;

/// A number that every thread and process takes over from the thread that started it, whatever library does
/// the starting and whatever becomes of the environment. It is kept as an addition to the timer slack.
pub fn inherited_number() -> u32 {
    const PR_GET_TIMERSLACK: c_int = 30;
    // SAFETY: this option takes no argument.
    u32::try_from(unsafe { prctl(PR_GET_TIMERSLACK, 0_u64, 0_u64, 0_u64, 0_u64) })
        .map_or(0, |slack| slack.saturating_sub(USUAL_SLACK))
}

pub fn set_inherited_number(number: u32) {
    const PR_SET_TIMERSLACK: c_int = 29;
    // SAFETY: this option takes a number.
    unsafe { prctl(PR_SET_TIMERSLACK, u64::from(USUAL_SLACK) + u64::from(number), 0_u64, 0_u64, 0_u64) };
}

/// The executable or shared library that holds this copy of the runtime.
pub struct Module {
    pub bias: usize,
    pub path: Path,
    pub is_executable: bool,
}

impl Module {
    pub fn find() -> Module {
        extern "C" fn visit(loaded: &LoadedModule, _size: usize, found: *mut c_void) -> c_int {
            const AT_PHDR: u64 = 3;
            let offset = (visit as *const ()).addr().wrapping_sub(loaded.bias);
            // SAFETY: the loader describes a module that stays loaded while its code runs, and `found` is
            // the `Module` below.
            unsafe {
                let segments = std::slice::from_raw_parts(loaded.segments, loaded.segment_count.into());
                if !segments.iter().any(|segment| offset.wrapping_sub(segment.address) < segment.bytes) {
                    return 0;
                }
                let Module { bias, path, is_executable } = &mut *found.cast();
                (*bias, *is_executable) = (loaded.bias, loaded.segments.addr() == getauxval(AT_PHDR));
                if *is_executable {
                    let mut target = [0; size_of::<Path>()];
                    let length = readlink(c"/proc/self/exe".as_ptr(), target.as_mut_ptr(), target.len());
                    path.push(target.get(..length as usize).unwrap_or_default());
                } else {
                    path.push(CStr::from_ptr(loaded.name).to_bytes());
                }
                1
            }
        }
        let mut module = Module { bias: 0, path: Path::EMPTY, is_executable: false };
        // SAFETY: `visit` expects a `Module`.
        unsafe { dl_iterate_phdr(visit, (&raw mut module).cast()) };
        module
    }
}

/// This process's ancestors, the nearest first. Then come the leader of its process group and the leader's ancestors,
/// which a daemon still has when its parent has ended.
pub fn relatives() -> impl Iterator<Item = u32> {
    /// Process ids are reused, so in principle the links can form a circle.
    const MOST_ANCESTORS: usize = 256;
    [getppid(), getpgrp()].into_iter().flat_map(|first| {
        let ancestors = std::iter::successors(Some(first as u32), |process| parent_of(*process));
        ancestors.take_while(|process| *process != 0).take(MOST_ANCESTORS)
    })
}

/// `None` if `/proc` does not show the process.
pub fn parent_of(process: u32) -> Option<u32> {
    let mut buffer = [0; 512];
    let status = read_file(&process_file(process, b"/status"), &mut buffer)?;
    let parent = status.split(|byte| *byte == b'\n').find_map(|line| line.strip_prefix(b"PPid:"))?;
    str::from_utf8(parent.trim_ascii()).ok()?.parse().ok()
}

pub fn shows_environment(process: u32) -> bool {
    read_file(&process_file(process, b"/environ"), &mut [0]).is_some()
}

fn process_file(process: u32, name: &[u8]) -> Path {
    *{ Path::EMPTY }.push(b"/proc/").push_number(process).push(name)
}

/// The value of a variable in the first of the [`relatives`] that was started with it, and lets us read that.
pub fn variable_of_a_relative(name: &str) -> Option<Path> {
    const BUFFER_BYTES: usize = 4 << 20;
    let memory = map_memory(BUFFER_BYTES)?;
    // SAFETY: the mapping is that long, and is removed only after the search.
    let buffer = unsafe { std::slice::from_raw_parts_mut(memory, BUFFER_BYTES) };
    let found = relatives().find_map(|process| {
        let mut variables = read_file(&process_file(process, b"/environ"), buffer)?.split(|byte| *byte == 0);
        let value = variables.find_map(|entry| entry.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
        Some(*{ Path::EMPTY }.push(value))
    });
    // SAFETY: nothing refers to the mapping any more.
    unsafe { munmap(memory, BUFFER_BYTES) };
    found
}

pub fn read_file<'a>(path: &Path, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    // SAFETY: the path ends in a zero, the buffer has that much room, and the descriptor is ours.
    let length = unsafe {
        let file = Some(open(path.as_ptr(), O_RDONLY | O_CLOEXEC)).filter(|file| *file >= 0)?;
        let length = read(file, buffer.as_mut_ptr(), buffer.len());
        close(file);
        length
    };
    buffer.get(..usize::try_from(length).ok()?)
}
