//! Finds the code that a diff changes, or brings into the build, without touching its lines.

use super::changed_cfgs::code_under_changed_cfgs;
use super::changed_tokens::{CodeChange, find_changes, revert};
use super::locate::{LocatedDiff, LocatedFile};
use super::macro_uses::MacroUses;
use super::new_modules::{CompiledFiles, newly_linked_files};
use crate::model::{Extent, Function, Run, SourceText};
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

const WHOLE_FILE: [u32; 4] = [1, 1, u32::MAX, 1];

pub struct IndirectChanges<'a> {
    /// The code that counts as changed, with the run's name for its file.
    pub code: Vec<(&'a str, Extent)>,
    /// The keys of the functions that a new or changed macro call makes. They share their text with those of other calls.
    made_functions: HashSet<&'a str>,
}

impl<'a> IndirectChanges<'a> {
    /// `source_paths` has the canonical path of each of the run's sources, and `compiled` that of each file that rustc read.
    pub fn new(
        diff: &LocatedDiff,
        run: &'a Run,
        source_paths: &[PathBuf],
        compiled: &HashSet<PathBuf>,
    ) -> IndirectChanges<'a> {
        let files = read_files(run, source_paths, compiled);
        let mut changes = BTreeMap::<PathBuf, Vec<CodeChange>>::new();
        let mut code = Vec::new();
        for LocatedFile { path, diff } in &diff.files {
            let Some(source) = files.get(path) else { continue };
            let old = revert(source, diff);
            changes.entry(path.clone()).or_default().extend(find_changes(&old, source, diff));
            let under_changed_cfg = code_under_changed_cfgs(&old, source, diff);
            for linked in newly_linked_files(path, &old, &under_changed_cfg, &files) {
                code.push((linked, WHOLE_FILE.into()));
            }
            code.extend(under_changed_cfg.into_iter().map(|lines| (path.clone(), lines)));
        }
        for (path, extent) in &code {
            changes.entry(path.clone()).or_default().push(CodeChange::of_whole(*extent));
        }
        let macros = MacroUses::new(&files, &changes);
        code.extend(macros.calls_of_changed_rules().into_iter().map(|(path, name)| (path.to_owned(), name)));

        let paths: BTreeMap<&str, &Path> =
            run.sources.keys().map(String::as_str).zip(source_paths.iter().map(PathBuf::as_path)).collect();
        let mut indirect = IndirectChanges { code: Vec::new(), made_functions: HashSet::new() };
        for (name, path) in &paths {
            let in_file = code.iter().filter(|(other_path, _)| other_path == path);
            indirect.code.extend(in_file.map(|(_, extent)| (*name, *extent)));
        }
        let made = macros.functions_of_changed_calls();
        for function in run.functions.iter().map(|observed| &observed.function) {
            if let Some(path) = paths.get(function.file.as_str())
                && made.iter().any(|functions| functions.contains(function, path))
            {
                indirect.made_functions.insert(&function.key);
            }
        }
        indirect
    }

    pub fn makes(&self, function: &Function) -> bool {
        self.made_functions.contains(function.key.as_str())
    }
}

/// The run has no text of a file that has only macros or modules, so that is read from disk.
fn read_files(run: &Run, source_paths: &[PathBuf], compiled: &HashSet<PathBuf>) -> CompiledFiles {
    let mut files: CompiledFiles = source_paths.iter().cloned().zip(run.sources.values().cloned()).collect();
    for path in compiled {
        if !files.contains_key(path)
            && path.extension().is_some_and(|extension| extension == "rs")
            && let Ok(text) = std::fs::read_to_string(path)
        {
            files.insert(path.clone(), SourceText::from(text));
        }
    }
    files
}
