//! Gives each branch that remains its meaning in the author's words.

use super::anchors::Anchors;
use super::contraction::{Contraction, Link, Vertex};
use super::dispatch::MatchDispatch;
use super::topology::Topology;
use crate::compiler::BlockId;
use crate::model::{Answer, DecisionKind, Extent, Flow, Outcome, Position, Role, UnmeasuredReason};
use crate::source::syntax::{Branch, Decision, Item, MacroCall};
use itertools::Itertools;
use std::collections::BTreeSet;

/// What it means that a call takes a link.
pub struct LinkMeaning {
    pub outcome: Outcome,
    pub role: Role,
    /// The links that leave one vertex are sorted by this number.
    pub order: usize,
}

/// Where a branch leads that belongs to none of the author's constructs, and so was made by a macro.
///
/// The numbers sort such branches. They are also part of [`Outcome::key`], so they must not change.
#[derive(Clone, Copy, PartialEq)]
enum MacroBranch {
    /// The branch leads to the code after the macro call.
    Continues = 0,
    /// The branch leads to code in the macro's arguments. Without a macro call, it leads to any code.
    RunsCode = 1,
    /// The branch jumps out of the macro call, as a `return` in the macro does. Without a macro call, it leads to no
    /// code.
    Leaves = 2,
    Panics = 3,
}

/// Added to the order of a [`MacroBranch`], so that it follows the outcomes of any decision at the same vertex.
const AFTER_ALL_DECISIONS: usize = usize::MAX / 2;

/// Returns the meanings, indexed by link. Only the links that leave a branching vertex have one.
pub fn name_links(
    item: &Item,
    code: &[Vec<Extent>],
    anchors: &Anchors,
    graph: &Contraction,
    topology: &Topology,
) -> Vec<Option<LinkMeaning>> {
    let meanings = std::iter::repeat_with(|| None).take(graph.link_count()).collect();
    let in_pattern = &item.constructs.in_pattern();
    let region_starts = code.iter().flatten().map(|region| region.start).collect();
    let mut namer = OutcomeNamer { item, graph, topology, code, region_starts, in_pattern, meanings };

    // A two-way test has one known block. A match has many, so it takes the links that the tests leave unnamed.
    let (matches, tests): (Vec<_>, Vec<_>) = anchors
        .decisions
        .iter()
        .partition(|(decision, _)| matches!(decision.kind, DecisionKind::Arm | DecisionKind::Macro));
    for (decision, landings) in tests.into_iter().sorted_by_key(|(decision, _)| decision.branches[0].at.end) {
        namer.name_test(decision, landings);
    }
    for (decision, landings) in matches {
        namer.name_arms(decision, landings);
    }
    for vertex in 0..graph.outgoing.len() {
        namer.name_macro_branches(vertex);
    }
    namer.meanings
}

/// A branch that no construct explains means that the graph is misread, and its numbers may be wrong.
/// Only a function that a macro made may have one, as its source need not parse.
pub fn check_explained(item: &Item, flow: &Flow) -> Result<(), UnmeasuredReason> {
    if item.scope.in_macro_definition || item.is_made() {
        return Ok(());
    }
    let edges = flow.edges.iter().filter(|edge| edge.role != Role::Panic).collect_vec();
    let decisions = edges.chunk_by(|one, other| one.from == other.from).filter(|edges| edges.len() > 1);
    for edge in decisions.flatten() {
        if let Some(outcome) = &edge.outcome
            && outcome.answer == Answer::Unexplained
        {
            return Err(UnmeasuredReason::UnexplainedBranch { line: outcome.at.start.line });
        }
    }
    Ok(())
}

struct OutcomeNamer<'a> {
    item: &'a Item,
    graph: &'a Contraction,
    topology: &'a Topology<'a>,
    /// The regions of each vertex, in source order.
    code: &'a [Vec<Extent>],
    region_starts: BTreeSet<Position>,
    in_pattern: &'a dyn Fn(Position) -> bool,
    meanings: Vec<Option<LinkMeaning>>,
}

