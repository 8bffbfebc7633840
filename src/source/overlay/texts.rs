//! Writes the text of the altered files. None of the author's lines gets another line number.

use super::expansion::{HOST_END_PREFIX, HOST_START_PREFIX, TABLE_PREFIX};
use super::table_layout::table_length;
use super::trial::ProbeTrial;
use crate::compiler::HOST;
use crate::model::Position;
use crate::source::files::SourceFiles;
use crate::source::pairing::{ProbeSite, ProbeTable};
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FILE_END: Position = Position { line: u32::MAX, column: 1 };

/// A trial, and the index of its first table among those of the crate.
type NumberedTrial<'a> = (&'a ProbeTrial, usize);

/// Returns the new texts by real path. `tables` are those of the trials in order, and go at the end of the crate's
/// `root`.
pub fn altered_texts(
    trials: &[ProbeTrial],
    tables: &[ProbeTable],
    files: &SourceFiles,
    root: &Path,
) -> BTreeMap<PathBuf, String> {
    let mut numbered: Vec<NumberedTrial> = Vec::new();
    let mut next_table = 0;
    for trial in trials {
        numbered.push((trial, next_table));
        next_table += trial.table_count();
    }
    // Each file is altered from its end, so that earlier offsets stay valid. In this order, too, the inner of two sites
    // that end together closes its brackets first.
    numbered.sort_by_key(|(trial, _)| Reverse((&trial.site.file, trial.site.extent().start)));
    let mut texts = BTreeMap::new();
    for hosted in numbered.chunk_by(|(one, _), (other, _)| one.shares_host_with(other)) {
        alter_host(hosted, files, &mut texts);
    }
    if let Some(file) = files.0.get(root) {
        let text = texts.entry(root.to_owned()).or_insert_with(|| file.text.as_str().to_owned());
        for (index, table) in tables.iter().enumerate() {
            text.push_str(&table_definition(index, table));
        }
    }
    texts
}

/// Adds the attribute that inserts the probes of one host's trials, and alters the files that they include.
fn alter_host(hosted: &[NumberedTrial], files: &SourceFiles, texts: &mut BTreeMap<PathBuf, String>) {
    let (first_trial, _) = hosted[0];
    let path = &first_trial.site.file;
    let file = &files.0[path];
    // Two empty macros show where the host starts and ends in the crate's expansion.
    let number = first_trial.numbers.start;
    let mut in_own_file = vec![
        (Position::default(), format!("macro_rules! {HOST_START_PREFIX}{number} {{ ( ) => {{ }} }}")),
        (FILE_END, format!("macro_rules! {HOST_END_PREFIX}{number} {{ ( ) => {{ }} }}")),
    ];
    let mut in_included_files: BTreeMap<&Path, Vec<_>> = BTreeMap::new();
    for (trial, first_table) in hosted {
        let spliced = file.spliced(trial.site.extent());
        for (at, words) in trial.insertions(*first_table) {
            match spliced.map_or((None, at), |function| function.origin(at)) {
                (Some(included), at) => in_included_files.entry(included).or_default().push((at, words)),
                (None, at) => in_own_file.push((at, words)),
            }
        }
    }
    for (included, insertions) in in_included_files {
        let literal = insertions_literal(insertions);
        let code = files.0[included].text.as_str();
        texts.insert(included.to_owned(), format!("__pathcov::insert_into!({literal},{code}\n)"));
    }
    let comment = if first_trial.host.ends_docs { " // " } else { "" };
    let attribute = format!("#[__pathcov::insert({})]{comment}", insertions_literal(in_own_file));
    let text = texts.entry(path.clone()).or_insert_with(|| file.text.as_str().to_owned());
    text.insert_str(file.text.offset(first_trial.host.attribute_at), &attribute);
}

/// The table goes into the section of LLVM's counters, where the runtime looks for every counter.
fn table_definition(index: usize, table: &ProbeTable) -> String {
    let section = HOST.counters_section;
    format!(
        "\n#[unsafe(link_section = \"{section}\")] \
         static {TABLE_PREFIX}{index}: [__pathcov::Word; {}] = __pathcov::table({});",
        table_length(table.probes.len()),
        table.id
    )
}

/// Returns the string literal from which the macros of `guest/insert.rs` read insertions.
fn insertions_literal(mut insertions: Vec<(Position, String)>) -> String {
    insertions.sort_by_key(|(at, _)| *at);
    let mut words = insertions.iter().map(|(at, words)| format!("{} {} {words}", at.line, at.column));
    format!("\"{}\"", words.join("|"))
}

/// Returns the sites whose attribute would push along, on its line, a function that rustc counts or another host.
pub fn sites_that_move_code(trials: &[ProbeTrial], files: &SourceFiles) -> Vec<ProbeSite> {
    let mut sites = Vec::new();
    for trial in trials.iter().filter(|trial| trial.host.shifts_columns()) {
        let start = trial.host.extent.start;
        let in_file = trials.iter().filter(|other| other.site.file == trial.site.file).collect_vec();
        let moves_counted_function = files.0[&trial.site.file].outline.functions.iter().any(|item| {
            item.extent.start >= start
                && item.body.start.line == start.line
                && in_file.iter().all(|other| other.site.extent() != item.extent)
        });
        let shares_line_with_other_host = in_file.iter().any(|other| {
            other.host.extent != trial.host.extent && other.host.extent.start.line == start.line
        });
        if moves_counted_function || shares_line_with_other_host {
            sites.push(trial.site.clone());
        }
    }
    sites
}
