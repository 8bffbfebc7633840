//! The JSON report. These types are a public promise: a field may be added, but never changed or removed.
//! `docs/report.schema.json` describes each of them.

pub mod names;
mod since;
pub mod suspects;

use super::{Report, steps};
use crate::coverage::{self, Coverage, Gap, Measure, Proof, Status, Totals, Waived};
use crate::gate;
use crate::model::{self, Run};
use crate::paths::Route;
use serde::Serialize;
use std::io::{self, Write};

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    toolchain: &'a str,
    totals: Totals,
    verdict: Judgement<'a>,
    functions: Vec<Function<'a>>,
    tests: Vec<Test<'a>>,
    groups: Vec<Test<'a>>,
    kept_tests: usize,
    filtered_tests: usize,
    doctests_filtered: bool,
    #[serde(flatten)]
    findings: suspects::Findings<'a>,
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
struct Function<'a> {
    name: &'a str,
    key: &'a str,
    kind: &'static str,
    package: &'a str,
    module: &'a str,
    file: &'a str,
    line: u32,
    end_line: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    variant: Option<&'a str>,
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    complexity: usize,
    rank: usize,
    waived: usize,
    proved: usize,
    exact: bool,
    base: Vec<BasePath<'a>>,
    missing: Vec<MissingPath<'a>>,
    waivers: Vec<Waiver<'a>>,
    proofs: Vec<Waiver<'a>>,
    withdrawn_proofs: Vec<Withdrawn<'a>>,
    needless_waivers: &'a [String],
}

#[derive(Serialize)]
struct BasePath<'a> {
    spanned: bool,
    impossible: bool,
    iteration: bool,
    steps: Vec<Step<'a>>,
}

#[derive(Serialize)]
struct MissingPath<'a> {
    id: &'a str,
    why: &'a str,
    ways: &'a [String],
    steps: Vec<Step<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nearest: Option<Nearest<'a>>,
}

#[derive(Serialize)]
struct Nearest<'a> {
    test: &'a str,
    binary: &'a str,
    differences: Vec<Step<'a>>,
}

#[derive(Serialize)]
pub(super) struct Waiver<'a> {
    id: &'a str,
    claim: &'a str,
    reason: &'a str,
}

#[derive(Serialize)]
struct Withdrawn<'a> {
    claim: &'a str,
    reason: &'a str,
    test: &'a str,
}

#[derive(Serialize)]
struct Step<'a> {
    line: u32,
    column: u32,
    text: &'a str,
    in_iteration: bool,
}

#[derive(Serialize)]
struct Test<'a> {
    name: &'a str,
    binary: &'a str,
    package: &'a str,
    outcome: &'static str,
    flaky: bool,
}

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let Report { run, judgement, .. } = report;
    let tests =
        |is_group| run.tests.iter().filter(|test| test.is_group() == is_group).map(Test::of).collect();
    let document = Document {
        schema: names::SCHEMA,
        toolchain: &run.toolchain,
        totals: report.totals(),
        verdict: Judgement {
            held: judgement.misses.is_empty(),
            gates: judgement.gates.iter().map(|gate| gate.name()).collect(),
            misses: judgement.misses.iter().map(|miss| Miss::of(run, miss)).collect(),
        },
        functions: report.functions.iter().map(|coverage| Function::of(run, coverage)).collect(),
        tests: tests(false),
        groups: tests(true),
        kept_tests: run.kept_tests,
        filtered_tests: run.filtered_out.count(),
        doctests_filtered: run.filtered_out.skips_doctests(),
        findings: suspects::Findings::of(report.run, &report.triage),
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

impl<'a> Function<'a> {
    fn of(run: &'a Run, coverage: &'a Coverage) -> Self {
        let (function, measure) = (coverage.function(), coverage.measure.as_ref().ok());
        let base = measure.into_iter().flat_map(|measure| {
            let routes = measure.plan.base.iter();
            routes.map(|route| BasePath {
                spanned: measure.span.contains(&route.vector),
                impossible: measure.ruled_out_by(route).is_some(),
                iteration: route.iteration.is_some(),
                steps: steps_of(measure, route),
            })
        });
        let missing = (measure.into_iter())
            .flat_map(|measure| measure.gaps.iter().map(move |gap| MissingPath::of(run, measure, gap)));
        let waivers = measure.into_iter().flat_map(|measure| &measure.waived);
        let withdrawn = measure.into_iter().flat_map(|measure| &measure.withdrawn);
        Function {
            name: &function.name,
            key: &function.key,
            kind: names::function_kind(function.kind),
            package: &function.package,
            module: &function.module,
            file: &function.file,
            line: function.line,
            end_line: function.extent.end.line,
            variant: function.variant.as_deref(),
            status: coverage.status(),
            reason: coverage.measure.as_ref().err().cloned().or(coverage.lower_bound()),
            complexity: measure.map_or(0, Measure::complexity),
            rank: measure.map_or(0, Measure::rank),
            waived: measure.map_or(0, Measure::off_target),
            proved: measure.map_or(0, |measure| measure.proofs.len()),
            exact: measure.is_some() && coverage.lower_bound().is_none(),
            base: base.collect(),
            missing: missing.collect(),
            waivers: waivers.map(Waiver::of).collect(),
            proofs: measure.into_iter().flat_map(|measure| &measure.proofs).map(Waiver::of_proof).collect(),
            withdrawn_proofs: withdrawn
                .map(|coverage::Withdrawn { claim, reason, test }| Withdrawn { claim, reason, test })
                .collect(),
            needless_waivers: measure.map_or(&[], |measure| &measure.needless_waivers),
        }
    }
}

impl<'a> MissingPath<'a> {
    fn of(run: &'a Run, measure: &'a Measure, gap: &'a Gap) -> Self {
        let nearest = gap.nearest.as_ref().map(|nearest| {
            let (test, steps) = (run.test(nearest.test), steps::of_route(&measure.flow, &gap.route));
            let differences = steps.into_iter().filter(|step| nearest.differences.contains(&step.edge));
            Nearest {
                test: &test.name,
                binary: &test.binary,
                differences: differences.map(Step::of).collect(),
            }
        });
        MissingPath {
            id: &gap.id,
            why: &gap.why,
            ways: &gap.ways,
            steps: steps_of(measure, &gap.route),
            nearest,
        }
    }
}

impl<'a> Waiver<'a> {
    pub(super) fn of(Waived { id, claim, reason, .. }: &'a Waived) -> Self {
        Waiver { id, claim, reason }
    }

    pub(super) fn of_proof(Proof { id, claim, reason, .. }: &'a Proof) -> Self {
        Waiver { id, claim, reason }
    }
}

impl<'a> Step<'a> {
    fn of(steps::Step { outcome, is_in_iteration, .. }: steps::Step<'a>) -> Self {
        let start = outcome.at.start;
        Step { line: start.line, column: start.column, text: &outcome.text, in_iteration: is_in_iteration }
    }
}

impl<'a> Test<'a> {
    fn of(model::Test { name, binary, package, verdict, flaky, .. }: &'a model::Test) -> Self {
        Test { name, binary, package, outcome: names::verdict(*verdict), flaky: *flaky }
    }
}

fn steps_of<'a>(measure: &'a Measure, route: &Route) -> Vec<Step<'a>> {
    steps::of_route(&measure.flow, route).into_iter().map(Step::of).collect()
}
