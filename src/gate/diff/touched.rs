//! Maps a diff to the sources of a run.

use super::changed_tokens::{CodeChange, find_changes, revert};
use super::indirect::IndirectChanges;
use super::locate::{LocatedDiff, LocatedFile};
use super::parse::FileDiff;
use crate::disk::PortablePath;
use crate::model::{Extent, Function, FunctionKind, InputKind, Run, SourceText};
use crate::source::syntax::{Cfg, FileOutline, SourceFunction};
use crate::wording::list_at_most;
use anyhow::{Result, bail};
use itertools::Itertools;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

/// The source files of a run that a diff touches.
pub struct TouchedFiles<'a> {
    /// The diffs of each file, by the run's name for the file.
    diffs: BTreeMap<&'a str, Vec<&'a FileDiff>>,
    /// This also has the functions that `include!` a changed file as an expression.
    indirect: IndirectChanges<'a>,
    /// Warnings about what the gates cannot check with this diff.
    pub warnings: Vec<String>,
}

impl<'a> TouchedFiles<'a> {
    /// Fails if the diff does not match the run's sources. Those of a saved run may differ from the files on disk.
    pub fn new(diff: &'a LocatedDiff, run: &'a Run, root: &Path) -> Result<TouchedFiles<'a>> {
        let source_paths = run.sources.keys().map(|name| canonical_path(root, name)).collect_vec();
        let source_inputs = run.inputs.digests.keys().filter(|input| input.kind == InputKind::Source);
        let compiled: HashSet<_> = source_inputs.map(|input| canonical_path(root, &input.name)).collect();

        let mut diffs: BTreeMap<&str, Vec<&FileDiff>> = BTreeMap::new();
        let mut changed_names = Vec::new();
        let mut unbuilt = diff.missing.iter().collect_vec();
        for LocatedFile { path, diff: file_diff } in &diff.files {
            let mut is_measured = false;
            for ((name, source), source_path) in run.sources.iter().zip(&source_paths) {
                // The path may be that of a folder, such as a submodule.
                if !source_path.starts_with(path) {
                    continue;
                }
                if let Some(line) = file_diff.first_mismatch(source) {
                    bail!("the diff does not match the sources of the run: {name} differs at line {line}");
                }
                diffs.entry(name).or_default().push(file_diff);
                is_measured = true;
            }
            if compiled.contains(path) {
                changed_names.push(path.file_name().unwrap_or_default().to_string_lossy().into_owned());
            }
            if file_diff.is_rust() && !is_measured && !compiled.contains(path) {
                unbuilt.push(&file_diff.path);
            }
        }

