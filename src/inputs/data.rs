//! Lists the data that tests and build scripts may read, and takes digests of it.

use crate::disk::{PortablePath, digest_of_file, permission_bits};
use crate::harness::Workspace;
use crate::model::Digest;
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// Returns the names of the files, links and folders that exist at or below these paths.
///
/// Links are followed, but no folder is entered twice. Caches and the target folder are not entered at all.
pub fn list_entries(workspace: &Workspace, paths: &BTreeSet<String>) -> BTreeSet<String> {
    let mut visited = folders_to_skip(workspace, paths);
    let mut pending = paths.iter().rev().map(PathBuf::from).collect_vec();
    let mut names = BTreeSet::new();
    while let Some(name) = pending.pop() {
        let path = workspace.root.join(&name);
        let Ok(metadata) = path.symlink_metadata() else { continue };
        if path.is_dir() {
            let is_cache = path.join("CACHEDIR.TAG").exists();
            if !is_cache && path.real_path().is_ok_and(|canonical| visited.insert(canonical)) {
                pending.extend(names_in(&path).into_iter().sorted().map(|entry| name.join(entry)));
            } else if !metadata.is_symlink() {
                // A folder that is not entered is left out. A link to such a folder is still listed.
                continue;
            }
        }
        names.insert(name.slash_name());
    }
    names
}

/// A link may lead to the workspace root or above it, and would make every file an input. The root is entered only
/// if it is watched itself, as a build script can ask for.
fn folders_to_skip(workspace: &Workspace, watched: &BTreeSet<String>) -> HashSet<PathBuf> {
    let mut folders: HashSet<_> = workspace.root.ancestors().map(Path::to_owned).collect();
    let is_root_watched = watched.contains("");
    if is_root_watched {
        folders.remove(&workspace.root);
    }
    if let Ok(target_dir) = workspace.target_dir.real_path() {
        folders.insert(target_dir);
    }
    folders
}

/// Returns `None` if nothing is at the path, or a folder that is not empty: its entries have their own digests.
pub fn digest_of_content(path: &Path) -> Option<Digest> {
    if let Some(digest) = digest_of_file(path) {
        return Some(Digest(digest));
    }
    // The digests of these texts are stored in saved runs, so the texts must not change.
    let metadata = path.symlink_metadata().ok()?;
    if metadata.is_dir() {
        if names_in(path).is_empty() { Some(Digest::from_bytes("an empty folder")) } else { None }
    } else if path.is_dir() {
        Some(Digest::from_bytes("a link to a folder"))
    } else {
        Some(Digest::from_bytes("nothing that can be read"))
    }
}

/// Returns a digest of the path's permissions and, if it is a link, of where it points.
pub fn digest_of_mode(path: &Path) -> Digest {
    const UNKNOWN_PERMISSIONS: u32 = u32::MAX;
    let permissions = match path.metadata() {
        Ok(metadata) => permission_bits(&metadata),
        Err(_) => UNKNOWN_PERMISSIONS,
    };
    let link_target = path.read_link().unwrap_or_default();
    Digest::from_bytes([&permissions.to_le_bytes(), link_target.as_os_str().as_encoded_bytes()].concat())
}

fn names_in(folder: &Path) -> Vec<OsString> {
    let Ok(entries) = fs::read_dir(folder) else { return Vec::new() };
    let names = entries.flatten().map(|entry| entry.file_name());
    names.filter(|name| !belongs_to_other_tool(&name.to_string_lossy())).collect()
}

/// Whether an editor, version control or another language's tooling made a file or folder of this name.
fn belongs_to_other_tool(name: &str) -> bool {
    const NAMES: [&str; 7] = [".git", ".hg", ".jj", ".svn", ".DS_Store", "node_modules", "__pycache__"];
    let is_swap_file =
        name.starts_with('.') && [".swp", ".swo", ".swx"].iter().any(|end| name.ends_with(end));
    let is_emacs_file = name.starts_with(".#") || (name.starts_with('#') && name.ends_with('#'));
    let is_backup = name.ends_with('~');
    is_swap_file || is_emacs_file || is_backup || NAMES.contains(&name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_file_is_data_unless_an_editor_left_it() {
        assert!([".a.rs.swp", "a.rs~", ".#a.rs", "#a.rs#", ".git"].into_iter().all(belongs_to_other_tool));
        assert!(
            ![".gitignore", ".env", "#1.txt", "lcov.info", "pathcov.toml"]
                .into_iter()
                .any(belongs_to_other_tool)
        );
    }
}
