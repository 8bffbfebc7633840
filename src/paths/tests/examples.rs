//! Plans of small graphs whose answers are known.

use super::{PAPER, drawn, edges, names, node, observed, written};
use crate::paths::terminals::AddedTerminals;
use crate::paths::{EdgeId, FlowGraph, GraphError, NodeId, PartId, Plan};

fn base(graph: &str) -> Vec<String> {
    written(&Plan::of(&drawn(graph)).base)
}

/// Each part below the root as its depth, kind, edges and formula.
fn outline(graph: &str) -> Vec<String> {
    let plan = Plan::of(&drawn(graph));
    let line = |id| {
        let depth = std::iter::successors(Some(id), |&id| plan.part(id).parent).count() - 2;
        let part = plan.part(id);
        format!("{}{:?} {}: {}", ". ".repeat(depth), part.kind, names(&part.edges), plan.formula(id))
    };
    plan.part_ids().skip(1).map(line).collect()
}

#[test]
fn the_worked_example_has_the_base_of_the_paper() {
    assert_eq!(base(PAPER), ["bg", "aef", "acdf", "aehi"]);
}

#[test]
fn the_worked_example_has_the_blocks_of_the_paper() {
    let expected = [
        "Loopless abcdefghi: 3 + 1 = 4",
        ". Branch acdefhi: 1 + (1 - 1) + (2 - 1) + (2 - 1) = 3",
        ". . Block a: 1 = 1",
        ". . Block cde: 1 + 1 = 2",
        ". . . Branch cd: 1 = 1",
        ". . . Branch e: 1 = 1",
        ". . Block fhi: 1 + 1 = 2",
        ". . . Branch f: 1 = 1",
        ". . . Branch hi: 1 = 1",
        ". Branch bg: 1 = 1",
    ];
    assert_eq!(outline(PAPER), expected);
    assert_eq!(Plan::of(&drawn(PAPER)).parts[2].cut_vertices, [node("1"), node("3")]);
}

#[test]
fn a_loop_is_run_once_wherever_its_test_stands() {
    assert_eq!(base("B1 12 21 1E"), ["ad", "a(bc)d"]);
    assert_eq!(base("B1 12 21 2E"), ["abd", "a(bc)bd"]);
    assert_eq!(base("B1 12 23 31 2E"), ["abe", "a(bcd)be"]);
}

#[test]
fn a_decision_before_a_break_belongs_to_the_loop() {
    let graph = "B1 12 23 23 31 3E 1E";
    assert_eq!(base(graph), ["ag", "abcf", "a(bce)g", "a(bde)g"]);
    let plan = Plan::of(&drawn(graph));
    assert_eq!(plan.formula(PartId::WHOLE).to_string(), "1 + (1 - 1) + (2 - 1) + 2 = 4");
    assert_eq!(names(&plan.part(plan.base[3].part).edges), "cd");
}

#[test]
fn nested_loops_are_nested_parts() {
    let expected = ["Loopless ae: 1 = 1", "Loop bcd: 1 = 1", ". Loop c: 1 = 1"];
    assert_eq!(outline("B1 12 22 21 1E"), expected);
    assert_eq!(base("B1 12 22 21 1E"), ["ae", "a(bd)e", "ab(c)de"]);
}

#[test]
fn a_block_is_found_inside_a_part_that_is_not_series_parallel() {
    let outline = outline("B1 B2 1E 12 23 23 3E");
    assert_eq!(outline[..2], ["Loopless abcdefg: 3 + (2 - 1) = 4", ". Block ef: 1 + 1 = 2"]);
}

#[test]
fn an_endless_loop_needs_only_its_iteration() {
    assert_eq!(base("B1 11"), ["a(b)"]);
    assert_eq!(base("BB"), ["(a)"]);
}

#[test]
fn a_decision_before_an_endless_loop_is_summed_with_the_shortest_walk() {
    let plan = Plan::of(&drawn("B1 B1 12 22"));
    assert_eq!(written(&plan.base), ["ac(d)", "bc"]);
    assert_eq!(plan.base[1].vector.edges().collect::<Vec<_>>(), edges("ab"));
    assert_eq!(plan.formula(PartId::WHOLE).to_string(), "1 + 1 = 2");
}

