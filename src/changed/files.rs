//! Finds the Rust files that were edited since the stored run, and checks that no other input changed.

use super::items::is_new_module;
use super::reason::FullRunReason;
use crate::edits::FileComparison;
use crate::harness::{DoctestName, TargetLabel};
use crate::model::{Digest, InputChange, InputKind, Position, Run, RunInput, RunInputs, SourceText};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

pub struct EditedFile {
    pub old: SourceText,
    pub new: SourceText,
    pub comparison: FileComparison,
}

#[derive(Default)]
pub struct EditedFiles {
    /// The edited files, by their paths from the workspace root.
    pub edited: BTreeMap<String, EditedFile>,
    /// The source files that were added or removed. `RunConditions::new_test_files` checks that each of them
    /// is a new test module, or belongs to a test target that was added or removed as a whole.
    pub added_or_removed: Vec<String>,
    /// The texts of the files that joined an existing test build.
    pub added_modules: BTreeMap<String, SourceText>,
}

impl EditedFile {
    pub fn new(old: SourceText, new: SourceText) -> EditedFile {
        let comparison = FileComparison::new(&old, &new);
        EditedFile { old, new, comparison }
    }

    /// Returns `None` unless the input is a Rust file, and both builds are known to have compiled these very texts.
    fn read(input: &RunInput, run: &Run, current: &RunInputs, root: &Path) -> Option<EditedFile> {
        if run.inputs.digests.get(input) == Some(&Digest::UNSETTLED) {
            return None;
        }
        let old = run.sources.get(&input.name)?.clone();
        let new = read_unchanged_source(root, input, current)?;
        Some(EditedFile::new(old, new.into()))
    }
}

impl EditedFiles {
    pub fn since(run: &Run, current: &RunInputs, root: &Path) -> Result<EditedFiles, FullRunReason> {
        let mut files = EditedFiles::default();
        for difference in run.inputs.differences(current) {
            let input = &difference.input;
            let is_added_or_removed = matches!(difference.change, InputChange::Added | InputChange::Removed);
            if is_added_or_removed && is_integration_test_target(input) {
                continue;
            }
            if has_become_source(input, &run.inputs, current) {
                continue;
            }
            if is_added_or_removed && input.kind == InputKind::Source {
                files.added_or_removed.push(input.name.clone());
                continue;
            }
            let Some(file) = EditedFile::read(input, run, current, root) else {
                return Err(FullRunReason::InputChanged(difference));
            };
            files.edited.insert(input.name.clone(), file);
        }
        Ok(files)
    }

    /// Reads a file that has joined the test build `unit`. It must be a Rust file.
    pub fn add_module(
        &mut self,
        name: String,
        unit: &str,
        current: &RunInputs,
        root: &Path,
    ) -> Result<(), FullRunReason> {
        let input = RunInput { kind: InputKind::Source, name };
        let Some(text) = read_unchanged_source(root, &input, current) else {
            return Err(FullRunReason::SourceAddedOrRemoved { file: input.name, unit: unit.to_owned() });
        };
        self.added_modules.insert(input.name, text.into());
        Ok(())
    }

    pub fn declares_new_module(&self, file: &str) -> bool {
        self.edited.get(file).is_some_and(|file| file.comparison.edits.iter().any(is_new_module))
    }

    /// Returns where the token at an old position is now, or `None` if the token was edited.
    pub fn new_position(&self, file: &str, old: Position) -> Option<Position> {
        match self.edited.get(file) {
            Some(edited) => edited.comparison.moves.position(old),
            None => Some(old),
        }
    }

    /// Returns where the tokens of an old line are now, or `None` if they are gone or are spread over several lines.
    pub fn new_line(&self, file: &str, old_line: u32) -> Option<u32> {
        let Some(edited) = self.edited.get(file) else { return Some(old_line) };
        let kept_tokens = edited.comparison.moves.pairs();
        let first = kept_tokens.partition_point(|(old, _)| old.start.line < old_line);
        let on_line = kept_tokens[first..].iter().take_while(|(old, _)| old.start.line == old_line);
        on_line.map(|(_, new)| new.start.line).all_equal_value().ok()
    }

