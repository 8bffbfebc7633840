//! Why a gap exists, in words that agree with everything that was seen.

use super::dependency::Dependency;
use super::sightings::Sightings;
use super::{Event, Gap, Measure, wording};
use crate::model::{Edge, ExecutionKind, Observed, Run};
use crate::paths::{EdgeId, FlowGraph, Route, Vector};
use crate::wording::counted;
use itertools::Itertools;

pub struct Why<'a> {
    pub run: &'a Run,
    pub observed: &'a Observed,
    pub measure: &'a Measure<'a>,
    pub sightings: &'a Sightings,
}

impl Why<'_> {
    pub fn of(&self, dependency: &Dependency, route: &Route) -> String {
        match dependency.events[..] {
            [event] => self.unused(event, route),
            _ => self.tied(dependency),
        }
    }

    /// Whether there is nothing to say of a gap but that its function never ran.
    pub fn is_for_want_of_a_call(&self, dependency: &Dependency) -> bool {
        let is_ordinary = |edge: EdgeId| {
            let Edge { outcome, unobservable, .. } = self.measure.flow.edge(edge);
            outcome.is_some()
                && !unobservable
                && !leads_only_into_endless_loop(self.measure.plan.graph(), edge)
        };
        self.sightings.is_unseen(Event::Call)
            && dependency.events.iter().all(|event| event.edge().is_none_or(is_ordinary))
    }

    fn never_ran(&self) -> &'static str {
        if self.observed.lower_bound.is_some() { "was never seen to run" } else { "never ran" }
    }

    pub fn uncalled(&self) -> String {
        let remark = "; a `const fn` may run only at compile time, which no test can see: waive it if so";
        format!(
            "the function {}{}",
            self.never_ran(),
            if self.observed.function.is_const { remark } else { "" }
        )
    }

    fn unused(&self, event: Event, route: &Route) -> String {
        let flow = &self.measure.flow;
        let branch = wording::branch(flow, event);
        if event.edge().is_some_and(|edge| flow.edge(edge).unobservable) {
            return format!(
                "rustc's counters cannot see {branch}, so a test that takes it gets no credit; give each \
                 alternative of a pattern its own arm, write a guard's last operand as an expression \
                 (`flag == true`), or move the decision into an ordinary function"
            );
        }
        let graph = self.measure.plan.graph();
        let is_trapped = |edge: &EdgeId| leads_only_into_endless_loop(graph, *edge);
        if let Some(edge) = event.edge().filter(is_trapped) {
            // The path may show the other way into the same loop.
            let drawn = route.walk.iter().copied().find(|step| graph.source(*step) == graph.source(edge));
            let branch = wording::branch(flow, Event::Edge(drawn.filter(is_trapped).unwrap_or(edge)));
            return format!("{branch} leads only into an endless loop, so no call that takes it can finish");
        }
        let seen = self.sightings.of_event(event);
        let places = [
            (seen.blurred, "in calls that cannot be told apart"),
            (seen.cut, "in calls that were cut short"),
            (seen.unrequired, "in calls that left by a way that is not required"),
            (seen.failing, "in failing tests"),
        ];
        let places = places.iter().filter(|(is_seen, _)| *is_seen).map(|(_, place)| place).join(" and ");
        if !places.is_empty() {
            return format!("{branch} ran only {places}");
        }
        let before = route.walk.iter().map(|edge| Event::Edge(*edge)).take_while(|step| *step != event);
        let is_frontier = |step: &Event| {
            let is_visible = step.edge().is_some_and(|edge| !flow.edge(edge).unobservable);
            is_visible
                && step.outcome(flow).is_some_and(|outcome| !outcome.is_implied())
                && self.sightings.is_unseen(*step)
        };
        match before.filter(|_| !self.sightings.is_unseen(Event::Call)).find(is_frontier) {
            Some(frontier) => {
                format!(
                    "{} {}, so this path never got to {branch}",
                    wording::branch(flow, frontier),
                    self.never_ran()
                )
            }
            None => format!("{branch} {}", self.never_ran()),
        }
    }

    fn tied(&self, dependency: &Dependency) -> String {
        let Dependency { events, vector, .. } = dependency;
        let flow = &self.measure.flow;
        if events.iter().any(|event| self.sightings.of_event(*event).blurred) {
            let rule = wording::claim(flow, events);
            return format!(
                "some calls cannot be told apart, so nothing is known to break this rule: {rule}"
            );
        }
        let tally = self.tally(dependency);
        let rule = match self.in_step(events) {
            Some(words) => format!("{words} ({tally})"),
            None => format!("over {tally}, {}", wording::claim(flow, events)),
        };
        let is_broken_by_failure = self.measure.executions.iter().any(|ran| {
            ran.execution.kind.is_credited()
                && Vector::of(flow.edges.len(), ran.edges.iter().copied()).is_odd_on(vector)
        });
        let is_seen_elsewhere = |event: &Event| {
            let seen = self.sightings.of_event(*event);
            seen.cut || seen.unrequired || seen.failing
        };
        let scope = match () {
            () if is_broken_by_failure => "; it was otherwise only in failing tests",
            () if events.iter().any(is_seen_elsewhere) => "; only whole calls in passing tests count",
            () => "",
        };
        rule + scope
    }

    /// Words for two yes-or-no decisions, of which neither was ever made without the other.
    fn in_step(&self, events: &[Event]) -> Option<String> {
        let (flow, graph) = (&self.measure.flow, self.measure.plan.graph());
        let &[Event::Edge(first), Event::Edge(second)] = events else { return None };
        let side = |edge: EdgeId| {
            let outcome = flow.edge(edge).outcome.as_deref()?;
            let is_yes = outcome.answer.holds()?;
            (graph.outgoing(graph.source(edge)).count() == 2)
                .then(|| (wording::subject(flow, outcome), is_yes))
        };
        let ((first_subject, first_side), (second_subject, second_side)) = (side(first)?, side(second)?);
        let mut credited = self.measure.executions.iter().filter(|ran| ran.is_credited);
        let passes =
            |edges: &[EdgeId], edge| edges.iter().any(|step| graph.source(*step) == graph.source(edge));
        let ways = if first_side == second_side { "the same way" } else { "opposite ways" };
        (graph.source(first) != graph.source(second)
            && credited.all(|ran| passes(&ran.edges, first) == passes(&ran.edges, second)))
        .then(|| format!("{first_subject} and {second_subject} always went {ways}"))
    }

    /// "2 calls and 14 iterations"
    fn tally(&self, dependency: &Dependency) -> String {
        let count = |(kind, noun): (ExecutionKind, &str)| {
            let count = dependency.witnesses(self.run, self.measure, kind);
            (count > 0).then(|| counted(count, noun))
        };
        [(ExecutionKind::Path, "call"), (ExecutionKind::Iteration, "iteration")]
            .into_iter()
            .filter_map(count)
            .join(" and ")
    }
}

impl Gap {
    /// Whether no test can close it while the code stays as it is: no counter sees its outcome, or no call that takes it ends.
    pub fn is_beyond_tests(&self, measure: &Measure) -> bool {
        let ([key], graph) = (&self.keys[..], measure.plan.graph()) else { return false };
        graph.edges().any(|edge| {
            let Edge { outcome, unobservable, .. } = measure.flow.edge(edge);
            outcome.as_ref().is_some_and(|outcome| outcome.key == *key)
                && (*unobservable || leads_only_into_endless_loop(graph, edge))
        })
    }
}

/// Whether the edge is neither on a way to the end nor part of an iteration.
fn leads_only_into_endless_loop(graph: &FlowGraph, edge: EdgeId) -> bool {
    let mut is_reached = vec![false; graph.node_count()];
    let mut waiting = vec![graph.target(edge)];
    while let Some(node) = waiting.pop() {
        if node == graph.end() || node == graph.source(edge) {
            return false;
        }
        if !std::mem::replace(&mut is_reached[node.index()], true) {
            waiting.extend(graph.outgoing(node).map(|next| graph.target(next)));
        }
    }
    true
}
