//! The source files of each crate, found by following its `mod` declarations.

use super::includes::spliced::SplicedFunction;
use super::syntax::{Cfg, FileLink, FileOutline, ModuleFile, ModuleFolders};
use crate::disk::PortablePath;
use crate::model::{Extent, SourceText, UnmeasuredReason};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

/// The folders of the workspace that is measured.
#[derive(Clone, Hash, Serialize, Deserialize)]
pub struct WorkspaceFolders {
    pub root: PathBuf,
    /// Files in this folder are generated, and are not measured.
    pub target_dir: PathBuf,
}

/// One compilation of a crate whose functions are to be measured.
#[derive(Clone, Hash)]
pub struct CrateBuild {
    pub package: String,
    pub crate_name: String,
    pub is_test: bool,
    pub root_source: PathBuf,
    pub mir: PathBuf,
    pub features: Vec<String>,
    pub naming: FileNaming,
}

/// How one compilation names files.
#[derive(Clone, PartialEq, Hash)]
pub struct FileNaming {
    pub cwd: PathBuf,
    /// The `from` and `to` of each `--remap-path-prefix`.
    pub remaps: Vec<(String, String)>,
}

impl FileNaming {
    /// Returns the existing files that a name in the compiler's output may stand for, the likeliest first.
    pub fn originals(&self, name: &Path) -> impl Iterator<Item = PathBuf> {
        let mut candidates = Vec::new();
        for (from, to) in self.remaps.iter().rev() {
            if let Ok(rest) = name.strip_prefix(to) {
                candidates.push(Path::new(from).join(rest));
            }
        }
        candidates.push(name.to_owned());
        candidates.into_iter().filter_map(|path| self.cwd.join(path).real_path().ok())
    }
}

pub struct SourceFile {
    /// The path from the workspace root.
    pub name: String,
    pub text: SourceText,
    pub outline: FileOutline,
    /// The functions that take decisions from an `include!`, by their extents. An error says why those decisions
    /// cannot have probes.
    pub included_decisions: BTreeMap<Extent, Result<SplicedFunction, UnmeasuredReason>>,
}

impl SourceFile {
    /// Returns the function with this extent, if it is measured together with the code that it includes.
    pub fn spliced(&self, function: Extent) -> Option<&SplicedFunction> {
        self.included_decisions.get(&function)?.as_ref().ok()
    }
}

/// Where a file is in its crate's tree of modules.
#[derive(Clone, Default)]
pub struct ModulePlacement {
    /// The path of the file's module.
    pub modules: Vec<String>,
    /// The file is compiled only if all of these conditions are true.
    pub cfgs: Vec<Cfg>,
    /// The paths of the other modules as which the same file is compiled.
    pub others: Vec<Vec<String>>,
    /// Wherever the file is compiled, a module around it has an attribute such as `#[coverage(off)]`.
    pub is_excluded: bool,
}

impl ModulePlacement {
    fn is_compiled(&self, features: &[String]) -> Option<bool> {
        Cfg::evaluate_all(&self.cfgs, features)
    }

    /// Returns the placement of the file that a link in this file brings in.
    fn follow(&self, link: &FileLink) -> ModulePlacement {
        let mut modules = [&self.modules[..], &link.scope.modules].concat();
        if let Some(module) = &link.module {
            modules.push(module.name.clone());
        }
        ModulePlacement {
            modules,
            cfgs: [&self.cfgs[..], &link.scope.cfgs].concat(),
            others: Vec::new(),
            is_excluded: link.scope.is_excluded.unwrap_or(self.is_excluded),
        }
    }

    /// Returns whether the file is sure to be compiled both here and at `other`, as two separate modules.
    fn is_also_compiled_at(&self, other: &ModulePlacement, features: &[String]) -> bool {
        // A file that declares itself as a submodule must not be followed for ever.
        let is_inside_itself = other.modules.starts_with(&self.modules)
            || self.others.iter().any(|modules| other.modules.starts_with(modules));
        self.is_compiled(features) == Some(true)
            && other.is_compiled(features) == Some(true)
            && !is_inside_itself
    }
}

/// The files that have been read, by their canonical paths.
#[derive(Default)]
pub struct SourceFiles(pub BTreeMap<PathBuf, SourceFile>);

