//! Chooses which steps of a missing path to show. A new test can take the hidden steps as the nearest test does.

use super::variables;
use crate::coverage::{Gap, SpanMeasurement};
use crate::model::{DecisionAnswer, DecisionKind, EdgeRole, Outcome, SourceText, identifiers};
use crate::paths::{EdgeId, FlowGraph, NodeId};
use crate::report::steps::{self, PathStep};
use itertools::Itertools;

pub struct ShownSteps<'a> {
    pub steps: Vec<PathStep<'a>>,
    pub hidden_count: usize,
    /// Whether the nearest test does not take one of the hidden steps.
    pub hides_new_step: bool,
}

impl<'a> ShownSteps<'a> {
    /// Shows every step. If the gap is about an iteration, the path ends there, since the call may go on in any way.
    pub fn all(measurement: &'a SpanMeasurement, gap: &Gap) -> Self {
        let mut steps = steps::route_steps(&measurement.flow, &gap.route);
        if let Some(last) = steps.iter().rposition(|step| step.is_in_iteration) {
            steps.truncate(last + 1);
        }
        ShownSteps { steps, hidden_count: 0, hides_new_step: false }
    }

    /// Shows the steps that are new, the steps that the gap's rule names, and the steps on which those depend.
    pub fn relevant(source: &SourceText, measurement: &'a SpanMeasurement, gap: &Gap) -> Self {
        let all = ShownSteps::all(measurement, gap);
        let decisions = find_key_decisions(measurement, gap, &all.steps);
        if decisions.is_empty() {
            return all;
        }
        let relevance = StepRelevance { source, measurement };
        let (steps, hidden): (Vec<_>, Vec<_>) = all.steps.into_iter().partition(|step| {
            step.is_in_other_iteration || decisions.iter().any(|decision| relevance.affects(step, decision))
        });
        ShownSteps { steps, hidden_count: hidden.len(), hides_new_step: false }
    }

    /// Keeps only the step that the gap's rule names last, or else the last that the nearest test does not take.
    pub fn last_new_step(mut self, gap: &Gap) -> Self {
        let in_rule = self.steps.iter().rposition(|step| gap.edges().any(|edge| edge == step.edge));
        let Some(index) = in_rule.or_else(|| self.steps.iter().rposition(|step| is_new_step(gap, step)))
        else {
            return self;
        };
        let kept = self.steps.remove(index);
        ShownSteps {
            hidden_count: self.hidden_count + self.steps.len(),
            hides_new_step: self.steps.iter().any(|step| is_new_step(gap, step)),
            steps: vec![kept],
        }
    }
}

/// Whether the gap has a nearest test, and that test does not take this step.
pub fn is_new_step(gap: &Gap, step: &PathStep) -> bool {
    gap.nearest.as_ref().is_some_and(|nearest| nearest.differences.contains(&step.edge))
}

/// A decision that the gap is about.
struct KeyDecision<'a> {
    node: NodeId,
    line: u32,
    variables: Vec<&'a str>,
    /// For each node, whether it leads to the decision without going round a loop.
    is_reached_from: Vec<bool>,
}

fn find_key_decisions<'a>(
    measurement: &'a SpanMeasurement,
    gap: &Gap,
    steps: &[PathStep],
) -> Vec<KeyDecision<'a>> {
    let graph = measurement.plan.graph();
    let is_in_rule =
        |edge: &EdgeId| measurement.outcome(*edge).is_some_and(|outcome| gap.keys.contains(&outcome.key));
    let new_edges = steps.iter().filter(|step| is_new_step(gap, step)).map(|step| step.edge);
    let mut decisions = Vec::new();
    for edge in graph.edges().filter(is_in_rule).chain(new_edges).unique_by(|edge| graph.source(*edge)) {
        if let Some(outcome) = measurement.outcome(edge) {
            decisions.push(KeyDecision::new(graph, graph.source(edge), outcome));
        }
    }
    decisions
}

impl<'a> KeyDecision<'a> {
    fn new(graph: &FlowGraph, node: NodeId, outcome: &'a Outcome) -> Self {
        let mut is_reached_from = vec![false; graph.node_count()];
        is_reached_from[node.index()] = true;
        for from in (0..node.index()).rev().map(NodeId::new) {
            let mut successors = graph.outgoing(from).map(|edge| graph.target(edge));
            is_reached_from[from.index()] = successors.any(|to| to > from && is_reached_from[to.index()]);
        }
        KeyDecision {
            node,
            line: outcome.at.start.line,
            variables: tested_variables(outcome),
            is_reached_from,
        }
    }

