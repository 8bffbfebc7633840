//! One function's span, set against its plan.

use super::{Event, Gap};
use crate::feasibility::Pieces;
use crate::model::{Execution, ExecutionKind, Flow, Observed, Requirements, Run, Verdict};
use crate::paths::{EdgeId, Plan, Route, Span, Vector};
use itertools::Itertools;
use std::borrow::Cow;
use std::collections::BTreeMap;

pub struct Measure<'a> {
    /// The part of the function's flow that tests must span. All edge ids below are this one's.
    pub flow: Cow<'a, Flow>,
    /// For each edge of the whole flow, its id in `flow`.
    pub edge_ids: Vec<Option<EdgeId>>,
    pub plan: Plan,
    /// Of passing and failing tests. Those that take an edge that is not required are left out.
    pub executions: Vec<Ran<'a>>,
    pub span: Span,
    /// The credited executions that make the span.
    pub(super) basis: Vec<Vector>,
    /// What the code allows, if that is less than its graph does.
    pub(super) pieces: Option<Pieces>,
    /// Each lowers the target by one.
    pub proofs: Vec<Proof>,
    pub withdrawn: Vec<Withdrawn>,
    /// The ids of waivers that proofs have made needless.
    pub needless_waivers: Vec<String>,
    /// The dependencies that waivers accept. Each lowers the target by one.
    pub waived: Vec<Waived>,
    /// The fewest paths that would reach the target.
    pub gaps: Vec<Gap>,
}

pub struct Ran<'a> {
    pub execution: &'a Execution,
    pub edges: Vec<EdgeId>,
    /// Its vector is in the span: it is a path, an iteration or a sum, and a test that ran it passed.
    pub is_credited: bool,
}

impl<'a> Measure<'a> {
    pub(super) fn of(
        run: &Run,
        observed: &'a Observed,
        whole: &'a Flow,
        requirements: &Requirements,
    ) -> Result<Self, String> {
        let (flow, edge_ids) = whole.required(requirements);
        let plan = Plan::of(&flow.graph().map_err(|error| format!("its graph is not valid: {error}"))?);
        let ran = |execution: &'a Execution| {
            let edges = execution.edges.iter().map(|edge| edge_ids[edge.index()]);
            let edges = match execution.kind {
                ExecutionKind::Cut | ExecutionKind::Blend => edges.flatten().collect(),
                _ => edges.collect::<Option<_>>()?,
            };
            let has_passed = execution.hits.iter().any(|hit| run.test(hit.test).verdict == Verdict::Passed);
            Some(Ran { execution, edges, is_credited: has_passed && execution.kind.is_credited() })
        };
        let executions: Vec<_> = observed.executions.iter().filter_map(ran).collect();
        let mut span = Span::new(flow.edges.len());
        let credited = executions.iter().filter(|ran| ran.is_credited);
        let vectors = credited.map(|ran| Vector::of(flow.edges.len(), ran.edges.iter().copied()));
        let basis = vectors.filter(|vector| span.insert(vector)).collect();
        Ok(Measure {
            flow,
            edge_ids,
            plan,
            executions,
            span,
            basis,
            pieces: None,
            proofs: Vec::new(),
            withdrawn: Vec::new(),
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

    /// The dimensions that are proved impossible or waived.
    pub fn off_target(&self) -> usize {
        self.proofs.len() + self.waived.len()
    }

    /// The first proof that a route breaks.
    pub fn ruled_out_by(&self, route: &Route) -> Option<&Proof> {
        self.proofs.iter().find(|proof| route.vector.is_odd_on(&proof.dependency))
    }

    /// The cheapest route that is odd on `dependency` and contradicts nothing known.
    pub(super) fn cheapest_odd(
        &self,
        dependency: &Vector,
        cost: impl Fn(EdgeId) -> Option<u32>,
    ) -> Option<Route> {
        match &self.pieces {
            Some(pieces) => pieces.cheapest_odd(&self.plan, dependency, cost),
            None => self.plan.cheapest_odd(dependency, cost),
        }
    }

    /// The work of one such search.
    pub(super) fn search_size(&self) -> usize {
        self.pieces.as_ref().map_or(0, Pieces::size).max(self.flow.edges.len())
    }

    /// Gives the sorted keys of some events.
    pub(super) fn keys(&self, observed: &Observed) -> impl Fn(&[Event]) -> Vec<String> + use<> {
        let keyed = observed.function.flow.iter().flat_map(Event::keyed);
        let keys: BTreeMap<_, _> =
            keyed.filter_map(|(event, key)| Some((event.required(&self.edge_ids)?, key))).collect();
        move |events| events.iter().filter_map(|event| keys.get(event).cloned()).sorted().collect()
    }
}

/// One dimension that tests need not span.
pub struct Waived {
    pub id: String,
    pub dependency: Vector,
    /// The dependency in words.
    pub claim: String,
    pub reason: String,
}

/// A dependency that every call obeys.
pub struct Proof {
    pub id: String,
    /// In the order of the flow.
    pub events: Vec<Event>,
    pub dependency: Vector,
    /// The dependency in words, with its lines.
    pub claim: String,
    pub reason: String,
}

/// A proof that a test has shown to be false, which is this program's fault.
pub struct Withdrawn {
    pub claim: String,
    pub reason: String,
    pub test: String,
}
