//! The JSON report. These types are a public promise: a field may be added, but never changed or removed.
//! `docs/report.schema.json` describes each of them.

mod experiment;
mod function;
mod mutants;
pub mod names;
mod since;
pub mod suspects;

pub(super) use function::JsonRule;

use super::Report;
use crate::coverage::CoverageTotals;
use crate::gate;
use crate::model::{Run, TestRecord};
use function::JsonFunction;
use mutants::JsonMutation;
use serde::Serialize;
use std::io::{self, Write};
use suspects::JsonTriage;

#[derive(Serialize)]
struct JsonReport<'a> {
    schema: u32,
    toolchain: &'a str,
    totals: CoverageTotals,
    verdict: JsonJudgement<'a>,
    functions: Vec<JsonFunction<'a>>,
    tests: Vec<JsonTest<'a>>,
    groups: Vec<JsonTest<'a>>,
    kept_tests: usize,
    filtered_tests: usize,
    doctests_filtered: bool,
    #[serde(flatten)]
    triage: JsonTriage<'a>,
    #[serde(flatten)]
    mutation: Option<JsonMutation<'a>>,
}

#[derive(Serialize)]
struct JsonJudgement<'a> {
    held: bool,
    gates: Vec<&'static str>,
    misses: Vec<JsonGateMiss<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    new_paths: Vec<&'a String>,
}

#[derive(Serialize)]
struct JsonGateMiss<'a> {
    gate: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    function: Option<&'a str>,
    file: &'a str,
    line: u32,
    paths: &'a [String],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    mutants: &'a [String],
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
        verdict: JsonJudgement {
            held: judgement.misses.is_empty(),
            gates: judgement.gates.iter().map(|gate| gate.name()).collect(),
            misses: judgement.misses.iter().map(|miss| JsonGateMiss::new(run, miss)).collect(),
            new_paths: judgement.new_gaps.iter().flat_map(|traded| &traded.gaps).collect(),
        },
        functions: report.functions.iter().map(|coverage| JsonFunction::new(run, coverage)).collect(),
        tests: run.tests.iter().filter(|test| !test.is_group()).map(JsonTest::new).collect(),
        groups: run.tests.iter().filter(|test| test.is_group()).map(JsonTest::new).collect(),
        kept_tests: run.kept_tests,
        filtered_tests: run.filtered_out.count(),
        doctests_filtered: run.filtered_out.skips_doctests(),
        triage: JsonTriage::new(run, &report.triage),
        mutation: report.mutants.as_ref().map(|mutants| JsonMutation::new(run, mutants)),
    };
    serde_json::to_writer_pretty(&mut *out, &document)?;
    writeln!(out)
}

impl<'a> JsonGateMiss<'a> {
    fn new(run: &'a Run, miss: &'a gate::GateMiss) -> Self {
        let function = miss.function.map(|id| run.function(id).function.name.as_str());
        JsonGateMiss {
            gate: miss.gate.name(),
            function,
            file: &miss.location.file,
            line: miss.location.line,
            paths: &miss.gaps,
            mutants: &miss.mutants,
            message: miss.message(),
            advice: miss.advice(),
        }
    }
}

impl<'a> JsonTest<'a> {
    fn new(test: &'a TestRecord) -> Self {
        JsonTest {
            name: &test.name,
            binary: &test.binary,
            package: &test.package,
            outcome: names::verdict(test.verdict),
            flaky: test.flaky,
        }
    }
}
