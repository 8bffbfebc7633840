//! The `suspects`, `causes` and `failures` of the JSON report.

use super::experiment::{JsonExperiment, JsonTrial};
use super::since::{JsonChange, JsonHistory, JsonSince};
use crate::model::Run;
use crate::triage::{self, Caveat, SuspectKind, Triage};
use serde::Serialize;
use std::io::{self, Write};

#[derive(Serialize)]
pub struct JsonTriage<'a> {
    suspects: Vec<JsonSuspect<'a>>,
    causes: Vec<JsonCause<'a>>,
    failures: Vec<JsonFailure<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    since: Option<JsonSince<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    experiment: Option<JsonExperiment<'a>>,
}

#[derive(Serialize)]
struct JsonCause<'a> {
    tests: Vec<&'a str>,
    modules: Vec<JsonModule<'a>>,
    suspects: Vec<JsonSuspect<'a>>,
}

#[derive(Serialize)]
struct JsonModule<'a> {
    module: &'a str,
    share: f64,
}

#[derive(Serialize)]
struct JsonFailure<'a> {
    test: &'a str,
    binary: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    caveat: Option<Caveat>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    history: Option<JsonHistory<'a>>,
    suspects: Vec<JsonSuspect<'a>>,
}

#[derive(Serialize)]
struct JsonSuspect<'a> {
    function: &'a str,
    module: &'a str,
    kind: SuspectKind,
    file: &'a str,
    line: u32,
    end_line: u32,
    score: f64,
    evidence: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    changes: Vec<JsonChange<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    trials: Vec<JsonTrial<'a>>,
}

#[derive(Serialize)]
struct JsonTriageReport<'a> {
    schema: u32,
    #[serde(flatten)]
    triage: JsonTriage<'a>,
}

/// Writes the results of triage as a document of their own, without the rest of the report.
pub fn write(run: &Run, triage: &Triage, out: &mut dyn Write) -> io::Result<()> {
    let document = JsonTriageReport { schema: super::names::SCHEMA, triage: JsonTriage::new(run, triage) };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

impl<'a> JsonTriage<'a> {
    pub fn new(run: &'a Run, triage: &'a Triage) -> Self {
        JsonTriage {
            suspects: convert_suspects(run, &triage.suspects),
            causes: triage.causes.iter().map(|cause| JsonCause::new(run, cause)).collect(),
            failures: triage.failures.iter().map(|failure| JsonFailure::new(run, failure)).collect(),
            since: triage.since.as_ref().map(|since| JsonSince::new(run, since)),
            experiment: run.experiment.as_ref().map(|experiment| JsonExperiment::new(run, experiment)),
        }
    }
}

impl<'a> JsonCause<'a> {
    fn new(run: &'a Run, cause: &'a triage::LikelyCause) -> Self {
        let modules = triage::shares_by_module(run, &cause.suspects).into_iter();
        JsonCause {
            tests: cause.tests.iter().map(|test| run.test(*test).name.as_str()).collect(),
            modules: modules.map(|(module, share)| JsonModule { module, share: rounded(share) }).collect(),
            suspects: convert_suspects(run, &cause.suspects),
        }
    }
}

impl<'a> JsonFailure<'a> {
    fn new(run: &'a Run, failure: &'a triage::TriagedFailure) -> Self {
        let test = run.test(failure.test);
        JsonFailure {
            test: &test.name,
            binary: &test.binary,
            cause: failure.cause,
            caveat: failure.caveat,
            note: failure.caveat.map(Caveat::text),
            history: failure.history.as_ref().map(|history| JsonHistory::new(run, history)),
            suspects: convert_suspects(run, &failure.suspects),
        }
    }
}

fn convert_suspects<'a>(run: &'a Run, suspects: &'a [triage::Suspect]) -> Vec<JsonSuspect<'a>> {
    suspects.iter().map(|suspect| JsonSuspect::new(run, suspect)).collect()
}

impl<'a> JsonSuspect<'a> {
    fn new(run: &'a Run, suspect: &'a triage::Suspect) -> Self {
        let function = &run.function(suspect.function).function;
        let trials = run.experiment.as_ref().map_or(&[][..], |experiment| &experiment.trials);
        JsonSuspect {
            function: &function.name,
            module: &function.module,
            kind: suspect.kind,
            file: &function.file,
            line: suspect.line,
            end_line: suspect.end_line,
            score: rounded(suspect.score),
            evidence: &suspect.evidence,
            changes: suspect.patches.iter().map(JsonChange::new).collect(),
            trials: suspect.trials.iter().map(|index| JsonTrial::new(run, &trials[*index])).collect(),
        }
    }
}

/// Rounds to four decimals, because the last digits would differ from one maths library to another.
fn rounded(share: f64) -> f64 {
    (share * 1e4).round() / 1e4
}
