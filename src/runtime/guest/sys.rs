//! The basic parts of Linux and its C library that the runtime needs: files, memory, signals and threads.
//!
//! They are declared by hand, because the runtime cannot depend on any crate.

use crate::c_string::CStringBuffer;
use std::ffi::{c_char, c_int, c_void};
use std::ops::Range;

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!("tracing needs 64-bit Linux");

const O_RDONLY: c_int = 0;
pub const O_RDWR: c_int = 2;
pub const O_CREAT: c_int = 0o100;
pub const O_EXCL: c_int = 0o200;
pub const O_APPEND: c_int = 0o2000;
pub const O_CLOEXEC: c_int = 0o2000000;

pub const EEXIST: c_int = 17;
pub const EFBIG: c_int = 27;
pub const ENAMETOOLONG: c_int = 36;

const PROT_READ: c_int = 1;
const PROT_WRITE: c_int = 2;
const MAP_SHARED: c_int = 1;
const MAP_PRIVATE: c_int = 2;
const MAP_FIXED: c_int = 0x10;
const MAP_ANONYMOUS: c_int = 0x20;
const MAP_NORESERVE: c_int = 0x4000;
const MAP_FAILED: isize = -1;
/// The flags for zeroed memory that costs nothing until it is touched.
const LAZY_MEMORY: c_int = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
const NO_FILE: c_int = -1;

const RTLD_DEFAULT: isize = 0;
pub const RTLD_NEXT: isize = -1;

pub const SIGQUIT: c_int = 3;
pub const SIGILL: c_int = 4;
pub const SIGABRT: c_int = 6;
pub const SIGBUS: c_int = 7;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
pub const SIG_DFL: usize = 0;
pub const SA_SIGINFO: c_int = 4;
pub const SA_ONSTACK: c_int = 0x0800_0000;

/// The C library's `sigset_t`.
type SignalSet = [u64; 16];
const NO_SIGNALS: SignalSet = [0; _];
const ALL_SIGNALS: SignalSet = [u64::MAX; _];

/// More than enough room for the C library's `pthread_attr_t`.
type ThreadAttributes = [u64; 16];

/// The C library's `struct sigaction`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SignalAction {
    pub handler: usize,
    mask: SignalSet,
    pub flags: c_int,
    restorer: usize,
}

impl SignalAction {
    pub const DEFAULT: Self = Self { handler: SIG_DFL, mask: NO_SIGNALS, flags: 0, restorer: 0 };
}

/// The start of the C library's `siginfo_t`.
#[repr(C)]
pub struct SignalInfo {
    number_errno_and_code: [c_int; 3],
    /// For a memory fault, the address that was accessed.
    pub address: u64,
}

/// The C library's `struct rlimit`.
#[repr(C)]
struct ResourceLimits {
    soft: u64,
    hard: u64,
}

