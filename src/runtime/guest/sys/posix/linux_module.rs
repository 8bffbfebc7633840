//! Asks the dynamic loader which *module*, an executable or a shared library, contains this copy of the runtime.

use crate::c_string::CStringBuffer;
use crate::sys::types::Module;
use std::ffi::{CStr, c_char, c_int, c_void};

/// The start of the C library's `dl_phdr_info`.
#[repr(C)]
struct LoadedModule {
    load_bias: usize,
    name: *const c_char,
    segments: *const ElfSegment,
    segment_count: u16,
}

/// The C library's `Elf64_Phdr`.
#[repr(C)]
struct ElfSegment {
    kind_flags_and_offset: [u64; 2],
    address: usize,
    physical_address_and_file_size: [u64; 2],
    bytes: usize,
    alignment: u64,
}

unsafe extern "C" {
    fn dl_iterate_phdr(
        visit: extern "C" fn(&LoadedModule, usize, *mut c_void) -> c_int,
        state: *mut c_void,
    ) -> c_int;
    safe fn getauxval(key: u64) -> usize;
    fn readlink(path: *const c_char, into: *mut u8, bytes: usize) -> isize;
}

pub fn find_module() -> Module {
    let mut module = Module::UNKNOWN;
    // SAFETY: `describe_if_ours` expects a `Module`.
    unsafe { dl_iterate_phdr(describe_if_ours, (&raw mut module).cast()) };
    module
}

/// Fills in the [`Module`] at `module` if `loaded` contains the code of this very function.
extern "C" fn describe_if_ours(loaded: &LoadedModule, _size: usize, module: *mut c_void) -> c_int {
    const KEEP_SEARCHING: c_int = 0;
    const FOUND: c_int = 1;
    /// The key under which the kernel gives the address of the executable's table of segments.
    const AT_PHDR: u64 = 3;

    let own_address = (describe_if_ours as *const ()).addr().wrapping_sub(loaded.load_bias);
    // SAFETY: the loader describes a module that stays loaded during this call.
    let segments = unsafe { std::slice::from_raw_parts(loaded.segments, loaded.segment_count.into()) };
    if !segments.iter().any(|segment| own_address.wrapping_sub(segment.address) < segment.bytes) {
        return KEEP_SEARCHING;
    }

    // SAFETY: the loader passes on the pointer that `find_module` gave it.
    let module = unsafe { &mut *module.cast::<Module>() };
    module.load_bias = loaded.load_bias;
    module.is_executable = loaded.segments.addr() == getauxval(AT_PHDR);
    if module.is_executable {
        let mut target = [0; size_of::<CStringBuffer>()];
        // SAFETY: the path ends in a zero, and `target` has that much room.
        let length = unsafe { readlink(c"/proc/self/exe".as_ptr(), target.as_mut_ptr(), target.len()) };
        // A failure gives -1, which is out of range and leaves the path empty.
        module.path.push(target.get(..length as usize).unwrap_or_default());
    } else {
        // SAFETY: the loader's name for a library ends in a zero.
        module.path.push(unsafe { CStr::from_ptr(loaded.name) }.to_bytes());
    }
    FOUND
}
