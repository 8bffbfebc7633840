//! Matches the nodes of each function with those of its earlier version, so that paths can be compared across an edit.
//!
//! A *mark* stands for a piece of code that both versions of a function have. Two executions count as the same if
//! they pass the same marks. So negating a condition and swapping its blocks changes no execution, while doing only
//! one of the two does.

use super::locate::{FunctionIndex, measured_flow, node_at};
use crate::harness::DoctestName;
use crate::model::{Flow, FunctionId, FunctionKind, Run, TestId, Verdict};
use crate::paths::{EdgeId, NodeId};
use crate::runs::{self, Strictness};
use crate::triage::source_diff::{MatchedToken, SourceDiff};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap};

/// A sure match of two nodes is dropped only if this many tests contradict it, and no test confirms it.
const TESTS_TO_REFUTE_SURE_MATCH: usize = 3;

pub type SharedCodeMark = usize;

/// A function of the new run, together with its version in the earlier run.
pub struct FunctionVersions<'a> {
    /// The function's id in the earlier run.
    pub old_id: FunctionId,
    pub old: MarkedFlow<'a>,
    pub new: MarkedFlow<'a>,
    /// The new nodes that lost a mark, because the tests that still pass contradict the match.
    refuted_nodes: Vec<NodeId>,
}

/// The graph of one version of a function, with the marks that it shares with the other version.
pub struct MarkedFlow<'a> {
    pub flow: &'a Flow,
    /// For each edge, the marks of the code that the edge leads to.
    edge_marks: Vec<Vec<SharedCodeMark>>,
    /// For each node, its marks. These numbers cannot be compared with those in `edge_marks`.
    node_marks: Vec<Vec<SharedCodeMark>>,
}

impl FunctionVersions<'_> {
    /// Returns whether the nodes have code in common, or are both the begin of the function.
    pub fn is_same_node(&self, old: NodeId, new: NodeId) -> bool {
        let new_marks = self.new.node_marks(new);
        (old, new) == (NodeId(0), NodeId(0))
            || self.old.node_marks(old).iter().any(|mark| new_marks.contains(mark))
    }

    /// Returns whether the marks would show that a test took another outcome at these nodes of the new graph.
    pub fn can_detect_other_outcome_at(&self, nodes: &[NodeId]) -> bool {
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

impl<'a> MarkedFlow<'a> {
    /// Gives each edge and each node its own index as its mark. This suits two versions with the same graph.
    fn by_index(flow: &'a Flow) -> Self {
        let edge_marks = (0..flow.edges.len()).map(|index| vec![index]).collect();
        let node_marks = (0..flow.nodes.len()).map(|index| vec![index]).collect();
        MarkedFlow { flow, edge_marks, node_marks }
    }

    /// Gives the first of `matched_nodes` the mark 0, the second the mark 1, and so on. A node may get several marks.
    fn by_matches(flow: &'a Flow, matched_nodes: impl Iterator<Item = NodeId>) -> Self {
        let mut node_marks = vec![Vec::new(); flow.nodes.len()];
        for (mark, node) in matched_nodes.enumerate() {
            node_marks[node.index()].push(mark);
        }
        let edge_marks = flow.edges.iter().map(|edge| node_marks[edge.to.index()].clone()).collect();
        MarkedFlow { flow, edge_marks, node_marks }
    }

    pub fn edge_marks(&self, edge: EdgeId) -> &[SharedCodeMark] {
        &self.edge_marks[edge.index()]
    }

    pub fn node_marks(&self, node: NodeId) -> &[SharedCodeMark] {
        &self.node_marks[node.index()]
    }

    /// Returns the distinct marks of the edges, sorted.
    pub fn marks_along(&self, edges: &[EdgeId]) -> Vec<SharedCodeMark> {
        edges.iter().flat_map(|edge| self.edge_marks(*edge)).copied().sorted().dedup().collect()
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
pub fn match_functions<'a>(
    old_run: &'a Run,
    new_run: &'a Run,
    diff: &SourceDiff,
    old_test_ids: &[Option<TestId>],
) -> Vec<Option<FunctionVersions<'a>>> {
    let matcher = FunctionMatcher { old_run, new_run, diff, old_test_ids };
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
    diff: &'b SourceDiff<'b>,
    old_test_ids: &'b [Option<TestId>],
}

impl<'a> FunctionMatcher<'a, '_> {
    /// Returns, by new function, the pairs of nodes that have a token in common.
    fn match_nodes_by_tokens(&self) -> HashMap<FunctionId, OldCandidates> {
        let old_index = FunctionIndex::new(self.old_run);
        let new_index = FunctionIndex::new(self.new_run);
        let mut candidates = HashMap::<FunctionId, OldCandidates>::new();
        for (file, tokens) in &self.diff.matched_tokens {
            for &MatchedToken { new_position, old_file, old_position, is_sure } in tokens {
                let old_functions = old_index.functions_at(old_file, old_position);
                for (new_id, new_flow) in new_index.functions_at(file, new_position) {
                    let Some(new) = node_at(new_flow, new_position) else { continue };
                    for &(old_id, old_flow) in &old_functions {
                        let Some(old) = node_at(old_flow, old_position) else { continue };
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
    ) -> Option<FunctionVersions<'a>> {
        let new_flow = measured_flow(self.new_run, new_id)?;
        let old_id = self.choose_old_function(new_id, same_key, &candidates)?;
        let old_flow = measured_flow(self.old_run, old_id)?;
        let mut matches = candidates.remove(&old_id).unwrap_or_default();

        let no_code_changed_node = matches.keys().all(|pair| pair.old == pair.new);
        if no_code_changed_node && runs::is_same_graph(old_flow, new_flow, Strictness::Wiring) {
            return Some(FunctionVersions {
                old_id,
                old: MarkedFlow::by_index(old_flow),
                new: MarkedFlow::by_index(new_flow),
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
        Some(FunctionVersions {
            old_id,
            old: MarkedFlow::by_matches(old_flow, accepted.iter().map(|pair| pair.old)),
            new: MarkedFlow::by_matches(new_flow, accepted.iter().map(|pair| pair.new)),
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
        let is_file_edited = self.diff.matched_tokens.contains_key(function.file.as_str());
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
pub fn match_tests(run: &Run, other: &Run) -> Vec<Option<TestId>> {
    runs::pair_tests(run, other, name_without_line)
}

/// A doctest's name contains its line, which changes with any edit above the doctest.
fn name_without_line(test_name: &str) -> &str {
    match DoctestName::parse(test_name) {
        Some(doctest) => doctest.without_line(),
        None => test_name,
    }
}
