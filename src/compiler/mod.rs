//! What this tool knows of rustc and LLVM: the flags, and readers for MIR, coverage maps, symbols and debug information.

mod byte_cursor;
mod covmap;
mod debug_info;
mod flags;
mod function_path;
mod host;
pub mod mir;
mod process_state;
mod symbols;

pub use covmap::{CounterSum, CoverageMap, CoverageRecord};
pub use debug_info::{DebugInfo, NativeFrame};
pub use flags::instrumentation_flags;
pub use function_path::{FunctionPath, enclosing_function_name};
pub use host::HOST;
pub use mir::coverage::{
    BlockExit, BlockId, BodyKind, CoverageBlock, CoverageBody, CoverageRegion, CrateMir, FallibleCall,
    function_name, paths_in,
};
pub use mir::digests::{MirDigest, mir_digests};
pub use process_state::ProcessState;
pub use symbols::defining_crate;
