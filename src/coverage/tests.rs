//! Checks the properties that the gaps of any function must have, mostly on random flows. The tests of `explanation`
//! use the public helpers too.

use super::{Event, FunctionCoverage, Gap, SpanMeasurement, Waiver, WaiverClaim, lengthen_clashing_ids};
use crate::model::{
    DecisionAnswer, DecisionKind, EdgeRole, Execution, ExecutionKind, Flow, FlowEdge, FlowNode, Function,
    FunctionId, FunctionKind, Observed, Outcome, Run, SpanRequirements, TestHit, TestId, TestKind,
    TestRecord,
};
use crate::paths::{EdgeId, NodeId, split};
use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Returns a chain of nodes, in which each node also has edges to the nodes that `jumps` lists for it.
fn flow(jumps: &[Vec<usize>]) -> Flow {
    let edges = jumps.iter().enumerate().flat_map(|(from, jumps_here)| {
        let targets = [from + 1].into_iter().chain(jumps_here.iter().map(|to| 1 + to % jumps.len()));
        targets.enumerate().map(move |(way, to)| {
            let line = from as u32 + 1;
            let outcome = (!jumps_here.is_empty()).then(|| Outcome {
                kind: DecisionKind::Condition,
                subject: format!("c{from}"),
                at: [line, 1, line, 2].into(),
                label: (way == 0).to_string(),
                text: format!("`c{from}` goes way {way}"),
                key: format!("{from}:{way}"),
                answer: if way == 0 { DecisionAnswer::True } else { DecisionAnswer::False },
            });
            FlowEdge {
                from: NodeId::new(from),
                to: NodeId::new(to),
                outcome: outcome.map(Into::into),
                role: EdgeRole::Plain,
                unobservable: false,
            }
        })
    });
    Flow { nodes: vec![FlowNode::default(); jumps.len() + 1], edges: edges.collect() }
}

/// Returns the path and iterations of a call that takes the given ways, and then goes straight to the end.
pub fn call(flow: &Flow, ways: &[usize]) -> Vec<(ExecutionKind, Vec<EdgeId>)> {
    let graph = flow.graph().unwrap();
    let mut node = graph.begin();
    let mut ways = ways.iter();
    let mut walk = Vec::new();
    while node != graph.end() {
        let edges = graph.outgoing(node).collect_vec();
        let edge = edges[ways.next().unwrap_or(&0) % edges.len()];
        walk.push(edge);
        node = graph.target(edge);
    }
    let pieces = split(&graph, &walk);
    pieces
        .iterations
        .into_iter()
        .map(|cycle| (ExecutionKind::Iteration, cycle))
        .chain([(ExecutionKind::Path, pieces.path)])
        .collect()
}

/// Returns a run with one function, and one passing test that ran the given pieces.
pub fn run(flow: Flow, pieces: Vec<(ExecutionKind, Vec<EdgeId>)>) -> Run {
    let function = Function {
        name: "a::f".into(),
        key: "a::f".into(),
        kind: FunctionKind::Function,
        package: "a".into(),
        module: "a".into(),
        file: "lib.rs".into(),
        line: 1,
        extent: [1, 1, 9, 1].into(),
        is_const: false,
        is_excluded: false,
        has_probes: false,
        variant: None,
        flow: Ok(flow),
        allowed_walks: None,
        dependency_errors: Vec::new(),
    };
    let test = TestRecord { kind: TestKind::Single, ..TestRecord::group("t") };
    let hits = vec![TestHit { test: TestId(0), count: 1, time: 0, first: None }];
    let executions =
        pieces.into_iter().unique().map(|(kind, edges)| Execution { kind, edges, hits: hits.clone() });
    let observed =
        Observed { function, executions: executions.collect(), regions: Vec::new(), lower_bound: None };
    Run { tests: vec![test], functions: vec![observed], ..Run::default() }
}

pub fn measure<'a>(run: &'a Run, waivers: &[Waiver]) -> SpanMeasurement<'a> {
    FunctionCoverage::with_waivers(run, FunctionId(0), &SpanRequirements::default(), waivers)
        .measurement
        .unwrap()
}

fn events(measure: &SpanMeasurement, gap: &Gap) -> Vec<Event> {
    Event::keyed(&measure.flow).filter(|(_, key)| gap.keys.contains(key)).map(|(event, _)| event).collect()
}

