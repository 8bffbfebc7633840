//! What we know of rustc and LLVM: the flags, and readers for MIR, coverage maps and DWARF.

mod flags;

pub use flags::instrumentation_flags;
