//! Remembers the files that this tool has written, such as reports and baselines. They are never inputs of a run.

use super::names::input_name;
use crate::harness::Workspace;
use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

/// The file in the tool's state folder that lists the outputs, one per line.
const LIST_FILE: &str = "outputs.txt";
/// The settings at the workspace root are applied after a run, so they too are not an input.
const SETTINGS_FILE: &str = "pathcov.toml";

/// The outputs' paths from the workspace root.
pub struct OutputFiles(BTreeSet<PathBuf>);

impl OutputFiles {
    pub fn load(workspace: &Workspace) -> OutputFiles {
        let list = fs::read_to_string(workspace.state_dir.join(LIST_FILE)).unwrap_or_default();
        OutputFiles(list.lines().chain([SETTINGS_FILE]).map(PathBuf::from).collect())
    }

    /// Whether this path from the workspace root is an output, or a folder that contains one.
    pub fn includes(&self, name: &str) -> bool {
        let path = Path::new(name);
        // The paths below a folder sort directly after the folder itself.
        let next_output = self.0.range(path.to_owned()..).next();
        next_output.is_some_and(|output| output.starts_with(path))
    }
}

/// Adds files that this tool writes to the list of outputs.
pub fn register_outputs<P: AsRef<Path>>(workspace: &Workspace, files: impl IntoIterator<Item = P>) {
    let known = OutputFiles::load(workspace);
    let mut new_lines = String::new();
    for file in files {
        let Ok(file) = std::path::absolute(file) else { continue };
        let name = input_name(&file, &workspace.root);
        if !file.starts_with(&workspace.target_dir) && !known.includes(&name) {
            new_lines += &format!("{name}\n");
        }
    }
    if new_lines.is_empty() {
        return;
    }
    // Errors are ignored. At worst the stored run then seems stale, which is safe.
    let list_path = workspace.state_dir.join(LIST_FILE);
    if let Ok(mut list) = fs::File::options().create(true).append(true).open(list_path) {
        _ = list.write_all(new_lines.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_known_by_its_whole_path() {
        let outputs = OutputFiles(["tests/out/lcov.info", "tests/out.txt"].map(PathBuf::from).into());
        assert!(outputs.includes("tests/out/lcov.info") && outputs.includes("tests/out"));
        assert!(
            !["lcov.info", "tests/lcov.info", "tests/out/lcov"].iter().any(|name| outputs.includes(name))
        );
    }
}
