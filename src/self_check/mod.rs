//! Measures programs with known answers before any number from a toolchain is trusted.
//!
//! The programs are `program.rs`, `probed_program.rs` and `system_program.rs`. They are not modules of this crate: the
//! user's own compiler builds them. If it gets a basic answer wrong, the toolchain is refused. If it gets only one
//! construct wrong, the functions that use that construct become unmeasured.

mod answers;
mod compiler_faults;
mod construct;
mod diagnosis;
mod measurement;
mod proofs;
#[cfg(test)]
mod reshaped;
mod system;
#[cfg(test)]
mod tests;
mod untrusted;

pub use compiler_faults::require_supported;
pub use diagnosis::{CheckResult, run_every_check};
pub use untrusted::remove_untrusted_results;
