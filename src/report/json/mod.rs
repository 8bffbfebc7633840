//! The JSON report. These types are a public promise: a field may be added, but never changed or removed.
//! `docs/report.schema.json` describes each of them.

mod function;
pub mod names;
mod since;
pub mod suspects;

pub(super) use function::Waiver;

use super::Report;
use crate::coverage::Totals;
use crate::gate;
use crate::model::{Run, Test};
use function::JsonFunction;
use serde::Serialize;
use std::io::{self, Write};
use suspects::JsonTriage;

#[derive(Serialize)]
struct JsonReport<'a> {
    schema: u32,
    toolchain: &'a str,
    totals: Totals,
    verdict: Judgement<'a>,
    functions: Vec<JsonFunction<'a>>,
    tests: Vec<JsonTest<'a>>,
    groups: Vec<JsonTest<'a>>,
    kept_tests: usize,
    filtered_tests: usize,
    doctests_filtered: bool,
    #[serde(flatten)]
    triage: JsonTriage<'a>,
}

#[derive(Serialize)]
struct Judgement<'a> {
    held: bool,
    gates: Vec<&'static str>,
    misses: Vec<Miss<'a>>,
}

#[derive(Serialize)]
struct Miss<'a> {
    gate: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    function: Option<&'a str>,
    file: &'a str,
    line: u32,
    paths: &'a [String],
    message: String,
    advice: &'a str,
}

#[derive(Serialize)]
struct JsonTest<'a> {
    name: &'a str,
    binary: &'a str,
    package: &'a str,
    outcome: &'static str,
    flaky: bool,
}

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let Report { run, judgement, .. } = report;
    let document = JsonReport {
        schema: names::SCHEMA,
        toolchain: &run.toolchain,
        totals: report.totals(),
        verdict: Judgement {
            held: judgement.misses.is_empty(),
            gates: judgement.gates.iter().map(|gate| gate.name()).collect(),
            misses: judgement.misses.iter().map(|miss| Miss::of(run, miss)).collect(),
        },
        functions: report.functions.iter().map(|coverage| JsonFunction::new(run, coverage)).collect(),
        tests: run.tests.iter().filter(|test| !test.is_group()).map(JsonTest::new).collect(),
        groups: run.tests.iter().filter(|test| test.is_group()).map(JsonTest::new).collect(),
        kept_tests: run.kept_tests,
        filtered_tests: run.filtered_out.count(),
        doctests_filtered: run.filtered_out.skips_doctests(),
        triage: JsonTriage::new(run, &report.triage),
    };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

impl<'a> Miss<'a> {
    fn of(run: &'a Run, miss: &'a gate::GateMiss) -> Self {
        let function = miss.function.map(|id| run.function(id).function.name.as_str());
        Miss {
            gate: miss.gate.name(),
            function,
            file: &miss.location.file,
            line: miss.location.line,
            paths: &miss.gaps,
            message: miss.message(),
            advice: miss.advice(),
        }
    }
}

impl<'a> JsonTest<'a> {
    fn new(test: &'a Test) -> Self {
        JsonTest {
            name: &test.name,
            binary: &test.binary,
            package: &test.package,
            outcome: names::verdict(test.verdict),
            flaky: test.flaky,
        }
    }
}
