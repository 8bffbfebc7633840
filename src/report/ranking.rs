//! Orders functions and gaps by how much a new test for them would be worth. Every report for people uses this order.

use super::Report;
use crate::coverage::{FunctionCoverage, Gap, SpanMeasurement, Stakes};
use crate::paths::EdgeId;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// A function that has gaps.
pub struct RankedFunction<'a> {
    pub coverage: &'a FunctionCoverage<'a>,
    /// All of the function's gaps, the most important first.
    pub gaps: Vec<&'a Gap>,
    /// Among the most important gaps, the one that differs least from an existing test.
    pub top_gap: &'a Gap,
    top_importance: GapImportance,
    /// The function's complexity times the number of its decisions that are worth a test.
    risk: usize,
}

/// Whether a test can close a gap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closability {
    Impossible,
    /// The gap is a tie that the code probably forces.
    ProbablyImpossible,
    Possible,
}

/// The sort key of a gap. The fields are compared in order, and greater is more important.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GapImportance {
    is_in_changed_code: bool,
    closability: Closability,
    misses_a_gate: bool,
    stakes: Stakes,
    is_in_tested_function: bool,
    /// Two decisions were never told apart. No other kind of coverage shows such a gap.
    is_tie: bool,
}

impl RankedFunction<'_> {
    pub fn is_probably_closable(&self) -> bool {
        self.top_importance.closability == Closability::Possible
    }
}

impl<'a> Report<'a> {
    /// Returns the functions that have gaps, ordered by their most important gap and then by their risk.
    pub fn ranked_functions(&self) -> Vec<RankedFunction<'_>> {
        let at_fault: BTreeSet<&String> = self.judgement.misses.iter().flat_map(|miss| &miss.gaps).collect();
        let mut ranked =
            self.functions.iter().filter_map(|coverage| self.rank_gaps(coverage, &at_fault)).collect_vec();
        ranked.sort_by_key(|function| Reverse((function.top_importance, function.risk)));
        ranked
    }

    /// Returns `None` if the function has no gaps. `at_fault` has the ids of the gaps that make a gate fail.
    fn rank_gaps<'r>(
        &self,
        coverage: &'r FunctionCoverage<'a>,
        at_fault: &BTreeSet<&String>,
    ) -> Option<RankedFunction<'r>> {
        let measurement = coverage.measurement.as_ref().ok()?;
        let mut gaps = Vec::new();
        // Decisions are counted instead of gaps, because the untested arms of one `match` are one thing to look at.
        let mut decisions_worth_a_test = BTreeSet::new();
        for gap in &measurement.gaps {
            let importance = GapImportance {
                is_in_changed_code: self
                    .judgement
                    .diff
                    .as_ref()
                    .is_some_and(|diff| diff.changes_gap(coverage.id, &gap.id)),
                closability: closability(measurement, gap),
                misses_a_gate: at_fault.contains(&gap.id),
                stakes: gap.stakes,
                is_in_tested_function: measurement.rank() > 0,
                is_tie: gap.keys.len() == 2,
            };
            if importance.closability == Closability::Possible && gap.stakes >= Stakes::Logic {
                decisions_worth_a_test
                    .insert(new_steps(gap).first().map(|edge| measurement.flow.edge(*edge).from));
            }
            gaps.push((importance, gap));
        }
        gaps.sort_by_key(|(importance, _)| Reverse(*importance));
        let &(top_importance, top_gap) =
            gaps.iter().min_by_key(|(importance, gap)| (Reverse(*importance), new_steps(gap).len()))?;
        Some(RankedFunction {
            coverage,
            gaps: gaps.into_iter().map(|(_, gap)| gap).collect(),
            top_gap,
            top_importance,
            risk: decisions_worth_a_test.len() * measurement.complexity(),
        })
    }
}

/// Returns the edges of the gap's path that its nearest test does not take, or all of them if it has no such test.
fn new_steps(gap: &Gap) -> &[EdgeId] {
    match &gap.nearest {
        Some(nearest) => &nearest.differences,
        None => &gap.route.walk,
    }
}

fn closability(measurement: &SpanMeasurement, gap: &Gap) -> Closability {
    if gap.no_test_can_close(measurement) {
        Closability::Impossible
    } else if gap.looks_structural {
        Closability::ProbablyImpossible
    } else {
        Closability::Possible
    }
}
