//! Searches, substitutes, assessments and flaws on small graphs whose answers are known.

use super::{PAPER, drawn, edges, names, node, vector, written};
use crate::paths::assessment::{WalkError, WalkFault};
use crate::paths::{BasePlan, EdgeId, LoopFlaw, PartId};

#[test]
fn the_search_keeps_close_to_an_execution_and_off_forbidden_edges() {
    let graph = drawn(PAPER);
    let (plan, near) = (BasePlan::new(&graph), edges("aehi"));
    let search = |forbidden| {
        let cost = |edge| (!edges(forbidden).contains(&edge)).then_some(u32::from(!near.contains(&edge)));
        plan.cheapest_odd(&vector(&graph, &edges("c")), cost).map(|route| names(&route.walk))
    };
    assert_eq!(["", "i", "d"].map(search), [Some("acdhi".into()), Some("acdf".into()), None]);
}

#[test]
fn the_search_finds_an_iteration_only_if_its_loop_can_be_reached_run_and_left() {
    let graph = drawn("B1 12 22 21 1E");
    let search = |(wanted, forbidden)| {
        let cost = |edge| (!edges(forbidden).contains(&edge)).then_some(1);
        written(BasePlan::new(&graph).cheapest_odd(&vector(&graph, &edges(wanted)), cost).as_slice()).concat()
    };
    assert_eq!([("b", ""), ("c", "")].map(search), ["a(bd)e", "ab(c)de"]);
    assert_eq!([("b", "a"), ("b", "d"), ("b", "e")].map(search), ["", "", ""]);
}

#[test]
fn a_rejected_route_is_replaced_where_another_can_serve() {
    let plan = BasePlan::new(&drawn(PAPER));
    let substitute = |rejected| {
        let substitution = plan.substitute(&plan.base[rejected]);
        (written(&substitution.substitutes).join(" "), substitution.lacking)
    };
    assert_eq!(
        [0..1, 1..2, 1..3].map(substitute),
        [("".into(), 1), ("acdhi".into(), 0), ("acdhi".into(), 1)]
    );
}

#[test]
fn an_assessment_names_dependent_walks_and_short_parts() {
    let plan = BasePlan::new(&drawn("B1 B1 12 21 21 1E"));
    let assessment = plan.assess(&["acdf", "af", "acdcdf"].map(edges)).unwrap();
    assert_eq!((assessment.span.rank(), assessment.dependent), (2, vec![1, 2]));
    let short: Vec<_> =
        assessment.short.iter().map(|short| (names(&plan.part(short.part).edges), short.by)).collect();
    assert_eq!(short, [("ab".into(), 1), ("de".into(), 1)]);
}

#[test]
fn an_assessment_refuses_what_is_no_execution() {
    let plan = BasePlan::new(&drawn(PAPER));
    let error = |walk| plan.assess(&["bg", walk].map(edges)).unwrap_err();
    assert_eq!(error("g"), WalkError { walk: 1, fault: WalkFault::Broken { step: 0, at: node("B") } });
    assert_eq!(error("az").to_string(), "step 2 of walk 2 does not leave node 2");
    assert_eq!(error("a").to_string(), "walk 2 stops at node 2, before the end");
}

#[test]
fn a_walk_may_stop_only_where_the_end_is_out_of_reach() {
    let plan = BasePlan::new(&drawn("B1 1E 12 22"));
    let rank = |walk| plan.assess(&[edges(walk)]).map(|assessment| assessment.span.rank());
    assert_eq!(["ab", "acd"].map(rank), [Ok(1), Ok(1)]);
    assert_eq!(rank("a"), Err(WalkError { walk: 0, fault: WalkFault::Unfinished { at: node("1") } }));
}

/// The graph's flaws, and its loops by header.
fn flaws<const N: usize>(graph: &str, headers: [&str; N]) -> (Vec<LoopFlaw>, [PartId; N]) {
    let plan = BasePlan::new(&drawn(graph));
    (plan.flaws(), headers.map(|header| plan.loop_parts[&node(header)]))
}

#[test]
fn nested_loops_and_a_return_from_them_are_no_flaw() {
    assert_eq!(flaws("B1 12 23 32 21 1E 34 4E", []).0, []);
}

#[test]
fn a_loop_entered_in_the_middle_is_irreducible() {
    let (found, [part]) = flaws("B1 B2 12 21 1E", ["1"]);
    assert_eq!(found, [LoopFlaw::Irreducible { part, entries: edges("b") }]);
}

#[test]
fn overlapping_loops_intersect() {
    let (found, [outer, inner]) = flaws("B1 12 23 34 31 42 4E", ["1", "2"]);
    assert_eq!(found, [LoopFlaw::Intersecting { outer, inner }]);
}

#[test]
fn only_the_loop_without_an_exit_is_endless() {
    let (found, [part]) = flaws("B1 12 22 21", ["1"]);
    assert_eq!(found, [LoopFlaw::Endless { part }]);
}

#[test]
fn a_jump_out_of_two_loops_is_a_flaw_when_decisions_follow() {
    let (found, loops) = flaws("B1 12 23 32 21 14 34 4E 4E", ["1", "2"]);
    assert_eq!(found, [LoopFlaw::Jump { edge: EdgeId(6), loops: loops.into() }]);
}

#[test]
fn the_best_extraction_halves_the_decisions() {
    let best = |graph| {
        let plan = BasePlan::new(&drawn(graph));
        plan.best_extraction().map(|best| (names(&plan.part(best.part).edges), best.saving))
    };
    assert_eq!(best("B1 B1 12 21 21 13 3E 3E"), Some(("cde".into(), 2)));
    assert_eq!(best("B2 B1 11 12 23 23 3E 3E"), Some(("abd".into(), 2)));
    assert_eq!(best("BE BE BE"), None);
}
