//! What a run found out: the functions, the tests, and which test ran what. Every report is made from this.

use super::{
    BuildFacts, Execution, ExecutionKind, Experiment, Extent, FilteredOut, Footprint, Function, FunctionId,
    LowerBoundReason, MutationResults, RunInputs, SourceText, TestId, TestRecord, TestSetup,
};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Clone, Default)]
pub struct Run {
    /// The first line of `rustc -V`.
    pub toolchain: String,
    /// Each file that holds a function, as it was, by its path from the workspace root.
    pub sources: BTreeMap<String, SourceText>,
    /// By package, binary and name.
    pub tests: Vec<TestRecord>,
    /// By file and position.
    pub functions: Vec<Observed>,
    pub warnings: Vec<Warning>,
    /// The M and N of each `--partition` that the run covers. None if it was not partitioned.
    pub shares: Vec<(u32, u32)>,
    pub inputs: RunInputs,
    /// How many of the tests `--changed` took over from an earlier run.
    pub kept_tests: usize,
    pub filtered_out: FilteredOut,
    /// The settings said `proofs = false` when the run was made, so it has no proofs.
    pub proofs_skipped: bool,
    /// `None` unless the run was made with `--mutants`.
    pub mutation: Option<MutationResults>,
    /// `None` unless a test failed. A run that was merged or imported has none.
    pub test_setup: Option<TestSetup>,
    /// `None` unless changes were tried on the failed tests.
    pub experiment: Option<Experiment>,
    /// Empty in a run that was read or merged.
    pub footprints: Vec<Footprint>,
    /// Empty in a run that was read, merged or imported.
    pub build_facts: BuildFacts,
}

#[derive(Clone)]
pub struct Observed {
    pub function: Function,
    /// Each distinct one once, by kind and edges. Edges are those of the function's whole flow.
    pub executions: Vec<Execution>,
    /// How often each of LLVM's regions ran, in all tests. In source order.
    pub regions: Vec<(Extent, u64)>,
    /// Why the passing tests may span more than `executions` show.
    pub lower_bound: Option<LowerBoundReason>,
}

/// A lint's complaint about one place in a workspace member.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Warning {
    /// As rustc names it: relative to the workspace root, unless it is remapped or lies outside.
    pub file: PathBuf,
    pub line: usize,
    pub column: usize,
    /// Such as `dead_code`.
    pub lint: String,
    pub message: String,
}

impl Run {
    pub fn test(&self, id: TestId) -> &TestRecord {
        &self.tests[id.0]
    }

    pub fn function(&self, id: FunctionId) -> &Observed {
        &self.functions[id.0]
    }

    pub fn has_failed_test(&self) -> bool {
        self.tests.iter().any(|test| test.verdict.is_failure())
    }

    /// For each N of `--partition` of which the run lacks a share, the shares M that it has.
    pub fn incomplete_partitions(&self) -> BTreeMap<u32, Vec<u32>> {
        let mut partitions = BTreeMap::<u32, Vec<u32>>::new();
        for (number, total) in &self.shares {
            partitions.entry(*total).or_default().push(*number);
        }
        partitions.retain(|total, numbers| numbers.len() < *total as usize);
        partitions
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
        let runners = self.footprints.iter_mut().flat_map(|footprint| &mut footprint.tests);
        runners.for_each(|(test, _)| *test = new_ids[test.0]);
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
