//! The few parts of Linux's C library that the runtime needs. It cannot depend on crates.

use std::ffi::{c_char, c_int, c_void};

pub const O_RDONLY: c_int = 0;
pub const O_RDWR: c_int = 2;
pub const O_CREAT_EXCL: c_int = 0o300;
pub const O_CLOEXEC: c_int = 0o2000000;
pub const EINTR: c_int = 4;
pub const EEXIST: c_int = 17;
pub const AT_PHDR: u64 = 3;

pub const SIGQUIT: c_int = 3;
pub const SIGILL: c_int = 4;
pub const SIGABRT: c_int = 6;
pub const SIGBUS: c_int = 7;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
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

#[repr(C)]
pub struct LoadedModule {
    pub bias: usize,
    pub name: *const c_char,
    pub segments: *const Segment,
    pub segment_count: u16,
}

#[repr(C)]
pub struct Segment {
    kind_flags_and_offset: [u64; 2],
    pub address: usize,
    physical_address_and_file_size: [u64; 2],
    pub bytes: usize,
    alignment: u64,
}

unsafe extern "C" {
    pub fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    pub fn read(file: c_int, into: *mut u8, bytes: usize) -> isize;
    pub fn close(file: c_int) -> c_int;
    pub fn unlink(path: *const c_char) -> c_int;
    pub fn readlink(path: *const c_char, into: *mut u8, bytes: usize) -> isize;
    pub fn posix_fallocate(file: c_int, offset: i64, bytes: i64) -> c_int;
    pub fn ftruncate(file: c_int, bytes: i64) -> c_int;
    fn mmap(at: usize, bytes: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> isize;
    pub fn munmap(at: *mut u8, bytes: usize) -> c_int;
    pub fn getenv(name: *const c_char) -> *const c_char;
    pub fn dlsym(handle: isize, name: *const c_char) -> *const c_void;
    pub fn dl_iterate_phdr(
        visit: extern "C" fn(&LoadedModule, usize, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    pub fn sigaction(signal: c_int, new: *const SignalAction, old: *mut SignalAction) -> c_int;
    pub fn pthread_kill(thread: usize, signal: c_int) -> c_int;
    pub fn __llvm_profile_set_filename(name: *const c_char);
    pub fn _Unwind_GetIPInfo(context: *mut c_void, is_exact: &mut c_int) -> usize;
    pub fn _Unwind_Backtrace(
        visit: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    safe fn __errno_location() -> *mut c_int;
    pub safe fn getauxval(key: u64) -> usize;
    safe fn getrlimit(resource: c_int, limits: &mut [u64; 2]) -> c_int;
    pub safe fn getpid() -> c_int;
    pub safe fn getppid() -> c_int;
    pub safe fn raise(signal: c_int) -> c_int;
    pub safe fn usleep(microseconds: u32) -> c_int;
    pub safe fn atexit(run: extern "C" fn()) -> c_int;
    pub safe fn pthread_self() -> usize;
    pub safe fn pthread_atfork(before: usize, in_parent: usize, in_child: extern "C" fn()) -> c_int;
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

pub fn map_file(file: c_int, bytes: usize) -> Option<*mut u8> {
    map(bytes, SHARED, file)
}

fn map(bytes: usize, flags: c_int, file: c_int) -> Option<*mut u8> {
    // SAFETY: the kernel picks the address, so no memory in use is replaced.
    let address = unsafe { mmap(0, bytes, READ_WRITE, flags, file, 0) };
    (address != -1).then_some(address as *mut u8)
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

/// A path built without an allocator. One that is too long is cut, and so fails to open.
#[derive(Clone, Copy)]
pub struct Path {
    bytes: [u8; 2048],
    length: usize,
}

impl Path {
    pub const EMPTY: Self = Self { bytes: [0; 2048], length: 0 };

    pub fn push(&mut self, text: &[u8]) -> &mut Self {
        let room = self.bytes.len() - 1;
        for (slot, byte) in self.bytes.iter_mut().take(room).skip(self.length).zip(text) {
            *slot = *byte;
            self.length += 1;
        }
        self
    }

    pub fn push_number(&mut self, number: u32) -> &mut Self {
        if number >= 10 {
            self.push_number(number / 10);
        }
        self.push(&[b'0' + (number % 10) as u8])
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn as_ptr(&self) -> *const c_char {
        self.bytes.as_ptr().cast()
    }
}
