//! The types in which every system answers.

use crate::c_string::CStringBuffer;

/// The executable or the shared library that contains this copy of the runtime.
pub struct Module {
    /// What the loader added to the addresses in the module's file.
    pub load_bias: usize,
    pub path: CStringBuffer,
    pub is_executable: bool,
}

impl Module {
    pub const UNKNOWN: Module = Module { load_bias: 0, path: CStringBuffer::EMPTY, is_executable: false };
}

/// The start of a file, mapped into memory.
pub struct FileView {
    pub address: *mut u8,
    pub bytes: u64,
}

/// One frame of the machine's stack.
pub struct MachineFrame {
    /// An address inside the instruction that the frame is carrying out.
    pub code_address: u64,
    /// The stack pointer that a hook would see if this frame called it.
    pub sp: u64,
}
