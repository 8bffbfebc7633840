//! The files through which the wrapper learns what to alter, and says which alterations did not compile.
//!
//! Each source file has one file of alterations, which is empty if it has none. The wrapper adds those files to the
//! list of what a compilation read, so cargo compiles a crate again exactly when its alterations have changed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::unit::CompilationUnit;
use crate::disk::{create_folder, read_bytes, replace_derived_file};
use crate::harness::files::entries_in;
use crate::source::{FileAlterations, RejectedAlteration};

const EXTENSION: &str = "json";

pub struct AlterationFolder(PathBuf);

impl AlterationFolder {
    pub fn new(target_dir: &Path) -> Self {
        AlterationFolder(target_dir.join("alterations"))
    }

    fn file_for(&self, source: &Path) -> PathBuf {
        self.0.join(format!("{:016x}.{EXTENSION}", xxh3_64(source.as_os_str().as_encoded_bytes())))
    }

    fn existing_files(&self) -> impl Iterator<Item = PathBuf> {
        entries_in(&self.0).filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION))
    }

    /// Makes these the only alterations. A file whose content stays the same keeps its time.
    pub fn save(&self, files: &[FileAlterations]) -> Result<()> {
        create_folder(&self.0)?;
        let mut contents: BTreeMap<PathBuf, Vec<u8>> =
            self.existing_files().map(|path| (path, Vec::new())).collect();
        for file in files {
            contents.insert(self.file_for(&file.path), serde_json::to_vec(file)?);
        }
        for (path, content) in contents {
            if !fs::read(&path).is_ok_and(|present| present == content) {
                replace_derived_file(&path, &content)?;
            }
        }
        Ok(())
    }

    pub fn load(&self) -> Result<Vec<FileAlterations>> {
        let mut files = Vec::new();
        for path in self.existing_files() {
            let content = read_bytes(&path)?;
            if !content.is_empty() {
                files.push(
                    serde_json::from_slice(&content)
                        .with_context(|| format!("cannot read {}", path.display()))?,
                );
            }
        }
        Ok(files)
    }

    /// Returns the file with the alterations of a source file, and creates an empty one if there is none.
    pub fn ensure_file_for(&self, source: &Path) -> Result<PathBuf> {
        let path = self.file_for(source);
        // Cargo would take a file that is newer than the start of the compilation for an edit.
        if let Ok(file) = File::create_new(&path) {
            file.set_modified(SystemTime::UNIX_EPOCH)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(path)
    }
}

fn rejections_file(unit: &CompilationUnit) -> Option<PathBuf> {
    Some(unit.mir.as_ref().or(unit.binary.as_ref())?.with_extension("rejected"))
}

pub fn save_rejections(unit: &CompilationUnit, rejected: &[&RejectedAlteration]) -> Result<()> {
    match rejections_file(unit) {
        Some(path) => replace_derived_file(&path, &serde_json::to_vec(rejected)?),
        None => Ok(()),
    }
}

pub fn load_rejections(unit: &CompilationUnit) -> Result<Vec<RejectedAlteration>> {
    let Some(path) = rejections_file(unit) else { return Ok(Vec::new()) };
    let load = || anyhow::Ok(serde_json::from_slice(&fs::read(&path)?)?);
    load().with_context(|| format!("cannot read {}; try `cargo pathcov clean`", path.display()))
}