unsafe extern "C" {
    // Files.
    pub fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(file: c_int, into: *mut u8, bytes: usize) -> isize;
    pub fn write(file: c_int, from: *const c_char, bytes: usize) -> isize;
    pub fn close(file: c_int) -> c_int;
    fn unlink(path: *const c_char) -> c_int;
    safe fn lseek(file: c_int, offset: i64, from: c_int) -> i64;
    pub fn ftruncate(file: c_int, bytes: i64) -> c_int;

    // Memory.
    fn mmap(at: usize, bytes: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> isize;
    pub fn munmap(at: *mut u8, bytes: usize) -> c_int;
    fn madvise(at: *mut u8, bytes: usize, advice: c_int) -> c_int;

    // The process.
    fn syscall(number: i64, ...) -> i64;
    pub fn prctl(option: c_int, ...) -> c_int;
    pub fn getenv(name: *const c_char) -> *const c_char;
    pub fn dlsym(handle: isize, name: *const c_char) -> *const c_void;
    safe fn __errno_location() -> *mut c_int;
    pub safe fn getauxval(key: u64) -> usize;
    safe fn getrlimit(resource: c_int, limits: &mut ResourceLimits) -> c_int;
    pub safe fn getpid() -> c_int;
    pub safe fn atexit(run: extern "C" fn()) -> c_int;

    // Signals.
    pub fn sigaction(signal: c_int, new: *const SignalAction, old: *mut SignalAction) -> c_int;
    pub safe fn raise(signal: c_int) -> c_int;
    pub fn pthread_kill(thread: usize, signal: c_int) -> c_int;
    safe fn pthread_sigmask(how: c_int, new: &SignalSet, old: &mut SignalSet) -> c_int;

    // Threads.
    pub safe fn usleep(microseconds: u32) -> c_int;
    pub safe fn pthread_self() -> usize;
    fn pthread_getattr_np(thread: usize, attributes: &mut ThreadAttributes) -> c_int;
    fn pthread_attr_getstack(attributes: &ThreadAttributes, low: &mut u64, bytes: &mut u64) -> c_int;
    fn pthread_attr_destroy(attributes: &mut ThreadAttributes) -> c_int;
    pub safe fn pthread_atfork(
        before: extern "C" fn(),
        in_parent: extern "C" fn(),
        in_child: extern "C" fn(),
    ) -> c_int;
    pub safe fn pthread_key_create(key: &mut u32, at_thread_exit: extern "C" fn(usize)) -> c_int;
    pub safe fn pthread_key_delete(key: u32) -> c_int;
    pub safe fn pthread_setspecific(key: u32, value: usize) -> c_int;

    // The unwinder, and LLVM's profiler.
    pub fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    pub fn _Unwind_GetIPInfo(context: *mut c_void, is_exact: &mut c_int) -> usize;
    pub fn _Unwind_GetCFA(context: *mut c_void) -> u64;
    pub fn __llvm_profile_set_filename(name: *const c_char);
}

/// Reads the start of a file into `buffer`, and returns the part that was filled.
pub fn read_file<'a>(path: &CStringBuffer, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    // SAFETY: the path ends in a zero.
    let file = unsafe { open(path.as_ptr(), O_RDONLY | O_CLOEXEC) };
    if file < 0 {
        return None;
    }
    // SAFETY: the buffer has that much room.
    let length = unsafe { read(file, buffer.as_mut_ptr(), buffer.len()) };
    // SAFETY: the descriptor is ours.
    unsafe { close(file) };
    buffer.get(..usize::try_from(length).ok()?)
}

/// Returns whether this call removed the file.
pub fn remove_file(path: &CStringBuffer) -> bool {
    // SAFETY: the path ends in a zero.
    unsafe { unlink(path.as_ptr()) == 0 }
}

pub fn file_length(file: c_int) -> Option<u64> {
    const SEEK_END: c_int = 2;
    lseek(file, 0, SEEK_END).try_into().ok()
}

/// Returns the length past which this process may not grow a file.
pub fn file_size_limit() -> u64 {
    const RLIMIT_FSIZE: c_int = 1;
    let mut limits = ResourceLimits { soft: u64::MAX, hard: u64::MAX };
    getrlimit(RLIMIT_FSIZE, &mut limits);
    limits.soft
}

/// Returns zeroed memory that costs nothing until it is touched.
pub fn map_memory(bytes: usize) -> Option<*mut u8> {
    map(bytes, LAZY_MEMORY, NO_FILE)
}

pub fn map_file(file: c_int, bytes: usize) -> Option<*mut u8> {
    map(bytes, MAP_SHARED, file)
}

fn map(bytes: usize, flags: c_int, file: c_int) -> Option<*mut u8> {
    // SAFETY: the kernel picks the address, so no memory in use is replaced.
    let address = unsafe { mmap(0, bytes, PROT_READ | PROT_WRITE, flags, file, 0) };
    if address == MAP_FAILED { None } else { Some(address as *mut u8) }
}

