//! Shows the progress of an exploration on standard error.

use anstream::eprintln;
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};

const GOOD: Style = AnsiColor::Green.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

pub struct ExploreProgress {
    bar: ProgressBar,
    is_quiet: bool,
}

impl ExploreProgress {
    pub fn new(is_quiet: bool) -> ExploreProgress {
        let bar = if is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        if let Ok(style) = ProgressStyle::with_template("{wide_msg}") {
            bar.set_style(style);
        }
        ExploreProgress { bar, is_quiet }
    }

    /// Prints a status line in cargo's style, unless `--quiet` was given.
    pub fn status(&self, verb: &str, text: &str) {
        self.bar.set_message("");
        if !self.is_quiet {
            self.bar.suspend(|| eprintln!("{GOOD}{verb:>12}{GOOD:#} {text}"));
        }
    }

    /// Prints a note, even with `--quiet`.
    pub fn note(&self, text: &str) {
        self.bar.suspend(|| eprintln!("{DOUBTFUL}{:>12}{DOUBTFUL:#} {text}", "Note"));
    }

    /// Updates the line that shows how far the search has got.
    pub fn show_search(&self, inputs: u64, closed: usize, gaps: usize) {
        self.bar.set_message(format!(
            "{:>12} {inputs} inputs close {closed} of {gaps} gaps; press Ctrl-C to stop searching and keep the results",
            "So far"
        ));
    }

    /// Updates the same line during the search for mutants.
    pub fn show_mutant_search(&self, inputs: u64, caught: usize, missed: usize) {
        self.bar.set_message(format!(
            "{:>12} {inputs} inputs catch {caught} of {missed} mutants; press Ctrl-C to stop searching and keep the results",
            "So far"
        ));
    }
}

impl Drop for ExploreProgress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
