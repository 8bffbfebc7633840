//! Compares a failing execution with the passing executions of the same function.

use crate::model::{Execution, ExecutionKind, Flow, Observed, Run, TestId, Verdict};
use crate::paths::{EdgeId, NodeId, Span, Vector};

/// How much an execution differs from those that passing tests ran. The least difference comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathNovelty {
    /// A passing test ran the execution too, or the execution is not a whole path or iteration.
    Familiar,
    /// No passing test ran the execution, but it is a sum of executions that they ran.
    NewPath,
    /// The execution is not even a sum of executions that passing tests ran.
    OutsideSpan,
}

pub struct PassingExecutions<'a> {
    flow: &'a Flow,
    run: &'a Run,
    /// Each execution comes with one passing test that ran it.
    executions: Vec<(&'a Execution, TestId)>,
    span: Span,
}

impl<'a> PassingExecutions<'a> {
    pub fn new(run: &'a Run, observed: &'a Observed, flow: &'a Flow) -> Self {
        let mut executions = Vec::new();
        let mut span = Span::new(flow.edges.len());
        for execution in observed.executions.iter().filter(|execution| execution.kind.is_credited()) {
            if let Some(test) = first_passing_test(run, execution) {
                executions.push((execution, test));
                span.insert(&vector(flow, execution));
            }
        }
        PassingExecutions { flow, run, executions, span }
    }

    pub fn novelty(&self, execution: &Execution) -> PathNovelty {
        let is_whole = matches!(execution.kind, ExecutionKind::Path | ExecutionKind::Iteration);
        if !is_whole || first_passing_test(self.run, execution).is_some() {
            PathNovelty::Familiar
        } else if self.span.contains(&vector(self.flow, execution)) {
            PathNovelty::NewPath
        } else {
            PathNovelty::OutsideSpan
        }
    }

    /// Returns the passing test that ran the most similar execution, and the first edge of `execution` that differs.
    pub fn compare_with_nearest(&self, execution: &Execution) -> Option<(TestId, EdgeId)> {
        let taken = vector(self.flow, execution);
        let start = self.kind_and_start(execution);
        let comparable = self.executions.iter().filter(|(other, _)| self.kind_and_start(other) == start);
        let (nearest, test) = comparable.min_by_key(|(other, _)| {
            let shared_edges = other.edges.iter().filter(|edge| taken.contains(**edge)).count();
            (other.edges.len() + execution.edges.len()).saturating_sub(2 * shared_edges)
        })?;
        let (edge, _) = execution.edges.iter().zip(&nearest.edges).find(|(ours, theirs)| ours != theirs)?;
        Some((*test, *edge))
    }

    fn kind_and_start(&self, execution: &Execution) -> Option<(ExecutionKind, NodeId)> {
        let first_edge = execution.edges.first()?;
        Some((execution.kind, self.flow.edge(*first_edge).from))
    }
}

fn first_passing_test(run: &Run, execution: &Execution) -> Option<TestId> {
    execution.hits.iter().map(|hit| hit.test).find(|test| run.test(*test).verdict == Verdict::Passed)
}

fn vector(flow: &Flow, execution: &Execution) -> Vector {
    Vector::of(flow.edges.len(), execution.edges.iter().copied())
}
