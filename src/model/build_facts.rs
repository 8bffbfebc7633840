//! How a new run was built and proved, as far as the checks on the compiler need to know.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default)]
pub struct BuildFacts {
    /// Whether some instrumented crate has an opt-level above 0.
    pub is_optimized: bool,
    pub prover: ProverTally,
}

/// Counts how well the prover did on the function bodies that have decisions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ProverTally {
    /// The number of bodies that the prover tried to read.
    pub bodies: usize,
    /// The number of those bodies whose MIR the prover does not understand.
    pub not_understood: usize,
    /// The name of each function on which the prover panicked, with the panic's message.
    pub panics: Vec<(String, String)>,
}

impl ProverTally {
    pub fn add(&mut self, other: ProverTally) {
        self.bodies += other.bodies;
        self.not_understood += other.not_understood;
        self.panics.extend(other.panics);
    }

    /// Whether more bodies were not understood than a few odd ones, such as those with inline assembly, would explain.
    // RENAME: has_many_unread_bodies
    pub fn is_much_not_understood(&self) -> bool {
        self.not_understood >= 3 && self.not_understood * 20 >= self.bodies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_odd_bodies_are_not_much() {
        let cases = [(0, 0, false), (2, 2, false), (3, 60, true), (3, 61, false), (250, 1000, true)];
        for (not_understood, bodies, expected) in cases {
            let tally = ProverTally { bodies, not_understood, panics: Vec::new() };
            assert_eq!(tally.is_much_not_understood(), expected, "{tally:?}");
        }
    }
}
