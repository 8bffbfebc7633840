//! Notices a source or a build script's input that was replaced by a file with an older time, as by `mv`, `tar` or `rsync -t`.
//!
//! Cargo goes by the time alone. It would keep the old code, and the old tests would vouch for the new text.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;

use super::dep_info::modified;
use super::ingredients::Ingredients;
use crate::disk::{digest_of_file, remove_folder, replace_derived_file};
use crate::harness::progress;
use crate::model::Digest;

/// In the instrumented target folder, so that it goes with the build.
const LIST: &str = "sources.json";

/// The digest of each file or folder, and when the build read it.
type Compiled = BTreeMap<String, (u64, SystemTime)>;

pub fn remember(target_dir: &Path, ingredients: &Ingredients) -> Result<()> {
    let mut compiled = load(target_dir);
    for package in ingredients.packages.values() {
        for (path, read) in package.script_inputs.iter().chain(&package.sources) {
            if let Some(name) = path.to_str() {
                compiled.insert(name.to_owned(), (digest_of_tree(path), *read));
            }
        }
    }
    replace_derived_file(&target_dir.join(LIST), &serde_json::to_vec(&compiled)?)
}

pub fn discard_build_if_any(target_dir: &Path) -> Result<()> {
    let mut compiled = load(target_dir).into_iter();
    let backdated = compiled.find(|(name, (digest, read))| {
        let newest = tree(Path::new(name)).iter().filter_map(|path| modified(path)).max();
        newest.is_some_and(|time| time <= *read) && digest_of_tree(Path::new(name)) != *digest
    });
    let Some((name, _)) = backdated else { return Ok(()) };
    progress::note(&format!("{name} changed but looks older than its build, so all is built again"));
    remove_folder(target_dir)
}

/// For a file, that of its content. For a folder, that of the names and contents of all in it.
pub fn digest_of_tree(root: &Path) -> u64 {
    if !root.is_dir() {
        return digest_of_file(root).unwrap_or_default();
    }
    let mut bytes = Vec::new();
    for path in tree(root) {
        bytes.extend(path.strip_prefix(root).unwrap_or(&path).as_os_str().as_encoded_bytes());
        bytes.extend(digest_of_file(&path).unwrap_or_default().to_le_bytes());
    }
    Digest::of(bytes).0
}

/// The path and all below it, in order, less target folders and git's. Links to folders in it are not followed.
fn tree(root: &Path) -> Vec<PathBuf> {
    let (mut paths, mut waiting) = (Vec::new(), vec![root.to_owned()]);
    while let Some(path) = waiting.pop() {
        let is_skipped = path.ends_with(".git") || path.ends_with("target") || path.is_symlink();
        if path == root || !(is_skipped || path.join("CACHEDIR.TAG").exists()) {
            waiting.extend(fs::read_dir(&path).into_iter().flatten().flatten().map(|entry| entry.path()));
        }
        paths.push(path);
    }
    paths.sort();
    paths
}

fn load(target_dir: &Path) -> Compiled {
    let bytes = fs::read(target_dir.join(LIST)).unwrap_or_default();
    serde_json::from_slice(&bytes).unwrap_or_default()
}