    /// Returns the name that a stored test has now. Only a doctest's name changes, because it contains a line number.
    /// Returns `None` if the doctest's line is gone.
    pub fn new_test_name(&self, old_name: &str) -> Option<String> {
        let Some(doctest) = DoctestName::parse(old_name) else { return Some(old_name.to_owned()) };
        let line = match self.edited.get(doctest.file) {
            Some(edited) => edited.comparison.moves.line(doctest.line)?,
            None => doctest.line,
        };
        Some(doctest.moved_to(line))
    }
}

/// Returns whether the input is a data file that a crate now compiles, with the same content. That happens when a
/// module is declared after its file was written. The new source is a difference of its own.
fn has_become_source(input: &RunInput, old: &RunInputs, current: &RunInputs) -> bool {
    let source = RunInput { kind: InputKind::Source, name: input.name.clone() };
    input.kind == InputKind::Data
        && current
            .digests
            .get(&source)
            .is_some_and(|digest| *digest != Digest::UNSETTLED && old.digests.get(input) == Some(digest))
}

/// Returns whether the input stands for an integration test's cargo target, or for a compilation of that target.
fn is_integration_test_target(input: &RunInput) -> bool {
    if !matches!(input.kind, InputKind::Target | InputKind::Unit) {
        return false;
    }
    TargetLabel::parse_input_name(&input.name).is_some_and(|label| label.is_integration_test())
}

/// Returns the text of an input, if it is a Rust file that still has the digest recorded in `inputs`.
pub fn read_unchanged_source(root: &Path, input: &RunInput, inputs: &RunInputs) -> Option<String> {
    if input.kind != InputKind::Source || !input.name.ends_with(".rs") {
        return None;
    }
    let text = fs::read_to_string(root.join(&input.name)).ok()?;
    if inputs.digests.get(input) != Some(&Digest::from_bytes(&text)) {
        return None;
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_adding(kind: InputKind, name: &str) -> Result<Vec<String>, String> {
        let mut current = RunInputs::default();
        current.add(kind, name, Digest(1));
        match EditedFiles::since(&Run::default(), &current, Path::new("")) {
            Ok(files) => Ok(files.added_or_removed),
            Err(reason) => Err(reason.to_string()),
        }
    }

    #[test]
    fn only_sources_and_integration_tests_may_be_added() {
        assert_eq!(after_adding(InputKind::Source, "tests/api.rs").unwrap(), ["tests/api.rs"]);
        assert_eq!(after_adding(InputKind::Target, "test `api` of demo"), Ok(Vec::new()));
        assert_eq!(after_adding(InputKind::Unit, "test `api` of demo, as a test"), Ok(Vec::new()));
        assert!(after_adding(InputKind::Target, "bin `test` of demo").is_err());
        assert_eq!(after_adding(InputKind::Data, "cases.txt").unwrap_err(), "cases.txt is new");
    }

    #[test]
    fn a_data_file_may_become_a_source_only_with_the_same_content() {
        let mut run = Run::default();
        run.inputs.add(InputKind::Data, "src/more.rs", Digest(1));
        for (digest, is_allowed) in [(Digest(1), true), (Digest(2), false)] {
            let mut current = RunInputs::default();
            current.add(InputKind::Source, "src/more.rs", digest);
            assert_eq!(EditedFiles::since(&run, &current, Path::new("")).is_ok(), is_allowed);
        }
    }

    #[test]
    fn a_line_that_was_split_has_no_new_line() {
        let old = "fn a() {}\nfn b() {}\n".to_owned();
        let new = "\nfn a() {}\nfn b() {\n}\n".to_owned();
        let edited = [("a.rs".to_owned(), EditedFile::new(old.into(), new.into()))].into();
        let files = EditedFiles { edited, ..EditedFiles::default() };
        assert_eq!([1, 2].map(|line| files.new_line("a.rs", line)), [Some(2), None]);
        assert_eq!(files.new_line("other.rs", 2), Some(2));
    }
}