    /// Whether a path that takes the edge can go on to the decision without going round a loop.
    fn is_reachable_by(&self, graph: &FlowGraph, edge: EdgeId) -> bool {
        graph.target(edge) > graph.source(edge) && self.is_reached_from[graph.target(edge).index()]
    }
}

fn tested_variables(outcome: &Outcome) -> Vec<&str> {
    match outcome.kind {
        // The arguments of a call with `?`, or of a macro, say little about which way it goes.
        DecisionKind::Question | DecisionKind::Macro => Vec::new(),
        _ => variables::variables_in(&outcome.subject),
    }
}

/// Guesses from the source's text whether a step matters to a decision.
struct StepRelevance<'a> {
    source: &'a SourceText,
    measurement: &'a SpanMeasurement<'a>,
}

impl StepRelevance<'_> {
    fn affects(&self, step: &PathStep, decision: &KeyDecision) -> bool {
        let graph = self.measurement.plan.graph();
        let node = graph.source(step.edge);
        if node == decision.node {
            return true;
        }
        if !decision.is_reached_from[node.index()] {
            return false;
        }
        let turns_away = !decision.is_reachable_by(graph, step.edge);
        let tests_same_variable =
            tested_variables(step.outcome).iter().any(|variable| decision.variables.contains(variable));
        let sets_variable =
            step.outcome.kind != DecisionKind::Question && self.may_set(node, &decision.variables);
        turns_away || self.enters_branch_of(step, decision) || tests_same_variable || sets_variable
    }

    /// Whether the step chooses the branch that contains the decision. Finishing an earlier loop is too obvious to
    /// count, and so is getting past an early exit.
    fn enters_branch_of(&self, step: &PathStep, decision: &KeyDecision) -> bool {
        let is_no = matches!(
            step.outcome.answer,
            DecisionAnswer::NoMoreItems | DecisionAnswer::False | DecisionAnswer::DoesNotMatch
        );
        if step.outcome.kind == DecisionKind::Loop && is_no {
            return false;
        }
        let graph = self.measurement.plan.graph();
        let mut sides = graph.outgoing(graph.source(step.edge));
        sides.any(|side| !decision.is_reachable_by(graph, side) && !self.is_early_exit(side, decision.line))
    }

    /// Whether the edge panics, passes an error on, leaves through a macro, or leads to a jump that is above `line`.
    fn is_early_exit(&self, edge: EdgeId, line: u32) -> bool {
        let edge = self.measurement.flow.edge(edge);
        if edge.role != EdgeRole::Plain {
            return true;
        }
        let is_above =
            self.measurement.flow.nodes[edge.to.index()].code.iter().all(|code| code.end.line < line);
        let mut words = self.source_lines(edge.to).flat_map(identifiers);
        is_above && words.any(|word| matches!(word, "return" | "break" | "continue"))
    }

    /// Whether the decision at `node` gives one of the variables its value, or one of its branches changes one.
    fn may_set(&self, node: NodeId, variables: &[&str]) -> bool {
        if let Some(code) = self.measurement.flow.nodes[node.index()].code.last()
            && let Some((left_side, _)) = self.source.line(code.end.line).split_once(" = ")
            && variables::variables_in(left_side).iter().any(|variable| variables.contains(variable))
        {
            return true;
        }
        let graph = self.measurement.plan.graph();
        let mut branch_lines = graph.outgoing(node).flat_map(|edge| self.source_lines(graph.target(edge)));
        branch_lines.any(|line| variables.iter().any(|variable| variables::sets_variable(line, variable)))
    }

    /// Returns the whole lines of a node's code, because rustc's regions leave out a `return` and the left side of an
    /// assignment.
    fn source_lines(&self, node: NodeId) -> impl Iterator<Item = &str> {
        let code = self.measurement.flow.nodes[node.index()].code.iter();
        code.flat_map(|code| code.start.line..=code.end.line).map(|line| self.source.line(line).trim())
    }
}
