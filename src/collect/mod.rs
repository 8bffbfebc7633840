//! Makes one run from traces (`observe`), from llvm-cov's exports (`import`), or from other runs (`merge`).

pub mod import;
pub mod merge;
mod observe;

pub use observe::{MAX_WHOLE_EXECUTIONS, Observer};
