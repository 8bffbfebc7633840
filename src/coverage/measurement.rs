//! One function's plan, and the part of it that the passing tests span.

use super::{Event, Gap, ProofReason, RuleClaim};
use crate::feasibility::PieceGraph;
use crate::model::{
    Execution, ExecutionKind, Flow, Observed, Outcome, Run, SpanRequirements, TestHit, UnmeasuredReason,
    Verdict,
};
use crate::paths::{BasePlan, EdgeId, EdgeVector, Route, Span};
use std::borrow::Cow;

pub struct SpanMeasurement<'a> {
    /// The part of the function's flow that tests must span. Edge ids in the other fields refer to this flow.
    pub flow: Cow<'a, Flow>,
    /// The function's flow, including the edges that the settings do not require.
    pub(super) whole_flow: &'a Flow,
    /// Maps each edge of the whole flow to its id in `flow`, if the edge is required.
    pub edge_ids: Vec<Option<EdgeId>>,
    pub plan: BasePlan,
    /// The executions of both passing and failing tests. A path or iteration that takes an edge which is not
    /// required is left out.
    pub executions: Vec<MeasuredExecution<'a>>,
    pub span: Span,
    /// A basis of `span`, chosen from the credited executions.
    pub(super) basis: Vec<EdgeVector>,
    /// The paths and iterations that the code allows, if the prover found that it allows fewer than the graph.
    pub(super) pieces: Option<PieceGraph>,
    /// Each proof lowers the target by one.
    pub proofs: Vec<Proof>,
    /// The proofs that a test contradicts. If there are any, `proofs` is empty.
    pub withdrawn: Vec<WithdrawnProof>,
    /// The message of the panic that ended the search for proofs, if there was one. In that case `proofs` is empty.
    pub proof_panic: Option<String>,
    /// The ids of the waivers that proofs have made needless.
    pub needless_waivers: Vec<String>,
    /// The parity rules that waivers accept. Each lowers the target by one.
    pub waived: Vec<WaivedRule>,
    /// A smallest set of paths that would raise the rank to the target.
    pub gaps: Vec<Gap>,
}

/// An execution, with its edges translated to the required flow.
pub struct MeasuredExecution<'a> {
    pub execution: &'a Execution,
    pub edges: Vec<EdgeId>,
    /// Whether the execution adds to the span: it is a path, an iteration or a sum, and a test that ran it passed.
    pub is_credited: bool,
}

/// A parity rule that a waiver accepts, so that tests need not break it.
pub struct WaivedRule {
    /// The id of the waiver, which may accept several rules.
    pub id: String,
    pub rule_vector: EdgeVector,
    pub claim: RuleClaim,
    /// The reason that the user gave.
    pub reason: String,
}

/// A parity rule that the code forces every call to obey.
pub struct Proof {
    pub id: String,
    /// The rule's events, in the order of the flow.
    pub events: Vec<Event>,
    pub rule_vector: EdgeVector,
    pub claim: RuleClaim,
    pub reason: ProofReason,
}

/// A proof that a test has shown to be false. This is always a bug in cargo-pathcov.
pub struct WithdrawnProof {
    pub claim: RuleClaim,
    pub reason: ProofReason,
    /// The name of the test that contradicts the proof.
    pub test: String,
    /// Whether the edge ids in `claim` and `reason` refer to the whole flow, and not to its required part.
    pub(super) uses_whole_flow: bool,
}

