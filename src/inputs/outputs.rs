//! The files that this tool has written. They come from a run or apply to it, and do not go into it.

use super::names::name_of;
use crate::harness::Workspace;
use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

/// In our own folder, a name on each line.
const LIST: &str = "outputs.txt";
/// The settings and waivers, which are read only at the workspace's root.
const SETTINGS: &str = "pathcov.toml";

pub struct Outputs(BTreeSet<PathBuf>);

impl Outputs {
    pub fn load(workspace: &Workspace) -> Outputs {
        let list = fs::read_to_string(workspace.state_dir.join(LIST)).unwrap_or_default();
        Outputs(list.lines().chain([SETTINGS]).map(PathBuf::from).collect())
    }

    /// Whether this name from the root is that of an output, or of a folder that was made for one.
    pub fn includes(&self, name: &str) -> bool {
        let name = Path::new(name);
        self.0.range(name.to_owned()..).next().is_some_and(|output| output.starts_with(name))
    }
}

/// Notes files that this tool writes. If that fails, the stored run may seem stale, which is safe.
pub fn note_outputs<P: AsRef<Path>>(workspace: &Workspace, files: impl IntoIterator<Item = P>) {
    let known = Outputs::load(workspace);
    let mut lines = String::new();
    for file in files {
        let Ok(file) = std::path::absolute(file) else { continue };
        let name = name_of(&file, &workspace.root);
        if !file.starts_with(&workspace.target_dir) && !known.includes(&name) {
            lines += &format!("{name}\n");
        }
    }
    if !lines.is_empty() {
        let list = fs::File::options().create(true).append(true).open(workspace.state_dir.join(LIST));
        list.and_then(|mut list| list.write_all(lines.as_bytes())).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_known_by_its_whole_path() {
        let outputs = Outputs(["tests/out/lcov.info", "tests/out.txt"].map(PathBuf::from).into());
        assert!(outputs.includes("tests/out/lcov.info") && outputs.includes("tests/out"));
        assert!(
            !["lcov.info", "tests/lcov.info", "tests/out/lcov"].iter().any(|name| outputs.includes(name))
        );
    }
}