        let mut indirect = IndirectChanges::new(diff, run, &source_paths, &compiled);
        indirect.code.extend(functions_that_include(&changed_names, run));
        let mut touched = TouchedFiles { diffs, indirect, warnings: Vec::new() };
        if diff.is_empty {
            touched.warnings.push("the diff is empty, so the gates checked no function".to_owned());
        }
        let unbuilt_functions = touched.unbuilt_functions(run);
        unbuilt.extend(&unbuilt_functions);
        touched.warnings.extend(unbuilt_code_warning(&unbuilt));
        Ok(touched)
    }

    /// Names the touched functions that a `cfg` kept out of the run, other than those for tests.
    fn unbuilt_functions(&self, run: &Run) -> Vec<String> {
        let built: HashSet<_> = run
            .functions
            .iter()
            .map(|observed| (observed.function.file.as_str(), observed.function.line))
            .collect();
        let mut names = Vec::new();
        for (file, source) in &run.sources {
            if self.diffs_of(file).is_empty() {
                continue;
            }
            for function in FileOutline::parse(source, &[]).functions {
                let SourceFunction { kind, name, scope, line, extent, .. } = &*function;
                let is_conditional =
                    !scope.cfgs.is_empty() && !scope.in_macro_call && !scope.in_macro_definition;
                if *kind == FunctionKind::Function
                    && is_conditional
                    && !scope.cfgs.iter().any(Cfg::mentions_test)
                    && !built.contains(&(file.as_str(), *line))
                    && self.touches_code(file, *extent)
                {
                    names.push(format!("`{name}` at {file}:{line}"));
                }
            }
        }
        names
    }

    /// Returns where the code of one of the run's sources differs from its old version.
    pub(super) fn changes_in(&self, file: &str, source: &SourceText) -> Vec<CodeChange> {
        let indirect = self.indirect.code.iter().filter(|(other_file, _)| *other_file == file);
        let mut changes = indirect.map(|(_, code)| CodeChange::of_whole(*code)).collect_vec();
        for diff in self.diffs_of(file) {
            changes.extend(find_changes(&revert(source, diff), source, diff));
        }
        changes
    }

    /// Whether a new or changed macro call makes the function, so that all of it counts as new.
    pub(super) fn makes(&self, function: &Function) -> bool {
        self.indirect.makes(function)
    }

    /// Whether the diff makes the function, or touches its code.
    pub fn touches(&self, function: &Function) -> bool {
        self.makes(function) || self.touches_code(&function.file, function.extent)
    }

    /// Whether the diff adds one of the code's lines, removes one from between them, or changes the code indirectly.
    pub fn touches_code(&self, file: &str, code: Extent) -> bool {
        if self
            .indirect
            .code
            .iter()
            .any(|(other_file, changed)| *other_file == file && changed.overlaps(code))
        {
            return true;
        }
        let first = code.start.line;
        let last = code.end.line;
        self.diffs_of(file).iter().any(|diff| {
            diff.is_changed_as_whole
                || diff.added.iter().any(|line| (first..=last).contains(line))
                || diff.removed.iter().any(|line| (first..last).contains(&line.after))
        })
    }

    /// Returns a number that is equal for two diffs that touch the same lines. Saved runs contain it.
    pub fn digest(&self) -> u64 {
        let mut text = String::new();
        for (file, diffs) in &self.diffs {
            let is_whole = diffs.iter().any(|diff| diff.is_changed_as_whole);
            let added = diffs.iter().flat_map(|diff| &diff.added).sorted().dedup().join(",");
            let removed = diffs.iter().flat_map(|diff| &diff.removed).map(|line| line.after);
            text += &format!("{file} {is_whole} +{added} -{}\n", removed.sorted().dedup().join(","));
        }
        for (file, code) in self.indirect.code.iter().sorted().dedup() {
            text += &format!("{file} includes at {}\n", code.start.line);
        }
        xxhash_rust::xxh3::xxh3_64(text.as_bytes())
    }

    /// Returns the run's sources as they were before the diff.
    pub fn sources_before(&self, run: &Run) -> BTreeMap<String, SourceText> {
        let mut sources = run.sources.clone();
        for (name, source) in &mut sources {
            for diff in self.diffs_of(name) {
                *source = revert(source, diff);
            }
        }
        sources
    }

    fn diffs_of(&self, file: &str) -> &[&'a FileDiff] {
        self.diffs.get(file).map_or(&[], Vec::as_slice)
    }
}

/// Returns the file and the extent of each function that has an `include!` and one of the names in its text. A function
/// that includes another file of that name is among them, and then the gates check more than they need to.
fn functions_that_include<'a>(file_names: &[String], run: &'a Run) -> Vec<(&'a str, Extent)> {
    let mut functions = Vec::new();
    for function in run.functions.iter().map(|observed| &observed.function) {
        let text = run.sources.get(&function.file).map_or("", |source| source.slice(function.extent));
        if text.contains("include!") && file_names.iter().any(|name| text.contains(name)) {
            functions.push((function.file.as_str(), function.extent));
        }
    }
    functions
}

fn canonical_path(root: &Path, name: &str) -> PathBuf {
    let path = root.join(name);
    path.real_path().unwrap_or(path)
}

fn unbuilt_code_warning(names: &[&String]) -> Option<String> {
    const MAX_NAMES: usize = 10;
    let problem = match names.len() {
        0 => return None,
        1 => "changed but was not built, so no gate checked it",
        _ => "changed but were not built, so no gate checked them",
    };
    let list = list_at_most(names, MAX_NAMES, ", ");
    Some(format!("{list} {problem}; you may need --workspace or other features"))
}
