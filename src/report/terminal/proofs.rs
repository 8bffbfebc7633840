//! Prints a function's proofs, and warns about proofs that went wrong.

use super::function::{display_location, display_name};
use super::style::{DIM, sanitize};
use crate::coverage::FunctionCoverage;
use crate::explanation::{describe_claim, describe_proof_reason};
use std::io::{self, Write};

const PLEASE_REPORT: &str = "This is a fault of cargo-pathcov, not of your code; please report it.";

pub fn write(coverage: &FunctionCoverage, out: &mut dyn Write) -> io::Result<()> {
    let Ok(measurement) = &coverage.measurement else { return Ok(()) };
    for proof in &measurement.proofs {
        let claim = describe_claim(&measurement.flow, &proof.claim);
        let reason = describe_proof_reason(&measurement.flow, &proof.reason);
        writeln!(out, "  {DIM}proved: {}, since {}{DIM:#}", sanitize(&claim), sanitize(&reason))?;
    }
    Ok(())
}

/// Returns a warning if the function lost its proofs, because a test contradicts one or the search for them panicked.
pub fn lost_proofs_warning(coverage: &FunctionCoverage) -> Option<String> {
    let measurement = coverage.measurement.as_ref().ok()?;
    let mut causes = Vec::new();
    if let Some(message) = &measurement.proof_panic {
        causes.push(sanitize(message));
    }
    for withdrawn in &measurement.withdrawn {
        let claim = describe_claim(withdrawn.flow(measurement), &withdrawn.claim);
        causes.push(sanitize(&format!("{} contradicts this: {claim}", withdrawn.test)));
    }
    if causes.is_empty() {
        return None;
    }
    Some(format!(
        "the proofs of {} ({}) are withdrawn, and its paths count as possible. {PLEASE_REPORT}\n  {}",
        display_name(coverage.function()),
        display_location(coverage.function()),
        causes.join("\n  ")
    ))
}
