//! Tests of pieces on small flows. Edges are named `a`, `b`, `c` and so on.

use super::PieceGraph;
use crate::model::{EdgeRole, Flow, FlowEdge, FlowNode, WalkAutomaton};
use crate::paths::{BasePlan, EdgeId, EdgeVector, NodeId};
use itertools::Itertools;

/// Two decisions in a row: `a` or `b`, and then `c` or `d`.
const TWO_DECISIONS: [(u32, u32); 4] = [(0, 1), (0, 1), (1, 2), (1, 2)];

/// `a` leads to a loop, whose iterations are `b` and `c`. `d` leaves the loop.
const LOOP: [(u32, u32); 4] = [(0, 1), (1, 1), (1, 1), (1, 2)];

fn flow(ends: &[(u32, u32)]) -> Flow {
    let edge = |&(from, to)| FlowEdge {
        from: NodeId(from),
        to: NodeId(to),
        outcome: None,
        role: EdgeRole::default(),
        unobservable: false,
    };
    let last_node = ends.iter().map(|(_, to)| *to as usize).max().unwrap();
    Flow { nodes: vec![FlowNode::default(); last_node + 1], edges: ends.iter().map(edge).collect() }
}

fn edges(names: &str) -> Vec<EdgeId> {
    names.bytes().map(|name| EdgeId(u32::from(name - b'a'))).collect()
}

fn names(edges: impl IntoIterator<Item = EdgeId>) -> String {
    edges.into_iter().map(|edge| char::from(b'a' + edge.0 as u8)).collect()
}

/// Each state is written as its steps: `"a1 b2"` goes to state 1 by `a`, and to state 2 by `b`.
fn pieces(ends: &[(u32, u32)], states: &[&str]) -> Option<PieceGraph> {
    let step = |text: &str| (edges(&text[..1])[0], text[1..].parse().unwrap());
    let walks =
        WalkAutomaton(states.iter().map(|steps| steps.split_whitespace().map(step).collect()).collect());
    let required_ids = (0..ends.len()).map(|index| Some(EdgeId::new(index))).collect_vec();
    PieceGraph::new(&walks, &flow(ends), &required_ids)
}

fn basis(ends: &[(u32, u32)], states: &[&str]) -> Vec<String> {
    pieces(ends, states).unwrap().basis().iter().map(|piece| names(piece.edges())).sorted().collect()
}

#[test]
fn independent_decisions_span_the_whole_space() {
    assert_eq!(basis(&TWO_DECISIONS, &["a1 b1", "c2 d2", ""]), ["ac", "ad", "bc"]);
}

#[test]
fn tied_decisions_span_one_dimension_less() {
    let tied = ["a1 b2", "c3", "d3", ""];
    assert_eq!(basis(&TWO_DECISIONS, &tied), ["ac", "bd"]);
    let pieces = pieces(&TWO_DECISIONS, &tied).unwrap();
    assert_eq!(["a", "ac", "ad"].map(|walk| pieces.allows(&edges(walk))), [true, true, false]);
}

#[test]
fn an_edge_into_a_dead_end_is_live_but_in_no_piece() {
    let states = ["a1 b2", "c2", ""];
    assert_eq!(basis(&TWO_DECISIONS, &states), ["ac"]);
    assert_eq!(pieces(&TWO_DECISIONS, &states).unwrap().live_edges().ones().collect_vec(), [0, 1, 2]);
}

#[test]
fn a_route_includes_the_iteration_that_its_piece_needs() {
    // `c` and `d` can run only after `b` has.
    let states = ["a1", "b2", "c2 d3", ""];
    assert_eq!(basis(&LOOP, &states), ["ad", "b", "c"]);

    let plan = BasePlan::new(&flow(&LOOP).graph().unwrap());
    let route = |piece| {
        let route = pieces(&LOOP, &states)
            .unwrap()
            .route_with_piece(&plan, &EdgeVector::from_edges(LOOP.len(), edges(piece)))
            .unwrap();
        (names(route.walk), route.iteration)
    };
    assert_eq!(route("c"), ("abcd".to_owned(), Some(2..3)));
    assert_eq!(route("ad"), ("abd".to_owned(), None));
}

#[test]
fn no_route_is_found_for_what_is_ruled_out() {
    let pieces = pieces(&TWO_DECISIONS, &["a1 b2", "c3", "d3", ""]).unwrap();
    let plan = BasePlan::new(&flow(&TWO_DECISIONS).graph().unwrap());
    let cheapest = |dependency| {
        let route = pieces.cheapest_odd(&plan, &EdgeVector::from_edges(4, edges(dependency)), |_| Some(1))?;
        Some(names(route.walk))
    };
    assert_eq!(cheapest("d").as_deref(), Some("bd"));
    assert_eq!(cheapest("ac"), None);
}

#[test]
fn a_loop_with_two_entries_has_no_pieces() {
    assert!(pieces(&[(0, 1), (0, 2), (1, 2), (2, 1), (2, 3)], &["a1", ""]).is_none());
}
