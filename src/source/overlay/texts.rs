//! The text of the altered files. No line of the author's moves.

use super::expansion::{HOST_END, HOST_START, TABLE};
use super::trial::{TABLE_HEADER, ProbeTrial};
use crate::model::Position;
use crate::source::files::Files;
use crate::source::pairing::{ProbeSite, ProbeTable};
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FILE_END: Position = Position { line: u32::MAX, column: 1 };

/// By real path. `tables` are those of the trials in order, and go at the end of the crate's `root`.
pub fn altered(trials: &[ProbeTrial], tables: &[ProbeTable], files: &Files, root: &Path) -> BTreeMap<PathBuf, String> {
    let first_tables =
        trials.iter().scan(0, |next, trial| Some(std::mem::replace(next, *next + trial.table_count())));
    // From the end of each file, so that offsets hold. So too, of two sites that end together the inner ends first.
    let trials = trials.iter().zip(first_tables);
    let trials = trials.sorted_by_key(|(trial, _)| Reverse((&trial.site.file, trial.site.extent().start)));
    let mut texts = BTreeMap::new();
    for ((path, _), hosted) in &trials.chunk_by(|(trial, _)| (&trial.site.file, trial.host.extent)) {
        let hosted = hosted.collect_vec();
        let (host, number) = (hosted[0].0.host, hosted[0].0.numbers.start);
        let empty_macro = |name: &str| format!("macro_rules! {name}{number} {{ ( ) => {{ }} }}");
        let mut own = vec![(Position::default(), empty_macro(HOST_START)), (FILE_END, empty_macro(HOST_END))];
        let mut included: BTreeMap<&Path, Vec<_>> = BTreeMap::new();
        for (trial, first_table) in hosted {
            let spliced = files.0[path].spliced(trial.site.extent());
            for (at, words) in trial.insertions(first_table) {
                match spliced.map_or((None, at), |function| function.origin(at)) {
                    (Some(file), at) => included.entry(file).or_default().push((at, words)),
                    (None, at) => own.push((at, words)),
                }
            }
        }
        for (file, insertions) in included {
            let (insertions, code) = (string_of(insertions), files.0[file].text.as_str());
            texts.insert(file.to_owned(), format!("__pathcov::insert_into!({insertions},{code}\n)"));
        }
        let source = &files.0[path].text;
        let comment = if host.ends_docs { " // " } else { "" };
        let attribute = format!("#[__pathcov::insert({})]{comment}", string_of(own));
        let text = texts.entry(path.clone()).or_insert_with(|| source.as_str().to_owned());
        text.insert_str(source.offset(host.attribute_at), &attribute);
    }
    if let Some(file) = files.0.get(root) {
        let text = texts.entry(root.to_owned()).or_insert_with(|| file.text.as_str().to_owned());
        text.extend(tables.iter().enumerate().map(|(index, table)| {
            format!(
                "\n#[unsafe(link_section = \"__llvm_prf_cnts\")] \
                 static {TABLE}{index}: [__pathcov::Word; {}] = __pathcov::table({});",
                TABLE_HEADER + table.probes.len() + 1,
                table.id
            )
        }));
    }
    texts
}

/// The string literal from which the macros of `guest/insert.rs` read insertions.
fn string_of(mut insertions: Vec<(Position, String)>) -> String {
    insertions.sort_by_key(|(at, _)| *at);
    let mut words = insertions.iter().map(|(at, words)| format!("{} {} {words}", at.line, at.column));
    format!("\"{}\"", words.join("|"))
}

/// The sites whose attribute would move code that rustc counts, or that another attribute has moved.
pub fn shifting(trials: &[ProbeTrial], files: &Files) -> Vec<ProbeSite> {
    let is_harmful = |trial: &&ProbeTrial| {
        let (path, start) = (&trial.site.file, trial.host.extent.start);
        let others = || trials.iter().filter(|other| other.site.file == *path);
        let mut moved = files.0[path]
            .outline
            .items
            .iter()
            .filter(|item| item.extent.start >= start && item.body.start.line == start.line);
        moved.any(|item| others().all(|other| other.site.extent() != item.extent))
            || others().any(|other| {
                other.host.extent != trial.host.extent && other.host.extent.start.line == start.line
            })
    };
    let shifting = trials.iter().filter(|trial| trial.host.shifts());
    shifting.filter(is_harmful).map(|trial| trial.site.clone()).collect()
}
