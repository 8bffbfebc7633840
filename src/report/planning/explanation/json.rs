//! Prints a function's explanation as JSON. Users depend on this format: a field may be added, but never changed
//! or removed.

use super::{Explanation, TaggedExecution};
use crate::coverage::Status;
use crate::explanation::{describe_gap_reason, describe_tie_breaks};
use crate::model::{Function, UnmeasuredReason};
use crate::report::json::{Waiver, names};
use crate::report::planning::json::{PathJson, write_document};
use serde::Serialize;
use std::io::{self, Write};

#[derive(Serialize)]
struct ExplanationJson<'a> {
    name: &'a str,
    file: &'a str,
    line: u32,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    complexity: usize,
    rank: usize,
    exact: bool,
    observed: Vec<ExecutionJson<'a>>,
    base: Vec<BasePathJson<'a>>,
    proofs: Vec<Waiver<'a>>,
    waivers: Vec<Waiver<'a>>,
    missing: Vec<MissingPathJson<'a>>,
}

#[derive(Serialize)]
struct ExecutionJson<'a> {
    id: &'a str,
    kind: &'static str,
    credited: bool,
    count: u64,
    #[serde(flatten)]
    path: PathJson<'a>,
    tests: Vec<TestJson<'a>>,
}

#[derive(Serialize)]
struct TestJson<'a> {
    name: &'a str,
    binary: &'a str,
    outcome: &'static str,
    count: u64,
}

#[derive(Serialize)]
struct BasePathJson<'a> {
    spanned: bool,
    impossible: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    sum: Option<Vec<&'a str>>,
    #[serde(flatten)]
    path: PathJson<'a>,
}

#[derive(Serialize)]
struct MissingPathJson<'a> {
    id: &'a str,
    why: String,
    ways: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nearest_test: Option<&'a str>,
    #[serde(flatten)]
    path: PathJson<'a>,
}

pub fn write(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let Explanation { run, coverage, measure, chart, executions, sums } = explanation;
    let base = measure.plan.base.iter().zip(sums).map(|(route, sum)| BasePathJson {
        spanned: sum.is_some(),
        impossible: chart.ruled_out_by(route).is_some(),
        sum: sum.as_ref().map(|sum| explanation.tags(sum)),
        path: PathJson::for_route(chart, route),
    });
    let missing = measure.gaps.iter().map(|gap| MissingPathJson {
        id: &gap.id,
        why: describe_gap_reason(&measure.flow, gap),
        ways: describe_tie_breaks(&measure.flow, gap),
        nearest_test: gap.nearest.as_ref().map(|nearest| run.test(nearest.test).name.as_str()),
        path: PathJson::for_route(chart, &gap.route),
    });
    let document = ExplanationJson {
        complexity: measure.complexity(),
        rank: measure.rank(),
        exact: coverage.lower_bound().is_none(),
        observed: executions.iter().map(|tagged| ExecutionJson::new(explanation, tagged)).collect(),
        base: base.collect(),
        proofs: measure.proofs.iter().map(|proof| Waiver::from_proof(&measure.flow, proof)).collect(),
        waivers: measure.waived.iter().map(|waived| Waiver::from_waived(&measure.flow, waived)).collect(),
        missing: missing.collect(),
        ..ExplanationJson::without_measure(
            coverage.function(),
            coverage.status(),
            coverage.lower_bound().map(|reason| reason.to_string()),
        )
    };
    write_document(document, out)
}

pub fn write_unmeasured(
    function: &Function,
    reason: &UnmeasuredReason,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_document(
        ExplanationJson::without_measure(function, Status::Unmeasured, Some(reason.to_string())),
        out,
    )
}

impl<'a> ExplanationJson<'a> {
    fn without_measure(function: &'a Function, status: Status, reason: Option<String>) -> Self {
        ExplanationJson {
            name: &function.name,
            file: &function.file,
            line: function.line,
            status,
            reason,
            complexity: 0,
            rank: 0,
            exact: false,
            observed: Vec::new(),
            base: Vec::new(),
            proofs: Vec::new(),
            waivers: Vec::new(),
            missing: Vec::new(),
        }
    }
}

impl<'a> ExecutionJson<'a> {
    fn new(explanation: &'a Explanation, TaggedExecution { tag, ran, count }: &'a TaggedExecution) -> Self {
        let mut tests = Vec::new();
        for hit in &ran.execution.hits {
            let test = explanation.run.test(hit.test);
            let outcome = names::verdict(test.verdict);
            tests.push(TestJson { name: &test.name, binary: &test.binary, outcome, count: hit.count });
        }
        ExecutionJson {
            id: tag,
            kind: names::execution_kind(ran.execution.kind),
            credited: ran.is_credited,
            count: *count,
            path: PathJson::for_walk(&explanation.chart, &ran.edges, None),
            tests,
        }
    }
}
