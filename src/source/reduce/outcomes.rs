//! Gives each branch that remains its meaning in the author's words.

use super::anchors::Anchors;
use super::contraction::{Contraction, Link, Vertex};
use super::homes::Homes;
use super::topology::Topology;
use crate::compiler::{BlockId, Extent, Position};
use crate::source::syntax::{Branch, Decision, Item, MacroCall};
use crate::source::{DecisionKind, Outcome, Role};
use itertools::Itertools;

/// What a link means, and its place among the links that leave its source.
pub struct Meaning {
    pub outcome: Outcome,
    pub role: Role,
    pub order: usize,
}

/// A meaning for each link that leaves a branching vertex.
pub fn name(
    item: &Item,
    homes: &Homes,
    anchors: &Anchors,
    graph: &Contraction,
    topology: &Topology,
) -> Vec<Option<Meaning>> {
    let mut code = vec![Vec::new(); graph.outgoing.len()];
    let placed = homes.regions.iter().map(|(region, block)| (*region, graph.vertex_of(*block)));
    placed
        .filter(|(_, vertex)| anchors.blocks.contains(&BlockId(*vertex)))
        .for_each(|(region, vertex)| code[vertex].push(region));
    let meanings = std::iter::repeat_with(|| None).take(graph.link_count()).collect();
    let mut naming = Naming { item, homes, graph, topology, code, meanings };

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

struct Naming<'a> {
    item: &'a Item,
    homes: &'a Homes,
    graph: &'a Contraction,
    topology: &'a Topology<'a>,
    /// Each anchor's regions, in source order.
    code: Vec<Vec<Extent>>,
    meanings: Vec<Option<Meaning>>,
}

