//! Small questions about files, for which a file that cannot be read is not an error.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::process::platform;

/// Identifies a file whatever path leads to it. Cargo reports each output by the path of a hard link that it has
/// made, and not by the path that rustc wrote to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileIdentity((u64, u64));

impl FileIdentity {
    pub fn from_path(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        Some(Self::from_metadata(&metadata))
    }

    pub fn from_metadata(metadata: &fs::Metadata) -> Self {
        Self(platform::file_identity(metadata))
    }
}

pub fn modification_time(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}

/// Returns the path of each entry in `folder`, in no particular order. A folder that cannot be read has no entries.
pub fn entries_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = folder.read_dir().into_iter().flatten();
    entries.filter_map(Result::ok).map(|entry| entry.path())
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension == wanted)
}
