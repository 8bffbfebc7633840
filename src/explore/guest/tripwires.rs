//! Replaces the C library's functions for environment variables and clocks.
//!
//! The C library reads the environment from memory, and reads clocks through the vDSO. Neither needs a system call, so
//! the sandbox would not notice. Each replacement here makes a system call that the sandbox sees.
//!
//! This file is a crate of its own, and is linked as an
//! object into the driver and into the new tests while they are verified.

#![no_std]

use core::ffi::{CStr, c_char, c_int, c_long, c_void};

const IS_X86: bool = cfg!(target_arch = "x86_64");
const SYS_FACCESSAT: c_long = if IS_X86 { 269 } else { 48 };
const SYS_CLOCK_GETTIME: c_long = if IS_X86 { 228 } else { 113 };
const SYS_GETTIMEOFDAY: c_long = if IS_X86 { 96 } else { 169 };

/// This must equal the constant in `harness/process/sandbox/linux/policy.rs`. It is not a valid descriptor, so a call
/// with it does nothing.
const VARIABLE_REPORT: c_long = -0x0045_4e56;

/// The switches of the mutants read this variable, and the code under test does not. It must equal the constant in
/// `runtime/switch/guest/format.rs`.
const CONTROL_FILE_VARIABLE: &CStr = c"__PATHCOV_MUTANT";

unsafe extern "C" {
    static environ: *const *const c_char;
    fn syscall(number: c_long, ...) -> c_long;
    fn __errno_location() -> *mut c_int;
}

fn report_variable(name: *const c_char) {
    // SAFETY: the kernel checks the address, and `errno` is this thread's own.
    unsafe {
        let errno = *__errno_location();
        syscall(SYS_FACCESSAT, VARIABLE_REPORT, name, 0 as c_long);
        *__errno_location() = errno;
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getenv(name: *const c_char) -> *const c_char {
    // SAFETY: `environ` ends in a null pointer, and `name` and each entry are C strings.
    unsafe {
        if CStr::from_ptr(name) != CONTROL_FILE_VARIABLE {
            report_variable(name);
        }
        let name = CStr::from_ptr(name).to_bytes();
        let mut entry = environ;
        while !entry.is_null() && !(*entry).is_null() {
            if let Some([b'=', ..]) = CStr::from_ptr(*entry).to_bytes().strip_prefix(name) {
                return (*entry).add(name.len() + 1);
            }
            entry = entry.add(1);
        }
    }
    core::ptr::null()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn secure_getenv(name: *const c_char) -> *const c_char {
    // SAFETY: the caller passes a C string.
    unsafe { getenv(name) }
}

/// Defines functions that report a change to the environment, and do not make the change.
///
/// The sandbox lets only a constructor survive such a report, and the code under test may not read the variable anyway.
macro_rules! ignored_changes {
    ($($function:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $function(name: *const c_char) -> c_int {
            report_variable(name);
            0
        }
    )*};
}

ignored_changes!(setenv, unsetenv, putenv);

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: c_int, time: *mut c_void) -> c_int {
    // SAFETY: the caller passes room for a time.
    unsafe { syscall(SYS_CLOCK_GETTIME, c_long::from(clock), time) as c_int }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn gettimeofday(time: *mut c_void, zone: *mut c_void) -> c_int {
    // SAFETY: the caller passes room for both, or null.
    unsafe { syscall(SYS_GETTIMEOFDAY, time, zone) as c_int }
}

#[unsafe(no_mangle)]
extern "C" fn time(copy: Option<&mut c_long>) -> c_long {
    let mut now: [c_long; 2] = [0; 2];
    // SAFETY: the array has the layout of a `timeval`.
    unsafe { gettimeofday(now.as_mut_ptr().cast(), core::ptr::null_mut()) };
    if let Some(copy) = copy {
        *copy = now[0];
    }
    now[0]
}
