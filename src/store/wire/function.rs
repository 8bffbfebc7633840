//! A function and its executions.

use super::flow::Flow;
use super::{Extent, all, is_default};
use crate::model::{self, Hit, Period, TestId};
use crate::paths::EdgeId;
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
}

wire_enum!(ExecutionKind = ExecutionKind { Path = Path, Cycle = Iteration, Sum = Sum, Cut = Cut, Blend = Blend });

impl From<&model::Observed> for Observed {
    fn from(observed: &model::Observed) -> Self {
        Observed {
            function: Function::from(&observed.function),
            executions: all(&observed.executions),
            regions: observed.regions.iter().map(|&(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound.clone(),
        }
    }
}

impl From<Observed> for model::Observed {
    fn from(observed: Observed) -> Self {
        model::Observed {
            function: observed.function.into(),
            executions: all(observed.executions),
            regions: observed.regions.into_iter().map(|(extent, count)| (extent.into(), count)).collect(),
            lower_bound: observed.lower_bound,
        }
    }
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
            flow: function.flow.as_ref().map(Flow::from).map_err(String::clone),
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
            flow: function.flow.map(Into::into),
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
        }
    }
}

impl From<Execution> for model::Execution {
    fn from(Execution { kind, edges, hits, firsts }: Execution) -> Self {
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
