//! Which steps of a missing path to show. The rest are the nearest test's, and can be taken as it takes them.

use super::variables;
use crate::coverage::{Gap, Measure};
use crate::model::{Answer, DecisionKind, Outcome, Role, SourceText};
use crate::paths::{EdgeId, FlowGraph, NodeId};
use crate::report::steps::{self, Step};
use itertools::Itertools;

pub struct Folded<'a> {
    pub shown: Vec<Step<'a>>,
    pub hidden: usize,
}

/// After the iteration that a path is about, the call may go on in any way.
pub fn whole<'a>(measure: &'a Measure, gap: &Gap) -> Folded<'a> {
    let mut steps = steps::of_route(&measure.flow, &gap.route);
    steps.truncate(steps.iter().rposition(|step| step.is_in_iteration).map_or(steps.len(), |last| last + 1));
    Folded { shown: steps, hidden: 0 }
}

/// The steps that are new, those that the gap's rule names, and those that either kind depends on.
pub fn folded<'a>(source: &SourceText, measure: &'a Measure, gap: &Gap) -> Folded<'a> {
    let (reader, all) = (Reader { source, measure }, whole(measure, gap).shown);
    let graph = measure.plan.graph();
    let is_named =
        |edge: &EdgeId| reader.outcome(*edge).is_some_and(|outcome| gap.keys.contains(&outcome.key));
    let new = all.iter().filter(|step| differs(gap, step)).map(|step| step.edge);
    let aims = graph.edges().filter(is_named).chain(new).unique_by(|edge| graph.source(*edge));
    let aims = aims.filter_map(|edge| Some(Aim::of(graph, edge, reader.outcome(edge)?))).collect_vec();
    let is_shown = |step: &Step| {
        step.is_preparing || aims.is_empty() || aims.iter().any(|aim| reader.bears_on(step, aim))
    };
    let (shown, hidden): (Vec<_>, Vec<_>) = all.into_iter().partition(is_shown);
    Folded { shown, hidden: hidden.len() }
}

/// Whether the nearest test does not take this step.
pub fn differs(gap: &Gap, step: &Step) -> bool {
    gap.nearest.as_ref().is_some_and(|nearest| nearest.differences.contains(&step.edge))
}

/// A decision that the gap is about.
struct Aim<'a> {
    node: NodeId,
    line: u32,
    variables: Vec<&'a str>,
    /// For each node, whether it leads here without going round a loop.
    is_reached_from: Vec<bool>,
}

impl<'a> Aim<'a> {
    fn of(graph: &FlowGraph, edge: EdgeId, outcome: &'a Outcome) -> Self {
        let node = graph.source(edge);
        let mut is_reached_from = vec![false; graph.node_count()];
        is_reached_from[node.index()] = true;
        for from in (0..node.index()).rev().map(NodeId::new) {
            let mut next = graph.outgoing(from).map(|edge| graph.target(edge));
            is_reached_from[from.index()] = next.any(|to| to > from && is_reached_from[to.index()]);
        }
        Aim { node, line: outcome.at.start.line, variables: tested_by(outcome), is_reached_from }
    }

    fn lies_beyond(&self, graph: &FlowGraph, edge: EdgeId) -> bool {
        graph.target(edge) > graph.source(edge) && self.is_reached_from[graph.target(edge).index()]
    }
}

/// What a `?` or a macro is given says little of how it ends.
fn tested_by(outcome: &Outcome) -> Vec<&str> {
    match outcome.kind {
        DecisionKind::Question | DecisionKind::Macro => Vec::new(),
        _ => variables::read_by(&outcome.subject),
    }
}

struct Reader<'a> {
    source: &'a SourceText,
    measure: &'a Measure<'a>,
}

impl Reader<'_> {
    fn outcome(&self, edge: EdgeId) -> Option<&Outcome> {
        self.measure.flow.edge(edge).outcome.as_deref()
    }

    fn bears_on(&self, step: &Step, aim: &Aim) -> bool {
        let graph = self.measure.plan.graph();
        let node = graph.source(step.edge);
        if node == aim.node || !aim.is_reached_from[node.index()] {
            return node == aim.node;
        }
        let turns_away = !aim.lies_beyond(graph, step.edge);
        let ends_a_loop = step.outcome.kind == DecisionKind::Loop
            && matches!(step.outcome.answer, Answer::NoMoreItems | Answer::False | Answer::DoesNotMatch);
        let chooses_the_branch = !ends_a_loop
            && graph
                .outgoing(node)
                .any(|other| !aim.lies_beyond(graph, other) && !self.bails_out(other, aim.line));
        let tests_the_same = tested_by(step.outcome).iter().any(|variable| aim.variables.contains(variable));
        let sets_it = step.outcome.kind != DecisionKind::Question && self.may_set(node, &aim.variables);
        turns_away || chooses_the_branch || tests_the_same || sets_it
    }

    /// That a path gets past a way out above the line that it is bound for goes without saying.
    fn bails_out(&self, edge: EdgeId, line: u32) -> bool {
        let edge = self.measure.flow.edge(edge);
        let is_above = self.measure.flow.nodes[edge.to.index()].code.iter().all(|code| code.end.line < line);
        let mut words = self.code(edge.to).flat_map(|code| code.split(|c| !variables::is_in_word(c)));
        edge.role != Role::Plain
            || is_above && words.any(|word| ["return", "break", "continue"].contains(&word))
    }

    /// Whether the decision gives one of the variables its value, or one of its branches assigns to one.
    fn may_set(&self, decision: NodeId, variables: &[&str]) -> bool {
        let graph = self.measure.plan.graph();
        let head = self.measure.flow.nodes[decision.index()].code.last();
        let head = head.map(|code| self.source.line(code.end.line));
        let bound = head.and_then(|line| line.split_once(" = ")).map(|(left, _)| variables::read_by(left));
        let mut branches = graph.outgoing(decision).flat_map(|edge| self.code(graph.target(edge)));
        bound.is_some_and(|bound| bound.iter().any(|variable| variables.contains(variable)))
            || branches.any(|code| variables.iter().any(|variable| variables::is_set_by(code, variable)))
    }

    /// Whole lines, since rustc's regions leave out a `return` or the left side of an assignment.
    fn code(&self, node: NodeId) -> impl Iterator<Item = &str> {
        let code = self.measure.flow.nodes[node.index()].code.iter();
        code.flat_map(|code| code.start.line..=code.end.line).map(|line| self.source.line(line).trim())
    }
}
