//! Finds the functions that a panic may have cut short in a test that passed.
//!
//! LLVM computes most counts from other counts, on the assumption that every call returns. After a panic, the counts
//! describe a call that ran to its end, and they seldom look wrong. So this module searches the sources for code that
//! expects a panic, and distrusts every function that such code reaches by name.

use super::export::ExportedFunction;
use crate::model::{SourceText, identifiers};
use itertools::Itertools;
use rustc_hash::FxHashSet;

const SIGNS_OF_EXPECTED_PANIC: [&str; 4] =
    ["should_panic", "catch_unwind", ".join().is_err()", ".join().unwrap_err()"];

/// A source file, with the functions that the export lists in it.
pub struct ExportedFile<'a> {
    pub source: SourceText,
    pub functions: &'a [&'a ExportedFunction],
}

/// Returns the short names of the functions that may have been unwound.
pub fn functions_that_may_unwind<'a>(files: &[ExportedFile<'a>]) -> FxHashSet<&'a str> {
    let mut names_and_bodies = Vec::new();
    for file in files {
        for function in file.functions.iter().filter(|function| function.has_run()) {
            let body = file.source.slice(file.source.in_characters(function.extent()));
            names_and_bodies.push((function.short_name.as_str(), body));
        }
    }
    let bodies_by_name = names_and_bodies.into_iter().unique().into_group_map();

    let mut reached = FxHashSet::default();
    let mut to_visit = files.iter().flat_map(functions_that_expect_a_panic).collect_vec();
    while let Some(identifier) = to_visit.pop() {
        let Some((name, bodies)) = bodies_by_name.get_key_value(identifier) else { continue };
        if reached.insert(*name) {
            to_visit.extend(bodies.iter().flat_map(|body| identifiers(body)));
        }
    }
    reached
}

/// For each line that expects a panic, returns the outermost function around that line. A line outside any function is
/// an attribute of the next function.
fn functions_that_expect_a_panic<'a>(file: &ExportedFile<'a>) -> Vec<&'a str> {
    let mut names = Vec::new();
    for (line_number, line) in (1..).zip(file.source.as_str().lines()) {
        if !expects_a_panic(line) {
            continue;
        }
        let not_yet_ended =
            file.functions.iter().filter(|function| function.extent().end.line >= line_number);
        if let Some(function) = not_yet_ended.min_by_key(|function| function.extent().start) {
            names.push(function.short_name.as_str());
        }
    }
    names
}

fn expects_a_panic(line: &str) -> bool {
    let line = line.trim_start();
    let is_comment_or_import = line.starts_with("//") || line.starts_with("use ");
    !is_comment_or_import && SIGNS_OF_EXPECTED_PANIC.iter().any(|sign| line.contains(sign))
}
