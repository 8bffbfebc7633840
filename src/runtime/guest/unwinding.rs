//! Listens to the unwinder, by standing in for two of its functions.
//!
//! The symbols are weak, so that a static link keeps the unwinder's own. A panic then has no record, and the calls that
//! it ends are told by exit hooks, which such a build has in landing pads too.

use crate::format::{PANIC, Word};
use crate::{call, cpu, stack, stops, sys};
use std::ffi::{CStr, c_int, c_void};

std::arch::global_asm!(".weak _Unwind_RaiseException", ".set _Unwind_RaiseException, {}", sym raise_exception);
std::arch::global_asm!(".weak _Unwind_SetIP", ".set _Unwind_SetIP, {}", sym set_landing_pad);

/// Every panic starts to unwind here, whatever hook the program has set.
extern "C-unwind" fn raise_exception(exception: *mut c_void) -> c_int {
    static ORIGINAL: Word = Word::new(0);
    call::note_panic();
    sys::keeping_errno(|| stops::record(PANIC));
    // SAFETY: the unwinder's function has this signature.
    let original: Option<extern "C-unwind" fn(*mut c_void) -> c_int> =
        unsafe { std::mem::transmute(original(c"_Unwind_RaiseException", &ORIGINAL)) };
    original.map_or(1, |raise| raise(exception))
}

/// A frame is about to drop its values or to catch the panic. The calls inside it are over, and have run no exit hook
/// unless they had something to drop.
extern "C" fn set_landing_pad(context: *mut c_void, address: usize) {
    static ORIGINAL: Word = Word::new(0);
    // SAFETY: the unwinder made the context.
    let sp = unsafe { sys::_Unwind_GetCFA(context) };
    // SAFETY: the unwinder's function has this signature.
    let original: Option<extern "C" fn(*mut c_void, usize)> =
        unsafe { std::mem::transmute(original(c"_Unwind_SetIP", &ORIGINAL)) };
    stack::current().unwind_to(sp.wrapping_sub(cpu::CALL_BYTES));
    original.inspect(|set| set(context, address));
}

fn original(name: &CStr, remembered: &Word) -> u64 {
    const NEXT_DEFINITION: isize = -1;
    if remembered.get() == 0 {
        // SAFETY: the name ends in a zero.
        remembered.set(unsafe { sys::dlsym(NEXT_DEFINITION, name.as_ptr()) } as u64);
    }
    remembered.get()
}
