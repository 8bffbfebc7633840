//! Notices a source file, or an input of a build script, that was replaced by a *backdated* file.
//!
//! `mv`, `tar` and `rsync -t` can put new content in place with an old modification time. Cargo compiles a crate again
//! only if a source is newer than the last build, and does not look at the content
//! (<https://github.com/rust-lang/cargo/issues/6529>). It would keep the old code, and we would report the coverage of
//! that code against the new text.
//!
//! So after each build we note a digest of each input. If an input later has another digest although it does not look
//! newer than the build, we delete the whole build.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::inputs::BuildInputs;
use crate::disk::{digest_of_file, remove_folder, replace_derived_file};
use crate::harness::files::{entries_in, modification_time};
use crate::harness::progress;
use crate::harness::workspace::cache_tag;
use crate::model::Digest;

/// The file with the digests. It is inside the instrumented target folder, so that it is deleted with the build.
const DIGESTS_FILE: &str = "sources.json";

/// A file or a folder as the build saw it.
#[derive(Serialize, Deserialize)]
struct SourceState {
    digest: u64,
    /// The build had read the source by this time.
    read_at: SystemTime,
}

/// Notes the present content of everything that the build in `target_dir` has read.
pub fn remember_sources(target_dir: &Path, inputs: &BuildInputs) -> Result<()> {
    let mut states = load_states(target_dir);
    for package in inputs.packages.values() {
        for (path, &read_at) in package.script_inputs.iter().chain(&package.sources) {
            if let Some(name) = path.to_str() {
                states.insert(name.to_owned(), SourceState { digest: digest_of_tree(path), read_at });
            }
        }
    }
    replace_derived_file(&target_dir.join(DIGESTS_FILE), &serde_json::to_vec(&states)?)
}

/// Deletes `target_dir` if one of the build's sources has changed in a way that cargo would not notice.
pub fn discard_build_if_backdated(target_dir: &Path) -> Result<()> {
    for (name, state) in load_states(target_dir) {
        if is_backdated(Path::new(&name), &state) {
            progress::print_note(&format!(
                "{name} changed but looks older than its build, so everything is built again"
            ));
            return remove_folder(target_dir);
        }
    }
    Ok(())
}

fn is_backdated(source: &Path, state: &SourceState) -> bool {
    let newest_time = paths_in_tree(source).iter().filter_map(|path| modification_time(path)).max();
    let looks_unchanged = newest_time.is_some_and(|time| time <= state.read_at);
    looks_unchanged && digest_of_tree(source) != state.digest
}

/// Returns a digest of a file's content, or of the names and the contents of everything in a folder.
pub fn digest_of_tree(root: &Path) -> u64 {
    if !root.is_dir() {
        return digest_of_file(root).unwrap_or_default();
    }
    let mut bytes = Vec::new();
    for path in paths_in_tree(root) {
        bytes.extend(path.strip_prefix(root).unwrap_or(&path).as_os_str().as_encoded_bytes());
        bytes.extend(digest_of_file(&path).unwrap_or_default().to_le_bytes());
    }
    Digest::from_bytes(bytes).0
}

/// Returns `root` and the paths below it, sorted.
fn paths_in_tree(root: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    let mut to_visit = vec![root.to_owned()];
    while let Some(path) = to_visit.pop() {
        if path == root || !is_content_skipped(&path) {
            to_visit.extend(entries_in(&path));
        }
        paths.push(path);
    }
    paths.sort();
    paths
}

/// Returns whether `path` is a link, git's own folder, or a folder of generated files. We do not look inside those.
fn is_content_skipped(path: &Path) -> bool {
    path.ends_with(".git") || path.ends_with("target") || path.is_symlink() || cache_tag::is_tagged(path)
}

/// Returns the noted state of each source, by its path. A missing or damaged file counts as empty.
fn load_states(target_dir: &Path) -> BTreeMap<String, SourceState> {
    let bytes = fs::read(target_dir.join(DIGESTS_FILE)).unwrap_or_default();
    serde_json::from_slice(&bytes).unwrap_or_default()
}
