//! Works out which outcomes of a function a diff adds or changes, and which of its gaps are about those.

use super::changed_tokens::CodeChange;
use crate::coverage::{Gap, SpanMeasurement};
use crate::model::{DecisionKind, Extent, Flow, Function, Outcome, SourceText, identifiers};
use crate::paths::{EdgeId, EdgeVector, Span};
use crate::source::syntax::{BranchIndex, FileOutline, SourceDecision};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// What the syntax of one file says about the outcomes in it.
pub struct FileDecisions<'a> {
    source: &'a SourceText,
    outline: &'a FileOutline,
    branches: BranchIndex,
    /// For each `if`, loop, guard or `let else`, by its whole extent: the text from its start to its first block.
    heads: HashMap<Extent, Extent>,
    /// Each macro call, by the place of its name.
    macro_calls: HashMap<Extent, Extent>,
}

/// The parts of a function's required flow that a diff changes.
pub struct ChangedEdges {
    /// The outcomes of the decisions that are new or changed.
    pub decisions: BTreeSet<EdgeId>,
    /// For each piece of new or changed code, the edges that run it. The tests must take one of them.
    code: BTreeSet<Vec<EdgeId>>,
}

impl<'a> FileDecisions<'a> {
    pub fn new(source: &'a SourceText, outline: &'a FileOutline) -> Self {
        let branches = BranchIndex::new(outline);
        let constructs = branches.decisions.iter().into_group_map_by(|decision| decision.whole);
        let heads =
            constructs.into_iter().map(|(whole, operands)| (whole, head_of(whole, &operands))).collect();
        let calls = outline.functions.iter().flat_map(|function| &function.constructs.calls);
        let macro_calls = calls.map(|call| (call.name_at, call.extent)).collect();
        FileDecisions { source, outline, branches, heads, macro_calls }
    }

    /// `changes` are those that touch the function.
    pub fn changed_edges(&self, function: &Function, flow: &Flow, changes: &[CodeChange]) -> ChangedEdges {
        let mut changed = ChangedEdges { decisions: BTreeSet::new(), code: BTreeSet::new() };
        let mut edges_by_landing = BTreeMap::<Extent, Vec<EdgeId>>::new();
        for (index, edge) in flow.edges.iter().enumerate() {
            let Some(outcome) = edge.outcome.as_deref().filter(|outcome| !outcome.is_implied()) else {
                continue;
            };
            let id = EdgeId::new(index);
            if changes.iter().any(|change| self.changes_decision(change, outcome)) {
                changed.decisions.insert(id);
                changed.code.insert(vec![id]);
            }
            if changes.iter().any(|change| self.takes_over_removed_branch(change, outcome)) {
                changed.code.insert(vec![id]);
            }
            if let Some(landing) = self.landing_of(outcome) {
                edges_by_landing.entry(landing).or_default().push(id);
            }
        }
        for change in changes.iter().filter(|change| !self.is_in_nested_function(change, function)) {
            let landings = edges_by_landing.iter().filter(|(landing, _)| change.touches(**landing));
            changed.code.extend(landings.map(|(_, edges)| edges.clone()));
            for node in self.nodes_of(change, function, flow) {
                let outgoing = flow.edges.iter().positions(|edge| edge.from.index() == node);
                changed.code.insert(outgoing.map(EdgeId::new).collect());
            }
        }
        changed
    }

    /// A condition counts as a whole, because a change to one operand or operator changes where the others lead.
    fn changes_decision(&self, change: &CodeChange, outcome: &Outcome) -> bool {
        let Some((decision, branch)) = self.branches.find(outcome) else {
            return change.touches(self.macro_calls.get(&outcome.at).copied().unwrap_or(outcome.at));
        };
        match decision.kind {
            DecisionKind::Question => change.touches(decision.subject.join(outcome.at)),
            DecisionKind::Arm | DecisionKind::Macro => {
                let pattern_end = branch.landing.map_or(branch.at.end, |landing| landing.start);
                let first_arm = decision.branches[0].at.start;
                let scrutinee = Extent { start: decision.whole.start, end: decision.subject.end };
                // A removal at the very end of the scrutinee lies between it and the opening brace.
                let shortens_scrutinee = change.is_removal
                    && change.extent.start == scrutinee.end
                    && change.extent.end < first_arm;
                shortens_scrutinee
                    || change.touches(scrutinee)
                    || change.touches(Extent { start: branch.at.start, end: pattern_end })
            }
            DecisionKind::Condition | DecisionKind::Loop | DecisionKind::Guard => {
                change.touches(self.heads[&decision.whole])
            }
        }
    }

    /// Whether the outcome now gets the values that went to an arm or to an `else` which the change removed.
    fn takes_over_removed_branch(&self, change: &CodeChange, outcome: &Outcome) -> bool {
        if !change.removes_an_arm && !change.removes_an_else {
            return false;
        }
        let Some((decision, branch)) = self.branches.find(outcome) else { return false };
        let position = change.extent.start;
        match decision.kind {
            DecisionKind::Arm => {
                change.removes_an_arm
                    && position <= branch.at.start
                    && is_between_arms(change, decision)
                    && has_catch_all(self.source.slice(branch.at))
            }
            DecisionKind::Condition => {
                // The diff may keep either of the two closing braces.
                let block_end = branch.landing.filter(|_| self.landing_of(outcome).is_none());
                let meets_change = |end: Extent| end.start <= change.extent.end && position <= end.end;
                change.removes_an_else && block_end.is_some_and(meets_change)
            }
            _ => false,
        }
    }

