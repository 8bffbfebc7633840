//! Finds the function that the user names on the command line.

use crate::coverage::FunctionCoverage;
use crate::disk::PortablePath;
use crate::model::{Function, FunctionKind};
use anyhow::{Result, bail};
use itertools::Itertools;
use std::cmp::Reverse;
use std::path::Path;

const MAX_CANDIDATES: usize = 20;
const MAX_SUGGESTIONS: usize = 5;

/// Finds exactly one function. `query` is the end of a function's path, or `FILE:LINE`.
pub fn find<'c, 'a>(
    functions: &'c [FunctionCoverage<'a>],
    query: &str,
    root: &Path,
) -> Result<&'c FunctionCoverage<'a>> {
    if functions.is_empty() {
        bail!("cannot find `{query}`, because there are no functions to search");
    }
    let location = parse_location(query);
    let found = match location {
        Some((file, line)) => find_at_line(functions, file, line, root),
        None => find_by_name(functions, query),
    };
    match (&found[..], location) {
        ([only], _) => Ok(only),
        ([], Some((file, line))) => {
            let nearest = list_nearest(functions, |function| location_distance(function, file, line, root));
            bail!("no function is at {query}; the nearest are:{nearest}")
        }
        ([], None) => {
            let nearest = list_nearest(functions, |function| name_distance(function, query));
            bail!("no function is named `{query}`; the nearest are:{nearest}")
        }
        (several, _) => {
            let count = several.len();
            let list = list_functions(several.iter().copied().take(MAX_CANDIDATES));
            let more = if count > MAX_CANDIDATES { "\n  ..." } else { "" };
            bail!("`{query}` could be {count} functions; give more of the path, or FILE:LINE:{list}{more}")
        }
    }
}

/// Parses `FILE:LINE` or `FILE:LINE:COLUMN`. The column is ignored.
fn parse_location(query: &str) -> Option<(&str, u32)> {
    let (rest, last_number) = split_trailing_number(query)?;
    Some(split_trailing_number(rest).unwrap_or((rest, last_number)))
}

fn split_trailing_number(text: &str) -> Option<(&str, u32)> {
    let (rest, number) = text.rsplit_once(':')?;
    Some((rest, number.parse().ok()?))
}

/// `file` may be the end of the function's path, or a path relative to the current directory.
fn is_in_file(function: &Function, file: &str, root: &Path) -> bool {
    let absolute = root.join(&function.file);
    absolute.ends_with(file) || Path::new(file).real_path().is_ok_and(|given| given == absolute)
}

/// Finds, in each file that matches `file`, the function whose name is on `line`, or else the innermost
/// function that contains `line`.
fn find_at_line<'c, 'a>(
    functions: &'c [FunctionCoverage<'a>],
    file: &str,
    line: u32,
    root: &Path,
) -> Vec<&'c FunctionCoverage<'a>> {
    let mut candidates = Vec::new();
    for coverage in functions {
        let function = coverage.function();
        if (function.extent.start.line..=function.extent.end.line).contains(&line)
            && is_in_file(function, file, root)
        {
            candidates.push(coverage);
        }
    }
    // `src/lib.rs` is also the end of `member/src/lib.rs`, so an exact match wins.
    if candidates.iter().any(|coverage| coverage.function().file == file) {
        candidates.retain(|coverage| coverage.function().file == file);
    }
    let mut found = Vec::new();
    for same_file in candidates.chunk_by(|left, right| left.function().file == right.function().file) {
        found.extend(same_file.iter().copied().max_set_by_key(|coverage| {
            let function = coverage.function();
            let is_named_on_line = function.kind == FunctionKind::Function && function.line == line;
            (is_named_on_line, function.extent.start.line, Reverse(function.extent.end.line))
        }));
    }
    found
}

/// How a query matches a function's name, from the most exact way to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum NameMatch {
    /// The query has the number that tells apart functions with the same name, as in `inner#2`.
    NumberedKey,
    FullPath,
    SimplifiedFullPath,
    EndOfPath,
}

