//! Lets the runtime stand in for a function that the executable imports from a DLL.
//!
//! Every call of such a function goes through a slot of the executable's import address table
//! (<https://learn.microsoft.com/en-us/windows/win32/debug/pe-format#the-idata-section>), so that slot is overwritten.

use super::memory::PAGE_READWRITE;
use super::process::executable_base;
use crate::format::Word;
use std::ffi::CStr;

/// Where a file says at which offset its PE header starts.
const PE_HEADER_POINTER: usize = 0x3c;
/// Where the PE header of a 64-bit file says at which offset the import directory starts.
const IMPORT_DIRECTORY_POINTER: usize = 0x90;

/// The imports from one DLL. The numbers are offsets from the start of the module.
#[repr(C)]
struct ImportDescriptor {
    lookup_table: u32,
    time_forwarders_and_name: [u32; 3],
    address_table: u32,
}

unsafe extern "system" {
    fn VirtualProtect(address: usize, bytes: usize, protection: u32, previous: &mut u32) -> i32;
}

pub struct ImportedFunction {
    name: &'static CStr,
    real_address: Word,
}

impl ImportedFunction {
    pub const fn new(name: &'static CStr) -> ImportedFunction {
        ImportedFunction { name, real_address: Word::new(0) }
    }

    /// Makes the executable call `stand_in` from now on. Does nothing if it does not import the function.
    ///
    /// # Safety
    /// `stand_in` must be a function of the executable with the same signature. Call this only once.
    pub unsafe fn replace_with(&self, stand_in: *const ()) {
        let base = executable_base();
        // SAFETY: the loader has read the same tables, and each of them ends with zeros.
        unsafe {
            let pe_header = base + *((base + PE_HEADER_POINTER) as *const u32) as usize;
            let directory = *((pe_header + IMPORT_DIRECTORY_POINTER) as *const u32) as usize;
            let mut descriptor = (base + directory) as *const ImportDescriptor;
            while directory != 0 && (*descriptor).lookup_table != 0 {
                self.replace_in(base, &*descriptor, stand_in);
                descriptor = descriptor.add(1);
            }
        }
    }

    /// # Safety
    /// `descriptor` must belong to the module at `base`.
    unsafe fn replace_in(&self, base: usize, descriptor: &ImportDescriptor, stand_in: *const ()) {
        /// A name follows a hint of two bytes.
        const HINT_BYTES: usize = 2;
        let lookups = (base + descriptor.lookup_table as usize) as *const isize;
        let slots = (base + descriptor.address_table as usize) as *const Word;
        // SAFETY: both tables have an entry for each import, and then a zero. A negative lookup has no name.
        unsafe {
            for index in (0..).take_while(|index| *lookups.add(*index) != 0) {
                let Ok(name_offset) = usize::try_from(*lookups.add(index)) else { continue };
                if CStr::from_ptr((base + name_offset + HINT_BYTES) as *const _) != self.name {
                    continue;
                }
                let slot = slots.add(index);
                let mut protection = 0;
                if VirtualProtect(slot.addr(), size_of::<Word>(), PAGE_READWRITE, &mut protection) != 0 {
                    self.real_address.set((*slot).get());
                    (*slot).0.store(stand_in as u64, std::sync::atomic::Ordering::SeqCst);
                    VirtualProtect(slot.addr(), size_of::<Word>(), protection, &mut 0);
                }
            }
        }
    }

    /// # Safety
    /// Only the stand-in may call this, and `F` must be a function pointer with its signature.
    pub unsafe fn real<F>(&self) -> F {
        // SAFETY: the address was stored before the stand-in could be called.
        unsafe { std::mem::transmute_copy(&self.real_address.get()) }
    }
}
