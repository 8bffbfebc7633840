//! Keeps the weight of each source line, and finds the short range of lines with most weight.

use super::failure_group::ln_sum;
use crate::model::FunctionId;
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

const MAX_SUSPECT_LINES: u32 = 15;
/// A window's first and last lines are cut off if they have less than this share of the weight of its heaviest line.
const MIN_END_LINE_SHARE: f64 = 0.02;

/// A line number, with the outermost function around that line. So a window can reach into and out of closures.
pub type FunctionLine = (FunctionId, u32);

pub struct LineWeights {
    /// For each line that is not yet listed, the logarithm of its share of the total weight.
    ln_shares: BTreeMap<FunctionLine, f64>,
    /// The lines that are already part of a suspect.
    listed: BTreeSet<FunctionLine>,
    /// The logarithm of the total weight.
    pub ln_total: f64,
}

/// A range of lines in one function.
pub struct LineWindow {
    pub function: FunctionId,
    pub lines: RangeInclusive<u32>,
    /// The heaviest line in the window.
    pub focus_line: u32,
    /// The window's share of the total weight, from 0 to 1.
    pub share: f64,
}

impl LineWeights {
    /// Takes the logarithms of weights. If a line occurs several times, its weights are added.
    pub fn new(ln_weights: impl IntoIterator<Item = (FunctionLine, f64)>) -> Self {
        let mut ln_shares = BTreeMap::new();
        for (line, weight) in ln_weights {
            ln_shares.entry(line).and_modify(|sum| *sum = ln_sum(*sum, weight)).or_insert(weight);
        }
        let ln_total = ln_shares.values().copied().reduce(ln_sum).unwrap_or_default();
        for weight in ln_shares.values_mut() {
            *weight -= ln_total;
        }
        LineWeights { ln_shares, listed: BTreeSet::new(), ln_total }
    }

    /// Adds more weights. They are on a scale on which the present weights add up to 1.
    pub fn with_added(self, ln_weights: Vec<(FunctionLine, f64)>) -> Self {
        LineWeights::new(self.ln_shares.into_iter().chain(ln_weights))
    }

    pub fn ln_share(&self, line: FunctionLine) -> Option<f64> {
        self.ln_shares.get(&line).copied()
    }

    /// Returns the `count` heaviest lines that are not yet listed, each with its share of the total weight.
    pub fn heaviest_lines(&self, count: usize) -> Vec<(FunctionLine, f64)> {
        let heaviest = self.ln_shares.iter().k_largest_by(count, |(_, a), (_, b)| a.total_cmp(b));
        heaviest.map(|(line, ln_share)| (*line, ln_share.exp())).collect()
    }

    pub fn mark_listed(&mut self, function: FunctionId, lines: RangeInclusive<u32>) {
        for line in lines {
            self.ln_shares.remove(&(function, line));
            self.listed.insert((function, line));
        }
    }

    /// Returns whether these lines are few enough for one suspect, and none of them is listed yet.
    pub fn fits_one_suspect(&self, function: FunctionId, lines: &RangeInclusive<u32>) -> bool {
        let (first, last) = (*lines.start(), *lines.end());
        last - first < MAX_SUSPECT_LINES
            && self.listed.range((function, first)..=(function, last)).next().is_none()
    }

    pub fn heaviest_window(&self) -> Option<LineWindow> {
        // Far down the list, the shares may be too small for a float. Their ratios to the largest share are not.
        let ln_peak = self.ln_shares.values().copied().reduce(f64::max)?;
        let lines = self.ln_shares.iter().map(|(line, share)| (*line, (share - ln_peak).exp())).collect_vec();

        // Among equals `max_by` takes the last. Both searches are reversed, so that the first in the file wins.
        let windows = (0..lines.len()).map(|start| self.longest_window(&lines[start..]));
        let weighted = windows.map(|window| (window, window.iter().map(|(_, weight)| weight).sum::<f64>()));
        let (best, _) = weighted.rev().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        let &((function, focus_line), focus_weight) =
            best.iter().rev().max_by(|(_, a), (_, b)| a.total_cmp(b))?;

        let heavy = best.iter().filter(|(_, weight)| *weight >= focus_weight * MIN_END_LINE_SHARE);
        let (first, last) = heavy.map(|((_, line), _)| *line).minmax().into_option()?;
        let kept = best.iter().filter(|((_, line), _)| (first..=last).contains(line));
        let kept_weight: f64 = kept.map(|(_, weight)| weight).sum();
        let share = (kept_weight * ln_peak.exp()).min(1.0);
        Some(LineWindow { function, lines: first..=last, focus_line, share })
    }

    /// Returns the longest prefix of `lines` that fits one suspect. `lines` must not be empty.
    fn longest_window<'a>(&self, lines: &'a [(FunctionLine, f64)]) -> &'a [(FunctionLine, f64)] {
        let ((function, first), _) = lines[0];
        let fitting = lines.iter().take_while(|((other, line), _)| {
            *other == function && self.fits_one_suspect(function, &(first..=*line))
        });
        &lines[..fitting.count()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lists all windows, given a function, a line and the logarithm of a weight for each line.
    fn windows(lines: &[(usize, u32, f64)]) -> Vec<RangeInclusive<u32>> {
        let mut weights =
            LineWeights::new(lines.iter().map(|&(function, line, ln)| ((FunctionId(function), line), ln)));
        let mut windows = Vec::new();
        while let Some(window) = weights.heaviest_window() {
            weights.mark_listed(window.function, window.lines.clone());
            windows.push(window.lines);
        }
        windows
    }

    #[test]
    fn even_weight_is_cut_into_full_windows_from_the_top() {
        assert_eq!(windows(&(1..=35).map(|line| (0, line, 0.0)).collect_vec()), [1..=15, 16..=30, 31..=35]);
    }

    #[test]
    fn light_lines_come_later_and_never_span_listed_lines() {
        assert_eq!(windows(&[(0, 1, -2000.0), (0, 3, 0.0), (0, 5, -1000.0)]), [3..=3, 5..=5, 1..=1]);
    }

    #[test]
    fn a_window_stays_in_one_function() {
        assert_eq!(windows(&[(0, 1, 0.0), (1, 2, 0.0), (1, 3, 0.0)]), [2..=3, 1..=1]);
    }
}
