//! The source files of each crate, found by following its `mod` declarations.

use super::includes::spliced::SplicedFunction;
use super::syntax::{Cfg, Link, Outline};
use crate::model::{Extent, SourceText, UnmeasuredReason};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Hash, Serialize, Deserialize)]
pub struct Project {
    pub root: PathBuf,
    /// Files in here are generated, and left out.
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
    /// What a name may stand for, the likeliest first.
    pub fn originals(&self, name: &Path) -> impl Iterator<Item = PathBuf> {
        let restored = self
            .remaps
            .iter()
            .rev()
            .filter_map(|(from, to)| Some(Path::new(from).join(name.strip_prefix(to).ok()?)));
        restored.chain([name.to_owned()]).filter_map(|path| self.cwd.join(path).canonicalize().ok())
    }
}

pub struct File {
    /// Relative to the workspace root.
    pub name: String,
    pub text: SourceText,
    pub outline: Outline,
    /// By the extent of each function that takes decisions from `include!`. An error says why they take no probes.
    pub included_decisions: BTreeMap<Extent, Result<SplicedFunction, UnmeasuredReason>>,
}

impl File {
    /// The function with this extent, if it is measured together with the code that it includes.
    pub fn spliced(&self, function: Extent) -> Option<&SplicedFunction> {
        self.included_decisions.get(&function)?.as_ref().ok()
    }
}

/// Where a file hangs in a crate.
#[derive(Clone, Default)]
pub struct Placement {
    pub modules: Vec<String>,
    pub cfgs: Vec<Cfg>,
    /// The modules of each other place where it is compiled too.
    pub others: Vec<Vec<String>>,
    /// An attribute such as `#[coverage(off)]` on a module around it excludes it, wherever it is compiled.
    pub is_excluded: bool,
}

/// Files by their real path.
#[derive(Default)]
pub struct Files(pub BTreeMap<PathBuf, File>);

impl Files {
    /// Reads a crate's files, and says where each hangs. Of several places, one that is compiled comes first.
    pub fn add_crate(
        &mut self,
        CrateBuild { root_source, features, .. }: &CrateBuild,
        project: &Project,
    ) -> Result<BTreeMap<PathBuf, Placement>> {
        let is_ruled_out = |placement: &Placement| Cfg::all_hold(&placement.cfgs, features) == Some(false);
        let mut tree: BTreeMap<PathBuf, Placement> = BTreeMap::new();
        let mut waiting = vec![(root_source.to_owned(), parent(root_source), Placement::default())];
        while let Some((path, module_folder, placement)) = waiting.pop() {
            let Ok(real) = path.canonicalize() else { continue };
            let is_better =
                tree.get(&real).is_none_or(|known| is_ruled_out(known) && !is_ruled_out(&placement));
            let is_further = tree.get(&real).is_some_and(|known| {
                let is_sure = |placement: &Placement| Cfg::all_hold(&placement.cfgs, features) == Some(true);
                // A file that declares itself must not be followed for ever.
                let is_new = [&known.modules]
                    .into_iter()
                    .chain(&known.others)
                    .all(|other| !placement.modules.starts_with(other));
                is_sure(known) && is_sure(&placement) && is_new
            });
            if !(is_better || is_further) || !self.read(&path, &real, project, features)? {
                continue;
            }
            for link in &self.0[&real].outline.links {
                let modules =
                    [&placement.modules, &link.scope.modules].into_iter().flatten().chain(&link.module);
                let mut inner = Placement {
                    modules: modules.cloned().collect(),
                    cfgs: [&placement.cfgs[..], &link.scope.cfgs].concat(),
                    others: Vec::new(),
                    is_excluded: link.scope.is_excluded.unwrap_or(placement.is_excluded),
                };
                let found = linked_files(link, &parent(&path), &module_folder);
                inner.cfgs.extend((found.len() > 1).then_some(Cfg::Unknown));
                waiting.extend(found.into_iter().map(|(file, folder)| (file, folder, inner.clone())));
            }
            match tree.get_mut(&real).filter(|_| is_further) {
                Some(known) => {
                    known.is_excluded &= placement.is_excluded;
                    known.others.push(placement.modules);
                }
                None => drop(tree.insert(real, placement)),
            }
        }
        Ok(tree)
    }

    /// Says whether the file is one to report on.
    pub fn read(&mut self, path: &Path, real: &Path, project: &Project, features: &[String]) -> Result<bool> {
        if self.0.contains_key(real) {
            return Ok(true);
        }
        let real_of = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        if real.starts_with(real_of(&project.target_dir)) {
            return Ok(false);
        }
        let text =
            std::fs::read_to_string(real).with_context(|| format!("cannot read {}", path.display()))?;
        // A link out of the workspace keeps the name that it has inside.
        let name = real
            .strip_prefix(real_of(&project.root))
            .map_or_else(|_| relative(path, &project.root), Path::to_owned);
        let text = SourceText::from(text);
        self.0.insert(
            real.to_owned(),
            File {
                name: name.to_string_lossy().into_owned(),
                outline: Outline::of(&text, features),
                text,
                included_decisions: BTreeMap::new(),
            },
        );
        Ok(true)
    }
}

/// The files that a link may mean and that exist, each with the folder of its own modules.
fn linked_files(link: &Link, own_folder: &Path, module_folder: &Path) -> Vec<(PathBuf, PathBuf)> {
    let nested = module_folder.join(PathBuf::from_iter(&link.scope.folders));
    let base = if link.scope.folders.is_empty() || link.module.is_none() { own_folder } else { &nested };
    let mut found: Vec<_> =
        link.paths.iter().map(|path| base.join(path)).map(|file| (file.clone(), parent(&file))).collect();
    if let Some(name) = &link.module {
        let folder = nested.join(name);
        found.extend(
            [nested.join(format!("{name}.rs")), folder.join("mod.rs")].map(|file| (file, folder.clone())),
        );
    }
    found.retain(|(file, _)| file.is_file());
    found.dedup_by(|(one, _), (other, _)| one == other);
    found
}

fn parent(path: &Path) -> PathBuf {
    path.parent().unwrap_or(path).to_owned()
}

fn relative(path: &Path, root: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        if component != Component::ParentDir || !plain.pop() {
            plain.push(component);
        }
    }
    let shared = plain.components().zip(root.components()).take_while(|(ours, roots)| ours == roots).count();
    root.components()
        .skip(shared)
        .map(|_| Component::ParentDir)
        .chain(plain.components().skip(shared))
        .collect()
}
