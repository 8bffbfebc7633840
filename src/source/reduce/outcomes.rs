//! Gives each branch that remains its meaning in the author's words.

use super::anchors::Anchors;
use super::contraction::{Contraction, Link, Vertex};
use super::dispatch::MatchDispatch;
use super::topology::Topology;
use crate::compiler::BlockId;
use crate::model::Reason;
use crate::model::{Answer, DecisionKind, Extent, Flow, Outcome, Position, Role};
use crate::source::syntax::{Branch, Decision, Item, MacroCall};
use itertools::Itertools;
use std::collections::BTreeSet;

/// What a link means, and its place among the links that leave its source.
pub struct LinkMeaning {
    pub outcome: Outcome,
    pub role: Role,
    pub order: usize,
}

/// A meaning for each link that leaves a branching vertex.
pub fn name(
    item: &Item,
    code: &[Vec<Extent>],
    anchors: &Anchors,
    graph: &Contraction,
    topology: &Topology,
) -> Vec<Option<LinkMeaning>> {
    let meanings = std::iter::repeat_with(|| None).take(graph.link_count()).collect();
    let in_pattern = &item.constructs.in_pattern();
    let region_starts = code.iter().flatten().map(|region| region.start).collect();
    let mut naming = OutcomeNamer { item, graph, topology, code, region_starts, in_pattern, meanings };

    // A test knows its own block. A match has many, and takes what the tests leave.
    let has_arms = |decision: &Decision| matches!(decision.kind, DecisionKind::Arm | DecisionKind::Macro);
    let (matches, tests): (Vec<_>, Vec<_>) =
        anchors.decisions.iter().partition(|(decision, _)| has_arms(decision));
    for (decision, landings) in tests.into_iter().sorted_by_key(|(decision, _)| decision.branches[0].at.end) {
        naming.name_test(decision, landings);
    }
    for (decision, landings) in matches {
        naming.name_arms(decision, landings);
    }
    (0..graph.outgoing.len()).for_each(|vertex| naming.name_the_rest(vertex));
    naming.meanings
}

/// A branch that no construct explains means that the graph is misread, and its numbers may be wrong.
/// Only a function that a macro made may have one, as its source need not parse.
pub fn check_explained(item: &Item, flow: &Flow) -> Result<(), Reason> {
    if item.scope.in_macro_definition || item.is_made() {
        return Ok(());
    }
    let plain = flow.edges.iter().filter(|edge| edge.role != Role::Panic).collect_vec();
    let decisions = plain.chunk_by(|one, other| one.from == other.from).filter(|edges| edges.len() > 1);
    match decisions
        .flatten()
        .filter_map(|edge| edge.outcome.as_deref())
        .find(|outcome| outcome.answer == Answer::Unexplained)
    {
        Some(outcome) => {
            Err(format!("a branch after line {} matches no construct in the source", outcome.at.start.line))
        }
        None => Ok(()),
    }
}

struct OutcomeNamer<'a> {
    item: &'a Item,
    graph: &'a Contraction,
    topology: &'a Topology<'a>,
    /// Each anchor's regions, in source order.
    code: &'a [Vec<Extent>],
    region_starts: BTreeSet<Position>,
    in_pattern: &'a dyn Fn(Position) -> bool,
    meanings: Vec<Option<LinkMeaning>>,
}

