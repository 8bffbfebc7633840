//! Records the kinds of call in which each event was seen, whether or not those calls earn credit.

use super::Event;
use crate::model::{ExecutionKind, Observed, Run, Verdict};
use crate::paths::EdgeId;

/// The kinds of call in which one event was seen. All fields but the last are about passing tests.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sighting {
    /// The event was part of a whole path or iteration.
    pub in_credited_call: bool,
    /// The event happened among calls that cannot be told apart.
    pub in_indistinct_calls: bool,
    pub in_unfinished_call: bool,
    /// The event happened in a call that also took an edge which is not required.
    pub in_unrequired_call: bool,
    pub in_failing_test: bool,
}

impl Sighting {
    /// Whether the event happened in a call that is known to earn no credit.
    pub(super) fn is_in_discarded_call(self) -> bool {
        self.in_unfinished_call || self.in_unrequired_call || self.in_failing_test
    }

    fn merge(&mut self, other: Sighting) {
        self.in_credited_call |= other.in_credited_call;
        self.in_indistinct_calls |= other.in_indistinct_calls;
        self.in_unfinished_call |= other.in_unfinished_call;
        self.in_unrequired_call |= other.in_unrequired_call;
        self.in_failing_test |= other.in_failing_test;
    }
}

pub struct Sightings {
    /// One sighting for each edge of the required flow.
    edges: Vec<Sighting>,
    call: Sighting,
}

impl Sightings {
    pub fn new(run: &Run, observed: &Observed, edge_ids: &[Option<EdgeId>]) -> Sightings {
        let mut edges = vec![Sighting::default(); edge_ids.iter().flatten().count()];
        let mut call = Sighting::default();
        let has_only_iterations =
            observed.executions.iter().all(|execution| execution.kind == ExecutionKind::Iteration);
        for execution in &observed.executions {
            let has_passed = execution.hits.iter().any(|hit| run.test(hit.test).verdict == Verdict::Passed);
            let has_failed = execution.hits.iter().any(|hit| run.test(hit.test).verdict != Verdict::Passed);
            let is_required = execution.edges.iter().all(|edge| edge_ids[edge.index()].is_some());
            let mut sighting = Sighting { in_failing_test: has_failed, ..Sighting::default() };
            match execution.kind {
                ExecutionKind::Sum | ExecutionKind::Blend => sighting.in_indistinct_calls = has_passed,
                ExecutionKind::Cut => sighting.in_unfinished_call = has_passed,
                _ if is_required => sighting.in_credited_call = has_passed,
                _ => sighting.in_unrequired_call = has_passed,
            }

            for edge in execution.edges.iter().filter_map(|edge| edge_ids[edge.index()]) {
                edges[edge.index()].merge(sighting);
            }
            if execution.kind == ExecutionKind::Iteration {
                // An iteration does not say how its call ended. If there is nothing else, no call finished.
                call.in_unfinished_call |= has_passed && has_only_iterations;
                call.in_failing_test |= has_failed;
            } else {
                call.merge(sighting);
            }
        }
        Sightings { edges, call }
    }

    pub fn get(&self, event: Event) -> Sighting {
        match event {
            Event::Call => self.call,
            Event::Edge(edge) => self.edges[edge.index()],
        }
    }

    /// Whether neither a passing nor a failing test was seen to reach the event.
    pub fn is_unseen(&self, event: Event) -> bool {
        self.get(event) == Sighting::default()
    }
}
