//! LCOV's tracefile, with function, branch and line records.

use super::counts::{self, FileCounts, FunctionCounts, Share};
use super::escape::printable;
use crate::report::Report;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::io::{self, Write};

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    for file in counts::of_files(report) {
        writeln!(out, "TN:\nSF:{}", printable(file.name))?;
        write_functions(&file, out)?;
        write_branches(&file, out)?;
        for (line, count) in &file.lines {
            writeln!(out, "DA:{line},{count}")?;
        }
        let Share { hit, found } = file.lines.values().copied().collect();
        writeln!(out, "LF:{found}\nLH:{hit}\nend_of_record")?;
    }
    Ok(())
}

/// lcov 2.2 and later refuse a file in which a line is hit while none of its branches is, or the reverse. That
/// is true, for one, of a line with a closure that decides and was never called.
/// A line's count must stay true, so such a line goes without its branch records.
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

fn write_functions(file: &FileCounts, out: &mut dyn Write) -> io::Result<()> {
    // A comma ends a field, and the format has no escapes.
    let name = |counts: &FunctionCounts| printable(&counts.function.key).replace(',', ";");
    for counts in &file.functions {
        let line = counts.lines.keys().next().unwrap_or(&counts.function.line);
        writeln!(out, "FN:{line},{}", name(counts))?;
    }
    for counts in &file.functions {
        writeln!(out, "FNDA:{},{}", counts.calls, name(counts))?;
    }
    let Share { hit, found } = file.functions.iter().map(|counts| counts.calls).collect();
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
    let Share { hit, found } = written.map(|branch| branch.count).collect();
    writeln!(out, "BRF:{found}\nBRH:{hit}")
}