impl OutcomeNamer<'_> {
    /// Returns the links from a branching vertex that have no meaning yet, each with its target.
    fn unnamed_links(&self, vertex: Vertex) -> Vec<(Vertex, Link)> {
        let outgoing = &self.graph.outgoing[vertex];
        if outgoing.len() < 2 {
            return Vec::new();
        }
        let links = outgoing.iter().map(|(to, link)| (*to, *link));
        links.filter(|(_, link)| self.meanings[*link].is_none()).collect()
    }

    /// Returns the code that runs before a vertex branches, the latest first. An added hub has none.
    fn code_before(&self, vertex: Vertex) -> impl Iterator<Item = &[Extent]> {
        let dominators =
            self.graph.block_of(vertex).into_iter().flat_map(|block| self.topology.dominators(block));
        let code = dominators.map(|block| self.code[self.graph.vertex_of(block)].as_slice());
        code.filter(|code| !code.is_empty())
    }

    /// Among the links that leave a construct, finds the one to the nearest code after `construct_end`.
    fn link_to_next_code(&self, links: &[(Vertex, Link)], construct_end: Position) -> Option<Link> {
        let (_, link) = links.iter().min_by_key(|(to, _)| {
            let start =
                self.code[*to].iter().map(|region| region.start).find(|start| *start >= construct_end);
            (*to == self.graph.panic, start.is_none(), start)
        })?;
        Some(*link)
    }

    /// Whether the last code that runs before `vertex` branches is part of what `decision` tests.
    fn runs_subject(&self, vertex: Vertex, decision: &Decision) -> bool {
        for regions in self.code_before(vertex) {
            // The block that tests a guard may have no code but the patterns that are tried when the guard fails.
            let has_only_later_patterns = regions
                .iter()
                .all(|region| region.start >= decision.subject.end && (self.in_pattern)(region.start));
            if !has_only_later_patterns {
                return regions.iter().any(|region| region.overlaps(decision.subject));
            }
        }
        false
    }

    /// Finds the vertex that tests a two-way decision: the earliest that has unnamed links to a landing and elsewhere.
    fn find_test_vertex(&self, decision: &Decision, landings: &[Option<BlockId>]) -> Option<Vertex> {
        let next_region = self.region_starts.range(decision.subject.start..).next();
        let subject_has_region = next_region.is_some_and(|start| decision.subject.contains(*start));
        let mut candidates = Vec::new();
        for landing in landings.iter().flatten() {
            for &source in self.graph.sources(landing.0) {
                let links = &self.graph.outgoing[source];
                let is_open = links.get(&landing.0).is_some_and(|link| self.meanings[*link].is_none())
                    && links.values().filter(|link| self.meanings[**link].is_none()).nth(1).is_some();
                if is_open && (!subject_has_region || self.runs_subject(source, decision)) {
                    candidates.extend(self.graph.block_of(source));
                }
            }
        }
        Some(candidates.into_iter().min_by_key(|block| self.topology.rank(*block))?.0)
    }

    fn name_test(&mut self, decision: &Decision, landings: &[Option<BlockId>]) {
        let Some(test) = self.find_test_vertex(decision, landings) else { return };
        let mut without_link = Vec::new();
        for (index, landing) in landings.iter().enumerate() {
            match landing.and_then(|block| self.graph.outgoing[test].get(&block.0)) {
                Some(link) => self.set_meaning(*link, decision, &decision.branches[index], index),
                None => without_link.push(index),
            }
        }
        for index in without_link {
            let unnamed = self.unnamed_links(test);
            if decision.kind == DecisionKind::Guard {
                // Each alternative of a pattern may fail over to another arm.
                for (_, link) in unnamed {
                    self.set_meaning(link, decision, &decision.branches[index], index);
                }
            } else if let Some(link) = self.link_to_next_code(&unnamed, decision.whole.end) {
                self.set_meaning(link, decision, &decision.branches[index], index);
            }
        }
    }

    fn name_arms(&mut self, decision: &Decision, landings: &[Option<BlockId>]) {
        let Some(dispatch) = MatchDispatch::find(landings, self.graph, self.topology) else { return };
        let link_counts = dispatch.links.iter().counts_by(|(from, _)| *from);
        for &(from, to) in dispatch.links.iter().filter(|(from, _)| self.graph.outgoing[*from].len() > 1) {
            let (index, link) = (dispatch.first_arm(to), self.graph.outgoing[from][&to]);
            let is_hub = dispatch.hubs.contains_key(&to);
            let branch = if is_hub { &later_arms(decision, index) } else { &decision.branches[index] };
            let leads_to_several_arms = link_counts[&from] > 1;
            match &mut self.meanings[link] {
                // A guard that fails may lead to one of several arms, so its outcome also names the arm.
                Some(LinkMeaning { outcome, order, .. })
                    if leads_to_several_arms && outcome.kind == DecisionKind::Guard =>
                {
                    outcome.text += &format!(", and {}", branch.text);
                    outcome.label += &format!(", then {}", branch.label);
                    outcome.key += &branch.key;
                    *order += index;
                }
                Some(_) => {}
                None => self.set_meaning(link, decision, branch, index),
            }
        }
        // An arm without a region, such as `_ => {}`, takes the link to the code after the match.
        let arm_without_region = landings
            .iter()
            .zip(&decision.branches)
            .position(|(landing, branch)| landing.is_none() && !branch.is_conditional);
        let Some(index) = arm_without_region else { return };
        for test in dispatch.hubs.keys().chain([&dispatch.start]) {
            if let Some(link) = self.link_to_next_code(&self.unnamed_links(*test), decision.whole.end) {
                self.set_meaning(link, decision, &decision.branches[index], index);
                return;
            }
        }
    }

    /// Says that `link` stands for `branch`, unless the link already has a meaning.
    fn set_meaning(&mut self, link: Link, decision: &Decision, branch: &Branch, order: usize) {
        let Branch { at, answer, label, text, key, .. } = branch;
        let (kind, subject) = (decision.kind, decision.subject_text.clone());
        let outcome = Outcome {
            kind,
            subject,
            at: *at,
            label: label.clone(),
            text: text.clone(),
            key: key.clone(),
            answer: answer.clone(),
        };
        let role = if kind == DecisionKind::Question && branch.landing.is_some() {
            Role::Error
        } else {
            Role::Plain
        };
        self.meanings[link].get_or_insert(LinkMeaning { outcome, role, order });
    }

    /// Names the links from `vertex` that no construct explains, as branches of the macro call that ran last.
    fn name_macro_branches(&mut self, vertex: Vertex) {
        let links = self.unnamed_links(vertex);
        if links.is_empty() {
            return;
        }
        let code = self.code_before(vertex).next().unwrap_or_default();
        let last_region = code.last().copied().unwrap_or(self.item.body);
        let calls = &self.item.constructs.calls;
        let named_calls = calls.iter().filter(|call| code.iter().any(|region| region.overlaps(call.name_at)));
        let call = named_calls
            .max_by_key(|call| call.extent.end)
            .or_else(|| calls.iter().rfind(|call| call.extent.overlaps(last_region)));
        let continuing_link = if links.len() == self.graph.outgoing[vertex].len() {
            self.link_to_next_code(&links, call.map_or(last_region.end, |call| call.extent.end))
        } else {
            None
        };
        for (to, link) in links {
            let target = self.code[to].first().copied();
            let (branch, label) = match (call, target) {
                _ if to == self.graph.panic => (MacroBranch::Panics, "panics".to_owned()),
                (Some(_), _) if Some(link) == continuing_link => {
                    (MacroBranch::Continues, "goes on".to_owned())
                }
                (Some(call), Some(target)) if call.extent.encloses(target) => {
                    (MacroBranch::RunsCode, format!("runs line {}", target.start.line))
                }
                (Some(_), _) => (MacroBranch::Leaves, "jumps out".to_owned()),
                (None, Some(target)) => {
                    let Position { line, column } = target.start;
                    (MacroBranch::RunsCode, format!("goes to line {line}, column {column}"))
                }
                (None, None) => (MacroBranch::Leaves, "goes on".to_owned()),
            };
            self.meanings[link] = Some(match call {
                Some(call) => macro_meaning(call, branch, label),
                None => unexplained_meaning(last_region, branch, label),
            });
        }
    }
}

