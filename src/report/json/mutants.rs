//! The part of the JSON report that `--mutants` adds.

use super::names;
use crate::gate::{AssessedMutant, MutantAssessment, MutantTotals, ReportedStatus};
use crate::model::{Extent, Run, TestReference};
use serde::Serialize;
use std::collections::HashSet;

#[derive(Serialize)]
pub struct JsonMutation<'a> {
    mutant_totals: MutantTotals,
    mutants: Vec<JsonMutant<'a>>,
    unmutated: Vec<JsonUnmutated<'a>>,
}

#[derive(Serialize)]
struct JsonMutant<'a> {
    id: &'a str,
    function: &'a str,
    file: &'a str,
    kind: &'static str,
    line: u32,
    column: u32,
    end_line: u32,
    end_column: u32,
    original: &'a str,
    replacement: &'a str,
    description: &'a str,
    status: ReportedStatus,
    caught_by: Option<&'a str>,
    why: Option<&'a str>,
    lacking: Option<&'static str>,
    nearest_test: Option<JsonTestReference<'a>>,
    looks_harmless: bool,
    shown: bool,
}

#[derive(Serialize)]
struct JsonTestReference<'a> {
    name: &'a str,
    file: Option<&'a str>,
    line: Option<u32>,
}

#[derive(Serialize)]
struct JsonUnmutated<'a> {
    function: &'a str,
    file: &'a str,
    line: u32,
    reason: String,
}

impl<'a> JsonMutation<'a> {
    pub fn new(run: &'a Run, assessment: &'a MutantAssessment) -> Self {
        let shown: HashSet<_> = assessment.misses_to_show().into_iter().map(|miss| &miss.id).collect();
        let mutants =
            assessment.mutants.iter().map(|each| JsonMutant::new(run, each, shown.contains(&each.id)));
        let mut unmutated = Vec::new();
        for code in &assessment.unmutated {
            let function = &run.function(code.function).function;
            unmutated.push(JsonUnmutated {
                function: &function.name,
                file: &function.file,
                line: code.line,
                reason: code.reason.to_string(),
            });
        }
        JsonMutation { mutant_totals: assessment.totals(), mutants: mutants.collect(), unmutated }
    }
}

impl<'a> JsonMutant<'a> {
    fn new(run: &'a Run, assessed: &'a AssessedMutant, shown: bool) -> Self {
        let AssessedMutant { mutant, function, .. } = assessed;
        let Extent { start, end } = mutant.extent;
        let test = mutant.verdict.test.as_ref();
        JsonMutant {
            id: &assessed.id,
            function: &function.name,
            file: &function.file,
            kind: names::mutant_kind(mutant.kind),
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
            original: run.sources.get(&function.file).map_or("", |source| source.slice(mutant.extent)),
            replacement: &mutant.replacement,
            description: &mutant.description,
            status: assessed.status(),
            caught_by: test.filter(|_| mutant.verdict.status.is_caught()).map(|test| test.name.as_str()),
            why: assessed.why(),
            lacking: assessed.lacking().map(names::lacking),
            nearest_test: test.filter(|_| assessed.lacking().is_some()).map(JsonTestReference::new),
            looks_harmless: assessed.looks_harmless,
            shown,
        }
    }
}

impl<'a> JsonTestReference<'a> {
    fn new(test: &'a TestReference) -> Self {
        let (file, line) = test.location.as_ref().map(|(file, line)| (file.as_str(), *line)).unzip();
        JsonTestReference { name: &test.name, file, line }
    }
}
