//! Writes everything that an exploration found as JSON, for other tools.

use super::CAVEAT;
use crate::explore::{Exploration, MissedMutant};
use crate::model::{FunctionId, Run};
use itertools::Itertools;
use serde_json::json;
use std::io::{self, Write};

pub fn write(run: &Run, exploration: &Exploration, patch: &str, out: &mut dyn Write) -> io::Result<()> {
    let tests = exploration.tests.iter().map(|test| {
        json!({
            "name": test.name,
            "package": test.package,
            "statements": test.statements,
            "closes": test.closes.iter().map(|(id, gaps)| closed_gaps(run, *id, *gaps)).collect_vec(),
            "catches": test.catches.iter().map(|mutant| caught_mutant(run, mutant)).collect_vec(),
        })
    });
    let findings = exploration.findings.iter().map(|finding| {
        json!({
            "kind": finding.kind,
            "documented": finding.is_documented,
            "message": finding.message,
            "file": finding.place.as_ref().map(|(file, _)| file),
            "line": finding.place.as_ref().map(|(_, line)| line),
            "statements": finding.statements,
        })
    });
    let left_out = exploration
        .left_out
        .iter()
        .map(|function| json!({ "function": function.name, "reason": function.reason.to_string() }));
    let mutants = exploration.mutants.map(|counts| {
        json!({ "missed": counts.missed, "in_reach": counts.in_reach, "caught": exploration.mutants_caught() })
    });
    let report = json!({
        "schema": 1,
        "seed": exploration.seed,
        "inputs_tried": exploration.inputs_tried,
        "interrupted": exploration.was_interrupted,
        "gaps": {
            "all": exploration.gaps,
            "in_reach": exploration.gaps_in_reach,
            "closed": exploration.gaps_closed(),
            "unnoticed": exploration.gaps_unnoticed,
        },
        "mutants": mutants,
        "caveat": CAVEAT,
        "tests": tests.collect_vec(),
        "findings": findings.collect_vec(),
        "left_out": left_out.collect_vec(),
        "patch": patch,
    });
    writeln!(out, "{report:#}")
}

fn caught_mutant(run: &Run, mutant: &MissedMutant) -> serde_json::Value {
    let function = &run.function(mutant.function).function;
    json!({
        "id": mutant.id,
        "function": function.key,
        "file": function.file,
        "line": mutant.line,
        "description": mutant.description,
    })
}

fn closed_gaps(run: &Run, id: FunctionId, gaps: usize) -> serde_json::Value {
    let function = &run.function(id).function;
    json!({ "function": function.key, "file": function.file, "line": function.line, "gaps": gaps })
}
