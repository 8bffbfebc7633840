//! Lets the runtime stand in for a function of a shared library.
//!
//! The linker prefers a definition in the program to one in a shared library, so `std` calls the runtime's function.
//! That does its own work, and then calls the real function, which it finds with `dlsym`.

use crate::format::Word;
use std::ffi::{CStr, c_char};

/// Exports the symbol `$name`, which leads to `$function`.
///
/// The symbol is weak, so that a static link can keep the library's own definition.
#[cfg(target_os = "linux")]
macro_rules! export_stand_in {
    ($name:literal => $function:path) => {
        std::arch::global_asm!(concat!(".weak ", $name), concat!(".set ", $name, ", {}"), sym $function);
    };
}

/// Exports the symbol `$name`, which leads to `$function`.
#[cfg(target_os = "macos")]
macro_rules! export_stand_in {
    ($name:literal => $function:path) => {
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = $name)]
            extern "C" fn jump() {
                #[cfg(target_arch = "aarch64")]
        core::arch::naked_asm!("b {}", sym $function);
                #[cfg(target_arch = "x86_64")]
        core::arch::naked_asm!("jmp {}", sym $function);
            }
        };
    };
}

pub(crate) use export_stand_in;

unsafe extern "C" {
    pub fn dlsym(handle: isize, name: *const c_char) -> u64;
}

/// The next definition of a function after this module's.
pub struct RealFunction {
    name: &'static CStr,
    address: Word,
}

impl RealFunction {
    pub const fn new(name: &'static CStr) -> RealFunction {
        RealFunction { name, address: Word::new(0) }
    }

    /// Returns zero if there is no such function. The first call takes the loader's lock.
    pub fn address(&self) -> u64 {
        const RTLD_NEXT: isize = -1;
        if self.address.get() == 0 {
            // SAFETY: the name ends in a zero.
            self.address.set(unsafe { dlsym(RTLD_NEXT, self.name.as_ptr()) });
        }
        self.address.get()
    }

    /// # Safety
    /// `F` must be a function pointer with the function's signature.
    pub unsafe fn get<F>(&self) -> Option<F> {
        // SAFETY: an optional function pointer is an address, or zero.
        unsafe { std::mem::transmute_copy(&self.address()) }
    }
}
