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
