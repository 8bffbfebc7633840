//! Matches the nodes of each function with those of its earlier version, so that paths can be compared across an edit.
//!
//! A *mark* stands for a piece of code that both versions of a function have. Two executions count as the same if
//! they pass the same marks. So negating a condition and swapping its blocks changes no execution, while doing only
//! one of the two does.

use super::layout::{Layout, flow, node_at};
use crate::model::{Flow, FunctionId, FunctionKind, Run, TestId, Verdict};
use crate::paths::{EdgeId, NodeId};
use crate::runs::{self, Strictness};
use crate::triage::revision::{Anchor, Revision};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};

/// A sure match of two nodes is dropped only if this many tests contradict it, and no test confirms it.
const TESTS_TO_REFUTE_SURE_MATCH: usize = 3;

// RENAME: SharedCodeMark
pub type Mark = usize;

/// A function of the new run, together with its version in the earlier run.
// RENAME: FunctionVersions
pub struct Counterpart<'a> {
    /// The function's id in the earlier run.
    // RENAME: old_id
    pub id: FunctionId,
    pub old: Marked<'a>,
    pub new: Marked<'a>,
    /// The new nodes that lost a mark, because the tests that still pass contradict the match.
    refuted_nodes: Vec<NodeId>,
}

/// The graph of one version of a function, with the marks that it shares with the other version.
// RENAME: MarkedFlow
pub struct Marked<'a> {
    pub flow: &'a Flow,
    /// For each edge, the marks of the code that the edge leads to.
    edge_marks: Vec<Vec<Mark>>,
    /// For each node, its marks. These numbers cannot be compared with those in `edge_marks`.
    node_marks: Vec<Vec<Mark>>,
}

impl Counterpart<'_> {
    /// Returns whether the marks would show that a test took another outcome at these nodes of the new graph.
    // RENAME: can_detect_other_outcome_at
    pub fn shows_turns_at(&self, nodes: &[NodeId]) -> bool {
        let mut has_marked_edge = false;
        for (edge, marks) in self.new.flow.edges.iter().zip(&self.new.edge_marks) {
            if !nodes.contains(&edge.from) {
                continue;
            }
            if self.refuted_nodes.contains(&edge.to) {
                return false;
            }
            has_marked_edge |= !marks.is_empty();
        }
        has_marked_edge
    }
}

impl<'a> Marked<'a> {
    /// Gives each edge and each node its own index as its mark. This suits two versions with the same graph.
    fn by_index(flow: &'a Flow) -> Self {
        let edge_marks = (0..flow.edges.len()).map(|index| vec![index]).collect();
        let node_marks = (0..flow.nodes.len()).map(|index| vec![index]).collect();
        Marked { flow, edge_marks, node_marks }
    }

    /// Gives the first of `matched_nodes` the mark 0, the second the mark 1, and so on. A node may get several marks.
    fn by_matches(flow: &'a Flow, matched_nodes: impl Iterator<Item = NodeId>) -> Self {
        let mut node_marks = vec![Vec::new(); flow.nodes.len()];
        for (mark, node) in matched_nodes.enumerate() {
            node_marks[node.index()].push(mark);
        }
        let edge_marks = flow.edges.iter().map(|edge| node_marks[edge.to.index()].clone()).collect();
        Marked { flow, edge_marks, node_marks }
    }

    // RENAME: edge_marks
    pub fn marks(&self, edge: EdgeId) -> &[Mark] {
        &self.edge_marks[edge.index()]
    }

    pub fn node_marks(&self, node: NodeId) -> &[Mark] {
        &self.node_marks[node.index()]
    }

    /// Returns the distinct marks of the edges, sorted.
    // RENAME: marks_along
    pub fn passed_by(&self, edges: &[EdgeId]) -> Vec<Mark> {
        edges.iter().flat_map(|edge| self.marks(*edge)).copied().sorted().dedup().collect()
    }
}

/// An old node and a new node that have a token in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NodePair {
    old: NodeId,
    new: NodeId,
}

/// The matching nodes of an old and a new function. The value says whether the match is sure.
type NodeMatches = BTreeMap<NodePair, bool>;

/// The old functions that share tokens with one new function.
type OldCandidates = BTreeMap<FunctionId, NodeMatches>;

/// Returns the earlier version of each function of `new_run`, where both versions are measured.
///
/// `old_test_ids` has, for each test of `new_run` that passed in `old_run`, its id there.
// RENAME: match_functions
pub fn functions<'a>(
    old_run: &'a Run,
    new_run: &'a Run,
    revision: &Revision,
    old_test_ids: &[Option<TestId>],
) -> Vec<Option<Counterpart<'a>>> {
    let matcher = FunctionMatcher { old_run, new_run, revision, old_test_ids };
    let mut candidates_by_function = matcher.match_nodes_by_tokens();
    let mut versions = Vec::new();
    for (index, same_key) in runs::pair_by_key(new_run, old_run).into_iter().enumerate() {
        let new_id = FunctionId(index);
        let candidates = candidates_by_function.remove(&new_id).unwrap_or_default();
        versions.push(matcher.match_function(new_id, same_key, candidates));
    }
    versions
}

struct FunctionMatcher<'a, 'b> {
    old_run: &'a Run,
    new_run: &'a Run,
    revision: &'b Revision<'b>,
    old_test_ids: &'b [Option<TestId>],
}