impl Naming<'_> {
    fn unnamed(&self, vertex: Vertex) -> Vec<(Vertex, Link)> {
        let links = self.graph.outgoing[vertex].iter().map(|(to, link)| (*to, *link));
        links
            .filter(|(_, link)| self.graph.outgoing[vertex].len() > 1 && self.meanings[*link].is_none())
            .collect()
    }

    /// The code that runs last before a vertex branches. A hub has none of its own.
    fn code_before(&self, vertex: Vertex) -> &[Extent] {
        let dominators =
            self.topology.dominators(BlockId(vertex)).map(|block| &self.code[self.graph.vertex_of(block)]);
        dominators.map(Vec::as_slice).find(|code| !code.is_empty()).unwrap_or_default()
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
        let is_counted = self.homes.blocks_in(decision.subject).next().is_some();
        let runs_subject =
            |vertex: &Vertex| self.code_before(*vertex).iter().any(|code| code.overlaps(decision.subject));
        let is_open = |from: &Vertex, to: BlockId| {
            let links = self.unnamed(*from);
            links.len() > 1 && links.iter().any(|(target, _)| *target == to.0)
        };
        let sources = landings
            .iter()
            .flatten()
            .flat_map(|to| self.graph.sources(to.0).iter().filter(|from| is_open(from, *to)));
        let tests = sources.copied().filter(|vertex| !is_counted || runs_subject(vertex));
        let Some(test) = tests.min_by_key(|vertex| self.topology.rank(BlockId(*vertex))) else { return };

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
        let mut hubs = Vec::new();
        for (index, landing) in
            landings.iter().enumerate().filter_map(|(index, landing)| Some((index, (*landing)?.0)))
        {
            let sources = self.name_links_into(landing, |naming, link| {
                naming.give(link, decision, &decision.branches[index], index)
            });
            hubs.extend(sources.into_iter().map(|source| (source, index)));
        }
        let mut uncounted = landings
            .iter()
            .positions(Option::is_none)
            .filter(|index| !decision.branches[*index].is_conditional);
        let mut tests = Vec::new();
        hubs.reverse();
        while let Some((hub, first_arm)) = hubs.pop() {
            tests.push(hub);
            if self.code[hub].iter().any(|code| code.overlaps(decision.subject))
                || !self.is_inside(hub, decision)
            {
                continue;
            }
            let branch = &decision.branches[first_arm];
            let later = Branch {
                at: decision.subject,
                label: "a later arm".to_owned(),
                text: format!(
                    "`{}` is left to the arms from line {} on",
                    decision.subject_text, branch.at.start.line
                ),
                key: format!("{}..", branch.key),
                ..*branch
            };
            let sources = self.name_links_into(hub, |naming, link| {
                naming.give(link, decision, &later, first_arm);
                naming.meanings[link].iter_mut().for_each(|meaning| meaning.outcome.implied = true);
            });
            hubs.extend(sources.into_iter().map(|source| (source, first_arm)));
        }
        if let Some(index) = uncounted.next()
            && let Some(link) =
                tests.iter().find_map(|test| self.onward(&self.unnamed(*test), decision.whole.end))
        {
            self.give(link, decision, &decision.branches[index], index);
        }
    }

    /// Whether a vertex tries patterns after a guard of this match has failed.
    fn is_inside(&self, vertex: Vertex, decision: &Decision) -> bool {
        let is_failed_guard = |from: &Vertex| {
            let meaning =
                self.graph.outgoing[*from].get(&vertex).and_then(|link| self.meanings[*link].as_ref());
            meaning.is_some_and(|Meaning { outcome, .. }| {
                outcome.kind == DecisionKind::Guard && decision.whole.encloses(outcome.at)
            })
        };
        let is_hub = |from: &Vertex| self.code[*from].is_empty();
        self.code[vertex].is_empty()
            && self.graph.sources(vertex).iter().any(|from| is_failed_guard(from) || is_hub(from))
    }

    /// Gives the sources of the links that it named.
    fn name_links_into(&mut self, target: Vertex, mut give: impl FnMut(&mut Self, Link)) -> Vec<Vertex> {
        let graph = self.graph;
        let branching = graph.sources(target).iter().copied().filter(|from| graph.outgoing[*from].len() > 1);
        let forward = branching.filter(|from| !self.topology.closes_loop(BlockId(*from), BlockId(target)));
        let open =
            forward.filter(|from| self.meanings[graph.outgoing[*from][&target]].is_none()).collect_vec();
        open.iter().for_each(|from| give(self, graph.outgoing[*from][&target]));
        open
    }

    fn give(&mut self, link: Link, decision: &Decision, branch: &Branch, order: usize) {
        let Branch { at, label, text, key, .. } = branch;
        let (kind, subject) = (decision.kind, decision.subject_text.clone());
        let outcome = Outcome {
            kind,
            subject,
            at: *at,
            label: label.clone(),
            text: text.clone(),
            key: key.clone(),
            implied: false,
        };
        let role = if kind == DecisionKind::Question && branch.landing.is_some() {
            Role::Error
        } else {
            Role::Plain
        };
        self.meanings[link].get_or_insert(Meaning { outcome, role, order });
    }

    /// What no construct explains is a macro's doing.
    fn name_the_rest(&mut self, vertex: Vertex) {
        let links = self.unnamed(vertex);
        if links.is_empty() {
            return;
        }
        let code = self.code_before(vertex);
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

fn macro_meaning(call: Option<&MacroCall>, code: Extent, label: String, order: usize) -> Meaning {
    let (subject, at, key) = match call {
        Some(call) => {
            (format!("{}!", call.name), call.name_at, format!("{}!{}:{order}", call.name, call.key))
        }
        None => ("the branch".to_owned(), code, format!("branch:{order}")),
    };
    let text = if call.is_some() { format!("`{subject}` {label}") } else { format!("{subject} {label}") };
    let role = call.filter(|_| order == 2).map_or(Role::Plain, |call| Role::MacroExit(call.name.clone()));
    let outcome = Outcome { kind: DecisionKind::Macro, subject, at, label, text, key, implied: false };
    // After the outcomes of any decision that shares the vertex.
    Meaning { outcome, role, order: usize::MAX / 2 + order }
}
