//! What this tool knows of rustc and LLVM: the flags, and readers for MIR, coverage maps, symbols and DWARF.

mod byte_cursor;
mod covmap;
mod dwarf;
mod flags;
mod function_path;
pub mod mir;
mod process_state;
mod symbols;

pub use covmap::{CoverageMap, Form, Record};
pub use dwarf::{DebugInfo, NativeFrame};
pub use flags::instrumentation_flags;
pub use function_path::{FunctionPath, own_name};
pub use mir::coverage::{Block, BlockId, Body, BodyKind, Exit, Mir, Region};
pub use mir::digests::{MirDigest, mir_digests};
pub use process_state::ProcessState;
pub use symbols::defining_crate;
