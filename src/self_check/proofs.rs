//! Whether the prover can be trusted with a compiler's MIR.

use super::answers::Answer;
use crate::coverage::Coverage;
use crate::explanation::describe_claim;
use crate::model::{FunctionId, Requirements, Run};
use serde::{Deserialize, Serialize};

/// Each holds the first sign of it, in words.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum ProofDoubt {
    /// Proofs are missing, and those that are found hold.
    NotUnderstood(String),
    /// A proof is false, or the functions that would show one are measured wrongly.
    Unsound(String),
}

impl ProofDoubt {
    pub fn about(run: &Run, answers: &[Answer]) -> Option<ProofDoubt> {
        // A proof that a call contradicts is withdrawn, in whichever function it is.
        for id in (0..run.functions.len()).map(FunctionId) {
            let coverage = Coverage::for_planning(run, id, &Requirements::default());
            if let Ok(measure) = &coverage.measure
                && let Some(proof) = measure.withdrawn.first()
            {
                let name = &coverage.function().name;
                let claim = describe_claim(proof.flow(measure), &proof.claim);
                return Some(ProofDoubt::Unsound(format!("`{name}` got a false proof: {claim}")));
            }
        }
        let mut first_unproved = None;
        for answer in answers.iter().filter(|answer| answer.is_about_proofs) {
            match answer.check(run) {
                Err(wrong) => return Some(ProofDoubt::Unsound(wrong.to_string())),
                Ok(0) => {}
                Ok(_gaps) => first_unproved = first_unproved.or(Some(answer.name)),
            }
        }
        let tally = &run.build_facts.prover;
        if let Some((name, message)) = tally.panics.first() {
            return Some(ProofDoubt::NotUnderstood(format!("on `{name}`, {message}")));
        }
        if tally.not_understood > 0 {
            let sign = format!("{} of {} functions could not be read", tally.not_understood, tally.bodies);
            return Some(ProofDoubt::NotUnderstood(sign));
        }
        Some(ProofDoubt::NotUnderstood(format!("an impossible path of `{}` was not proved", first_unproved?)))
    }
}
