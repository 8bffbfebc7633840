//! Checks what totals are said to prove against the calls that produced those totals.

use super::pieces::{CountedPiece, proven_pieces};
use crate::model::{EdgeRole, Execution, ExecutionKind, Flow, FlowEdge, FlowNode};
use crate::paths::{EdgeId, EdgeVector, NodeId, Span, split};
use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn flow(node_count: usize, edges: impl IntoIterator<Item = (usize, usize, EdgeRole)>) -> Flow {
    let edges = edges.into_iter().sorted_by_key(|(from, ..)| *from).map(|(from, to, role)| FlowEdge {
        from: NodeId::new(from),
        to: NodeId::new(to),
        outcome: None,
        role,
        unobservable: false,
    });
    Flow { nodes: vec![FlowNode::default(); node_count], edges: edges.collect() }
}

/// Generates a chain from the begin to the end, with extra edges in both directions. Some exits are optional.
fn flows() -> impl Strategy<Value = Flow> {
    (2..9_usize).prop_flat_map(|count| {
        vec((0..count - 1, 1..count, any::<bool>()), 0..9).prop_map(move |extra| {
            let chain = (1..count).map(|to| (to - 1, to, EdgeRole::Plain));
            let extra = extra.into_iter().map(|(from, to, is_optional)| {
                (from, to, if is_optional && to == count - 1 { EdgeRole::Error } else { EdgeRole::Plain })
            });
            flow(count, chain.chain(extra))
        })
    })
}

/// Returns the walk that takes the chosen edge at each node, and follows the chain once the choices run out.
fn walk(flow: &Flow, choices: &[usize]) -> Vec<EdgeId> {
    let mut at = NodeId(0);
    let mut walk = Vec::new();
    while at.index() < flow.nodes.len() - 1 {
        let leaving = flow.edges.iter().positions(|edge| edge.from == at).collect_vec();
        let edge = EdgeId::new(leaving[choices.get(walk.len()).unwrap_or(&0) % leaving.len()]);
        walk.push(edge);
        at = flow.edge(edge).to;
    }
    walk
}

fn totals<'a>(flow: &Flow, walks: impl Iterator<Item = (&'a Vec<EdgeId>, u64)>) -> Vec<u64> {
    let mut counts = vec![0; flow.edges.len()];
    for (walk, times) in walks {
        for edge in walk {
            counts[edge.index()] += times;
        }
    }
    counts
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn totals_prove_nothing_outside_the_span_of_the_calls(flow in flows(), calls in vec(vec(0..6_usize, 0..12), 0..7)) {
        let graph = flow.graph().unwrap();
        let size = flow.edges.len();
        let walks = calls.iter().map(|choices| walk(&flow, choices)).collect_vec();
        let counts = totals(&flow, walks.iter().map(|walk| (walk, 1)));
        let pieces = proven_pieces(&flow, counts.clone());

        let counted = pieces.iter().filter(|piece| piece.kind != ExecutionKind::Sum);
        prop_assert_eq!(totals(&flow, counted.map(|piece| (&piece.edges, piece.count))), counts);
        let splits = walks.iter().map(|walk| split(&graph, walk));
        let traced = splits.flat_map(|split| split.iterations.into_iter().chain([split.path])).collect_vec();
        for requires_errors in [true, false] {
            let is_required = |edges: &[EdgeId]| requires_errors || edges.iter().all(|edge| flow.edge(*edge).role == EdgeRole::Plain);
            let mut span = Span::new(size);
            for edges in traced.iter().filter(|edges| is_required(edges)) {
                span.insert(&EdgeVector::from_edges(size, edges.iter().copied()));
            }
            for CountedPiece { kind, edges, .. } in pieces.iter().filter(|piece| piece.kind.is_credited()) {
                let execution = Execution { kind: *kind, edges: edges.clone(), hits: Vec::new() };
                prop_assert!(execution.fits(&flow));
                prop_assert!(!is_required(edges) || span.contains(&EdgeVector::from_edges(size, edges.iter().copied())));
            }
        }
    }
}

fn credited_kinds(flow: &Flow, counts: &[u64]) -> Vec<ExecutionKind> {
    let pieces = proven_pieces(flow, counts.to_vec());
    pieces.iter().map(|piece| piece.kind).filter(|kind| kind.is_credited()).collect()
}

#[test]
fn each_arm_of_a_lone_decision_is_proven_but_two_decisions_in_a_row_give_only_a_sum() {
    let arms = flow(2, vec![(0, 1, EdgeRole::Plain); 3]);
    assert_eq!(credited_kinds(&arms, &[2, 0, 4]), [ExecutionKind::Path; 2]);
    let two_ifs = flow(3, [0, 0, 1, 1].map(|from| (from, from + 1, EdgeRole::Plain)));
    assert_eq!(credited_kinds(&two_ifs, &[1, 1, 1, 1]), [ExecutionKind::Sum]);
    assert_eq!(credited_kinds(&two_ifs, &[2, 2, 2, 2]), []);
}
