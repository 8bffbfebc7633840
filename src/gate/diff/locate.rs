//! Finds the files of a diff on disk.

use super::parse::{FileDiff, parse};
use crate::disk;
use crate::disk::PortablePath;
use crate::model::SourceText;
use anyhow::{Context, Result, bail};
use itertools::Itertools;
use std::path::{Path, PathBuf};

/// A diff whose files have been found on disk.
pub struct LocatedDiff {
    pub(super) files: Vec<LocatedFile>,
    /// The paths of the diff's Rust files that were not found.
    pub(super) missing: Vec<String>,
    pub(super) is_empty: bool,
}

pub(super) struct LocatedFile {
    /// The canonical path, which may be outside the workspace.
    pub path: PathBuf,
    pub diff: FileDiff,
}

/// A file on disk that a path in the diff may refer to.
struct CandidateFile {
    path: PathBuf,
    /// The first line at which the file differs from what the diff quotes.
    first_mismatch: Option<u32>,
}

impl LocatedDiff {
    /// Reads a diff whose new side is the files as they are now. The path `-` means standard input.
    pub fn read(path: &Path, root: &Path) -> Result<LocatedDiff> {
        let bytes = disk::read_bytes(path)?;
        // A diff quotes each file in that file's own encoding. Only the Rust files matter, and they are UTF-8.
        let text = disk::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
        LocatedDiff::from_text(&text, root).with_context(|| format!("cannot use the diff {}", path.display()))
    }

    fn from_text(text: &str, root: &Path) -> Result<LocatedDiff> {
        let mut files = Vec::new();
        let mut missing = Vec::new();
        for diff in parse(text)? {
            match locate(&diff, root)? {
                Some(path) => files.push(LocatedFile { path: path.real_path().unwrap_or(path), diff }),
                None if diff.is_rust() && !diff.is_changed_as_whole => missing.push(diff.path),
                None => {}
            }
        }
        // A partial checkout may lack some files. If it lacks all, the gate would pass without checking anything.
        if let Some(path) = missing.first()
            && !files.iter().any(|file| file.diff.is_rust())
        {
            bail!("it does not match the sources: there is no {path}");
        }
        Ok(LocatedDiff { files, missing, is_empty: text.trim().is_empty() })
    }
}

/// Returns the file that the diff is about, or `None` if there is no such file.
fn locate(diff: &FileDiff, root: &Path) -> Result<Option<PathBuf>> {
    let parts = diff.path.split('/').filter(|part| !["", "."].contains(part)).collect_vec();
    let candidates = read_candidates(usual_paths(&parts, root), diff, root);
    let Some(likeliest) = candidates.first() else {
        return Ok(locate_by_suffix(&parts, diff, root));
    };
    if let Some(matching) = candidates.iter().find(|candidate| candidate.first_mismatch.is_none()) {
        return Ok(Some(matching.path.clone()));
    }

    if let Some(line) = likeliest.first_mismatch {
        if diff.is_rust()
            && let Ok(name) = likeliest.path.strip_prefix(root)
        {
            bail!(
                "it does not match the sources: {} differs at line {line}; \
                 the diff's new side must be the files as they are now",
                name.slash_name()
            );
        }
        if diff.ends_without_newline && diff.quoted.last().is_some_and(|last| last.number == line) {
            bail!("it is cut short in line {line} of {}; make it again", diff.path);
        }
    }
    // A mismatch in any other file matters only if the run measured that file. `TouchedFiles` checks that.
    Ok(Some(likeliest.path.clone()))
}

/// Returns the paths that a diff's path usually means, the likeliest first. It may start at the repository, at
/// the workspace or at a folder between them, and may have a prefix such as `b/`.
fn usual_paths(parts: &[&str], root: &Path) -> Vec<PathBuf> {
    let repository = disk::repository_root(root);
    let up_to_repository =
        root.ancestors().take_while(|folder| repository.is_none_or(|top| folder.starts_with(top)));
    let folders = repository.into_iter().chain(up_to_repository).unique().collect_vec();
    let mut paths = Vec::new();
    for prefix_length in [0, 1] {
        let relative = PathBuf::from_iter(parts.iter().skip(prefix_length));
        paths.extend(folders.iter().map(|folder| folder.join(&relative)));
    }
    paths
}

/// A diff from another checkout may have longer prefixes. Dropping those is a guess, so it counts only if the
/// diff quotes lines and the file has them.
fn locate_by_suffix(parts: &[&str], diff: &FileDiff, root: &Path) -> Option<PathBuf> {
    if diff.quoted.is_empty() {
        return None;
    }
    let paths = (2..parts.len()).map(|prefix_length| root.join(PathBuf::from_iter(&parts[prefix_length..])));
    let candidates = read_candidates(paths.collect(), diff, root);
    let matching = candidates.into_iter().find(|candidate| candidate.first_mismatch.is_none())?;
    Some(matching.path)
}

/// Compares the diff with each of the paths that exists.
fn read_candidates(paths: Vec<PathBuf>, diff: &FileDiff, root: &Path) -> Vec<CandidateFile> {
    let mut candidates = Vec::new();
    for path in paths {
        let text = if diff.is_changed_as_whole {
            // The path may be a folder, but not one that contains the workspace.
            if !path.exists() || root.starts_with(&path) {
                continue;
            }
            String::new()
        } else if path.is_file()
            && let Ok(text) = std::fs::read_to_string(&path)
        {
            text
        } else {
            continue;
        };
        let first_mismatch = diff.first_mismatch(&SourceText::from(text));
        candidates.push(CandidateFile { path, first_mismatch });
    }
    candidates
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diff_may_quote_other_files_in_another_encoding() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().real_path().unwrap();
        std::fs::write(root.join("x.rs"), "new\n").unwrap();
        let diff = b"+++ b/notes.txt\n@@ -0,0 +1 @@\n+caf\xe9\n+++ b/x.rs\n@@ -1 +1 @@\n-old\n+new\n";
        std::fs::write(root.join("diff"), diff).unwrap();
        let located = LocatedDiff::read(&root.join("diff"), &root).unwrap();
        assert_eq!(located.files.iter().map(|file| &file.path).collect_vec(), [&root.join("x.rs")]);
    }
}
