//! Spells paths in the same way on all systems.

use super::system;
use std::io;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

pub trait PortablePath {
    /// Use this in place of `canonicalize`. On Windows that gives a path which starts with no path from cargo or rustc.
    fn real_path(&self) -> io::Result<PathBuf>;

    /// Returns the path with `/` between its parts. Runs, baselines, waivers and reports name files like this.
    fn slash_name(&self) -> String;
}

impl PortablePath for Path {
    fn real_path(&self) -> io::Result<PathBuf> {
        system::real_path(self)
    }

    fn slash_name(&self) -> String {
        self.to_string_lossy().replace(MAIN_SEPARATOR, "/")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_slashes_and_a_real_path_is_written_as_usual() {
        assert_eq!(Path::new("src").join("a b").join("c.rs").slash_name(), "src/a b/c.rs");
        assert!(!Path::new(".").real_path().unwrap().to_string_lossy().contains('?'));
    }
}
