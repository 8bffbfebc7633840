//! Finds the files that a diff brings into a crate, with a `mod name;` or an `include!`.

use crate::disk::PortablePath;
use crate::model::{Extent, SourceText, identifiers};
use crate::source::syntax::{FileLink, FileOutline, ModuleFolders};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The text of each file that was compiled, by its canonical path.
pub type CompiledFiles = BTreeMap<PathBuf, SourceText>;

/// Returns the files that `file` links to and its `old` version did not, with all that those link to. A link in
/// `under_changed_cfg` counts as new.
pub fn newly_linked_files(
    file: &Path,
    old: &SourceText,
    under_changed_cfg: &[Extent],
    files: &CompiledFiles,
) -> BTreeSet<PathBuf> {
    let source = &files[file];
    let old_targets = all_targets(file, old, files);
    let mut pending = Vec::new();
    for link in FileOutline::parse(source, &[]).links {
        let has_new_cfg = under_changed_cfg.iter().any(|code| has_link(source.slice(*code), &link));
        let targets = targets_of(&link, file, files);
        pending.extend(targets.into_iter().filter(|target| has_new_cfg || !old_targets.contains(target)));
    }
    let mut found = BTreeSet::new();
    while let Some(path) = pending.pop() {
        if found.insert(path.clone()) {
            pending.extend(all_targets(&path, &files[&path], files));
        }
    }
    found
}

fn has_link(code: &str, link: &FileLink) -> bool {
    match &link.module {
        Some(module) => identifiers(&code.replace("r#", ""))
            .tuple_windows()
            .any(|(keyword, name)| keyword == "mod" && name == module.name),
        None => link.included_paths.iter().any(|path| code.contains(path)),
    }
}

fn all_targets(file: &Path, source: &SourceText, files: &CompiledFiles) -> Vec<PathBuf> {
    FileOutline::parse(source, &[]).links.iter().flat_map(|link| targets_of(link, file, files)).collect()
}

/// The name of a file does not say whether it is a crate's root, whose modules lie beside it. So that is tried second.
fn targets_of(link: &FileLink, file: &Path, files: &CompiledFiles) -> Vec<PathBuf> {
    for folders in [ModuleFolders::guess(file), ModuleFolders::beside(file)] {
        let candidates = match &link.module {
            Some(module) => {
                let inline_modules = link.scope.inline_modules.iter();
                inline_modules.fold(folders, |outer, inline| outer.inside(inline)).candidate_files(module)
            }
            None => link.included_paths.iter().map(|name| folders.named_file(name)).collect(),
        };
        let paths = candidates.into_iter().map(|found| found.path.real_path().unwrap_or(found.path));
        let targets = paths.filter(|path| files.contains_key(path)).collect_vec();
        if !targets.is_empty() {
            return targets;
        }
    }
    Vec::new()
}
