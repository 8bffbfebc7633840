//! Finds calls that catch the mutants which the existing tests miss.
//!
//! `search` finds one input for each mutant, and `choose` reduces those inputs to a few small ones.

pub mod choose;
pub mod search;
