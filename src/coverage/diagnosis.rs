//! Works out why each gap exists. A reason must agree with everything that was seen, including calls that earn no
//! credit: a user who is told that a branch never ran must not find a failing test that ran it.

use super::parity::ParityRule;
use super::sightings::Sightings;
use super::{Event, Gap, GapReason, Lockstep, SpanMeasurement, Tie, TieCaveat, UnreachedCode};
use crate::model::{ExecutionKind, Observed, Run};
use crate::paths::{EdgeId, FlowGraph, Route};

pub struct GapDiagnosis<'a> {
    pub run: &'a Run,
    pub observed: &'a Observed,
    pub measurement: &'a SpanMeasurement<'a>,
    pub sightings: &'a Sightings,
}

impl GapDiagnosis<'_> {
    /// Returns why no passing execution breaks the rule. `route` is the path that is suggested for the gap.
    pub fn reason(&self, rule: &ParityRule, route: &Route) -> GapReason {
        match rule.events[..] {
            [event] => self.reason_for_single_event(event, route),
            _ => self.reason_for_tie(rule),
        }
    }

    /// Whether the only thing to say about the rule's gap is that the function never ran.
    pub fn function_never_ran(&self, rule: &ParityRule) -> bool {
        let is_ordinary =
            |edge| self.measurement.outcome(edge).is_some() && !no_test_can_cover(self.measurement, edge);
        self.sightings.is_unseen(Event::Call)
            && rule.events.iter().filter_map(|event| event.edge()).all(is_ordinary)
    }

    pub fn reason_for_uncalled_function(&self) -> GapReason {
        self.never_ran(UnreachedCode::Function { is_const: self.observed.function.is_const })
    }

    fn never_ran(&self, code: UnreachedCode) -> GapReason {
        GapReason::NeverRan { code, is_uncertain: self.observed.lower_bound.is_some() }
    }

    fn reason_for_single_event(&self, event: Event, route: &Route) -> GapReason {
        if let Event::Edge(edge) = event {
            if self.measurement.flow.edge(edge).unobservable {
                return GapReason::Unobservable(edge);
            }
            let graph = self.measurement.plan.graph();
            if leads_only_into_endless_loop(graph, edge) {
                // The route may enter the same loop by the decision's other side. Name the side that the user sees.
                let on_route = route.walk.iter().find(|step| graph.source(**step) == graph.source(edge));
                return match on_route {
                    Some(&step) if leads_only_into_endless_loop(graph, step) => {
                        GapReason::LeadsIntoEndlessLoop(step)
                    }
                    _ => GapReason::LeadsIntoEndlessLoop(edge),
                };
            }
        }
        let sighting = self.sightings.get(event);
        if sighting.in_indistinct_calls || sighting.is_in_discarded_call() {
            return GapReason::RanWithoutCredit { event, sighting };
        }
        match self.first_unseen_step_before(event, route) {
            Some(earlier) => self.never_ran(UnreachedCode::EventBehind { event, earlier }),
            None => self.never_ran(UnreachedCode::Event(event)),
        }
    }

    /// Returns the first outcome that the route takes before `event` and that no test took. Returns `None` for a
    /// function that never ran, because all of its outcomes are unseen.
    fn first_unseen_step_before(&self, event: Event, route: &Route) -> Option<Event> {
        if self.sightings.is_unseen(Event::Call) {
            return None;
        }
        for &edge in &route.walk {
            let step = Event::Edge(edge);
            if step == event {
                break;
            }
            let is_observable = !self.measurement.flow.edge(edge).unobservable;
            let is_explicit = self.measurement.outcome(edge).is_some_and(|outcome| !outcome.is_implied());
            if is_observable && is_explicit && self.sightings.is_unseen(step) {
                return Some(step);
            }
        }
        None
    }

    fn reason_for_tie(&self, rule: &ParityRule) -> GapReason {
        if rule.events.iter().any(|event| self.sightings.get(*event).in_indistinct_calls) {
            return GapReason::PossibleTie;
        }
        GapReason::Tie(Tie {
            calls: rule.count_witnesses(self.run, self.measurement, ExecutionKind::Path),
            iterations: rule.count_witnesses(self.run, self.measurement, ExecutionKind::Iteration),
            lockstep: self.find_lockstep(&rule.events),
            caveat: self.find_caveat(rule),
        })
    }

    fn find_caveat(&self, rule: &ParityRule) -> Option<TieCaveat> {
        // All passing executions obey the rule, so an execution that breaks it belongs to a failing test.
        let is_broken = self.measurement.executions.iter().any(|measured| {
            measured.execution.kind.is_credited()
                && measured.vector(&self.measurement.flow).is_odd_on(&rule.vector)
        });
        if is_broken {
            Some(TieCaveat::BrokenByFailingTest)
        } else if rule.events.iter().any(|event| self.sightings.get(*event).is_in_discarded_call()) {
            Some(TieCaveat::SeenWithoutCredit)
        } else {
            None
        }
    }

    fn find_lockstep(&self, events: &[Event]) -> Option<Lockstep> {
        let &[Event::Edge(first), Event::Edge(second)] = events else { return None };
        let went_the_same_way = self.yes_or_no(first)? == self.yes_or_no(second)?;
        let graph = self.measurement.plan.graph();
        if graph.source(first) == graph.source(second) {
            return None;
        }
        for credited in self.measurement.credited_executions() {
            let reaches_decision_of =
                |edge| credited.edges.iter().any(|step| graph.source(*step) == graph.source(edge));
            if reaches_decision_of(first) != reaches_decision_of(second) {
                return None;
            }
        }
        Some(Lockstep { first, second, went_the_same_way })
    }

    /// Returns the answer for which an edge stands, if the edge is one of the two sides of a yes-or-no decision.
    fn yes_or_no(&self, edge: EdgeId) -> Option<bool> {
        let graph = self.measurement.plan.graph();
        if graph.outgoing(graph.source(edge)).count() != 2 {
            return None;
        }
        self.measurement.outcome(edge)?.answer.as_bool()
    }
}

impl Gap {
    /// Whether no test can close the gap unless the code changes.
    pub fn no_test_can_close(&self, measurement: &SpanMeasurement) -> bool {
        let [key] = &self.keys[..] else { return false };
        let has_key = |edge| measurement.outcome(edge).is_some_and(|outcome| outcome.key == *key);
        measurement.plan.graph().edges().any(|edge| has_key(edge) && no_test_can_cover(measurement, edge))
    }
}

/// Whether no counter sees the edge, or no call that takes the edge can finish.
fn no_test_can_cover(measurement: &SpanMeasurement, edge: EdgeId) -> bool {
    measurement.flow.edge(edge).unobservable || leads_only_into_endless_loop(measurement.plan.graph(), edge)
}

/// Whether the edge is neither on a way to the end nor part of an iteration.
fn leads_only_into_endless_loop(graph: &FlowGraph, edge: EdgeId) -> bool {
    let mut is_visited = vec![false; graph.node_count()];
    let mut pending = vec![graph.target(edge)];
    while let Some(node) = pending.pop() {
        if node == graph.end() || node == graph.source(edge) {
            return false;
        }
        if !is_visited[node.index()] {
            is_visited[node.index()] = true;
            pending.extend(graph.outgoing(node).map(|next| graph.target(next)));
        }
    }
    true
}
