//! Measures programs with known answers before any number from a toolchain is trusted.

mod answers;
mod construct;
mod doubts;
mod proofs;
#[cfg(test)]
mod reshaped;
mod review;
#[cfg(test)]
mod tests;

pub use construct::Construct;
pub use doubts::{Doubts, probes_problem};
pub use proofs::ProofDoubt;
pub use review::review;
