//! An explanation as JSON. These types are a public promise: a field may be added, but never changed or removed.

use super::{Explanation, Seen};
use crate::coverage::Status;
use crate::explanation::{describe_gap_reason, describe_tie_breaks};
use crate::model::{Function, Hit, UnmeasuredReason};
use crate::report::json::{Waiver, names};
use crate::report::planning::json::{Path, write_document};
use serde::Serialize;
use std::io::{self, Write};

#[derive(Serialize)]
struct Document<'a> {
    name: &'a str,
    file: &'a str,
    line: u32,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    complexity: usize,
    rank: usize,
    exact: bool,
    observed: Vec<Observed<'a>>,
    base: Vec<BasePath<'a>>,
    proofs: Vec<Waiver<'a>>,
    waivers: Vec<Waiver<'a>>,
    missing: Vec<MissingPath<'a>>,
}

#[derive(Serialize)]
struct Observed<'a> {
    id: &'a str,
    kind: &'static str,
    credited: bool,
    count: u64,
    #[serde(flatten)]
    path: Path<'a>,
    tests: Vec<Test<'a>>,
}

#[derive(Serialize)]
struct Test<'a> {
    name: &'a str,
    binary: &'a str,
    outcome: &'static str,
    count: u64,
}

#[derive(Serialize)]
struct BasePath<'a> {
    spanned: bool,
    impossible: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    sum: Option<Vec<&'a str>>,
    #[serde(flatten)]
    path: Path<'a>,
}

#[derive(Serialize)]
struct MissingPath<'a> {
    id: &'a str,
    why: String,
    ways: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nearest_test: Option<&'a str>,
    #[serde(flatten)]
    path: Path<'a>,
}

pub fn write(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let Explanation { run, coverage, measure, chart, seen, sums } = explanation;
    let base = measure.plan.base.iter().zip(sums).map(|(route, sum)| BasePath {
        spanned: sum.is_some(),
        impossible: chart.ruled_out_by(route).is_some(),
        sum: sum.as_ref().map(|sum| explanation.tags(sum)),
        path: Path::of_route(chart, route),
    });
    let missing = measure.gaps.iter().map(|gap| MissingPath {
        id: &gap.id,
        why: describe_gap_reason(&measure.flow, gap),
        ways: describe_tie_breaks(&measure.flow, gap),
        nearest_test: gap.nearest.as_ref().map(|nearest| run.test(nearest.test).name.as_str()),
        path: Path::of_route(chart, &gap.route),
    });
    let document = Document {
        complexity: measure.complexity(),
        rank: measure.rank(),
        exact: coverage.lower_bound().is_none(),
        observed: seen.iter().map(|seen| Observed::of(explanation, seen)).collect(),
        base: base.collect(),
        proofs: measure.proofs.iter().map(|proof| Waiver::from_proof(&measure.flow, proof)).collect(),
        waivers: measure.waived.iter().map(|waived| Waiver::from_waived(&measure.flow, waived)).collect(),
        missing: missing.collect(),
        ..Document::bare(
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
    write_document(Document::bare(function, Status::Unmeasured, Some(reason.to_string())), out)
}

impl<'a> Document<'a> {
    fn bare(function: &'a Function, status: Status, reason: Option<String>) -> Self {
        Document {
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

impl<'a> Observed<'a> {
    fn of(explanation: &'a Explanation, Seen { tag, ran, times }: &'a Seen) -> Self {
        let test = |hit: &Hit| {
            let test = explanation.run.test(hit.test);
            Test {
                name: &test.name,
                binary: &test.binary,
                outcome: names::verdict(test.verdict),
                count: hit.count,
            }
        };
        Observed {
            id: tag,
            kind: names::execution_kind(ran.execution.kind),
            credited: ran.is_credited,
            count: *times,
            path: Path::of(&explanation.chart, &ran.edges, None),
            tests: ran.execution.hits.iter().map(test).collect(),
        }
    }
}
