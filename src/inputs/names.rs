//! Gives files names that stay the same when a checkout moves.

use crate::disk::PortablePath;
use std::path::{Component, Path, PathBuf};

/// Returns the file's path from `root`. A file that shares no folder with `root`, such as a system header, keeps
/// its absolute path.
pub fn input_name(path: &Path, root: &Path) -> String {
    let path = normalize(path, root);
    let shared_count =
        path.components().zip(root.components()).take_while(|(left, right)| left == right).count();
    // Any two absolute paths on one drive share these: `/`, or `C:` and `\`.
    let top_count = root.components().take_while(|part| !matches!(part, Component::Normal(_))).count();
    if shared_count <= top_count {
        return path.slash_name();
    }
    let steps_up = root.components().skip(shared_count).map(|_| Component::ParentDir);
    let relative: PathBuf = steps_up.chain(path.components().skip(shared_count)).collect();
    relative.slash_name()
}

/// Returns the path without `.` and `..`, and with any links on the way to `root` resolved.
///
/// A path that is already below `root` keeps its links, because pointing one elsewhere must count as a change.
pub fn normalize(path: &Path, root: &Path) -> PathBuf {
    let has_parent_steps = path.components().any(|part| part == Component::ParentDir);
    if path.starts_with(root) && !has_parent_steps {
        return path.components().collect();
    }
    let resolved = resolve_folders(path);
    if resolved.ends_with("..") { resolved.real_path().unwrap_or(resolved) } else { resolved }
}

/// Canonicalizes the deepest existing folder above the path, and keeps the rest of the path as it is.
fn resolve_folders(path: &Path) -> PathBuf {
    for folder in path.ancestors().skip(1) {
        if let Ok(canonical) = folder.real_path()
            && let Ok(rest) = path.strip_prefix(folder)
        {
            return canonical.join(rest);
        }
    }
    path.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_named_from_the_root_unless_it_lies_far_away() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().real_path().unwrap().join("root");
        std::fs::create_dir_all(root.join("src")).unwrap();
        assert_eq!(input_name(&root.join("src/./a.rs"), &root), "src/a.rs");
        assert_eq!(input_name(&root.join("src/../README.md"), &root), "README.md");
        assert_eq!(input_name(&root.join("../beside/b.rs"), &root), "../beside/b.rs");
        let far = root.ancestors().last().unwrap().join("far/c.h");
        assert_eq!(input_name(&far, &root), far.slash_name());
    }
}
