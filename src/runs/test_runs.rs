//! Builds small runs in memory, for unit tests. Everything belongs to the package and the library `demo`.

use crate::model::{
    DecisionAnswer, DecisionKind, EdgeRole, Execution, ExecutionKind, Flow, FlowEdge, FlowNode, Footprint,
    FootprintCode, Function, FunctionId, FunctionKind, Observed, Outcome, Run, TestHit, TestId, TestKind,
    TestRecord,
};
use crate::paths::{EdgeId, NodeId};
use std::sync::Arc;

/// The edges of [`one_decision`] that a call takes if the condition is true.
pub const TRUE_PATH: &[u32] = &[0, 2];
/// The edges of [`one_decision`] that a call takes if the condition is false.
pub const FALSE_PATH: &[u32] = &[1];

/// Returns the graph of `if condition { .. }` on the given line.
pub fn one_decision(condition: &str, line: u32) -> Flow {
    let outcome = |answer, label: &str| Outcome {
        kind: DecisionKind::Condition,
        answer,
        subject: condition.to_owned(),
        at: [line, 1, line, 2].into(),
        label: label.to_owned(),
        text: format!("`{condition}` is {label}"),
        key: format!("{condition}:{label}"),
    };
    let edge = |from, to, outcome: Option<Outcome>| FlowEdge {
        from: NodeId(from),
        to: NodeId(to),
        outcome: outcome.map(Arc::new),
        role: EdgeRole::Plain,
        unobservable: false,
    };
    let edges = vec![
        edge(0, 1, Some(outcome(DecisionAnswer::True, "true"))),
        edge(0, 2, Some(outcome(DecisionAnswer::False, "false"))),
        edge(1, 2, None),
    ];
    Flow { nodes: vec![FlowNode::default(); 3], edges }
}

pub fn function(name: &str) -> Function {
    function_on_line(name, 1)
}

/// Returns a function of `src/lib.rs` that has one decision.
pub fn function_on_line(name: &str, line: u32) -> Function {
    Function {
        name: format!("demo::{name}"),
        key: format!("demo::{name}"),
        kind: FunctionKind::Function,
        package: "demo".to_owned(),
        module: "demo".to_owned(),
        file: "src/lib.rs".to_owned(),
        line,
        extent: [line, 1, line, 40].into(),
        is_const: false,
        is_excluded: false,
        has_probes: false,
        variant: None,
        flow: Ok(one_decision("a", line)),
        allowed_walks: None,
        dependency_errors: Vec::new(),
    }
}

pub fn passed_test(name: &str) -> TestRecord {
    TestRecord {
        package: "demo".to_owned(),
        binary: "demo".to_owned(),
        kind: TestKind::Single,
        ..TestRecord::group(name)
    }
}

/// Each hit is the index of a test and a count.
pub fn path(edges: &[u32], hits: &[(usize, u64)]) -> Execution {
    let hits = hits.iter().map(|&(test, count)| TestHit { test: TestId(test), count, time: 0, first: None });
    Execution {
        kind: ExecutionKind::Path,
        edges: edges.iter().copied().map(EdgeId).collect(),
        hits: hits.collect(),
    }
}

/// Returns a run in which the tests passed and called nothing. Each function has one region.
pub fn run_with(functions: impl IntoIterator<Item = Function>, test_names: &[&str]) -> Run {
    let mut run = Run { tests: test_names.iter().copied().map(passed_test).collect(), ..Run::default() };
    for function in functions {
        let regions = vec![(function.extent, 0)];
        run.functions.push(Observed { function, executions: Vec::new(), regions, lower_bound: None });
    }
    run
}

/// Records that a test called a function once, along `edges`.
pub fn record_call(run: &mut Run, test: usize, function: usize, edges: &[u32]) {
    let observed = &mut run.functions[function];
    observed.executions.push(path(edges, &[(test, 1)]));
    observed.regions[0].1 += 1;
    let code = FootprintCode::Regions(FunctionId(function), vec![0]);
    run.footprints.push(Footprint { code, tests: vec![(TestId(test), 1)] });
}

/// Describes each hit on a function, as in `small took [0, 2] x1`.
pub fn describe_hits(run: &Run, function: usize) -> Vec<String> {
    let mut descriptions = Vec::new();
    for execution in &run.functions[function].executions {
        let edges = Vec::from_iter(execution.edges.iter().map(|edge| edge.0));
        for hit in &execution.hits {
            descriptions.push(format!("{} took {edges:?} x{}", run.test(hit.test).name, hit.count));
        }
    }
    descriptions
}
