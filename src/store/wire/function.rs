//! A function and its executions.

use super::flow::Flow;
use super::{Extent, all, is_default};
use crate::model::{self, Hit, LowerBoundReason, Period, TestId, UnmeasuredReason};
use crate::paths::EdgeId;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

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
    /// For each state, its edges with the states that they lead to.
    #[serde(default, skip_serializing_if = "is_default")]
    allowed_walks: Option<Vec<Vec<(u32, usize)>>>,
}

wire_enum!(FunctionKind = FunctionKind { Function = Function, Closure = Closure });

#[derive(Serialize, Deserialize)]
struct Execution {
    kind: ExecutionKind,
    edges: Vec<u32>,
    /// Each a test, a count and a time.
    hits: Vec<(usize, u64, u64)>,
    /// Each a test, and when its first hit began and ended. By test.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    firsts: Vec<(usize, u64, u64)>,
    /// For a call that was cut short, whether its edges are known to have run. The first release guessed at them.
    #[serde(default, skip_serializing_if = "is_default")]
    is_certain: bool,
}

wire_enum!(ExecutionKind = ExecutionKind { Path = Path, Cycle = Iteration, Sum = Sum, Cut = Cut, Blend = Blend });

impl From<&model::Observed> for Observed {
    fn from(observed: &model::Observed) -> Self {
        Observed {
            function: Function::from(&observed.function),
            executions: all(&observed.executions),
            regions: observed.regions.iter().map(|&(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound.as_ref().map(LowerBoundReason::to_string),
        }
    }
}

impl From<Observed> for model::Observed {
    fn from(observed: Observed) -> Self {
        model::Observed {
            function: observed.function.into(),
            executions: without_guesses(observed.executions),
            regions: observed.regions.into_iter().map(|(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound.map(LowerBoundReason::Saved),
        }
    }
}

/// A guessed way says only that a call began, so all of them become one execution with no edges.
fn without_guesses(saved: Vec<Execution>) -> Vec<model::Execution> {
    let is_guess =
        |execution: &Execution| matches!(execution.kind, ExecutionKind::Cut) && !execution.is_certain;
    if !saved.iter().any(is_guess) {
        return all(saved);
    }
    let (guesses, known): (Vec<_>, Vec<_>) = saved.into_iter().partition(is_guess);
    let mut hits = BTreeMap::<TestId, Hit>::new();
    for hit in guesses.into_iter().flat_map(|guess| model::Execution::from(guess).hits) {
        hits.entry(hit.test).and_modify(|known| known.add(hit)).or_insert(hit);
    }
    let mut executions: Vec<model::Execution> = all(known);
    let kind = model::ExecutionKind::Cut;
    let place = executions.partition_point(|execution| execution.kind < kind);
    executions
        .insert(place, model::Execution { kind, edges: Vec::new(), hits: hits.into_values().collect() });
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
            allowed_walks: function.allowed_walks.as_ref().map(model::Automaton::to_numbers),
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
            allowed_walks: function.allowed_walks.as_deref().map(model::Automaton::from_numbers),
        }
    }
}

impl From<&model::Execution> for Execution {
    fn from(execution: &model::Execution) -> Self {
        Execution {
            kind: execution.kind.into(),
            edges: execution.edges.iter().map(|edge| edge.0).collect(),
            hits: execution.hits.iter().map(|hit| (hit.test.0, hit.count, hit.time)).collect(),
            firsts: (execution.hits.iter())
                .filter_map(|hit| hit.first.map(|first| (hit.test.0, first.began, first.ended)))
                .collect(),
            is_certain: execution.kind == model::ExecutionKind::Cut,
        }
    }
}

impl From<Execution> for model::Execution {
    fn from(Execution { kind, edges, hits, firsts, .. }: Execution) -> Self {
        let first = |test| {
            let (_, began, ended) = firsts[firsts.binary_search_by_key(&test, |first| first.0).ok()?];
            Some(Period { began, ended })
        };
        model::Execution {
            kind: kind.into(),
            edges: edges.into_iter().map(EdgeId).collect(),
            hits: hits
                .into_iter()
                .map(|(test, count, time)| Hit { test: TestId(test), count, time, first: first(test) })
                .collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ways_that_the_first_release_guessed_lose_their_edges_and_keep_their_calls() {
        let saved = r#"[
            {"kind": "path", "edges": [0, 2], "hits": [[0, 1, 1]]},
            {"kind": "cut", "edges": [0], "hits": [[1, 2, 5]]},
            {"kind": "cut", "edges": [1], "hits": [[0, 1, 3], [1, 1, 7]]}
        ]"#;
        let executions = without_guesses(serde_json::from_str(saved).unwrap());
        let [path, cut] = &executions[..] else { panic!("the guesses were not joined") };
        assert_eq!((path.edges.len(), cut.edges.len()), (2, 0));
        assert_eq!(Vec::from_iter(cut.hits.iter().map(|hit| (hit.test.0, hit.count))), [(0, 1), (1, 3)]);
    }

    #[test]
    fn a_known_way_is_saved_and_opened_whole() {
        let cut =
            model::Execution { kind: model::ExecutionKind::Cut, edges: vec![EdgeId(1)], hits: Vec::new() };
        let saved = serde_json::to_string(&[Execution::from(&cut)]).unwrap();
        assert_eq!(without_guesses(serde_json::from_str(&saved).unwrap())[0].edges, cut.edges);
    }
}
