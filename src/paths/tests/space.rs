//! Vectors, spans, and the pieces of an execution.

use proptest::collection::vec;
use proptest::prelude::*;

use super::brute_force::rank;
use super::random::seeded;
use super::{drawn, edges, names, observed, vector};
use crate::paths::parity_rules::parity_rules;
use crate::paths::{EdgeId, Span, Vector, split};

#[test]
fn repeated_edges_cancel() {
    assert_eq!(Vector::of(3, edges("abcab")), Vector::of(3, edges("c")));
}

#[test]
fn an_execution_splits_into_its_path_and_each_iteration() {
    let pieces = split(&drawn("B1 12 22 21 1E"), &edges("abccdbde"));
    assert_eq!(names(&pieces.path), "ae");
    assert_eq!(
        pieces.iterations.iter().map(|cycle| names(cycle)).collect::<Vec<_>>(),
        ["c", "c", "bd", "bd"]
    );
}

#[test]
fn parity_rules_name_an_untaken_edge_before_two_that_go_together() {
    let graph = drawn("B1 B1 12 12 2E 2E");
    let sets = parity_rules(&graph, &observed(&graph, &["ace", "bde"]));
    assert_eq!(
        sets.iter().map(|set| names(&set.edges().collect::<Vec<_>>())).collect::<Vec<_>>(),
        ["f", "ac"]
    );
}

#[test]
fn three_paths_through_two_decisions_span_the_fourth() {
    let graph = drawn("B1 B1 1E 1E");
    let spans_it = |walks| observed(&graph, walks).contains(&vector(&graph, &edges("bd")));
    assert!(spans_it(&["ac", "ad", "bc"]));
    assert!(!spans_it(&["ac", "ad"]));
}

fn any_vector() -> impl Strategy<Value = Vector> {
    vec(0..6usize, 0..6)
        .prop_map(|edges| Vector::of(100, edges.into_iter().map(|edge| EdgeId::new(edge * 19))))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_span_expresses_exactly_its_members(inserted in vec(any_vector(), 0..9), wanted in any_vector()) {
        let mut span = Span::new(100);
        let raised = inserted.iter().filter(|vector| span.insert(vector)).count();
        prop_assert_eq!((span.rank(), raised), (rank(inserted.clone()), span.rank()));

        let is_member = rank(inserted.iter().chain([&wanted]).cloned()) == span.rank();
        prop_assert_eq!(span.contains(&wanted), is_member);
        let sum = |terms: Vec<usize>| Vector::of(100, terms.iter().flat_map(|&at| inserted[at].edges()));
        prop_assert_eq!(span.express(&wanted).map(sum), is_member.then_some(wanted));
    }
}
