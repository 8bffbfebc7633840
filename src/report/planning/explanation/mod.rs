//! The output of `explain`: what ran in one function, and how those executions span its base paths.

pub mod json;
pub mod text;

use super::Chart;
use crate::coverage::{Coverage, Measure, Ran};
use crate::model::{ExecutionKind, Run};
use crate::paths::{Span, Vector};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

// RENAME: FunctionExplanation
pub struct Explanation<'a> {
    run: &'a Run,
    coverage: &'a Coverage<'a>,
    measure: &'a Measure<'a>,
    chart: Chart<'a>,
    /// The executions, grouped by kind. Within a kind, the most frequent comes first.
    executions: Vec<TaggedExecution<'a>>,
    /// For each base path, the indices of the `executions` that add up to it, or `None` if it is not spanned.
    sums: Vec<Option<Vec<usize>>>,
}

struct TaggedExecution<'a> {
    /// A letter for the execution's kind and a number, such as `P1`.
    tag: String,
    ran: &'a Ran<'a>,
    count: u64,
}

impl<'a> Explanation<'a> {
    // RENAME: new
    pub fn of(run: &'a Run, coverage: &'a Coverage<'a>, measure: &'a Measure<'a>) -> Self {
        let ordered =
            measure.executions.iter().sorted_by_key(|ran| (ran.execution.kind, Reverse(total_count(ran))));
        let mut last_numbers = FxHashMap::<char, usize>::default();
        let mut executions = Vec::new();
        for ran in ordered {
            let letter = tag_letter(ran.execution.kind);
            let number = last_numbers.entry(letter).or_default();
            *number += 1;
            executions.push(TaggedExecution {
                tag: format!("{letter}{number}"),
                ran,
                count: total_count(ran),
            });
        }
        let chart = Chart::of_function(coverage.function(), measure);
        let sums = express_base_paths(measure, &executions);
        Explanation { run, coverage, measure, chart, executions, sums }
    }

    /// Counts the executions that take an edge which the settings leave out, such as an arm that only panics.
    fn omitted_execution_count(&self) -> usize {
        self.coverage.observed.executions.len() - self.executions.len()
    }

    fn tags(&self, sum: &[usize]) -> Vec<&str> {
        sum.iter().map(|&index| self.executions[index].tag.as_str()).collect()
    }
}

fn total_count(ran: &Ran) -> u64 {
    ran.execution.hits.iter().fold(0, |sum, hit| hit.count.saturating_add(sum))
}

fn tag_letter(kind: ExecutionKind) -> char {
    match kind {
        ExecutionKind::Path => 'P',
        ExecutionKind::Iteration => 'I',
        ExecutionKind::Sum => 'S',
        ExecutionKind::Cut => 'C',
        ExecutionKind::Blend => 'B',
    }
}

/// Writes each base path as a sum of credited executions, which are given by their indices in `executions`.
fn express_base_paths(measure: &Measure, executions: &[TaggedExecution]) -> Vec<Option<Vec<usize>>> {
    let edge_count = measure.flow.edges.len();
    let mut span = Span::new(edge_count);
    let mut vectors = Vec::new();
    let mut execution_indices = Vec::new();
    for (index, execution) in executions.iter().enumerate() {
        if execution.ran.is_credited {
            let vector = Vector::of(edge_count, execution.ran.edges.iter().copied());
            span.insert(&vector);
            vectors.push(vector);
            execution_indices.push(index);
        }
    }
    let mut sums = Vec::new();
    for route in &measure.plan.base {
        // If a test ran exactly this path, that execution explains it better than a longer sum.
        let terms = match vectors.iter().position(|vector| *vector == route.vector) {
            Some(term) => Some(vec![term]),
            None => span.express(&route.vector),
        };
        sums.push(terms.map(|terms| terms.into_iter().map(|term| execution_indices[term]).collect()));
    }
    sums
}
