//! Orders functions and gaps by how much a new test for them would be worth.

use crate::coverage::{FunctionCoverage, Gap, SpanMeasurement};
use crate::model::EdgeRole;
use crate::paths::EdgeId;
use crate::report::Report;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The kinds of gap, from the lowest priority to the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GapPriority {
    /// No test can close the gap.
    Impossible,
    /// The gap is a tie that the code probably forces.
    ProbablyImpossible,
    /// The missing path only passes an error on with `?`.
    PropagatedError,
    Normal,
    /// Two decisions were never told apart. No other kind of coverage shows such a gap.
    Tie,
}

/// A function that has gaps.
pub struct RankedFunction<'a> {
    pub coverage: &'a FunctionCoverage<'a>,
    /// All of the function's gaps, the most important first.
    pub gaps: Vec<&'a Gap>,
    /// Among the most important gaps, the one that differs least from an existing test.
    pub top_gap: &'a Gap,
    pub top_priority: GapPriority,
    top_importance: GapImportance,
    /// The function's complexity times the number of its decisions that are worth a test.
    risk: usize,
}

/// The sort key of a gap. The fields are compared in order, and greater is more important.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GapImportance {
    is_probably_closable: bool,
    misses_a_gate: bool,
    is_in_tested_function: bool,
    priority: GapPriority,
}

/// Returns the functions that have gaps, ordered by their most important gap and then by their risk.
pub fn rank_functions<'a>(report: &'a Report) -> Vec<RankedFunction<'a>> {
    let at_fault: BTreeSet<&String> = report.judgement.misses.iter().flat_map(|miss| &miss.gaps).collect();
    let mut ranked =
        report.functions.iter().filter_map(|coverage| rank_gaps(coverage, &at_fault)).collect_vec();
    ranked.sort_by_key(|function| Reverse((function.top_importance, function.risk)));
    ranked
}

/// Returns `None` if the function has no gaps. `at_fault` has the ids of the gaps that make a gate fail.
fn rank_gaps<'a>(coverage: &'a FunctionCoverage, at_fault: &BTreeSet<&String>) -> Option<RankedFunction<'a>> {
    let measurement = coverage.measurement.as_ref().ok()?;
    let mut gaps = Vec::new();
    // Decisions are counted instead of gaps, because the untested arms of one `match` are one thing to look at.
    let mut decisions_worth_a_test = BTreeSet::new();
    for gap in &measurement.gaps {
        let priority = gap_priority(measurement, gap);
        if priority > GapPriority::PropagatedError {
            decisions_worth_a_test
                .insert(new_steps(gap).first().map(|edge| measurement.flow.edge(*edge).from));
        }
        let importance = GapImportance {
            is_probably_closable: priority > GapPriority::ProbablyImpossible,
            misses_a_gate: at_fault.contains(&gap.id),
            is_in_tested_function: measurement.rank() > 0,
            priority,
        };
        gaps.push((importance, gap));
    }
    gaps.sort_by_key(|(importance, _)| Reverse(*importance));
    let &(top_importance, top_gap) =
        gaps.iter().min_by_key(|(importance, gap)| (Reverse(*importance), new_steps(gap).len()))?;
    Some(RankedFunction {
        coverage,
        gaps: gaps.into_iter().map(|(_, gap)| gap).collect(),
        top_gap,
        top_priority: top_importance.priority,
        top_importance,
        risk: decisions_worth_a_test.len() * measurement.complexity(),
    })
}

/// Returns the edges of the gap's path that its nearest test does not take, or all of them if it has no such test.
fn new_steps(gap: &Gap) -> &[EdgeId] {
    match &gap.nearest {
        Some(nearest) => &nearest.differences,
        None => &gap.route.walk,
    }
}

fn gap_priority(measurement: &SpanMeasurement, gap: &Gap) -> GapPriority {
    let mut edges = gap.route.walk.iter().map(|edge| measurement.flow.edge(*edge));
    let last_decision = edges.rfind(|edge| edge.outcome.is_some());
    if gap.no_test_can_close(measurement) {
        GapPriority::Impossible
    } else if gap.looks_structural {
        GapPriority::ProbablyImpossible
    } else if last_decision.is_some_and(|edge| edge.role == EdgeRole::Error) {
        GapPriority::PropagatedError
    } else if gap.keys.len() == 2 {
        GapPriority::Tie
    } else {
        GapPriority::Normal
    }
}
