//! The `suspects` and `failures` of the JSON report.

use crate::analysis::run::Run;
use crate::analysis::triage::{self, SuspectKind, Triage};
use serde::Serialize;

#[derive(Serialize)]
pub struct Findings<'a> {
    suspects: Vec<Suspect<'a>>,
    failures: Vec<Failure<'a>>,
}

#[derive(Serialize)]
struct Failure<'a> {
    test: &'a str,
    suspects: Vec<Suspect<'a>>,
}

#[derive(Serialize)]
struct Suspect<'a> {
    function: &'a str,
    kind: SuspectKind,
    file: &'a str,
    line: u32,
    end_line: u32,
    score: f64,
}

impl<'a> Findings<'a> {
    pub fn of(run: &'a Run, triage: &'a Triage) -> Self {
        let list = |suspects: &'a [triage::Suspect]| {
            suspects.iter().map(|suspect| Suspect::of(run, suspect)).collect()
        };
        let failure = |failure: &'a triage::Failure| Failure {
            test: &run.test(failure.test).name,
            suspects: list(&failure.suspects),
        };
        Findings { suspects: list(&triage.suspects), failures: triage.failures.iter().map(failure).collect() }
    }
}

impl<'a> Suspect<'a> {
    fn of(run: &'a Run, suspect: &'a triage::Suspect) -> Self {
        let (function, triage::Suspect { kind, line, end_line, score, .. }) =
            (&run.function(suspect.function).function, suspect);
        Suspect {
            function: &function.name,
            kind: *kind,
            file: &function.file,
            line: *line,
            end_line: *end_line,
            score: *score,
        }
    }
}
