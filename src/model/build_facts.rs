//! How a new run was built and proved, as far as the checks on the compiler need to know.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default)]
pub struct BuildFacts {
    /// Whether some instrumented crate has an opt-level above 0.
    pub is_optimized: bool,
    pub prover: ProverTally,
}

/// How the prover fared with the bodies that have decisions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ProverTally {
    /// How many it tried to read.
    pub bodies: usize,
    /// How many of those have MIR that it does not understand.
    pub not_understood: usize,
    /// The name of each function on which it panicked, with the message.
    pub panics: Vec<(String, String)>,
}

impl ProverTally {
    pub fn add(&mut self, other: ProverTally) {
        self.bodies += other.bodies;
        self.not_understood += other.not_understood;
        self.panics.extend(other.panics);
    }

    /// Whether more is not understood than an odd body, such as one with inline assembly, would explain.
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
