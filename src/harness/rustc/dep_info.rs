//! Reads the `.d` file, a makefile in which rustc lists the files and the variables that a compilation read.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::harness::files::modification_time;

pub struct DepInfo {
    pub files: BTreeSet<PathBuf>,
    /// The environment variables that `env!` and `option_env!` read.
    pub variables: BTreeSet<String>,
    /// When the `.d` file was written. The compiler had read all of `files` by then.
    pub written: SystemTime,
}

impl DepInfo {
    /// Returns `None` if the file at `path` cannot be read. `cwd` is the folder that rustc ran in.
    pub fn read(path: &Path, cwd: &Path) -> Option<DepInfo> {
        let bytes = fs::read(path).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        Some(DepInfo {
            files: parse_files(&text).iter().map(|file| cwd.join(file)).collect(),
            variables: parse_variables(&text).map(str::to_owned).collect(),
            written: modification_time(path)?,
        })
    }
}

/// Returns the prerequisites of the first rule. The other rules only repeat them.
fn parse_files(text: &str) -> Vec<String> {
    // Spaces separate the paths, and a space inside a path is escaped. No path can contain this character.
    const ESCAPED_SPACE: &str = "\0";
    let Some((_target, list)) = text.lines().find_map(|line| line.split_once(": ")) else {
        return Vec::new();
    };
    let list = list.replace("\\ ", ESCAPED_SPACE);
    let paths = list.split(' ').filter(|path| !path.is_empty());
    paths.map(|path| path.replace(ESCAPED_SPACE, " ")).collect()
}

/// Returns the names in the lines `# env-dep:NAME=VALUE` and `# env-dep:NAME`.
fn parse_variables(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.strip_prefix("# env-dep:")?.split('=').next())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_and_variables_are_read() {
        let text = "out/a.d: src/lib.rs src/b\\ c.rs\n\nsrc/lib.rs:\nsrc/b\\ c.rs:\n\n# env-dep:PATHS=a: b\n# env-dep:UNSET\n";
        assert_eq!(parse_files(text), ["src/lib.rs", "src/b c.rs"]);
        assert_eq!(parse_variables(text).collect::<Vec<_>>(), ["PATHS", "UNSET"]);
    }
}
