//! Numbers that stand for the content of a file or a value.

use std::fs::File;
use std::hash::Hash;
use std::io::{BufRead, BufReader};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3Default;

/// None unless it is a plain file that can be read. To open a pipe would block.
pub fn digest_of_file(path: &Path) -> Option<u64> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    let (mut file, mut hasher) = (BufReader::with_capacity(1 << 16, file), Xxh3Default::new());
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

/// Of a file's length and time, which is quicker and less sure.
pub fn stamp_of(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    Some(digest_of((metadata.len(), metadata.modified().ok()?)))
}

/// Another build of this program may give another number, so it is for caches alone.
pub fn digest_of(value: impl Hash) -> u64 {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest()
}
