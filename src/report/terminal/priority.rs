//! Which gaps are most worth a test.

use crate::coverage::{Coverage, Gap, Measure};
use crate::model::Role;
use crate::paths::EdgeId;
use crate::report::Report;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// From the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Worth {
    /// No test can close it.
    None,
    /// A tie that the code probably forces.
    Doubtful,
    /// An error that is only passed on.
    Slight,
    Plain,
    /// Two decisions that were never told apart, which no other kind of coverage shows.
    Tie,
}

/// A function with its gaps, the best first.
pub struct Ranked<'a> {
    pub coverage: &'a Coverage<'a>,
    pub gaps: Vec<&'a Gap>,
    /// Of the first gaps, the one that is closest to a test.
    pub best: &'a Gap,
    /// Of that gap.
    pub worth: Worth,
}

/// The functions that have gaps. Those that miss a gate come first, then by their best gap, and then by their
/// complexity and by how many of their decisions are worth a test.
pub fn ranked<'a>(report: &'a Report) -> Vec<Ranked<'a>> {
    let at_fault: BTreeSet<&String> = report.judgement.misses.iter().flat_map(|miss| &miss.gaps).collect();
    let rank = |coverage: &'a Coverage| {
        let measure = coverage.measure.as_ref().ok()?;
        let merit = |gap: &Gap| {
            let worth = worth(measure, gap);
            (worth > Worth::Doubtful, at_fault.contains(&gap.id), measure.rank() > 0, worth)
        };
        let gaps = measure.gaps.iter().map(|gap| (merit(gap), gap));
        let gaps = gaps.sorted_by_key(|(merit, _)| Reverse(*merit)).collect_vec();
        let &(merit @ (.., worth), best) =
            gaps.iter().min_by_key(|(merit, gap)| (Reverse(*merit), new_steps(gap).len()))?;
        // The untested arms of one `match` are one thing to look at.
        let welcome = gaps.iter().filter(|((.., worth), _)| *worth > Worth::Slight);
        let decisions =
            welcome.map(|(_, gap)| new_steps(gap).first().map(|edge| measure.flow.edge(*edge).from));
        let risk = decisions.unique().count() * measure.complexity();
        let gaps = gaps.into_iter().map(|(_, gap)| gap).collect();
        Some((Reverse((merit, risk)), Ranked { coverage, gaps, best, worth }))
    };
    let ranked = report.functions.iter().filter_map(rank).sorted_by_key(|(order, _)| *order);
    ranked.map(|(_, each)| each).collect()
}

fn new_steps(gap: &Gap) -> &[EdgeId] {
    gap.nearest.as_ref().map_or(&gap.route.walk, |nearest| &nearest.differences)
}

fn worth(measure: &Measure, gap: &Gap) -> Worth {
    let last_step =
        gap.route.walk.iter().map(|edge| measure.flow.edge(*edge)).rfind(|edge| edge.outcome.is_some());
    match () {
        () if gap.is_beyond_tests(measure) => Worth::None,
        () if gap.looks_structural => Worth::Doubtful,
        () if last_step.is_some_and(|edge| edge.role == Role::Error) => Worth::Slight,
        () if gap.keys.len() == 2 => Worth::Tie,
        () => Worth::Plain,
    }
}
