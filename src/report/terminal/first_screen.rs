//! Prints the few gaps and missed mutants that are most worth a test, when there is no room for all.

use super::gap::{GapDetail, write_waiver_help};
use super::screen::{self, ScreenItem};
use super::style::BOLD;
use super::{function, mutants};
use crate::coverage::{CoverageStatus, Gap, Stakes};
use crate::gate::AssessedMutant;
use crate::report::Report;
use crate::report::ranking::RankedFunction;
use crate::wording::counted;
use itertools::Itertools;
use std::io::{self, Write};

/// How many functions and missed mutants are shown in all. If both kinds have enough in logic, each gets half.
const MAX_ITEMS: usize = 8;
/// How many further untested functions are named.
const MAX_UNTESTED_FUNCTIONS: usize = 3;

/// The functions and the missed mutants that a report is about, the most important first.
pub struct Findings<'a> {
    report: &'a Report<'a>,
    functions: Vec<&'a RankedFunction<'a>>,
    misses: Vec<&'a AssessedMutant<'a>>,
}

impl<'a> Findings<'a> {
    pub fn new(report: &'a Report<'a>, ranked: &'a [RankedFunction<'a>]) -> Self {
        let functions =
            ranked.iter().filter(|function| report.is_about_gap(function.coverage.id, function.top_gap));
        let misses = report.mutants.iter().flat_map(|assessment| assessment.misses_to_show());
        Findings {
            report,
            functions: functions.collect(),
            misses: misses.filter(|miss| report.is_about_mutant(miss)).collect(),
        }
    }

    /// Returns the number of gaps and missed mutants.
    pub fn count(&self) -> usize {
        self.functions.iter().map(|function| self.gaps_of(function).len()).sum::<usize>() + self.misses.len()
    }

    fn is_about_diff(&self) -> bool {
        self.report.judgement.diff.is_some()
    }

    fn gaps_of(&self, function: &RankedFunction<'a>) -> Vec<&'a Gap> {
        function
            .gaps
            .iter()
            .copied()
            .filter(|gap| self.report.is_about_gap(function.coverage.id, gap))
            .collect()
    }

    pub fn write(&self, max_lines: usize, out: &mut dyn Write) -> io::Result<()> {
        // A gate on a diff asks for every gap in changed code, even if it looks impossible.
        let is_worth_showing =
            |function: &&RankedFunction| self.is_about_diff() || function.is_probably_closable();
        let mut shown = self.functions.iter().copied().filter(is_worth_showing).collect_vec();
        let misses_in_logic = self.misses.iter().filter(|miss| miss.stakes >= Stakes::Logic).count();
        let functions_of_logic =
            shown.iter().filter(|function| function.top_gap.stakes >= Stakes::Logic).count();
        let room_for_misses = misses_in_logic.min(MAX_ITEMS - functions_of_logic.min(MAX_ITEMS / 2));
        shown.truncate(MAX_ITEMS - room_for_misses);
        let shown_misses = &self.misses[..self.misses.len().min(MAX_ITEMS - shown.len())];

        let mut items = Vec::new();
        for function in &shown {
            items.push(self.function_item(function)?);
        }
        for miss in shown_misses {
            items.push(self.miss_item(miss)?);
        }
        let rest = screen::render(|out| self.write_rest(&shown, shown_misses.len(), out))?;
        screen::shorten_to_fit(&mut items, max_lines.saturating_sub(screen::count_lines(&rest)));
        for item in &items {
            item.write(out)?;
        }
        out.write_all(&rest)
    }

    /// A function shows its best gap, or with a diff all of its gaps in changed code.
    fn function_item(&self, ranked: &RankedFunction<'a>) -> io::Result<ScreenItem> {
        let top_gap = vec![ranked.top_gap];
        let gaps = if self.is_about_diff() { self.gaps_of(ranked) } else { top_gap.clone() };
        let mut item = ScreenItem::default();
        for (gaps, detail) in [
            (&gaps, GapDetail::RelevantSteps),
            (&gaps, GapDetail::LastNewStep),
            (&gaps, GapDetail::NoDrawing),
            (&top_gap, GapDetail::LastNewStep),
            (&top_gap, GapDetail::NoDrawing),
        ] {
            item.add_form(|out| function::write_gaps(self.report.run, ranked.coverage, gaps, detail, out))?;
        }
        Ok(item)
    }

    fn miss_item(&self, miss: &AssessedMutant) -> io::Result<ScreenItem> {
        let mut item = ScreenItem::default();
        item.add_form(|out| mutants::write_miss(self.report.run, miss, out))?;
        item.add_form(|out| mutants::write_miss_without_drawing(miss, out))?;
        Ok(item)
    }

    /// Writes what follows the items: how many more there are, and the next untested functions.
    fn write_rest(
        &self,
        shown: &[&RankedFunction],
        shown_misses: usize,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let is_shown =
            |function: &RankedFunction| shown.iter().any(|other| other.coverage.id == function.coverage.id);
        let hidden = self.functions.iter().copied().filter(|function| !is_shown(function));
        let (untested, partial): (Vec<&RankedFunction>, Vec<_>) =
            hidden.partition(|function| function.coverage.status() == CoverageStatus::Untested);
        let more = if shown.is_empty() { "" } else { "more " };

        let mut counts = Vec::new();
        if !partial.is_empty() {
            counts.push(counted(partial.len(), &format!("{more}partly tested function")));
        }
        if self.misses.len() > shown_misses {
            counts.push(format!(
                "{} with a missed mutant",
                counted(self.misses.len() - shown_misses, "more line")
            ));
        }
        if shown.is_empty() && shown_misses == 0 && !partial.is_empty() {
            writeln!(out, "No test is likely to close a gap in {}; --show-all shows every gap", counts[0])?;
        } else if !counts.is_empty() {
            writeln!(out, "... and {}; --show-all shows every gap", counts.join(" and "))?;
        }
        if !untested.is_empty() {
            writeln!(out, "{BOLD}{}{BOLD:#}", counted(untested.len(), &format!("{more}untested function")))?;
            for ranked in untested.iter().take(MAX_UNTESTED_FUNCTIONS) {
                function::write_untested(ranked.coverage, out)?;
            }
            if untested.len() > MAX_UNTESTED_FUNCTIONS {
                writeln!(out, "  ... and {} more", untested.len() - MAX_UNTESTED_FUNCTIONS)?;
            }
        }
        // A missed gate has advice of its own.
        let needs_help = self.report.judgement.misses.is_empty();
        if needs_help && !self.functions.is_empty() {
            write_waiver_help(out)?;
        }
        if needs_help && shown_misses > 0 {
            mutants::write_waiver_help(out)?;
        }
        let has_written = needs_help && self.count() > 0 || !counts.is_empty() || !untested.is_empty();
        if has_written { writeln!(out) } else { Ok(()) }
    }
}