impl SourceFiles {
    /// Reads a crate's files, and returns the placement of each. If a file is declared several times, a declaration
    /// that may be compiled is preferred.
    pub fn add_crate(
        &mut self,
        CrateBuild { root_source, features, .. }: &CrateBuild,
        project: &WorkspaceFolders,
    ) -> Result<BTreeMap<PathBuf, ModulePlacement>> {
        let mut placements: BTreeMap<PathBuf, ModulePlacement> = BTreeMap::new();
        let mut pending =
            vec![(root_source.to_owned(), ModuleFolders::beside(root_source), ModulePlacement::default())];
        while let Some((path, folders, placement)) = pending.pop() {
            let Ok(canonical) = path.real_path() else { continue };
            let known = placements.get(&canonical);
            let replaces_known = known.is_none_or(|known| {
                known.is_compiled(features) == Some(false) && placement.is_compiled(features) != Some(false)
            });
            let adds_to_known = known.is_some_and(|known| known.is_also_compiled_at(&placement, features));
            if !(replaces_known || adds_to_known) || !self.read(&path, &canonical, project, features)? {
                continue;
            }
            for link in &self.0[&canonical].outline.links {
                let files = linked_files(link, &folders);
                let mut inner = placement.follow(link);
                if files.len() > 1 {
                    inner.cfgs.push(Cfg::Unknown);
                }
                for file in files {
                    pending.push((file.path, file.folders, inner.clone()));
                }
            }
            if adds_to_known && let Some(known) = placements.get_mut(&canonical) {
                known.is_excluded &= placement.is_excluded;
                known.others.push(placement.modules);
            } else {
                placements.insert(canonical, placement);
            }
        }
        Ok(placements)
    }

    /// Reads a file unless that has been done. Returns `false` for a generated file, which is not read or measured.
    pub fn read(
        &mut self,
        path: &Path,
        canonical: &Path,
        project: &WorkspaceFolders,
        features: &[String],
    ) -> Result<bool> {
        if self.0.contains_key(canonical) {
            return Ok(true);
        }
        if canonical.starts_with(canonical_or_same(&project.target_dir)) {
            return Ok(false);
        }
        let text =
            std::fs::read_to_string(canonical).with_context(|| format!("cannot read {}", path.display()))?;
        let text = SourceText::from(text);
        let name = match canonical.strip_prefix(canonical_or_same(&project.root)) {
            Ok(name) => name.to_owned(),
            // A symbolic link that leads out of the workspace keeps the name that it has inside.
            Err(_) => relative_path(path, &project.root),
        };
        let file = SourceFile {
            name: name.slash_name(),
            outline: FileOutline::parse(&text, features),
            text,
            included_decisions: BTreeMap::new(),
        };
        self.0.insert(canonical.to_owned(), file);
        Ok(true)
    }
}

/// Returns the existing files that a link may mean. `file_folders` belong to the file that contains the link.
fn linked_files(link: &FileLink, file_folders: &ModuleFolders) -> Vec<ModuleFile> {
    let mut files = match &link.module {
        Some(module) => {
            let mut folders = file_folders.clone();
            for inline in &link.scope.inline_modules {
                folders = folders.inside(inline);
            }
            folders.candidate_files(module)
        }
        // An `include!` is relative to its file, even in an inline module.
        None => link.included_paths.iter().map(|path| file_folders.named_file(path)).collect(),
    };
    // A plain `#[path]` rules out `name.rs`, even if there is such a file.
    files.retain(|file| file.path.is_file() && !matches!(file.condition, Cfg::Known(false)));
    files.dedup_by(|one, other| one.path == other.path);
    files
}

fn canonical_or_same(folder: &Path) -> PathBuf {
    folder.real_path().unwrap_or_else(|_| folder.to_owned())
}

/// Returns the way from `root` to `path`, without following symbolic links.
fn relative_path(path: &Path, root: &Path) -> PathBuf {
    let path = without_parent_steps(path);
    let shared = path.components().zip(root.components()).take_while(|(one, other)| one == other).count();
    let steps_up = root.components().skip(shared).map(|_| Component::ParentDir);
    steps_up.chain(path.components().skip(shared)).collect()
}

/// Turns `a/b/../c` into `a/c`, without following symbolic links.
pub fn without_parent_steps(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        let went_up = component == Component::ParentDir && result.pop();
        if !went_up {
            result.push(component);
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_attribute_rules_out_the_file_with_the_modules_name_unless_it_is_conditional() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["parser.rs", "other.rs"] {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let names_for = |attribute: &str| {
            let outline = FileOutline::parse(&SourceText::from(format!("{attribute} mod parser;")), &[]);
            let files =
                linked_files(&outline.links[0], &ModuleFolders::beside(&folder.path().join("lib.rs")));
            Vec::from_iter(files.iter().map(|file| file.path.file_name().unwrap().to_owned()))
        };
        assert_eq!(names_for("#[path = \"other.rs\"]"), ["other.rs"]);
        assert_eq!(names_for("#[cfg_attr(unknown, path = \"other.rs\")]"), ["other.rs", "parser.rs"]);
    }
}