/// Replaces a part of a file's mapping with zeroed memory. Returns whether that worked.
///
/// # Safety
/// The range must be whole pages of a mapping, whose contents the caller can do without.
pub unsafe fn replace_with_memory(range: Range<u64>) -> bool {
    let start = range.start as usize;
    let bytes = (range.end - range.start) as usize;
    // SAFETY: the caller guarantees that these pages may be replaced.
    let address = unsafe { mmap(start, bytes, PROT_READ | PROT_WRITE, LAZY_MEMORY | MAP_FIXED, NO_FILE, 0) };
    address != MAP_FAILED
}

pub fn page_bytes() -> u64 {
    const AT_PAGESZ: u64 = 6;
    getauxval(AT_PAGESZ) as u64
}

/// Keeps the kernel from filling the pages around each page that is touched.
pub fn disable_read_ahead(mapping: *mut u8, bytes: usize) {
    const MADV_RANDOM: c_int = 1;
    // SAFETY: this advice changes no memory.
    unsafe { madvise(mapping, bytes, MADV_RANDOM) };
}

/// Lets other threads run. This waits on a futex, which any seccomp filter that allows threads must allow.
pub fn pause_briefly() {
    const SYS_FUTEX: i64 = if cfg!(target_arch = "x86_64") { 202 } else { 98 };
    const FUTEX_WAIT_PRIVATE: i64 = 128;
    let futex = 0_u32;
    // This is a `timespec`, which has seconds and nanoseconds.
    let one_microsecond = [0_i64, 1000];
    // SAFETY: the call only reads the futex and the time.
    unsafe { syscall(SYS_FUTEX, &raw const futex, FUTEX_WAIT_PRIVATE, 0_i64, &raw const one_microsecond) };
}

/// Whether the calling thread has a seccomp filter. If the question itself fails, the answer is yes.
pub fn has_seccomp_filter() -> bool {
    const PR_GET_SECCOMP: c_int = 21;
    // SAFETY: this option takes no argument.
    unsafe { prctl(PR_GET_SECCOMP, 0_u64, 0_u64, 0_u64, 0_u64) != 0 }
}

type ExitCallback = extern "C" fn(status: c_int, argument: usize);

/// Like `atexit`, but the callback gets the exit status. Only glibc has `on_exit`, so it is looked up and not linked.
pub fn on_exit(callback: ExitCallback) {
    // SAFETY: the name ends in a zero, and the function has this signature.
    let on_exit: Option<extern "C" fn(ExitCallback, usize) -> c_int> =
        unsafe { std::mem::transmute(dlsym(RTLD_DEFAULT, c"on_exit".as_ptr())) };
    if let Some(on_exit) = on_exit {
        on_exit(callback, 0);
    }
}

pub fn errno() -> c_int {
    // SAFETY: the C library keeps the location valid for the thread's life.
    unsafe { *__errno_location() }
}

/// Runs `work` and then restores `errno`, which the code under test may be about to read.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let saved = errno();
    let result = work();
    // SAFETY: the C library keeps the location valid for the thread's life.
    unsafe { *__errno_location() = saved };
    result
}

/// Runs `work` with all signals blocked, and restores `errno` afterwards.
pub fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    const SIG_SETMASK: c_int = 2;
    let mut previous_mask = NO_SIGNALS;
    pthread_sigmask(SIG_SETMASK, &ALL_SIGNALS, &mut previous_mask);
    let result = keeping_errno(work);
    let mut replaced_mask = NO_SIGNALS;
    pthread_sigmask(SIG_SETMASK, &previous_mask, &mut replaced_mask);
    result
}

/// Returns the addresses of the stack that the calling thread was started on.
pub fn own_stack() -> Option<Range<u64>> {
    let mut attributes: ThreadAttributes = [0; _];
    let mut low = 0;
    let mut bytes = 0;
    // SAFETY: the attributes are read and destroyed only after the first call has filled them.
    unsafe {
        if pthread_getattr_np(pthread_self(), &mut attributes) != 0 {
            return None;
        }
        pthread_attr_getstack(&attributes, &mut low, &mut bytes);
        pthread_attr_destroy(&mut attributes);
    }
    Some(low..low + bytes)
}
