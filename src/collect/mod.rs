//! Makes one run out of traces, of llvm-cov's exports, or of other runs.

pub mod import;
pub mod merge;
mod observe;

pub use observe::{KEPT_WHOLE, Observer};