impl<'a> SpanMeasurement<'a> {
    /// Computes the plan and the span. Proofs, waivers and gaps are added later.
    pub(super) fn new(
        run: &Run,
        observed: &'a Observed,
        requirements: &SpanRequirements,
    ) -> Result<Self, UnmeasuredReason> {
        let whole_flow = observed.function.flow.as_ref().map_err(Clone::clone)?;
        let (flow, edge_ids) = whole_flow.required(requirements, &observed.function.dependency_errors);
        let graph = flow.graph().map_err(UnmeasuredReason::InvalidGraph)?;
        let executions: Vec<_> = observed
            .executions
            .iter()
            .filter_map(|execution| MeasuredExecution::new(run, execution, &edge_ids))
            .collect();

        let mut span = Span::new(flow.edges.len());
        let mut basis = Vec::new();
        for credited in executions.iter().filter(|measured| measured.is_credited) {
            let vector = credited.vector(&flow);
            if span.insert(&vector) {
                basis.push(vector);
            }
        }
        Ok(SpanMeasurement {
            flow,
            whole_flow,
            edge_ids,
            plan: BasePlan::new(&graph),
            executions,
            span,
            basis,
            pieces: None,
            proofs: Vec::new(),
            withdrawn: Vec::new(),
            proof_panic: None,
            needless_waivers: Vec::new(),
            waived: Vec::new(),
            gaps: Vec::new(),
        })
    }

    pub fn complexity(&self) -> usize {
        self.plan.base.len()
    }

    pub fn rank(&self) -> usize {
        self.span.rank()
    }

    /// Returns the number of dimensions that tests need not span.
    pub fn waived_or_proved(&self) -> usize {
        self.proofs.len() + self.waived.len()
    }

    /// Returns the outcome of an edge of the required flow.
    pub fn outcome(&self, edge: EdgeId) -> Option<&Outcome> {
        self.flow.edge(edge).outcome.as_deref()
    }

    /// Returns the executions that add to the span.
    pub fn credited_executions(&self) -> impl Iterator<Item = &MeasuredExecution<'a>> {
        self.executions.iter().filter(|measured| measured.is_credited)
    }

    /// Returns the first proof that shows the route to be impossible.
    pub fn ruled_out_by(&self, route: &Route) -> Option<&Proof> {
        self.proofs.iter().find(|proof| route.vector.is_odd_on(&proof.rule_vector))
    }

    /// Returns the cheapest route that is odd on `rule` and that the code allows, as far as is known. An edge whose
    /// cost is `None` is never taken.
    pub(super) fn cheapest_odd(
        &self,
        rule: &EdgeVector,
        cost: impl Fn(EdgeId) -> Option<u32>,
    ) -> Option<Route> {
        match &self.pieces {
            Some(pieces) => pieces.cheapest_odd(&self.plan, rule, cost),
            None => self.plan.cheapest_odd(rule, cost),
        }
    }

    /// Estimates the work of one call of [`Self::cheapest_odd`].
    pub(super) fn search_size(&self) -> usize {
        self.pieces.as_ref().map_or(0, PieceGraph::vertex_count).max(self.flow.edges.len())
    }
}

impl<'a> MeasuredExecution<'a> {
    /// Returns `None` if the execution is a whole walk or a sum, and takes an edge that is not required.
    fn new(run: &Run, execution: &'a Execution, edge_ids: &[Option<EdgeId>]) -> Option<Self> {
        let required_ids = execution.edges.iter().map(|edge| edge_ids[edge.index()]);
        let edges = match execution.kind {
            ExecutionKind::Cut | ExecutionKind::Blend => required_ids.flatten().collect(),
            _ => required_ids.collect::<Option<_>>()?,
        };
        let has_passed = execution.hits.iter().any(|hit| run.test(hit.test).verdict == Verdict::Passed);
        Some(MeasuredExecution { execution, edges, is_credited: has_passed && execution.kind.is_credited() })
    }

    /// Returns the execution's vector. `flow` must be the required flow.
    pub fn vector(&self, flow: &Flow) -> EdgeVector {
        EdgeVector::from_edges(flow.edges.len(), self.edges.iter().copied())
    }

    /// Returns a hit for each passing test that ran the execution.
    pub fn passing_hits(&self, run: &Run) -> impl Iterator<Item = &'a TestHit> {
        self.execution.hits.iter().filter(|hit| run.test(hit.test).verdict == Verdict::Passed)
    }
}

impl WithdrawnProof {
    /// Returns the flow to which the edge ids of the claim and the reason refer.
    pub fn flow<'m>(&self, measurement: &'m SpanMeasurement) -> &'m Flow {
        if self.uses_whole_flow { measurement.whole_flow } else { &measurement.flow }
    }
}
