//! Test stubs for the paths of functions. They compile as they are, and fail until they are filled in.

use super::Chart;
use crate::paths::Route;
use crate::report::steps;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::io::{self, Write};

// RENAME: TestStub
pub struct Stub<'a> {
    pub chart: &'a Chart<'a>,
    /// The name of the path, such as "path 2" or "missing 3fa1c2".
    pub tag: String,
    pub route: &'a Route,
}

pub fn write(stubs: &[Stub], out: &mut dyn Write) -> io::Result<()> {
    let stubs = stubs.iter().filter(|stub| stub.chart.ruled_out_by(stub.route).is_none()).collect_vec();
    if stubs.is_empty() {
        return writeln!(out, "// No path is left to test.");
    }
    let mut used_names = FxHashSet::default();
    for (index, Stub { chart, tag, route }) in stubs.into_iter().enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        let name = make_unique(&test_name(chart.title(), tag), &mut used_names);
        let heading = comment(&format!("{} ({}), {tag}", chart.title(), chart.location()));
        writeln!(out, "{heading}\n#[test]\nfn {name}() {{")?;
        for step in chart.origin.iter().flat_map(|origin| steps::of_route(origin.flow, route)) {
            let when = step.when().map(|when| format!(", {when}")).unwrap_or_default();
            let line = step.outcome.at.start.line;
            writeln!(out, "    {}", comment(&format!("line {line}{when}: {}", step.outcome.text)))?;
        }
        writeln!(out, "    todo!(\"make a call that takes this path, and check its result\");\n}}")?;
    }
    Ok(())
}

/// Appends `_2`, `_3` and so on to `wanted` until the name is unused.
fn make_unique(wanted: &str, used_names: &mut FxHashSet<String>) -> String {
    let mut name = wanted.to_owned();
    let mut number = 1;
    while !used_names.insert(name.clone()) {
        number += 1;
        name = format!("{wanted}_{number}");
    }
    name
}

/// Joins the function's path, without its crate, and the tag in snake case. If that is not a valid
/// identifier, only the tag is used.
fn test_name(function: &str, tag: &str) -> String {
    let path = function.split_once("::").map_or(function, |(_, rest)| rest);
    let text = format!("{path} {tag}").to_lowercase();
    let name = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).join("_");
    if syn::parse_str::<syn::Ident>(&name).is_ok() { name } else { tag.replace(' ', "_") }
}

fn comment(text: &str) -> String {
    format!("// {}", text.replace(is_forbidden_in_comment, " "))
}

/// A line break would end the comment, and rustc's `text_direction_codepoint_in_comment` lint rejects the
/// characters that change the direction of text.
fn is_forbidden_in_comment(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
