//! Learns of panics, and of the calls that they end, by standing in for two functions of the unwinder.
//!
//! The runtime cannot use a panic hook, because the program may replace it and `resume_unwind` skips it. And a call that
//! is unwound runs no exit hook, because giving every function a landing pad for that would slow the build.
//!
//! But `std` starts every panic with `_Unwind_RaiseException`, and its personality routine calls `_Unwind_SetIP` for
//! each frame that is about to drop values or catch the panic. Both calls can be seen in
//! <https://github.com/rust-lang/rust/blob/0728ed44e4d893d06c44c99e3652f4358863e98c/library/panic_unwind/src/gcc.rs>.
//! So this file defines both symbols. Each definition does the runtime's work, and then calls the real function, which
//! it finds with `dlsym`.
//!
//! The symbols are weak, so that a static link keeps the unwinder's own definitions. A panic then leaves no stop record.
//! Such a build has exit hooks in landing pads, and those report the calls that the panic ends.

use super::exit_status;
use crate::format::CAUSE_PANIC;
use crate::sys::posix::stand_in::{RealFunction, export_stand_in};
use crate::sys::posix::thread::hook_sp_of;
use crate::{call, stack, stops, sys};
use std::ffi::{c_int, c_void};

export_stand_in!("_Unwind_RaiseException" => raise_exception);
export_stand_in!("_Unwind_SetIP" => set_landing_pad);

type RaiseException = extern "C-unwind" fn(exception: *mut c_void) -> c_int;
type SetIp = extern "C" fn(context: *mut c_void, address: usize);

/// Records the panic as a stop, and then starts to unwind.
extern "C-unwind" fn raise_exception(exception: *mut c_void) -> c_int {
    /// `_Unwind_RaiseException` only returns if it fails, and `std` then aborts.
    const CANNOT_UNWIND: c_int = 1;
    static REAL: RealFunction = RealFunction::new(c"_Unwind_RaiseException");
    call::note_new_panic();
    sys::keeping_errno(|| stops::record(CAUSE_PANIC));
    // SAFETY: the unwinder's function has this signature.
    match unsafe { REAL.get::<RaiseException>() } {
        Some(raise_exception) => raise_exception(exception),
        None => CANNOT_UNWIND,
    }
}

/// Ends the calls that are deeper than the frame which is about to drop its values or catch the panic.
extern "C" fn set_landing_pad(context: *mut c_void, landing_pad: usize) {
    static REAL: RealFunction = RealFunction::new(c"_Unwind_SetIP");
    // SAFETY: the unwinder made the context, and its function has this signature.
    let (sp, real_function) = unsafe { (hook_sp_of(context), REAL.get::<SetIp>()) };
    stack::current().unwind_to(sp);
    exit_status::note_landing_pad();
    if let Some(set_ip) = real_function {
        set_ip(context, landing_pad);
    }
}