impl<'a> FunctionMatcher<'a, '_> {
    /// Returns, by new function, the pairs of nodes that have a token in common.
    fn match_nodes_by_tokens(&self) -> HashMap<FunctionId, OldCandidates> {
        let old_layout = Layout::of(self.old_run);
        let new_layout = Layout::of(self.new_run);
        let mut candidates = HashMap::<FunctionId, OldCandidates>::new();
        for (file, anchors) in &self.revision.anchors {
            for &Anchor { at, old: (old_file, old_at), is_sure } in anchors {
                let old_functions = old_layout.functions_at(old_file, old_at);
                for (new_id, new_flow) in new_layout.functions_at(file, at) {
                    let Some(new) = node_at(new_flow, at) else { continue };
                    for &(old_id, old_flow) in &old_functions {
                        let Some(old) = node_at(old_flow, old_at) else { continue };
                        let matches = candidates.entry(new_id).or_default().entry(old_id).or_default();
                        *matches.entry(NodePair { old, new }).or_default() |= is_sure;
                    }
                }
            }
        }
        candidates
    }

    /// `same_key` is the old function that has the key of the new function.
    fn match_function(
        &self,
        new_id: FunctionId,
        same_key: Option<FunctionId>,
        mut candidates: OldCandidates,
    ) -> Option<Counterpart<'a>> {
        let new_flow = flow(self.new_run, new_id)?;
        let old_id = self.choose_old_function(new_id, same_key, &candidates)?;
        let old_flow = flow(self.old_run, old_id)?;
        let mut matches = candidates.remove(&old_id).unwrap_or_default();

        let no_code_changed_node = matches.keys().all(|pair| pair.old == pair.new);
        if no_code_changed_node && runs::is_same_graph(old_flow, new_flow, Strictness::Wiring) {
            return Some(Counterpart {
                id: old_id,
                old: Marked::by_index(old_flow),
                new: Marked::by_index(new_flow),
                refuted_nodes: Vec::new(),
            });
        }

        // Every call passes the begin node and no edge leads to it, so a mark there would tell nothing.
        let begin = NodeId(0);
        matches.retain(|pair, _| pair.old != begin && pair.new != begin);
        let old_visits = count_visits(self.old_run, old_id, old_flow);
        let new_visits = count_visits(self.new_run, new_id, new_flow);
        let mut accepted = Vec::new();
        let mut refuted_nodes = Vec::new();
        for (pair, is_sure) in matches {
            if self.tests_refute(pair, is_sure, &old_visits, &new_visits) {
                refuted_nodes.push(pair.new);
            } else {
                accepted.push(pair);
            }
        }
        Some(Counterpart {
            id: old_id,
            old: Marked::by_matches(old_flow, accepted.iter().map(|pair| pair.old)),
            new: Marked::by_matches(new_flow, accepted.iter().map(|pair| pair.new)),
            refuted_nodes,
        })
    }

    /// Returns the old function with the same key if keys can be trusted, or else the one with most matching nodes.
    fn choose_old_function(
        &self,
        new_id: FunctionId,
        same_key: Option<FunctionId>,
        candidates: &OldCandidates,
    ) -> Option<FunctionId> {
        let function = &self.new_run.function(new_id).function;
        // A new closure renumbers the closures after it, so a closure's key is reliable only in an unedited file.
        let is_file_edited = self.revision.anchors.contains_key(function.file.as_str());
        let is_key_reliable = function.kind == FunctionKind::Function || !is_file_edited;
        if is_key_reliable && same_key.is_some() {
            return same_key;
        }
        let best = candidates.iter().max_by_key(|(id, matches)| (matches.len(), Some(**id) == same_key));
        best.map(|(id, _)| *id)
    }

    /// Returns whether the tests that pass in both runs show that two nodes are not the same code. A test confirms the
    /// match if it visits both nodes equally often, and contradicts the match if it does not.
    fn tests_refute(
        &self,
        pair: NodePair,
        is_sure: bool,
        old_visits: &NodeVisits,
        new_visits: &NodeVisits,
    ) -> bool {
        let mut confirming = 0;
        let mut contradicting = 0;
        for (test, new_counts) in new_visits {
            let Some(old_test) = self.old_test_ids[test.0] else { continue };
            let Some(old_counts) = old_visits.get(&old_test) else { continue };
            let old_count = old_counts[pair.old.index()];
            let new_count = new_counts[pair.new.index()];
            if old_count != new_count {
                contradicting += 1;
            } else if new_count > 0 {
                confirming += 1;
            }
        }
        if is_sure {
            confirming == 0 && contradicting >= TESTS_TO_REFUTE_SURE_MATCH
        } else {
            contradicting > confirming
        }
    }
}

/// For each passing test that called a function, how often the test came to each node.
type NodeVisits = HashMap<TestId, Vec<u64>>;

fn count_visits(run: &Run, function: FunctionId, flow: &Flow) -> NodeVisits {
    let mut visits = NodeVisits::new();
    for execution in &run.function(function).executions {
        for hit in execution.hits.iter().filter(|hit| run.test(hit.test).verdict == Verdict::Passed) {
            let counts = visits.entry(hit.test).or_insert_with(|| vec![0; flow.nodes.len()]);
            for edge in &execution.edges {
                let node = flow.edge(*edge).from.index();
                counts[node] = counts[node].saturating_add(hit.count);
            }
        }
    }
    visits
}

/// Returns, for each test of `run`, the same test in `other`.
// RENAME: match_tests
pub fn tests(other: &Run, run: &Run) -> Vec<Option<TestId>> {
    runs::pair_tests(run, other, name_without_line)
}

/// A doctest's name contains its line, which changes with any edit above the doctest.
fn name_without_line(test_name: &str) -> &str {
    // ADAPTER: use `harness::DoctestName`.
    test_name.split(" (line ").next().unwrap_or_default()
}
