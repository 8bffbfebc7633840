//! Counts lines, branches and calls for the formats of ordinary coverage. Failed tests count too.

use super::scrutinees::corrected_regions;
use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::model::{Extent, Function, SourceText};
use crate::report::Report;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Maps each line that has code to how often it ran.
pub type LineCounts = BTreeMap<u32, u64>;

pub struct FileCounts<'a> {
    pub name: &'a str,
    pub lines: LineCounts,
    pub functions: Vec<FunctionCounts<'a>>,
}

pub struct FunctionCounts<'a> {
    pub function: &'a Function,
    pub complexity: usize,
    pub calls: u64,
    /// How often each region ran.
    pub regions: Vec<(Extent, u64)>,
    pub lines: LineCounts,
    /// The branches of each decision.
    pub decisions: Vec<Vec<BranchCount>>,
}

pub struct BranchCount {
    /// This line is always among the `lines` of the function, if it has any.
    pub line: u32,
    pub count: u64,
}

/// Returns the counts of each file that has a measured function, in the order of their names.
pub fn count_files<'a>(report: &'a Report) -> Vec<FileCounts<'a>> {
    let mut functions_by_file = BTreeMap::<&str, Vec<_>>::new();
    for coverage in &report.functions {
        if coverage.measurement.is_ok() {
            functions_by_file.entry(&coverage.function().file).or_default().push(coverage);
        }
    }
    let mut files = Vec::new();
    for (name, measured) in functions_by_file {
        files.push(FileCounts::new(name, &report.run.sources[name], &measured));
    }
    files
}

impl<'a> FunctionCounts<'a> {
    fn new(
        coverage: &'a FunctionCoverage,
        measurement: &SpanMeasurement,
        source: &SourceText,
        last_line: u32,
    ) -> Self {
        let regions = corrected_regions(coverage.observed, source);
        let lines = count_lines(regions.iter(), last_line);
        FunctionCounts {
            function: coverage.function(),
            complexity: measurement.complexity(),
            calls: regions.first().map_or(0, |(_, count)| *count),
            decisions: count_decisions(coverage, measurement, &lines),
            lines,
            regions,
        }
    }

    pub fn branches(&self) -> impl Iterator<Item = &BranchCount> {
        self.decisions.iter().flatten()
    }
}

impl<'a> FileCounts<'a> {
    /// Counts the measured ones among `functions`, which must all be in this file.
    pub fn new(name: &'a str, source: &SourceText, functions: &[&'a FunctionCoverage]) -> Self {
        let last_line = last_line(source);
        let mut counts = Vec::new();
        for coverage in functions {
            if let Ok(measurement) = &coverage.measurement {
                counts.push(FunctionCounts::new(coverage, measurement, source, last_line));
            }
        }
        let lines = count_lines(counts.iter().flat_map(|function| &function.regions), last_line);
        FileCounts { name, lines, functions: counts }
    }

    pub fn branches(&self) -> impl Iterator<Item = &BranchCount> {
        self.functions.iter().flat_map(FunctionCounts::branches)
    }
}

/// Returns the branches of each decision. Only explicit outcomes that are required and observable are branches.
fn count_decisions(
    coverage: &FunctionCoverage,
    measurement: &SpanMeasurement,
    lines: &LineCounts,
) -> Vec<Vec<BranchCount>> {
    let Ok(whole_flow) = &coverage.function().flow else { return Vec::new() };
    let required_outcomes = measurement.flow.edges.iter().filter_map(|edge| edge.outcome.as_deref());
    let required_keys: FxHashSet<_> = required_outcomes.map(|outcome| &outcome.key).collect();
    let mut branches_by_node = BTreeMap::<_, Vec<BranchCount>>::new();
    for (edge, count) in whole_flow.edges.iter().zip(coverage.observed.edge_counts()) {
        let Some(outcome) = edge.outcome.as_deref() else { continue };
        if !edge.unobservable && !outcome.is_implied() && required_keys.contains(&outcome.key) {
            let line = nearest_counted_line(lines, outcome.at.start.line);
            branches_by_node.entry(edge.from).or_default().push(BranchCount { line, count });
        }
    }
    branches_by_node.into_values().collect()
}

/// A pattern that binds nothing has no region, and readers drop a branch whose line has no count. So a branch is put
/// on the first counted line at or after its own line, or else on the last counted line.
fn nearest_counted_line(lines: &LineCounts, line: u32) -> u32 {
    match lines.range(line..).next().or(lines.last_key_value()) {
        Some((counted, _)) => *counted,
        None => line,
    }
}

/// How many lines, branches or functions there are, and how many of them ran.
#[derive(Clone, Copy, Default)]
pub struct HitRatio {
    pub hit: usize,
    pub found: usize,
}

impl HitRatio {
    /// `counts` says for each line, branch or function how often it ran.
    pub fn from_counts(counts: impl IntoIterator<Item = u64>) -> HitRatio {
        let mut ratio = HitRatio::default();
        for count in counts {
            ratio.found += 1;
            if count > 0 {
                ratio.hit += 1;
            }
        }
        ratio
    }
}

fn last_line(source: &SourceText) -> u32 {
    source.as_str().lines().count().try_into().unwrap_or(u32::MAX)
}

/// Counts lines as llvm-cov does: a line gets the greatest count among the regions that start on it and the innermost
/// region that continues into it. The counts of regions with the same extent are added first.
fn count_lines<'a>(regions: impl Iterator<Item = &'a (Extent, u64)>, last_line: u32) -> LineCounts {
    // The key puts outer regions before inner ones, so that below an inner region overwrites the outer one's count.
    let mut totals = BTreeMap::<_, u64>::new();
    for (region, count) in regions {
        let total = totals.entry((region.start, Reverse(region.end))).or_default();
        *total = total.saturating_add(*count);
    }
    let mut lines = LineCounts::new();
    for ((start, Reverse(end)), count) in &totals {
        for line in (start.line..=end.line.min(last_line)).skip(1) {
            lines.insert(line, *count);
        }
    }
    for ((start, _), count) in totals {
        let line_count = lines.entry(start.line).or_default();
        *line_count = count.max(*line_count);
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_takes_the_greatest_count_of_what_starts_on_it_or_runs_into_it() {
        let regions =
            [([1, 1, 5, 2], 7), ([2, 9, 4, 6], 0), ([7, 1, 7, 4], 1), ([7, 6, 7, 9], 2), ([7, 6, 7, 9], 3)];
        let regions = regions.map(|(extent, count)| (Extent::from(extent), count));
        assert_eq!(
            count_lines(regions.iter(), 9),
            LineCounts::from([(1, 7), (2, 7), (3, 0), (4, 0), (5, 7), (7, 5)])
        );
    }
}
