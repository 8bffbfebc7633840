//! Translates the workspace's file names to the names that other tools expect.

use crate::disk::PortablePath;
use std::path::{Path, PathBuf};

/// The location of the workspace within its repository. Code hosts name files from the root of the repository.
pub struct Checkout<'a> {
    pub workspace_root: &'a Path,
    /// The relative path from the root of the repository to the root of the workspace.
    pub subfolder: PathBuf,
}

impl Checkout<'_> {
    /// Returns a file's path from the root of the repository, given its path from the root of the workspace.
    pub(super) fn in_repository(&self, file: &str) -> String {
        let mut folder = self.subfolder.clone();
        let mut rest = file;
        while let Some(from_parent) = rest.strip_prefix("../")
            && folder.pop()
        {
            rest = from_parent;
        }
        folder.join(rest).slash_name()
    }

    /// Returns the deepest folder that contains both the workspace and the given files, and a checkout that names
    /// files from that folder. Files outside the repository are ignored, because no code host shows them.
    pub(super) fn common_root<'f>(&self, files: impl Iterator<Item = &'f str>) -> (&Path, Checkout<'_>) {
        let workspace_depth = self.subfolder.components().count();
        let mut levels_up = 0;
        for file in files {
            let parent_steps = file.split('/').take_while(|part| *part == "..").count();
            if parent_steps <= workspace_depth {
                levels_up = levels_up.max(parent_steps);
            }
        }
        let root = self.workspace_root.ancestors().nth(levels_up).unwrap_or(self.workspace_root);
        let subfolder = self.workspace_root.strip_prefix(root).map(Path::to_owned).unwrap_or_default();
        (root, Checkout { workspace_root: self.workspace_root, subfolder })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_beside_the_workspace_is_named_from_the_repository() {
        let checkout = Checkout { workspace_root: Path::new("/repo/rust"), subfolder: "rust".into() };
        assert_eq!(checkout.in_repository("src/lib.rs"), "rust/src/lib.rs");
        assert_eq!(checkout.in_repository("../shared/a.rs"), "shared/a.rs");
        assert_eq!(checkout.in_repository("../../b.rs"), "../b.rs");
    }
}
