//! One entry of the JSON report's `functions`.

use super::names;
use crate::coverage::{
    CoverageStatus, FunctionCoverage, Gap, NearestExecution, Proof, SpanMeasurement, WaivedRule,
    WithdrawnProof,
};
use crate::explanation::{describe_claim, describe_gap_reason, describe_proof_reason, describe_tie_breaks};
use crate::model::{Flow, Run};
use crate::paths::Route;
use crate::report::steps::{self, PathStep};
use serde::Serialize;

#[derive(Serialize)]
pub struct JsonFunction<'a> {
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
    status: CoverageStatus,
    /// Why the function is unmeasured, or why its rank is a lower bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(flatten)]
    results: JsonMeasurement<'a>,
}

/// An unmeasured function has the default value in each field.
#[derive(Default, Serialize)]
struct JsonMeasurement<'a> {
    complexity: usize,
    rank: usize,
    waived: usize,
    proved: usize,
    exact: bool,
    base: Vec<JsonBasePath<'a>>,
    missing: Vec<JsonMissingPath<'a>>,
    waivers: Vec<JsonRule<'a>>,
    proofs: Vec<JsonRule<'a>>,
    withdrawn_proofs: Vec<JsonWithdrawnProof<'a>>,
    needless_waivers: &'a [String],
}

#[derive(Serialize)]
struct JsonBasePath<'a> {
    spanned: bool,
    impossible: bool,
    iteration: bool,
    steps: Vec<JsonStep<'a>>,
}

#[derive(Serialize)]
struct JsonMissingPath<'a> {
    id: &'a str,
    why: String,
    ways: Vec<String>,
    steps: Vec<JsonStep<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nearest: Option<JsonNearestTest<'a>>,
}

#[derive(Serialize)]
struct JsonNearestTest<'a> {
    test: &'a str,
    binary: &'a str,
    differences: Vec<JsonStep<'a>>,
}

/// A parity rule that is waived or proved.
#[derive(Serialize)]
pub struct JsonRule<'a> {
    id: &'a str,
    claim: String,
    reason: String,
}

#[derive(Serialize)]
struct JsonWithdrawnProof<'a> {
    claim: String,
    reason: String,
    test: &'a str,
}

#[derive(Serialize)]
struct JsonStep<'a> {
    line: u32,
    column: u32,
    text: &'a str,
    in_iteration: bool,
}

impl<'a> JsonFunction<'a> {
    pub fn new(run: &'a Run, coverage: &'a FunctionCoverage) -> Self {
        let function = coverage.function();
        let (reason, results) = match &coverage.measurement {
            Ok(measurement) => {
                let reason = coverage.lower_bound().map(|reason| reason.to_string());
                let exact = reason.is_none();
                (reason, JsonMeasurement::new(run, measurement, exact))
            }
            Err(reason) => (Some(reason.to_string()), JsonMeasurement::default()),
        };
        JsonFunction {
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
            reason,
            results,
        }
    }
}

impl<'a> JsonMeasurement<'a> {
    fn new(run: &'a Run, measurement: &'a SpanMeasurement, exact: bool) -> Self {
        let flow = &measurement.flow;
        let withdrawn = measurement.withdrawn.iter().map(|proof| JsonWithdrawnProof::new(measurement, proof));
        JsonMeasurement {
            complexity: measurement.complexity(),
            rank: measurement.rank(),
            waived: measurement.waived_or_proved(),
            proved: measurement.proofs.len(),
            exact,
            base: measurement.plan.base.iter().map(|route| JsonBasePath::new(measurement, route)).collect(),
            missing: measurement.gaps.iter().map(|gap| JsonMissingPath::new(run, flow, gap)).collect(),
            waivers: measurement.waived.iter().map(|waived| JsonRule::from_waived(flow, waived)).collect(),
            proofs: measurement.proofs.iter().map(|proof| JsonRule::from_proof(flow, proof)).collect(),
            withdrawn_proofs: withdrawn.collect(),
            needless_waivers: &measurement.needless_waivers,
        }
    }
}

impl<'a> JsonBasePath<'a> {
    fn new(measurement: &'a SpanMeasurement, route: &Route) -> Self {
        JsonBasePath {
            spanned: measurement.span.contains(&route.vector),
            impossible: measurement.ruled_out_by(route).is_some(),
            iteration: route.iteration.is_some(),
            steps: steps::route_steps(&measurement.flow, route).iter().map(JsonStep::new).collect(),
        }
    }
}

impl<'a> JsonMissingPath<'a> {
    fn new(run: &'a Run, flow: &'a Flow, gap: &'a Gap) -> Self {
        let steps = steps::route_steps(flow, &gap.route);
        JsonMissingPath {
            id: &gap.id,
            why: describe_gap_reason(flow, gap),
            ways: describe_tie_breaks(flow, gap),
            steps: steps.iter().map(JsonStep::new).collect(),
            nearest: gap.nearest.as_ref().map(|nearest| JsonNearestTest::new(run, nearest, &steps)),
        }
    }
}

impl<'a> JsonNearestTest<'a> {
    fn new(run: &'a Run, nearest: &NearestExecution, steps: &[PathStep<'a>]) -> Self {
        let test = run.test(nearest.test);
        let differences = steps.iter().filter(|step| nearest.differences.contains(&step.edge));
        JsonNearestTest {
            test: &test.name,
            binary: &test.binary,
            differences: differences.map(JsonStep::new).collect(),
        }
    }
}

impl<'a> JsonRule<'a> {
    pub fn from_waived(flow: &Flow, waived: &'a WaivedRule) -> Self {
        JsonRule { id: &waived.id, claim: describe_claim(flow, &waived.claim), reason: waived.reason.clone() }
    }

    pub fn from_proof(flow: &Flow, proof: &'a Proof) -> Self {
        JsonRule {
            id: &proof.id,
            claim: describe_claim(flow, &proof.claim),
            reason: describe_proof_reason(flow, &proof.reason),
        }
    }
}

impl<'a> JsonWithdrawnProof<'a> {
    fn new(measurement: &SpanMeasurement, proof: &'a WithdrawnProof) -> Self {
        let flow = proof.flow(measurement);
        JsonWithdrawnProof {
            claim: describe_claim(flow, &proof.claim),
            reason: describe_proof_reason(flow, &proof.reason),
            test: &proof.test,
        }
    }
}

impl<'a> JsonStep<'a> {
    fn new(step: &PathStep<'a>) -> Self {
        let outcome = step.outcome;
        JsonStep {
            line: outcome.at.start.line,
            column: outcome.at.start.column,
            text: &outcome.text,
            in_iteration: step.is_in_iteration,
        }
    }
}
