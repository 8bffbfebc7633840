//! What holds for every graph.

use proptest::collection::vec;
use proptest::prelude::*;

use super::brute_force::{
    distance, is_in_path_space, is_reducible, is_walk, iterations, paths, rank, simple_walks,
};
use super::random::{any_graph, program, seeded};
use super::vector;
use crate::paths::parity_rules::parity_rules;
use crate::paths::{EdgeId, Flaw, FlowGraph, PartKind, Plan, Route, Span, Vector, split};

fn vectors<'a>(routes: impl IntoIterator<Item = &'a Route>) -> impl Iterator<Item = Vector> {
    routes.into_iter().map(|route| route.vector.clone())
}

/// Checks that the route can be run, and that running it yields its vector.
fn check_route(graph: &FlowGraph, route: &Route) {
    assert!(is_walk(graph, &route.walk));
    assert!(is_in_path_space(graph, &route.vector));
    let last = graph.last_node(&route.walk);
    let pieces = split(graph, &route.walk);
    match route.iteration.clone() {
        Some(iteration) => {
            let iteration = &route.walk[iteration];
            assert_eq!(pieces.iterations[0], iteration);
            assert_eq!(route.vector, vector(graph, iteration));
            let can_leave = !simple_walks(graph, graph.source(iteration[0]), graph.end()).is_empty();
            assert_eq!(last == graph.end(), can_leave);
        }
        None => {
            assert_eq!(pieces.path, route.walk);
            assert_eq!(route.vector == vector(graph, &route.walk), last == graph.end());
            assert!(simple_walks(graph, last, graph.end()).is_empty());
        }
    }
}

/// The span of some of the graph's paths and iterations.
fn some_span(graph: &FlowGraph, picks: &[usize]) -> (Span, Vec<Vector>) {
    let pieces = [paths(graph), iterations(graph)].concat();
    let picked = picks.iter().filter_map(|pick| pick.checked_rem(pieces.len()));
    let picked: Vec<_> = picked.map(|index| vector(graph, &pieces[index])).collect();
    let mut span = Span::new(graph.edge_count());
    for vector in &picked {
        span.insert(vector);
    }
    (span, picked)
}

/// Every path and extended loop path of a reducible graph, with its cost, cheapest first.
fn priced_pieces(plan: &Plan, cost: impl Fn(EdgeId) -> Option<u32> + Copy) -> Vec<(u32, Vector)> {
    let graph = plan.graph();
    let priced = |piece: Vec<EdgeId>, extra: Option<u32>| {
        Some((piece.iter().map(|&edge| cost(edge)).sum::<Option<u32>>()? + extra?, vector(graph, &piece)))
    };
    let mut pieces: Vec<_> = paths(graph).into_iter().filter_map(|path| priced(path, Some(0))).collect();
    for part in plan.parts.iter().filter(|part| part.kind == PartKind::Loop) {
        let there = distance(graph, graph.begin(), part.entry, cost);
        let extra = there.zip(distance(graph, part.entry, graph.end(), cost)).map(|(there, on)| there + on);
        let iterations = simple_walks(graph, part.entry, part.entry).into_iter();
        pieces.extend(
            iterations
                .filter(|iteration| iteration.iter().all(|&edge| part.holds(edge)))
                .filter_map(|iteration| priced(iteration, extra)),
        );
    }
    pieces.sort_by_key(|piece| piece.0);
    pieces
}