/// Returns the functions that match `query` most exactly.
fn find_by_name<'c, 'a>(functions: &'c [FunctionCoverage<'a>], query: &str) -> Vec<&'c FunctionCoverage<'a>> {
    let mut matches = Vec::new();
    for coverage in functions {
        if let Some(name_match) = match_name(coverage.function(), query) {
            matches.push((name_match, coverage));
        }
    }
    let best = matches.into_iter().min_set_by_key(|(name_match, _)| *name_match);
    best.into_iter().map(|(_, coverage)| coverage).collect()
}

fn match_name(function: &Function, query: &str) -> Option<NameMatch> {
    let suffix = format!("::{query}");
    let numbered_key =
        if function.key == function.name { format!("{}#1", function.key) } else { function.key.clone() };
    let simplified = simplify_path(&function.name);
    if numbered_key == query || numbered_key.ends_with(&suffix) {
        Some(NameMatch::NumberedKey)
    } else if is_full_path(&function.name, query) {
        Some(NameMatch::FullPath)
    } else if is_full_path(&simplified, query) {
        Some(NameMatch::SimplifiedFullPath)
    } else if function.name.ends_with(&suffix) || simplified.ends_with(&suffix) {
        Some(NameMatch::EndOfPath)
    } else {
        None
    }
}

/// Returns whether `query` is all of `path`. The query may write `crate` for the crate's name.
fn is_full_path(path: &str, query: &str) -> bool {
    if path == query {
        return true;
    }
    match (path.split_once("::"), query.strip_prefix("crate::")) {
        (Some((_, path_in_crate)), Some(query_in_crate)) => path_in_crate == query_in_crate,
        _ => false,
    }
}

/// Removes generic arguments and trait names, which people do not type: `a::<B<T> as C>::d` becomes `a::B::d`.
fn simplify_path(path: &str) -> String {
    let mut simplified = String::new();
    // There is one entry for each unclosed `<`. It says whether the text inside is kept.
    let mut keeps_text: Vec<bool> = Vec::new();
    for (offset, c) in path.char_indices() {
        match c {
            '<' => keeps_text.push(simplified.ends_with("::")),
            '>' => {
                keeps_text.pop();
            }
            ' ' if path[offset..].starts_with(" as ") => {
                if let Some(innermost) = keeps_text.last_mut() {
                    *innermost = false;
                }
            }
            _ if !keeps_text.contains(&false) => simplified.push(c),
            _ => {}
        }
    }
    simplified
}

/// Orders the functions in `file` by their distance from `line`, followed by those in similarly named files.
fn location_distance(function: &Function, file: &str, line: u32, root: &Path) -> (usize, u32) {
    if is_in_file(function, file, root) {
        (0, function.line.abs_diff(line))
    } else {
        (1 + strsim::levenshtein(&function.file, file), 0)
    }
}

/// Compares `query` with as many trailing segments of the function's path as `query` has. Paths that contain
/// the query sort first.
fn name_distance(function: &Function, query: &str) -> (bool, usize) {
    let segment_count = query.matches("::").count() + 1;
    let tail = simplify_path(&function.name).split("::").tail(segment_count).join("::");
    (!tail.contains(query), strsim::damerau_levenshtein(&tail, query))
}

fn list_nearest<K: Ord>(functions: &[FunctionCoverage], distance: impl Fn(&Function) -> K) -> String {
    let nearest_first = functions.iter().sorted_by_cached_key(|coverage| distance(coverage.function()));
    list_functions(nearest_first.take(MAX_SUGGESTIONS))
}

/// Lists functions by their keys, one on each line. The first of several functions with the same name has no
/// number in its key, so `#1` is added to give the user a name that selects it.
fn list_functions<'c>(functions: impl Iterator<Item = &'c FunctionCoverage<'c>>) -> String {
    let functions = functions.map(FunctionCoverage::function).collect_vec();
    let mut list = String::new();
    for function in &functions {
        let shares_name =
            functions.iter().any(|other| other.name == function.key && other.key != function.key);
        let number = if shares_name { "#1" } else { "" };
        list += &format!("\n  {}{number}  {}:{}", function.key, function.file, function.line);
    }
    list
}
