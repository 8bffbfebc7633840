//! Checks whether the prover can be trusted with a compiler's MIR.

use super::answers::KnownAnswer;
use crate::coverage::FunctionCoverage;
use crate::explanation::describe_claim;
use crate::model::{FunctionId, Run, SpanRequirements};
use serde::{Deserialize, Serialize};

/// Each variant has a description of the first symptom.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum ProofFault {
    /// Some proofs are missing, but those that were found are true.
    NotUnderstood(String),
    /// A proof is false, or the functions that would reveal a false proof are measured wrongly.
    Unsound(String),
}

impl ProofFault {
    /// Returns the worst fault of the prover in a run of a self-check program, if there is one.
    pub fn find(run: &Run, answers: &[KnownAnswer]) -> Option<ProofFault> {
        if let Some(symptom) = find_false_proof(run) {
            return Some(ProofFault::Unsound(symptom));
        }
        let mut functions_with_gaps = Vec::new();
        for answer in answers.iter().filter(|answer| answer.is_about_proofs) {
            match answer.check(run) {
                Ok(0) => {}
                Ok(_gap_count) => functions_with_gaps.push(answer.name),
                Err(error) => return Some(ProofFault::Unsound(error.to_string())),
            }
        }

        let tally = &run.build_facts.prover;
        let symptom = if let Some((name, message)) = tally.panics.first() {
            format!("on `{name}`, {message}")
        } else if tally.not_understood > 0 {
            format!("{} of {} functions could not be read", tally.not_understood, tally.bodies)
        } else if let Some(name) = functions_with_gaps.first() {
            format!("an impossible path of `{name}` was not proved")
        } else {
            return None;
        };
        Some(ProofFault::NotUnderstood(symptom))
    }
}

/// Describes a proof that a call contradicted, in any function of the program.
fn find_false_proof(run: &Run) -> Option<String> {
    for id in (0..run.functions.len()).map(FunctionId) {
        let coverage = FunctionCoverage::for_planning(run, id, &SpanRequirements::default());
        if let Ok(measure) = &coverage.measurement
            && let Some(proof) = measure.withdrawn.first()
        {
            let claim = describe_claim(proof.flow(measure), &proof.claim);
            return Some(format!("`{}` got a false proof: {claim}", coverage.function().name));
        }
    }
    None
}