/// Returns the branch that stands for all arms of a match from the one with index `first` on.
fn later_arms(decision: &Decision, first: usize) -> Branch {
    let branch = &decision.branches[first];
    Branch {
        at: decision.subject,
        answer: Answer::LaterArm,
        label: "a later arm".to_owned(),
        text: format!(
            "`{}` is left to the arms from line {} on",
            decision.subject_text, branch.at.start.line
        ),
        key: format!("{}..", branch.key),
        ..*branch
    }
}

fn macro_meaning(call: &MacroCall, branch: MacroBranch, label: String) -> LinkMeaning {
    let outcome = Outcome {
        kind: DecisionKind::Macro,
        answer: Answer::Other,
        subject: format!("{}!", call.name),
        at: call.name_at,
        text: format!("`{}!` {label}", call.name),
        label,
        key: format!("{}!{}:{}", call.name, call.key, branch as usize),
    };
    let role = if branch == MacroBranch::Leaves { Role::MacroExit(call.name.clone()) } else { Role::Plain };
    LinkMeaning { outcome, role, order: AFTER_ALL_DECISIONS + branch as usize }
}

/// Describes a branch after `last_region` for which not even a macro call is in sight.
fn unexplained_meaning(last_region: Extent, branch: MacroBranch, label: String) -> LinkMeaning {
    let outcome = Outcome {
        kind: DecisionKind::Macro,
        answer: Answer::Unexplained,
        subject: "the branch".to_owned(),
        at: last_region,
        text: format!("the branch {label}"),
        label,
        key: format!("branch:{}", branch as usize),
    };
    LinkMeaning { outcome, role: Role::Plain, order: AFTER_ALL_DECISIONS + branch as usize }
}
