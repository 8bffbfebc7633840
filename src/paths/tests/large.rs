//! Large graphs, planned on a stack too small for any recursion on their depth.

use super::random::graph_of;
use crate::paths::{BasePlan, Span};

/// Complexity 2,000 when optimised, and less where that would slow the suite.
const DECISIONS: usize = if cfg!(debug_assertions) { 399 } else { 1999 };

/// Plans the graph made of each decision's edges and some more. Node 0 is the begin, and 1 the end.
fn check(each: impl Fn(usize) -> Vec<(usize, usize)>, more: &[(usize, usize)]) {
    let edges: Vec<_> = (2..2 + DECISIONS).flat_map(each).chain(more.iter().copied()).collect();
    let nodes = edges.iter().map(|&(source, target)| source.max(target)).max().unwrap() + 1;
    let graph = graph_of(nodes, edges);
    let plan = move || BasePlan::new(&graph).complete(&Span::new(graph.edge_count()));
    let independent = std::thread::Builder::new().stack_size(64 * 1024).spawn(plan).unwrap().join().unwrap();
    assert_eq!(independent.len(), DECISIONS + 1);
}

/// The node after the last decision, and a second node for each decision.
const LAST: usize = 2 + DECISIONS;

fn twin(node: usize) -> usize {
    node + DECISIONS + 1
}

#[test]
fn a_chain_of_ifs() {
    check(|n| vec![(n, twin(n)), (twin(n), n + 1), (n, n + 1)], &[(0, 2), (LAST, 1)]);
}

#[test]
fn a_flat_match() {
    check(|n| vec![(0, n), (n, 1)], &[(0, 1)]);
}

#[test]
fn nested_ifs() {
    check(
        |n| vec![(n, n + 1), (n, twin(n)), (twin(n + 1), twin(n))],
        &[(0, 2), (LAST, twin(LAST)), (twin(2), 1)],
    );
}

#[test]
fn a_chain_of_loops() {
    check(|n| vec![(n, twin(n)), (twin(n), n), (n, n + 1)], &[(0, 2), (LAST, 1)]);
}

#[test]
fn nested_loops_tested_at_the_top() {
    check(|n| vec![(n, n + 1), (n + 1, n)], &[(0, 2), (2, 1)]);
}

#[test]
fn nested_loops_tested_at_the_bottom() {
    check(
        |n| vec![(n, n + 1), (twin(n), n), (twin(n + 1), twin(n))],
        &[(0, 2), (LAST, twin(LAST)), (twin(2), 1)],
    );
}

#[test]
fn a_chain_of_guarded_returns() {
    check(
        |n| vec![(n, if n % 2 == 0 { n + 2 } else { 1 }), (n, n + 1)],
        &[(0, 2), (LAST, LAST + 1), (LAST + 1, 1)],
    );
}

#[test]
fn a_chain_of_ifs_before_an_endless_loop() {
    check(|n| vec![(n, twin(n)), (twin(n), n + 1), (n, n + 1)], &[(0, 2), (LAST, LAST)]);
}
