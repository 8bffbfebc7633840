//! Names for files that stay the same when a checkout moves.

use std::path::{Component, Path, PathBuf};

/// From the root. A file that shares no folder with it, such as a system's header, keeps its whole path.
pub fn name_of(path: &Path, root: &Path) -> String {
    let path = plain(path, root);
    let shared = path.components().zip(root.components()).take_while(|(own, roots)| own == roots).count();
    let ups = root.components().skip(shared).map(|_| Component::ParentDir);
    let name = if shared > 1 { ups.chain(path.components().skip(shared)).collect() } else { path.clone() };
    name.to_string_lossy().into_owned()
}

/// Without `..`, and past any link that leads to the root. Other links stay, as they may be pointed elsewhere.
pub fn plain(path: &Path, root: &Path) -> PathBuf {
    let is_plain = path.starts_with(root) && !path.components().any(|part| part == Component::ParentDir);
    if is_plain {
        return path.components().collect();
    }
    let real = path
        .ancestors()
        .skip(1)
        .find_map(|folder| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?)));
    let real = real.unwrap_or_else(|| path.to_owned());
    if real.ends_with("..") { real.canonicalize().unwrap_or(real) } else { real }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_named_from_the_root_unless_it_lies_far_away() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().canonicalize().unwrap().join("root");
        std::fs::create_dir_all(root.join("src")).unwrap();
        assert_eq!(name_of(&root.join("src/./a.rs"), &root), "src/a.rs");
        assert_eq!(name_of(&root.join("src/../README.md"), &root), "README.md");
        assert_eq!(name_of(&root.join("../beside/b.rs"), &root), "../beside/b.rs");
        assert_eq!(name_of(Path::new("/far/c.h"), &root), "/far/c.h");
    }
}
