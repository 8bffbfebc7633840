//! Chooses the faults of a file's functions, from their syntax.
//!
//! `functions` finds the measured functions, and `bodies` walks each of them. The other files have one family of
//! faults each, but for `quiet`, `shortcuts` and `equivalence`, which recognise the faults that would be noise.
//! `repairs` has the further changes that only an experiment tries.

mod bodies;
mod builder;
mod calls;
mod conditions;
mod equivalence;
mod expressions;
mod fault;
mod functions;
mod loops;
mod operators;
mod quiet;
mod repairs;
mod results;
mod shortcuts;
mod statements;
#[cfg(test)]
mod tests;

pub use fault::{AtEquality, Fault, FaultSite, Observation};
pub use functions::{find_faults, find_repairs};
#[cfg(test)]
pub use tests::function_of;
