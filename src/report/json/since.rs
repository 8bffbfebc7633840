//! The parts of the JSON report that compare the run with an earlier version.

use crate::model::{Run, Verdict};
use crate::triage::{self, ChangeKind, ChangedFunction, ChangedLine, SourceExcerpt, StatementPatch};
use serde::Serialize;

#[derive(Serialize)]
pub struct JsonSince<'a> {
    name: &'a str,
    functions: Vec<JsonChangedFunction<'a>>,
    inputs: Vec<String>,
}

#[derive(Serialize)]
struct JsonChangedFunction<'a> {
    function: &'a str,
    file: &'a str,
    statements: Vec<JsonStatement>,
}

#[derive(Serialize)]
struct JsonStatement {
    line: u32,
    run_by_failure: bool,
}

#[derive(Serialize)]
pub struct JsonHistory<'a> {
    before: &'static str,
    story: &'a str,
    divergences: Vec<JsonDivergence<'a>>,
}

#[derive(Serialize)]
struct JsonDivergence<'a> {
    function: &'a str,
    file: &'a str,
    line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<&'a str>,
    now: &'a str,
}

#[derive(Serialize)]
pub struct JsonChange<'a> {
    kind: ChangeKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    old: Option<&'a SourceExcerpt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    new: Option<&'a SourceExcerpt>,
}

impl<'a> JsonSince<'a> {
    pub fn new(run: &'a Run, since: &'a triage::ChangeSummary) -> Self {
        let mut functions = Vec::new();
        for ChangedFunction { function, statements } in &since.functions {
            let function = &run.function(*function).function;
            let statements = statements
                .iter()
                .map(|&ChangedLine { line, run_by_failure, .. }| JsonStatement { line, run_by_failure });
            functions.push(JsonChangedFunction {
                function: &function.name,
                file: &function.file,
                statements: statements.collect(),
            });
        }
        JsonSince {
            name: &since.earlier_name,
            functions,
            inputs: since.inputs.iter().map(ToString::to_string).collect(),
        }
    }
}

impl<'a> JsonHistory<'a> {
    pub fn new(run: &'a Run, history: &'a triage::TestHistory) -> Self {
        let mut divergences = Vec::new();
        for divergence in &history.divergences {
            let function = &run.function(divergence.function).function;
            divergences.push(JsonDivergence {
                function: &function.name,
                file: &function.file,
                line: divergence.line,
                before: divergence.before.as_deref(),
                now: &divergence.now,
            });
        }
        let before = match history.earlier_verdict {
            None => "absent",
            Some(Verdict::Passed) => "passed",
            Some(Verdict::Ignored) => "ignored",
            Some(_) => "failed",
        };
        JsonHistory { before, story: &history.explanation, divergences }
    }
}

impl<'a> JsonChange<'a> {
    pub fn new(patch: &'a StatementPatch) -> Self {
        JsonChange { kind: patch.kind, old: patch.old.as_ref(), new: patch.new.as_ref() }
    }
}
