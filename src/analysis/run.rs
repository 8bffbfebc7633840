//! What a run found out: the functions, the tests, and which test ran what. Every report is made from this.

use crate::compiler::{Extent, Position};
use crate::harness::{Outcome, Warning};
use crate::paths::EdgeId;
use crate::runtime::Cause;
use crate::source::{Flow, Function, SourceText};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Run {
    /// The first line of `rustc -V`.
    pub toolchain: String,
    /// Each file that holds a function, as it was, by its path from the workspace root.
    pub sources: BTreeMap<String, SourceText>,
    /// By package, binary and name.
    pub tests: Vec<Test>,
    /// By file and position.
    pub functions: Vec<Observed>,
    pub warnings: Vec<Warning>,
    /// The M and N of each `--partition` that the run covers. None if it was not partitioned.
    #[serde(default)]
    pub shares: Vec<(u32, u32)>,
}

/// An index into [`Run::tests`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TestId(pub usize);

/// An index into [`Run::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FunctionId(pub usize);

#[derive(Clone, Serialize, Deserialize)]
pub struct Test {
    pub name: String,
    pub binary: String,
    pub package: String,
    pub outcome: Outcome,
    /// It failed, and passed when run again.
    pub flaky: bool,
    /// Not a test, but what several ran together: a whole binary, a script, an import.
    pub is_group: bool,
    /// The end of what a failed test printed.
    pub output: String,
    /// Why some of what it ran is not known.
    pub trace_problem: Option<String>,
    /// For a failed test, where its threads stood when they panicked, crashed or were stopped.
    pub stops: Vec<Stop>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Stop {
    pub cause: Cause,
    /// Comparable with [`Hit::time`].
    pub time: u64,
    /// Innermost first. Test code and dependencies are left out.
    pub frames: Vec<Frame>,
    /// The innermost instrumented call was test code, so that no function of `frames` stopped by itself.
    pub in_test_code: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Frame {
    pub function: FunctionId,
    /// The way from the begin, less finished iterations. Where the counters leave it open, the likeliest.
    pub walk: Vec<EdgeId>,
    pub position: Option<Position>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Observed {
    pub function: Function,
    /// Each distinct one once, by kind and edges. Edges are those of the function's whole flow.
    pub executions: Vec<Execution>,
    /// How often each of LLVM's regions ran, in all tests. In source order.
    pub regions: Vec<(Extent, u64)>,
    /// Why the passing tests may span more than `executions` show.
    pub lower_bound: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Execution {
    pub kind: ExecutionKind,
    pub edges: Vec<EdgeId>,
    /// By test.
    pub hits: Vec<Hit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ExecutionKind {
    /// A call from begin to end, less its loop iterations.
    Path,
    /// One loop iteration, from its header.
    Cycle,
    /// The sum modulo 2 of calls that cannot be told apart. Their edges are counted as blends.
    Sum,
    /// The way that a call went before it was cut short.
    Cut,
    /// Edges that ran, though not known to have run together.
    Blend,
}

impl ExecutionKind {
    /// Whether it is a vector that the tests span.
    pub fn is_credited(self) -> bool {
        matches!(self, Self::Path | Self::Cycle | Self::Sum)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "(TestId, u64, u64)", into = "(TestId, u64, u64)")]
pub struct Hit {
    pub test: TestId,
    pub count: u64,
    /// When the test last ran it, on a clock that ticks at each return and iteration in a thread.
    pub time: u64,
}

impl From<(TestId, u64, u64)> for Hit {
    fn from((test, count, time): (TestId, u64, u64)) -> Hit {
        Hit { test, count, time }
    }
}

impl From<Hit> for (TestId, u64, u64) {
    fn from(Hit { test, count, time }: Hit) -> Self {
        (test, count, time)
    }
}

impl Run {
    pub fn test(&self, id: TestId) -> &Test {
        &self.tests[id.0]
    }

    pub fn function(&self, id: FunctionId) -> &Observed {
        &self.functions[id.0]
    }

    /// Puts tests, executions and hits in their fixed order.
    pub fn sort(&mut self) {
        let mut tests: Vec<_> = std::mem::take(&mut self.tests).into_iter().enumerate().collect();
        tests.sort_by(|(_, a), (_, b)| {
            (&a.package, &a.binary, &a.name).cmp(&(&b.package, &b.binary, &b.name))
        });
        let mut new_ids = vec![TestId(0); tests.len()];
        for (old, test) in tests {
            new_ids[old] = TestId(self.tests.len());
            self.tests.push(test);
        }
        for observed in &mut self.functions {
            observed.executions.sort_by(|a, b| (a.kind, &a.edges).cmp(&(b.kind, &b.edges)));
            for execution in &mut observed.executions {
                execution.hits.iter_mut().for_each(|hit| hit.test = new_ids[hit.test.0]);
                execution.hits.sort_by_key(|hit| hit.test);
            }
        }
    }
}

impl Observed {
    /// How often each edge of the whole flow was taken, in all tests.
    pub fn edge_counts(&self) -> Vec<u64> {
        let mut counts = vec![0_u64; self.function.flow.as_ref().map_or(0, |flow| flow.edges.len())];
        for execution in self.executions.iter().filter(|execution| execution.kind != ExecutionKind::Sum) {
            let times = execution.hits.iter().fold(0, |sum, hit| hit.count.saturating_add(sum));
            execution
                .edges
                .iter()
                .for_each(|edge| counts[edge.index()] = counts[edge.index()].saturating_add(times));
        }
        counts
    }
}

impl Execution {
    /// Whether its edges are the flow's, and form what its kind says.
    pub fn fits(&self, flow: &Flow) -> bool {
        let Some(edges) =
            self.edges.iter().map(|edge| flow.edges.get(edge.index())).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let is_walk = edges.windows(2).all(|pair| pair[0].to == pair[1].from);
        let ends = edges.first().zip(edges.last()).map(|(first, last)| (first.from.index(), last.to.index()));
        match self.kind {
            ExecutionKind::Path => is_walk && ends == Some((0, flow.nodes.len() - 1)),
            ExecutionKind::Cycle => is_walk && ends.is_some_and(|(start, end)| start == end),
            ExecutionKind::Cut => is_walk,
            ExecutionKind::Sum => {
                let mut is_odd = vec![false; flow.nodes.len()];
                edges
                    .iter()
                    .flat_map(|edge| [edge.from, edge.to])
                    .for_each(|node| is_odd[node.index()] ^= true);
                !is_odd[1..flow.nodes.len() - 1].contains(&true)
            }
            ExecutionKind::Blend => true,
        }
    }
}
