//! A small cache for what was read from the most recently used files.

use anyhow::Result;
use std::path::{Path, PathBuf};

const MAX_FILES: usize = 4;

pub struct RecentFiles<T> {
    /// The most recently used file comes first.
    entries: Vec<(PathBuf, T)>,
}

impl<T> RecentFiles<T> {
    pub fn new() -> Self {
        RecentFiles { entries: Vec::new() }
    }

    /// Returns the value for `path`, which `read` provides if it is not cached. An error is not cached.
    pub fn get_or_read(&mut self, path: &Path, read: impl FnOnce() -> Result<T>) -> Result<&T> {
        let entry = match self.entries.iter().position(|(known, _)| known == path) {
            Some(index) => self.entries.remove(index),
            None => (path.to_owned(), read()?),
        };
        self.entries.truncate(MAX_FILES - 1);
        let (_, value) = self.entries.insert_mut(0, entry);
        Ok(value)
    }

    pub fn remove(&mut self, path: &Path) {
        self.entries.retain(|(known, _)| known != path);
    }
}