    /// Returns the code that only this outcome, or an operand beside it, leads to.
    fn landing_of(&self, outcome: &Outcome) -> Option<Extent> {
        let (_, branch) = self.branches.find(outcome)?;
        branch.landing.filter(|landing| !self.is_only_a_mark(*landing))
    }

    /// rustc counts a missing `else` at a closing brace, and an error at its `?`. Neither is code of that branch.
    fn is_only_a_mark(&self, code: Extent) -> bool {
        matches!(self.source.slice(code), "}" | "?")
    }

    fn is_in_nested_function(&self, change: &CodeChange, function: &Function) -> bool {
        self.outline.functions.iter().any(|nested| {
            nested.extent != function.extent
                && function.extent.encloses(nested.extent)
                && nested.body.encloses(change.extent)
                && change.touches(nested.body)
        })
    }

    /// Returns the indices of the nodes whose code the change is in. rustc's regions leave out some tokens, such as a
    /// `break`, and a removal lies between tokens. Such a change belongs to the next code in its block.
    fn nodes_of(&self, change: &CodeChange, function: &Function, flow: &Flow) -> Vec<usize> {
        let mut regions = Vec::new();
        for (index, node) in flow.nodes.iter().enumerate() {
            regions.extend(
                node.code.iter().filter(|code| !self.is_only_a_mark(**code)).map(|code| (*code, index)),
            );
        }
        let touched =
            regions.iter().filter(|(code, _)| change.touches(*code)).map(|(_, node)| *node).collect_vec();
        let Some(item) = self.outline.owner_of(function.extent, false) else { return touched };
        let decisions = &item.constructs.decisions;
        let is_between_any_arms = decisions.iter().any(|decision| is_between_arms(change, decision));
        if !touched.is_empty() || !change.touches(item.body) || is_between_any_arms {
            return touched;
        }
        let landings =
            decisions.iter().flat_map(|decision| &decision.branches).filter_map(|branch| branch.landing);
        let enclosing = landings.filter(|landing| change.touches(*landing));
        let block = enclosing.max_by_key(|landing| landing.start).unwrap_or(item.body);
        let later =
            regions.iter().filter(|(code, _)| code.start >= change.extent.end && block.encloses(*code));
        later.min().map(|(_, node)| *node).into_iter().collect()
    }
}

fn head_of(whole: Extent, operands: &[&SourceDecision]) -> Extent {
    let condition_end = operands.iter().map(|operand| operand.subject.end).max().unwrap_or(whole.end);
    let landings = operands.iter().flat_map(|operand| &operand.branches).filter_map(|branch| branch.landing);
    let first_block = landings.map(|landing| landing.start).filter(|start| *start >= condition_end).min();
    Extent { start: whole.start, end: first_block.unwrap_or(whole.end) }
}

/// Whether the change starts in a `match`, after the scrutinee and outside the code of each arm.
fn is_between_arms(change: &CodeChange, decision: &SourceDecision) -> bool {
    let arms = Extent { start: decision.subject.end, end: decision.whole.end };
    let mut landings = decision.branches.iter().filter_map(|branch| branch.landing);
    decision.kind == DecisionKind::Arm
        && arms.contains(change.extent.start)
        && !landings.any(|landing| landing.encloses(change.extent))
}

/// Whether a pattern is or contains a `_`, or is a variable. Such an arm matches what the arms before it leave over.
fn has_catch_all(pattern: &str) -> bool {
    let is_variable = pattern.chars().all(|character| character.is_lowercase() || character == '_');
    is_variable && !matches!(pattern, "true" | "false") || identifiers(pattern).any(|word| word == "_")
}

impl ChangedEdges {
    /// Returns the gaps whose rule names a changed decision, and one gap for each piece of changed code that no test runs.
    pub fn gaps<'m>(&self, measurement: &'m SpanMeasurement) -> Vec<&'m Gap> {
        let is_changed = |edge: EdgeId| self.decisions.contains(&edge);
        let mut gaps = measurement.gaps.iter().filter(|gap| gap.edges().any(is_changed)).collect_vec();
        let taken: BTreeSet<_> =
            measurement.credited_executions().flat_map(|credited| &credited.edges).collect();
        // Inner code comes first, since a path to it also runs the code around it.
        for edges in self.code.iter().rev().filter(|edges| !edges.iter().any(|edge| taken.contains(edge))) {
            let runs_the_code = |gap: &&Gap| gap.route.walk.iter().any(|edge| edges.contains(edge));
            if !gaps.iter().any(runs_the_code) {
                let closest = measurement.gaps.iter().filter(runs_the_code).min_by_key(|gap| {
                    (!gap.edges().any(|edge| edges.contains(&edge)), !gap.is_unreached, gap.route.walk.len())
                });
                gaps.extend(closest);
            }
        }
        gaps
    }

    /// Returns how many independent paths the tests span, if only the changed parts tell paths apart.
    pub fn rank(&self, measurement: &SpanMeasurement) -> usize {
        let mut span = Span::new(self.code.len());
        for credited in measurement.credited_executions() {
            let parts =
                self.code.iter().positions(|edges| credited.edges.iter().any(|edge| edges.contains(edge)));
            span.insert(&EdgeVector::from_edges(self.code.len(), parts.map(EdgeId::new)));
        }
        span.rank().min(measurement.rank())
    }
}
