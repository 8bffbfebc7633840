//! The saved form of a function and its executions.

use super::flow::Flow;
use super::{Extent, convert_all, is_default};
use crate::model::{self, CallPeriod, LowerBoundReason, TestHit, TestId, UnmeasuredReason};
use crate::paths::EdgeId;
use crate::runs;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Observed {
    function: Function,
    executions: Vec<Execution>,
    regions: Vec<(Extent, u64)>,
    lower_bound: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Function {
    name: String,
    key: String,
    kind: FunctionKind,
    package: String,
    module: String,
    file: String,
    line: u32,
    extent: Extent,
    #[serde(default, skip_serializing_if = "is_default")]
    is_const: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    is_excluded: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    has_probes: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    variant: Option<String>,
    flow: Result<Flow, String>,
    /// For each state of the automaton, the allowed edges, each with the state that it leads to.
    #[serde(default, skip_serializing_if = "is_default")]
    allowed_walks: Option<Vec<Vec<(u32, usize)>>>,
    #[serde(default, skip_serializing_if = "is_default")]
    dependency_errors: Vec<u32>,
}

wire_enum!(FunctionKind = FunctionKind { Function = Function, Closure = Closure });

#[derive(Serialize, Deserialize)]
struct Execution {
    kind: ExecutionKind,
    edges: Vec<u32>,
    /// Each hit is the index of a test, a count and a time.
    hits: Vec<(usize, u64, u64)>,
    /// Each entry is the index of a test, and the times when its first hit began and ended. Sorted by test.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    firsts: Vec<(usize, u64, u64)>,
    /// For a call that was cut short, whether its edges are known to have run. The first release guessed the edges.
    #[serde(default, skip_serializing_if = "is_default")]
    is_certain: bool,
}

wire_enum!(ExecutionKind = ExecutionKind { Path = Path, Cycle = Iteration, Sum = Sum, Cut = Cut, Blend = Blend });

impl From<&model::Observed> for Observed {
    fn from(observed: &model::Observed) -> Self {
        Observed {
            function: Function::from(&observed.function),
            executions: convert_all(&observed.executions),
            regions: observed.regions.iter().map(|&(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound.as_ref().map(LowerBoundReason::to_string),
        }
    }
}

impl From<Observed> for model::Observed {
    fn from(observed: Observed) -> Self {
        model::Observed {
            function: observed.function.into(),
            executions: convert_executions(observed.executions),
            regions: observed.regions.into_iter().map(|(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound.map(LowerBoundReason::Saved),
        }
    }
}

/// Converts the executions, and joins those with guessed edges into one execution without edges. All that is known
/// about such an execution is that a call began.
fn convert_executions(saved: Vec<Execution>) -> Vec<model::Execution> {
    let is_guess =
        |execution: &Execution| matches!(execution.kind, ExecutionKind::Cut) && !execution.is_certain;
    if !saved.iter().any(is_guess) {
        return convert_all(saved);
    }
    let (guesses, known): (Vec<_>, Vec<_>) = saved.into_iter().partition(is_guess);
    let without_edges =
        guesses.into_iter().map(|guess| model::Execution { edges: Vec::new(), ..guess.into() });
    let joined = runs::combine_executions(without_edges);

    let mut executions: Vec<model::Execution> = convert_all(known);
    let first_cut = executions.partition_point(|execution| execution.kind < model::ExecutionKind::Cut);
    executions.splice(first_cut..first_cut, joined);
    executions
}

impl From<&model::Function> for Function {
    fn from(function: &model::Function) -> Self {
        Function {
            name: function.name.clone(),
            key: function.key.clone(),
            kind: function.kind.into(),
            package: function.package.clone(),
            module: function.module.clone(),
            file: function.file.clone(),
            line: function.line,
            extent: function.extent.into(),
            is_const: function.is_const,
            is_excluded: function.is_excluded,
            has_probes: function.has_probes,
            variant: function.variant.clone(),
            flow: function.flow.as_ref().map(Flow::from).map_err(UnmeasuredReason::to_string),
            allowed_walks: function.allowed_walks.as_ref().map(model::WalkAutomaton::to_numbers),
            dependency_errors: function.dependency_errors.iter().map(|edge| edge.0).collect(),
        }
    }
}

impl From<Function> for model::Function {
    fn from(function: Function) -> Self {
        model::Function {
            name: function.name,
            key: function.key,
            kind: function.kind.into(),
            package: function.package,
            module: function.module,
            file: function.file,
            line: function.line,
            extent: function.extent.into(),
            is_const: function.is_const,
            is_excluded: function.is_excluded,
            has_probes: function.has_probes,
            variant: function.variant,
            flow: function.flow.map(Into::into).map_err(UnmeasuredReason::Saved),
            allowed_walks: function.allowed_walks.as_deref().map(model::WalkAutomaton::from_numbers),
            dependency_errors: function.dependency_errors.into_iter().map(EdgeId).collect(),
        }
    }
}

impl From<&model::Execution> for Execution {
    fn from(execution: &model::Execution) -> Self {
        let mut firsts = Vec::new();
        for hit in &execution.hits {
            if let Some(first) = hit.first {
                firsts.push((hit.test.0, first.began, first.ended));
            }
        }
        Execution {
            kind: execution.kind.into(),
            edges: execution.edges.iter().map(|edge| edge.0).collect(),
            hits: execution.hits.iter().map(|hit| (hit.test.0, hit.count, hit.time)).collect(),
            firsts,
            is_certain: execution.kind == model::ExecutionKind::Cut,
        }
    }
}

impl From<Execution> for model::Execution {
    fn from(execution: Execution) -> Self {
        let mut hits = Vec::with_capacity(execution.hits.len());
        for &(test, count, time) in &execution.hits {
            hits.push(TestHit { test: TestId(test), count, time, first: execution.first_period(test) });
        }
        let edges = execution.edges.into_iter().map(EdgeId).collect();
        model::Execution { kind: execution.kind.into(), edges, hits }
    }
}

impl Execution {
    fn first_period(&self, test: usize) -> Option<CallPeriod> {
        let index = self.firsts.binary_search_by_key(&test, |&(test, ..)| test).ok()?;
        let (_, began, ended) = self.firsts[index];
        Some(CallPeriod { began, ended })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn walks_that_the_first_release_guessed_lose_their_edges_and_keep_their_calls() {
        let saved = r#"[
            {"kind": "path", "edges": [0, 2], "hits": [[0, 1, 1]]},
            {"kind": "cut", "edges": [0], "hits": [[1, 2, 5]]},
            {"kind": "cut", "edges": [1], "hits": [[0, 1, 3], [1, 1, 7]]}
        ]"#;
        let executions = convert_executions(serde_json::from_str(saved).unwrap());
        let [path, cut] = &executions[..] else { panic!("the guesses were not joined") };
        assert_eq!((path.edges.len(), cut.edges.len()), (2, 0));
        assert_eq!(Vec::from_iter(cut.hits.iter().map(|hit| (hit.test.0, hit.count))), [(0, 1), (1, 3)]);
    }

    #[test]
    fn a_known_walk_is_saved_and_loaded_with_its_edges() {
        let cut =
            model::Execution { kind: model::ExecutionKind::Cut, edges: vec![EdgeId(1)], hits: Vec::new() };
        let saved = serde_json::to_string(&[Execution::from(&cut)]).unwrap();
        assert_eq!(convert_executions(serde_json::from_str(&saved).unwrap())[0].edges, cut.edges);
    }
}