/// The cheapest route that breaks each of the span's parity rules.
fn routes_outside(plan: &Plan, span: &Span, cost: impl Fn(EdgeId) -> Option<u32> + Copy) -> Vec<Route> {
    parity_rules(plan.graph(), span).iter().filter_map(|rule| plan.cheapest_odd(rule, cost)).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_base_is_independent_and_spans_all_paths_and_cycles(graph in any_graph()) {
        let base = Plan::of(&graph).base;
        base.iter().for_each(|route| check_route(&graph, route));
        prop_assert_eq!(base.len(), graph.complexity());
        prop_assert_eq!(rank(vectors(&base)), base.len());
        let pieces = [paths(&graph), iterations(&graph)].concat();
        let pieces = pieces.iter().map(|piece| vector(&graph, piece));
        prop_assert_eq!(rank(vectors(&base).chain(pieces)), base.len());
    }

    #[test]
    fn the_walks_of_a_reducible_graph_are_independent_even_unsplit(graph in any_graph()) {
        prop_assume!(is_reducible(&graph));
        let mut complete = Plan::of(&graph).base;
        complete.retain(|route| graph.last_node(&route.walk) == graph.end());
        prop_assert_eq!(rank(complete.iter().map(|route| vector(&graph, &route.walk))), complete.len());
    }

    #[test]
    fn the_backbone_is_the_least_shortest_path_and_comes_first(graph in any_graph()) {
        let plan = Plan::of(&graph);
        let least = paths(&graph).into_iter().min_by_key(|path| (path.len(), path.clone()));
        prop_assert_eq!(&plan.backbone, &least.clone().unwrap_or_default());
        prop_assert!(least.is_none_or(|least| plan.base[0].walk == least));
    }

    #[test]
    fn the_count_formula_holds_for_every_part(graph in any_graph()) {
        let plan = Plan::of(&graph);
        for id in plan.part_ids() {
            let part = plan.part(id);
            prop_assert_eq!(plan.formula(id).total(), part.complexity);
            prop_assert!(part.parent < Some(id));
            let parent = plan.part(part.parent.unwrap_or(id));
            prop_assert!(part.edges.iter().all(|&edge| parent.holds(edge)));
        }
    }

    #[test]
    fn a_block_has_the_complexity_and_cut_vertices_of_its_paths(graph in any_graph()) {
        for part in Plan::of(&graph).parts.iter().filter(|part| part.is_block_or_branch()) {
            let mut inside = simple_walks(&graph, part.entry, part.exit);
            inside.retain(|path| path.iter().all(|&edge| part.holds(edge)));
            prop_assert_eq!(rank(inside.iter().map(|path| vector(&graph, path))), part.complexity);
            let is_cut = |&node: &_| inside.iter().all(|path| path.iter().any(|&e| graph.source(e) == node));
            let cuts: Vec<_> = inside[0][1..].iter().map(|&edge| graph.source(edge)).filter(is_cut).collect();
            prop_assert_eq!(&part.cut_vertices, &cuts);
        }
    }

    #[test]
    fn a_structured_program_is_the_direct_sum_of_its_loopless_part_and_loops(graph in program()) {
        prop_assert!(Plan::of(&graph).parts.iter().all(|part| part.kind != PartKind::Remainder));
    }

    #[test]
    fn exactly_the_irreducible_graphs_are_flagged_as_such(graph in any_graph()) {
        let flagged = Plan::of(&graph).flaws().iter().any(|flaw| matches!(flaw, Flaw::Irreducible { .. }));
        prop_assert_eq!(flagged, !is_reducible(&graph));
    }

    #[test]
    fn an_extraction_leaves_decisions_on_both_sides(graph in any_graph()) {
        let decisions = graph.nodes().flat_map(|node| graph.outgoing(node).skip(1)).count();
        let best = Plan::of(&graph).best_extraction();
        prop_assert!(best.is_none_or(|best| (1..decisions).contains(&best.saving)));
    }

    #[test]
    fn completion_parity_rules_and_shortfalls_agree(graph in any_graph(), picks in vec(0..9999usize, 0..8)) {
        let plan = Plan::of(&graph);
        let (span, picked) = some_span(&graph, &picks);
        let missing = graph.complexity() - rank(picked.clone());
        let completion = plan.complete(&span);
        prop_assert_eq!(completion.len(), missing);
        prop_assert_eq!(rank(vectors(&completion).chain(picked.clone())), graph.complexity());
        prop_assert_eq!(plan.shortfalls(&span).iter().map(|short| short.by).sum::<usize>(), missing);

        let sets = parity_rules(&graph, &span);
        prop_assert!(sets.iter().all(|set| picked.iter().all(|vector| !vector.is_odd_on(set))));
        let parities = sets.iter().map(|set| {
            let odd = (0..plan.base.len()).filter(|&route| plan.base[route].vector.is_odd_on(set));
            Vector::of(plan.base.len(), odd.map(EdgeId::new))
        });
        prop_assert_eq!((sets.len(), rank(parities)), (missing, missing));
    }

    #[test]
    fn the_search_alone_completes_any_span(graph in any_graph(), picks in vec(0..9999usize, 0..8)) {
        let plan = Plan::of(&graph);
        let mut span = some_span(&graph, &picks).0;
        let cost = |edge: EdgeId| Some(edge.0 % 3);
        while let Some(route) = routes_outside(&plan, &span, cost).pop() {
            check_route(&graph, &route);
            prop_assert!(span.insert(&route.vector));
        }
        prop_assert_eq!(span.rank(), graph.complexity());
    }

    #[test]
    fn the_search_finds_the_cheapest_route(
        graph in program(),
        picks in vec(0..9999usize, 0..8),
        costs in vec(0..16u32, 32),
    ) {
        let plan = Plan::of(&graph);
        let span = some_span(&graph, &picks).0;
        let cost = |edge: EdgeId| costs[edge.index() % costs.len()].checked_sub(1).map(|cost| cost % 4);
        let found = routes_outside(&plan, &span, cost);
        let cheapest = priced_pieces(&plan, cost).into_iter().find(|piece| !span.contains(&piece.1));
        let price = |route: Route| route.walk.iter().map(|&edge| cost(edge).unwrap()).sum::<u32>();
        prop_assert_eq!(found.into_iter().map(price).min(), cheapest.map(|piece| piece.0));
    }

    #[test]
    fn substitutes_are_the_shortest_that_exist(graph in program(), picks in vec(0..9999usize, 1..4)) {
        let plan = Plan::of(&graph);
        let rejected: Vec<_> = picks.iter().map(|pick| plan.base[pick % plan.base.len()].clone()).collect();
        let mut span = plan.span_of(plan.base.iter().filter(|route| !rejected.contains(route)));
        let mut best = priced_pieces(&plan, |_| Some(1));
        best.retain(|piece| vectors(&rejected).all(|vector| vector != piece.1) && span.insert(&piece.1));

        let substitution = plan.substitute(&rejected);
        substitution.substitutes.iter().for_each(|route| check_route(&graph, route));
        let lengths: Vec<_> = substitution.substitutes.iter().map(|route| route.walk.len() as u32).collect();
        prop_assert_eq!(lengths, best.iter().map(|piece| piece.0).collect::<Vec<_>>());
        prop_assert_eq!(substitution.lacking, graph.complexity() - span.rank());
    }

    #[test]
    fn the_walks_of_the_base_are_assessed_as_complete(graph in any_graph()) {
        let plan = Plan::of(&graph);
        let walks: Vec<_> = plan.base.iter().map(|route| route.walk.clone()).collect();
        let assessment = plan.assess(&walks).unwrap();
        prop_assert_eq!((assessment.span.rank(), assessment.short), (graph.complexity(), Vec::new()));
    }
}
