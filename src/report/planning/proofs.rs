//! Prints a function's proofs as text.

use super::{Chart, HEADING};
use crate::explanation::{describe_claim, describe_proof_reason};
use crate::paths::Route;
use crate::wording::counted;
use std::io::{self, Write};

/// Returns the note for a route that a proof rules out, or `None` if no proof does.
pub fn impossible_note(chart: &Chart, route: &Route) -> Option<String> {
    chart.ruled_out_by(route).map(|proof| format!("impossible, by proof {}", proof.id))
}

pub fn write(chart: &Chart, out: &mut dyn Write) -> io::Result<()> {
    if !chart.proofs().is_empty() {
        writeln!(out, "\n{HEADING}Proved impossible{HEADING:#}: {}", counted(chart.proofs().len(), "path"))?;
    }
    let Some(origin) = chart.origin else { return Ok(()) };
    for proof in chart.proofs() {
        let claim = describe_claim(origin.flow, &proof.claim);
        let reason = describe_proof_reason(origin.flow, &proof.reason);
        writeln!(out, "  {}  {claim}\n          reason: {reason}", proof.id)?;
    }
    Ok(())
}
