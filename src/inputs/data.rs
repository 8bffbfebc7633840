//! What lies in the places that tests and build scripts may read.

use crate::disk::digest_of_file;
use crate::harness::Workspace;
use crate::model::Digest;
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The names of all that exists at or below these places: files, links and folders.
pub fn entries(workspace: &Workspace, places: &BTreeSet<String>) -> BTreeSet<String> {
    let mut waiting = places.iter().rev().map(PathBuf::from).collect_vec();
    let mut names = BTreeSet::new();
    // A link may lead back to the root, which is an input only if a build script watches it.
    let outer_folders = workspace.root.ancestors().skip(usize::from(places.contains("")));
    let mut seen: HashSet<_> = outer_folders.map(Path::to_owned).collect();
    seen.extend(workspace.target_dir.canonicalize());
    while let Some(name) = waiting.pop() {
        let path = workspace.root.join(&name);
        let Ok(metadata) = path.symlink_metadata() else { continue };
        if path.is_dir() {
            let is_cache = path.join("CACHEDIR.TAG").exists();
            if !is_cache && path.canonicalize().is_ok_and(|real| seen.insert(real)) {
                waiting.extend(names_in(&path).into_iter().sorted().map(|entry| name.join(entry)));
            } else if !metadata.is_symlink() {
                continue;
            }
        }
        names.insert(name.to_string_lossy().into_owned());
    }
    names
}

/// None for what does not exist, and for a folder that holds something: its entries speak for it.
pub fn digest_of_content(path: &Path) -> Option<Digest> {
    if let Some(digest) = digest_of_file(path) {
        return Some(Digest(digest));
    }
    let metadata = path.symlink_metadata().ok()?;
    if metadata.is_dir() {
        return names_in(path).is_empty().then(|| Digest::of("an empty folder"));
    }
    Some(Digest::of(if path.is_dir() { "a link to a folder" } else { "nothing that can be read" }))
}

/// Of the permissions, and of where a link points.
pub fn digest_of_mode(path: &Path) -> Digest {
    let permissions = path.metadata().ok().map(|metadata| metadata.permissions());
    #[cfg(unix)]
    let mode = permissions.map(|permissions| std::os::unix::fs::PermissionsExt::mode(&permissions) & 0o777);
    #[cfg(not(unix))]
    let mode = permissions.map(|permissions| u32::from(permissions.readonly()));
    let target = path.read_link().unwrap_or_default();
    Digest::of([&mode.unwrap_or(u32::MAX).to_le_bytes(), target.as_os_str().as_encoded_bytes()].concat())
}

fn names_in(folder: &Path) -> Vec<std::ffi::OsString> {
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.filter(|name| !is_litter(&name.to_string_lossy())).collect()
}

/// What editors, version control and other languages' tools leave about.
fn is_litter(name: &str) -> bool {
    let is_swap_file =
        name.starts_with('.') && [".swp", ".swo", ".swx"].iter().any(|end| name.ends_with(end));
    let is_emacs_file = name.starts_with(".#") || name.starts_with('#') && name.ends_with('#');
    is_swap_file
        || is_emacs_file
        || name.ends_with('~')
        || [".git", ".hg", ".jj", ".svn", ".DS_Store", "node_modules", "__pycache__"].contains(&name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_file_is_data_unless_an_editor_left_it() {
        assert!([".a.rs.swp", "a.rs~", ".#a.rs", "#a.rs#", ".git"].into_iter().all(is_litter));
        assert!(![".gitignore", ".env", "#1.txt", "lcov.info", "pathcov.toml"].into_iter().any(is_litter));
    }
}
