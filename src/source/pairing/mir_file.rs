//! A compilation's MIR as it was read from disk, and the files that it names.

use crate::compiler::CrateMir;
use crate::disk::{PortablePath, lossy_text, stamp_of};
use crate::source::files::{CrateBuild, SourceFiles, WorkspaceFolders};
use crate::source::includes::find_included_decisions;
use anyhow::{Context, Result};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

pub struct MirFile {
    pub content: CrateMir,
    pub stamp: Option<u64>,
    pub digest: u64,
}

#[derive(Default)]
pub struct RealPaths<'a> {
    /// The real path for each name in the MIR that stands for one of the project's files.
    pub by_name: FxHashMap<&'a str, PathBuf>,
    /// The files outside the crate that the MIR names, and whether each was taken to belong to the project.
    pub foreign: BTreeMap<PathBuf, bool>,
}

impl MirFile {
    pub fn read(path: &Path) -> Result<MirFile> {
        let stamp = stamp_of(path);
        let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(MirFile { stamp, digest: xxh3_64(&bytes), content: CrateMir::parse(&lossy_text(bytes)) })
    }

    /// Finds the files that the MIR names, and adds to `files` those that no `mod` declaration led to. A macro may have
    /// made the declaration, or may be defined in another of the project's crates. It also reads the files that
    /// functions `include!`.
    pub fn real_paths(
        &self,
        build: &CrateBuild,
        files: &mut SourceFiles,
        project: &WorkspaceFolders,
        is_in_project: impl Fn(&Path) -> bool,
    ) -> Result<RealPaths<'_>> {
        let own_folder =
            build.root_source.parent().and_then(|folder| folder.real_path().ok()).unwrap_or_default();
        let mut paths = RealPaths::default();
        let bodies =
            self.content.bodies.iter().chain(self.content.probed_bodies.iter().map(|probed| &probed.body));
        for name in bodies.map(|body| body.file.as_str()).filter(|name| !name.is_empty()).unique() {
            let found = build.naming.originals(Path::new(name)).find(|real| {
                files.0.contains_key(real)
                    || real.starts_with(&own_folder)
                    || *paths.foreign.entry(real.clone()).or_insert(is_in_project(real))
            });
            if let Some(real) = found
                && files.read(&real, &real, project, &build.features)?
            {
                paths.by_name.insert(name, real);
            }
        }
        find_included_decisions(files, build);
        Ok(paths)
    }
}
