//! The Rust files that were edited, provided that nothing else which went into the run differs.

use super::earlier::read_rust;
use crate::edits::Comparison;
use crate::model::{Change, Difference, Digest, InputKind, Inputs, Position, Reason, Run, SourceText};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

pub struct EditedFile {
    pub old: SourceText,
    pub new: SourceText,
    pub comparison: Comparison,
}

#[derive(Default)]
pub struct EditedFiles {
    /// By name.
    pub edited: BTreeMap<String, EditedFile>,
    /// These may only belong to test targets that came or went, which the run's conditions check.
    pub added_or_removed: Vec<String>,
}

impl EditedFiles {
    pub fn since(run: &Run, present: &Inputs, root: &Path) -> Result<EditedFiles, Reason> {
        let mut files = EditedFiles::default();
        for difference @ Difference { input, change } in &run.inputs.differences(present) {
            match (input.kind, change) {
                (InputKind::Source, Change::Added | Change::Removed) => {
                    files.added_or_removed.push(input.name.clone())
                }
                (InputKind::Target | InputKind::Unit, Change::Added | Change::Removed)
                    if input.name.starts_with("test `") => {}
                _ => {
                    let is_settled = run.inputs.digests.get(input) != Some(&Digest::UNSETTLED);
                    let old = run.sources.get(&input.name).filter(|_| is_settled).cloned();
                    let (old, new) = old
                        .zip(read_rust(root, input, present).map(SourceText::from))
                        .ok_or_else(|| difference.to_string())?;
                    let comparison = Comparison::of(&old, &new);
                    files.edited.insert(input.name.clone(), EditedFile { old, new, comparison });
                }
            }
        }
        Ok(files)
    }

    pub fn new_position(&self, file: &str, old: Position) -> Option<Position> {
        self.edited.get(file).map_or(Some(old), |edited| edited.comparison.places.position(old))
    }

    /// None if what began on the line is now on several.
    pub fn new_line(&self, file: &str, old: u32) -> Option<u32> {
        let Some(edited) = self.edited.get(file) else { return Some(old) };
        let pairs = edited.comparison.places.pairs();
        let later = &pairs[pairs.partition_point(|(from, _)| from.start.line < old)..];
        let on_line = later.iter().take_while(|(from, _)| from.start.line == old);
        on_line.map(|(_, to)| to.start.line).all_equal_value().ok()
    }

    /// A doctest's name holds its line: `src/lib.rs - parse (line 12)`. Other names stay.
    pub fn new_test_name(&self, old: &str) -> Option<String> {
        let parts = old.split_once(" - ").zip(old.rsplit_once("(line "));
        let Some(((file, _), (before, rest))) = parts else { return Some(old.to_owned()) };
        let (line, after) = rest.split_once(')')?;
        let line = line.parse().ok()?;
        let line = self.edited.get(file).map_or(Some(line), |edited| edited.comparison.places.line(line))?;
        Some(format!("{before}(line {line}){after}"))
    }
}