#[test]
fn a_graph_without_edges_has_an_empty_plan() {
    let plan = Plan::of(&drawn(""));
    assert_eq!((plan.backbone.len(), plan.base.len()), (0, 0));
    assert_eq!(plan.formula(PartId::WHOLE).to_string(), "0 = 0");
}

#[test]
fn an_irreducible_loop_gets_a_path_through_its_side_entry() {
    assert_eq!(base("B1 B2 12 21 1E"), ["ae", "a(cd)e", "bde"]);
}

#[test]
fn the_smallest_part_holds_all_the_edges() {
    let plan = Plan::of(&drawn(PAPER));
    let smallest = |set| names(&plan.part(plan.smallest_part(&edges(set))).edges);
    assert_eq!(["c", "ce", "ch", "ab"].map(smallest), ["cd", "cde", "acdefhi", "abcdefghi"]);
}

#[test]
fn only_blocks_and_branches_without_a_decision_are_straight() {
    let plan = Plan::of(&drawn("B1 B1 11 1E"));
    let straight = plan.parts.iter().filter(|part| part.is_straight());
    assert_eq!(straight.map(|part| names(&part.edges)).collect::<Vec<_>>(), ["a", "b", "d"]);
}

#[test]
fn completion_skips_the_routes_that_are_sums_of_observed_ones() {
    let graph = drawn(PAPER);
    assert_eq!(written(&Plan::of(&graph).complete(&observed(&graph, &["aef", "acdhi"]))), ["bg", "acdf"]);
}

fn pairs(edges: &[(u32, u32)]) -> impl Iterator<Item = (NodeId, NodeId)> {
    edges.iter().map(|&(source, target)| (NodeId(source), NodeId(target)))
}

#[test]
fn a_malformed_graph_is_refused_with_its_cause() {
    let cause = |end, edges| FlowGraph::new(3, NodeId(0), NodeId(end), pairs(edges)).unwrap_err().to_string();
    assert_eq!(cause(1, &[(0, 3)]), "the graph has no node 3");
    assert_eq!(cause(0, &[]), "the begin and the end are the same node");
    assert_eq!(cause(1, &[(0, 1), (1, 2)]), "edge 1 leaves the end");
    assert_eq!(cause(1, &[(0, 1), (2, 1)]), "node 2 cannot be reached from the begin");
}

#[test]
fn edges_are_listed_in_ascending_order() {
    let graph = drawn("B1 11 B1 1E 11");
    assert_eq!(names(&graph.outgoing(node("1")).collect::<Vec<_>>()), "bde");
    assert_eq!(names(&graph.incoming(node("1")).collect::<Vec<_>>()), "abce");
}

#[test]
fn terminals_are_added_only_where_needed() {
    let added = |nodes, entries: &[u32], exits: &[u32], edges| {
        let ids = |nodes: &[u32]| nodes.iter().copied().map(NodeId).collect::<Vec<_>>();
        let (graph, AddedTerminals { begin, end, edges }) =
            FlowGraph::with_terminals(nodes, &ids(entries), &ids(exits), pairs(edges))?;
        let ends = |edge: EdgeId| (graph.source(edge).0, graph.target(edge).0);
        Ok((begin.map(|node| node.0), end.map(|node| node.0), edges.into_iter().map(ends).collect()))
    };
    assert_eq!(added(2, &[0], &[1], &[(0, 1)]), Ok((None, None, vec![])));
    let both = vec![(4, 0), (4, 1), (2, 5), (3, 5)];
    assert_eq!(added(4, &[0, 1], &[2, 3], &[(0, 2), (1, 3)]), Ok((Some(4), Some(5), both)));
    assert_eq!(added(2, &[0], &[1], &[(0, 1), (1, 0)]), Ok((None, Some(2), vec![(1, 2)])));
    assert_eq!(added(1, &[0], &[0], &[]), Ok((None, Some(1), vec![(0, 1)])));
    assert_eq!(added(1, &[0], &[], &[(0, 0)]), Ok((None, Some(1), vec![])));
    assert_eq!(added(1, &[], &[], &[(0, 0)]), Err(GraphError::Unreachable(NodeId(0))));
    assert_eq!(added(1, &[0], &[], &[(0, 1)]), Err(GraphError::UnknownNode(NodeId(1))));
}