fn assert_gaps_complete_the_span(measure: &SpanMeasurement) {
    assert_eq!(measure.gaps.len(), measure.complexity() - measure.rank() - measure.waived.len());
    let graph = measure.plan.graph();
    let mut span = measure.span.clone();
    for gap in &measure.gaps {
        assert!(span.insert(&gap.route.vector), "the path is spanned already");
        assert!(
            gap.route.vector.is_odd_on(&Event::vector(&measure.flow, &events(measure, gap))),
            "the path obeys its rule"
        );
        let mut node = graph.begin();
        for edge in &gap.route.walk {
            assert_eq!(graph.source(*edge), node, "the path is not a walk");
            node = graph.target(*edge);
        }
        assert_eq!(node, graph.end(), "the path does not reach the end");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, cases: 400, ..ProptestConfig::default() })]

    #[test]
    fn gaps_complete_the_span_before_and_after_a_waiver(
        jumps in vec(vec(0..99_usize, 0..3), 1..10),
        calls in vec(vec(0..6_usize, 0..12), 0..7),
        choice in 0..99_usize,
    ) {
        let flow = flow(&jumps);
        let pieces = calls.iter().flat_map(|ways| call(&flow, ways)).collect();
        let run = run(flow, pieces);
        let before = measure(&run, &[]);
        assert_gaps_complete_the_span(&before);
        if let Some(gap) = before.gaps.get(choice % before.gaps.len().max(1)) {
            let claim = if gap.is_unreached { WaiverClaim::Never } else { WaiverClaim::Even }(events(&before, gap));
            let waiver = Waiver { id: gap.id.clone(), claim, reason: String::new() };
            let once = measure(&run, std::slice::from_ref(&waiver));
            let twice = measure(&run, &[waiver.clone(), waiver]);
            assert_gaps_complete_the_span(&once);
            assert!(once.waived.len() == 1 || gap.is_unreached && once.waived.len() > 1);
            assert_eq!(once.waived.len(), twice.waived.len());
            assert!(once.gaps.iter().all(|other| other.id != gap.id));
        }
    }
}

/// Returns a flow with `count` decisions in a row, each with two ways to the next.
pub fn ifs(count: usize) -> Flow {
    flow(&(0..count).map(|node| vec![node]).collect_vec())
}

#[test]
fn a_function_too_large_to_search_gets_all_its_gaps() {
    let flow = ifs(1010);
    let pieces = [call(&flow, &[0; 1010]), call(&flow, &[1; 1010])].concat();
    let run = run(flow, pieces);
    let measure = measure(&run, &[]);
    assert_eq!(measure.gaps.len(), 1009);
    assert_gaps_complete_the_span(&measure);
}

#[test]
fn a_suggested_path_obeys_a_waived_tie() {
    let flow = ifs(3);
    let pieces = [call(&flow, &[0, 0, 0]), call(&flow, &[1, 1, 1])].concat();
    let run = run(flow, pieces);
    for tied in [[0, 2], [0, 4], [2, 4]] {
        let claim = WaiverClaim::Even(tied.map(|edge| Event::Edge(EdgeId(edge))).to_vec());
        let measure = measure(&run, &[Waiver { id: String::new(), claim, reason: String::new() }]);
        assert!(!measure.gaps[0].route.vector.is_odd_on(&measure.waived[0].rule_vector));
    }
}

#[test]
fn ids_that_clash_grow_until_they_differ() {
    let run = run(ifs(2), Vec::new());
    let mut functions =
        [FunctionCoverage::with_waivers(&run, FunctionId(0), &SpanRequirements::default(), &[])];
    let gaps = &mut functions[0].measurement.as_mut().unwrap().gaps;
    for (gap, digest) in gaps.iter_mut().zip(["abcdef0100", "abcdef0200", "1234560000"]) {
        gap.id = digest[..6].to_owned();
        gap.digest = digest.to_owned();
    }
    lengthen_clashing_ids(&mut functions);
    assert_eq!(
        functions[0].gaps().iter().map(|gap| &gap.id).collect_vec(),
        ["abcdef01", "abcdef02", "123456"]
    );
}

/// Returns a run of two decisions in a row, where the prover claims that the second always goes as the first did.
fn tied_run(ways: &[usize]) -> Run {
    let flow = flow(&[vec![0], vec![1]]);
    let mut run = run(flow.clone(), call(&flow, ways));
    let states = [vec![(0, 1), (1, 2)], vec![(2, 3)], vec![(3, 3)], vec![]];
    run.functions[0].function.allowed_walks = Some(crate::model::WalkAutomaton::from_numbers(&states));
    run
}

#[test]
fn a_proof_that_a_test_contradicts_is_withdrawn() {
    let counts = |run: &Run| {
        let measure = measure(run, &[]);
        (measure.proofs.len(), measure.withdrawn.len(), measure.gaps.len())
    };
    assert_eq!(counts(&tied_run(&[0, 0])), (1, 0, 1));
    assert_eq!(counts(&tied_run(&[0, 1])), (0, 1, 2));
}

#[test]
fn a_panic_in_the_search_for_proofs_only_costs_the_proofs() {
    let mut run = tied_run(&[0, 0]);
    let unknown_edge = [vec![(99, 1)], vec![]];
    run.functions[0].function.allowed_walks = Some(crate::model::WalkAutomaton::from_numbers(&unknown_edge));
    let measure = measure(&run, &[]);
    assert!(measure.proof_panic.is_some());
    assert!(measure.proofs.is_empty());
    assert_eq!(measure.gaps.len(), 2);
    assert_gaps_complete_the_span(&measure);
}
