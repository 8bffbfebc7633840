//! Writes LCOV's tracefile, with function, branch and line records.

use super::counts::{self, FileCounts, FunctionCounts, HitRatio};
use super::escape::printable;
use crate::report::Report;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::io::{self, Write};

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    for file in counts::count_files(report) {
        writeln!(out, "TN:\nSF:{}", printable(file.name))?;
        write_functions(&file, out)?;
        write_branches(&file, out)?;
        for (line, count) in &file.lines {
            writeln!(out, "DA:{line},{count}")?;
        }
        let HitRatio { hit, found } = HitRatio::from_counts(file.lines.values().copied());
        writeln!(out, "LF:{found}\nLH:{hit}\nend_of_record")?;
    }
    Ok(())
}

/// Returns the lines whose branch records can be written.
///
/// lcov 2.2 and later refuse a file in which a line is hit while none of its branches is, or the reverse. Another
/// writer met both errors in <https://github.com/foundry-rs/foundry/pull/16836>. In Rust this happens, for example, on
/// a line with a closure that has a decision and was never called. The line's count must stay true, so such a line is
/// written without its branch records.
fn lines_that_may_have_branches(file: &FileCounts) -> FxHashSet<u32> {
    let most_taken = file.branches().map(|branch| (branch.line, branch.count)).into_grouping_map().max();
    let mut lines = FxHashSet::default();
    for (line, count) in most_taken {
        let is_hit = file.lines.get(&line).is_some_and(|hits| *hits > 0);
        if is_hit == (count > 0) {
            lines.insert(line);
        }
    }
    lines
}

/// A comma would end the field, and the format has no escapes.
fn function_name(counts: &FunctionCounts) -> String {
    printable(&counts.function.key).replace(',', ";")
}

fn write_functions(file: &FileCounts, out: &mut dyn Write) -> io::Result<()> {
    for counts in &file.functions {
        let line = counts.lines.keys().next().unwrap_or(&counts.function.line);
        writeln!(out, "FN:{line},{}", function_name(counts))?;
    }
    for counts in &file.functions {
        writeln!(out, "FNDA:{},{}", counts.calls, function_name(counts))?;
    }
    let HitRatio { hit, found } = HitRatio::from_counts(file.functions.iter().map(|counts| counts.calls));
    writeln!(out, "FNF:{found}\nFNH:{hit}")
}

fn write_branches(file: &FileCounts, out: &mut dyn Write) -> io::Result<()> {
    let lines = lines_that_may_have_branches(file);
    for (block, branches) in file.functions.iter().flat_map(|counts| &counts.decisions).enumerate() {
        let was_reached = branches.iter().any(|branch| branch.count > 0);
        for (number, branch) in branches.iter().enumerate() {
            if !lines.contains(&branch.line) {
                continue;
            }
            let taken = if was_reached { branch.count.to_string() } else { "-".to_owned() };
            writeln!(out, "BRDA:{},{block},{number},{taken}", branch.line)?;
        }
    }
    let written = file.branches().filter(|branch| lines.contains(&branch.line));
    let HitRatio { hit, found } = HitRatio::from_counts(written.map(|branch| branch.count));
    writeln!(out, "BRF:{found}\nBRH:{hit}")
}