impl OutcomeNamer<'_> {
    fn unnamed(&self, vertex: Vertex) -> Vec<(Vertex, Link)> {
        let links = self.graph.outgoing[vertex].iter().map(|(to, link)| (*to, *link));
        links
            .filter(|(_, link)| self.graph.outgoing[vertex].len() > 1 && self.meanings[*link].is_none())
            .collect()
    }

    /// The code that runs before a vertex branches, the latest first. A hub has none of its own.
    fn code_before(&self, vertex: Vertex) -> impl Iterator<Item = &[Extent]> {
        let block = Some(BlockId(vertex)).filter(|_| vertex < self.graph.end);
        let dominators = block
            .into_iter()
            .flat_map(|block| self.topology.dominators(block))
            .map(|block| &self.code[self.graph.vertex_of(block)]);
        dominators.map(Vec::as_slice).filter(|code| !code.is_empty())
    }

    /// Among links that leave a construct, the one to the code that follows it.
    fn onward(&self, links: &[(Vertex, Link)], after: Position) -> Option<Link> {
        let distance = |to: Vertex| {
            let start = self.code[to].iter().map(|region| region.start).find(|start| *start >= after);
            (to == self.graph.panic, start.is_none(), start)
        };
        links.iter().min_by_key(|(to, _)| distance(*to)).map(|(_, link)| *link)
    }

    fn name_test(&mut self, decision: &Decision, landings: &[Option<BlockId>]) {
        let is_counted = self
            .region_starts
            .range(decision.subject.start..)
            .next()
            .is_some_and(|start| decision.subject.contains(*start));
        // A guard's test may hold no code but the patterns that are tried when it fails.
        let is_later_pattern =
            |code: &Extent| code.start >= decision.subject.end && (self.in_pattern)(code.start);
        let runs_subject = |vertex: &Vertex| {
            let latest = self.code_before(*vertex).find(|code| !code.iter().all(is_later_pattern));
            latest.unwrap_or_default().iter().any(|code| code.overlaps(decision.subject))
        };
        let is_open = |from: &Vertex, to: BlockId| {
            let links = &self.graph.outgoing[*from];
            let is_unnamed = |link: &&Link| self.meanings[**link].is_none();
            links.get(&to.0).is_some_and(|link| is_unnamed(&link))
                && links.values().filter(is_unnamed).nth(1).is_some()
        };
        let sources = landings
            .iter()
            .flatten()
            .flat_map(|to| self.graph.sources(to.0).iter().filter(|from| is_open(from, *to)));
        let tests = sources.copied().filter(|vertex| !is_counted || runs_subject(vertex));
        let Some(test) = tests
            .filter(|vertex| *vertex < self.graph.end)
            .min_by_key(|vertex| self.topology.rank(BlockId(*vertex)))
        else {
            return;
        };

        let links = landings.iter().map(|landing| self.graph.outgoing[test].get(&(*landing)?.0).copied());
        let (landed, elsewhere): (Vec<_>, Vec<_>) = links.enumerate().partition(|(_, link)| link.is_some());
        for (index, link) in landed.into_iter().chain(elsewhere) {
            let links = match link {
                Some(link) => vec![link],
                // Each alternative of a pattern may fail over to another arm.
                None if decision.kind == DecisionKind::Guard => {
                    self.unnamed(test).into_iter().map(|(_, link)| link).collect()
                }
                None => Vec::from_iter(self.onward(&self.unnamed(test), decision.whole.end)),
            };
            links.into_iter().for_each(|link| self.give(link, decision, &decision.branches[index], index));
        }
    }

    fn name_arms(&mut self, decision: &Decision, landings: &[Option<BlockId>]) {
        let Some(dispatch) = MatchDispatch::of(landings, self.graph, self.topology) else { return };
        let ways_on = dispatch.links.iter().counts_by(|(from, _)| *from);
        for &(from, to) in dispatch.links.iter().filter(|(from, _)| self.graph.outgoing[*from].len() > 1) {
            let (index, link) = (dispatch.first_arm(to), self.graph.outgoing[from][&to]);
            let is_hub = dispatch.hubs.contains_key(&to);
            let branch = if is_hub { &later_arms(decision, index) } else { &decision.branches[index] };
            let has_several_ways_on = ways_on[&from] > 1;
            match &mut self.meanings[link] {
                // A guard that fails over to one of several arms.
                Some(LinkMeaning { outcome, order, .. })
                    if has_several_ways_on && outcome.kind == DecisionKind::Guard =>
                {
                    outcome.text += &format!(", and {}", branch.text);
                    outcome.label += &format!(", then {}", branch.label);
                    outcome.key += &branch.key;
                    *order += index;
                }
                Some(_) => {}
                None => self.give(link, decision, branch, index),
            }
        }
        let uncounted = landings
            .iter()
            .zip(&decision.branches)
            .position(|(landing, branch)| landing.is_none() && !branch.is_conditional);
        let mut tests = dispatch.hubs.keys().chain([&dispatch.start]);
        if let Some(index) = uncounted
            && let Some(link) = tests.find_map(|test| self.onward(&self.unnamed(*test), decision.whole.end))
        {
            self.give(link, decision, &decision.branches[index], index);
        }
    }

    fn give(&mut self, link: Link, decision: &Decision, branch: &Branch, order: usize) {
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

    /// What no construct explains is a macro's doing.
    fn name_the_rest(&mut self, vertex: Vertex) {
        let links = self.unnamed(vertex);
        if links.is_empty() {
            return;
        }
        let code = self.code_before(vertex).next().unwrap_or_default();
        let last = code.last().copied().unwrap_or(self.item.body);
        let calls = self
            .item
            .constructs
            .calls
            .iter()
            .filter(|call| code.iter().any(|code| code.overlaps(call.name_at)));
        let nearby = || self.item.constructs.calls.iter().rfind(|call| call.extent.overlaps(last));
        let call = calls.max_by_key(|call| call.extent.end).or_else(nearby);
        let is_whole = links.len() == self.graph.outgoing[vertex].len();
        let onward = self.onward(&links, call.map_or(last.end, |call| call.extent.end)).filter(|_| is_whole);
        for (to, link) in links.into_iter().sorted_by_key(|(to, _)| self.code[*to].first().copied()) {
            let target = self.code[to].first().copied();
            let (order, label) = match (call, target) {
                _ if to == self.graph.panic => (3, "panics".to_owned()),
                (Some(_), _) if Some(link) == onward => (0, "goes on".to_owned()),
                (Some(call), Some(target)) if call.extent.encloses(target) => {
                    (1, format!("runs line {}", target.start.line))
                }
                (Some(_), _) => (2, "jumps out".to_owned()),
                (None, Some(target)) => {
                    (1, format!("goes to line {}, column {}", target.start.line, target.start.column))
                }
                (None, None) => (2, "goes on".to_owned()),
            };
            self.meanings[link] = Some(macro_meaning(call, last, label, order));
        }
    }
}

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

fn macro_meaning(call: Option<&MacroCall>, code: Extent, label: String, order: usize) -> LinkMeaning {
    let (subject, at, key) = match call {
        Some(call) => {
            (format!("{}!", call.name), call.name_at, format!("{}!{}:{order}", call.name, call.key))
        }
        None => ("the branch".to_owned(), code, format!("branch:{order}")),
    };
    let text = if call.is_some() { format!("`{subject}` {label}") } else { format!("{subject} {label}") };
    let role = call.filter(|_| order == 2).map_or(Role::Plain, |call| Role::MacroExit(call.name.clone()));
    let answer = if call.is_some() { Answer::Other } else { Answer::Unexplained };
    let outcome = Outcome { kind: DecisionKind::Macro, answer, subject, at, label, text, key };
    // After the outcomes of any decision that shares the vertex.
    LinkMeaning { outcome, role, order: usize::MAX / 2 + order }
}
