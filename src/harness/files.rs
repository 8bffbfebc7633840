//! Small questions about files, for which a file that cannot be read is not an error.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::process::platform;
use crate::disk::digest_of_file;

/// Identifies a file whatever path leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileIdentity((u64, u64));

impl FileIdentity {
    pub fn from_path(path: &Path) -> Option<Self> {
        platform::identity_of_path(path).ok().map(Self)
    }

    pub fn from_open_file(file: &fs::File) -> std::io::Result<Self> {
        platform::identity_of_open_file(file).map(Self)
    }
}

/// Knows a value for each of some files, and also finds it for a hard link to such a file or a copy of it.
///
/// Cargo reports an output by another path than the one that rustc wrote to. It makes that file as a hard link, but as a
/// copy on macOS and where the file system has no hard links.
pub struct FileIndex<'a, T> {
    by_identity: HashMap<FileIdentity, T>,
    files: Vec<(&'a Path, T)>,
}

impl<'a, T: Copy> FileIndex<'a, T> {
    pub fn new(files: impl IntoIterator<Item = (&'a Path, T)>) -> Self {
        let mut index = FileIndex { by_identity: HashMap::new(), files: Vec::new() };
        for (path, value) in files {
            if let Some(identity) = FileIdentity::from_path(path) {
                index.by_identity.insert(identity, value);
                index.files.push((path, value));
            }
        }
        index
    }

    pub fn get(&self, path: &Path) -> Option<T> {
        self.by_identity.get(&FileIdentity::from_path(path)?).copied().or_else(|| self.get_by_content(path))
    }

    fn get_by_content(&self, copy: &Path) -> Option<T> {
        let length_of = |path: &Path| Some(fs::metadata(path).ok()?.len());
        let length = length_of(copy).filter(|length| *length > 0)?;
        let mut as_long = self.files.iter().filter(|(path, _)| length_of(path) == Some(length)).peekable();
        as_long.peek()?;
        let digest = digest_of_file(copy)?;
        as_long.find(|(path, _)| digest_of_file(path) == Some(digest)).map(|(_, value)| *value)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hard_link_and_a_copy_lead_to_their_original() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second, link, copy, other] =
            ["a", "b", "c", "d", "e"].map(|name| folder.path().join(name));
        for (path, text) in [(&first, "one"), (&second, "two"), (&copy, "two"), (&other, "six")] {
            fs::write(path, text).unwrap();
        }
        fs::hard_link(&first, &link).unwrap();
        let index = FileIndex::new([(first.as_path(), 1), (second.as_path(), 2)]);
        assert_eq!([link, copy, other].map(|path| index.get(&path)), [Some(1), Some(2), None]);
    }
}
