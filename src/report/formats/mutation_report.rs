//! Writes the mutants in the JSON that Stryker's viewers and dashboard read:
//! <https://github.com/stryker-mutator/mutation-testing-elements/tree/master/packages/report-schema>.

use super::Checkout;
use crate::gate::{AssessedMutant, ReportedStatus};
use crate::model::{Position, SourceText};
use crate::report::Report;
use crate::report::json::names;
use itertools::Itertools;
use serde_json::{Map, Value, json};
use std::io::{self, Write};

pub fn write(report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
    let mutants = report.mutants.iter().flat_map(|assessment| &assessment.mutants);
    let by_file = mutants.into_group_map_by(|mutant| &mutant.function.file);
    let mut files = Map::new();
    for (file, source) in &report.run.sources {
        let Some(mutants) = by_file.get(file) else { continue };
        let mutants = mutants.iter().map(|mutant| mutant_result(mutant, source)).collect_vec();
        let result = json!({ "language": "rust", "source": source.as_str(), "mutants": mutants });
        files.insert(checkout.in_repository(file), result);
    }
    let document = json!({
        "schemaVersion": "1",
        // The schema requires the scores at which a viewer changes colour. These are its own examples.
        "thresholds": { "high": 80, "low": 60 },
        "framework": { "name": env!("CARGO_PKG_NAME"), "version": env!("CARGO_PKG_VERSION") },
        "files": files,
    });
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

fn mutant_result(assessed: &AssessedMutant, source: &SourceText) -> Value {
    let mutant = assessed.mutant;
    let mut result = json!({
        "id": assessed.id,
        "mutatorName": names::mutant_kind(mutant.kind),
        "description": mutant.description,
        "replacement": mutant.replacement,
        "location": { "start": position(mutant.extent.start, source), "end": position(mutant.extent.end, source) },
        "status": status_name(assessed.status()),
    });
    if let Some(why) = assessed.why() {
        result["statusReason"] = json!(why);
    } else if let Some(test) = &mutant.verdict.test {
        result["statusReason"] = json!(format!("caught by {test}"));
    }
    result
}

/// The viewers are written in JavaScript, whose strings count UTF-16 code units.
fn position(position: Position, source: &SourceText) -> Value {
    let before = source.line(position.line).chars().take(position.column.saturating_sub(1) as usize);
    json!({ "line": position.line, "column": before.map(char::len_utf16).sum::<usize>() + 1 })
}

/// A viewer's score leaves out `Ignored` and `RuntimeError`, so it is the same as ours.
fn status_name(status: ReportedStatus) -> &'static str {
    match status {
        ReportedStatus::Caught => "Killed",
        ReportedStatus::Timeout => "Timeout",
        ReportedStatus::Missed => "Survived",
        ReportedStatus::Unreached => "NoCoverage",
        ReportedStatus::Equivalent | ReportedStatus::Waived => "Ignored",
        ReportedStatus::Untested => "RuntimeError",
    }
}
