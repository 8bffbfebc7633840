//! The JSON report. These types are a public promise: a field may be added, but never changed or removed.

pub mod suspects;

use super::{Report, steps};
use crate::analysis::coverage::{Coverage, Measure, Status, Totals};
use crate::harness::Outcome;
use crate::paths::Route;
use crate::source::FunctionKind;
use serde::Serialize;
use std::io::{self, Write};

const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    totals: Totals,
    functions: Vec<Function<'a>>,
    tests: Vec<Test<'a>>,
    #[serde(flatten)]
    findings: suspects::Findings<'a>,
}

#[derive(Serialize)]
struct Function<'a> {
    name: &'a str,
    kind: FunctionKind,
    file: &'a str,
    line: u32,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    complexity: usize,
    rank: usize,
    waived: usize,
    exact: bool,
    base: Vec<BasePath<'a>>,
    missing: Vec<MissingPath<'a>>,
}

#[derive(Serialize)]
struct BasePath<'a> {
    spanned: bool,
    steps: Vec<Step<'a>>,
}

#[derive(Serialize)]
struct MissingPath<'a> {
    id: &'a str,
    why: &'a str,
    steps: Vec<Step<'a>>,
}

#[derive(Serialize)]
struct Step<'a> {
    line: u32,
    column: u32,
    text: &'a str,
}

#[derive(Serialize)]
struct Test<'a> {
    name: &'a str,
    binary: &'a str,
    outcome: Outcome,
}

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let tests = report.run.tests.iter().filter(|test| !test.is_group);
    let document = Document {
        schema: SCHEMA,
        totals: report.totals(),
        functions: report.functions.iter().map(Function::of).collect(),
        tests: tests
            .map(|test| Test { name: &test.name, binary: &test.binary, outcome: test.outcome })
            .collect(),
        findings: suspects::Findings::of(report.run, &report.triage),
    };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

impl<'a> Function<'a> {
    fn of(coverage: &'a Coverage) -> Self {
        let (function, measure) = (coverage.function(), coverage.measure.as_ref().ok());
        let base = measure.into_iter().flat_map(|measure| {
            let routes = measure.plan.base.iter();
            routes.map(|route| BasePath {
                spanned: measure.span.contains(&route.vector),
                steps: steps_of(measure, route),
            })
        });
        let missing = measure.into_iter().flat_map(|measure| {
            measure.gaps.iter().map(|gap| MissingPath {
                id: &gap.id,
                why: &gap.why,
                steps: steps_of(measure, &gap.route),
            })
        });
        Function {
            name: &function.name,
            kind: function.kind,
            file: &function.file,
            line: function.line,
            status: coverage.status(),
            reason: coverage.measure.as_ref().err().map(String::as_str).or(coverage.lower_bound()),
            complexity: measure.map_or(0, Measure::complexity),
            rank: measure.map_or(0, Measure::rank),
            waived: measure.map_or(0, |measure| measure.waived.len()),
            exact: measure.is_some() && coverage.lower_bound().is_none(),
            base: base.collect(),
            missing: missing.collect(),
        }
    }
}

fn steps_of<'a>(measure: &'a Measure, route: &Route) -> Vec<Step<'a>> {
    let outcomes = steps::of_route(&measure.flow, route).into_iter().map(|step| step.outcome);
    outcomes
        .map(|outcome| Step {
            line: outcome.at.start.line,
            column: outcome.at.start.column,
            text: &outcome.text,
        })
        .collect()
}
