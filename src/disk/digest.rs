//! Hashes files and values.

use std::fs::File;
use std::hash::Hash;
use std::io::{BufRead, BufReader};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3Default;

/// Returns `None` unless `path` is a regular file that can be read.
pub fn digest_of_file(path: &Path) -> Option<u64> {
    // Opening a pipe would block.
    if !path.is_file() {
        return None;
    }
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).ok()?);
    let mut hasher = Xxh3Default::new();
    loop {
        let chunk = file.fill_buf().ok()?;
        if chunk.is_empty() {
            return Some(hasher.digest());
        }
        hasher.update(chunk);
        let length = chunk.len();
        file.consume(length);
    }
}

/// Returns the digest that a text file would have with LF line ends. Returns `None` unless its first line ends with CRLF.
pub fn digest_with_lf_line_ends(path: &Path) -> Option<u64> {
    if !path.is_file() {
        return None;
    }
    let mut file = BufReader::new(File::open(path).ok()?);
    let start = file.fill_buf().ok()?;
    if !start[..memchr::memchr(b'\n', start)?].ends_with(b"\r") || start.contains(&0) {
        return None;
    }
    let mut hasher = Xxh3Default::new();
    let mut line = Vec::new();
    while file.read_until(b'\n', &mut line).ok()? > 0 {
        if line.ends_with(b"\r\n") {
            line.remove(line.len() - 2);
        }
        hasher.update(&line);
        line.clear();
    }
    Some(hasher.digest())
}

/// Hashes a file's length and modification time. That is quicker than hashing its content, but can miss a change.
pub fn stamp_of(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    Some(digest_of((metadata.len(), metadata.modified().ok()?)))
}

/// Use this only for caches, because another build of this program may hash the same value differently.
pub fn digest_of(value: impl Hash) -> u64 {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_crlf_also_has_the_digest_of_its_copy_with_lf() {
        let folder = tempfile::tempdir().unwrap();
        let [unix, windows, binary] =
            [("a", "a\n\rb\nc"), ("b", "a\r\n\rb\r\nc"), ("c", "\0\r\n")].map(|(name, text)| {
                std::fs::write(folder.path().join(name), text).unwrap();
                folder.path().join(name)
            });
        assert_eq!(digest_with_lf_line_ends(&windows), digest_of_file(&unix));
        assert_eq!([digest_with_lf_line_ends(&unix), digest_with_lf_line_ends(&binary)], [None; 2]);
    }
}
