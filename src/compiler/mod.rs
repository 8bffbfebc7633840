//! What we know of rustc and LLVM: the flags, and readers for MIR, coverage maps, symbols and DWARF.

mod blocks;
pub mod code;
mod covmap;
mod cursor;
mod dwarf;
mod flags;
mod function_path;
mod mir;
mod mir_digests;
mod process_state;
mod symbols;

pub use blocks::{Block, BlockId, Exit};
pub use covmap::{CoverageMap, Form, Record};
pub use dwarf::{DebugInfo, NativeFrame};
pub use flags::instrumentation_flags;
pub use function_path::FunctionPath;
pub use mir::{Body, BodyKind, Mir, Region, own_name};
pub use mir_digests::{MirDigest, mir_digests};
pub use process_state::ProcessState;
pub use symbols::defining_crate;
