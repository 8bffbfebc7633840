//! Stores results that are kept only to save time.
//!
//! The format can change freely, because only the build of this program that wrote a file accepts it.

use super::replace::replace_derived_file;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::Path;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// Returns `None` if the file is missing or damaged, or if another build of this program wrote it.
pub fn load<T: DeserializeOwned>(path: &Path) -> Option<T> {
    let bytes = std::fs::read(path).ok()?;
    let (content, saved_checksum) = bytes.split_last_chunk()?;
    if checksum(content)? != *saved_checksum {
        return None;
    }
    postcard::from_bytes(content).ok()
}

/// A failure is not reported, because it only makes a later run slower.
pub fn save(path: &Path, value: &impl Serialize) {
    if let Ok(mut bytes) = postcard::to_stdvec(value)
        && let Some(checksum) = checksum(&bytes)
    {
        bytes.extend(checksum);
        replace_derived_file(path, &bytes).ok();
    }
}

/// Returns a digest of the bytes that [`save`] would write. A value that cannot be saved gets a random digest, so that
/// it matches nothing.
pub fn digest(value: &impl Serialize) -> u64 {
    postcard::to_stdvec(value).map_or_else(|_| fastrand::u64(..), |bytes| xxh3_64(&bytes))
}

/// The checksum depends both on the content and on the build of this program.
fn checksum(content: &[u8]) -> Option<[u8; 8]> {
    let this_build = super::digest::stamp_of(&std::env::current_exe().ok()?)?;
    Some(xxh3_64_with_seed(content, this_build).to_le_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damage_makes_it_missing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cache");
        save(&path, &vec![1_u32, 2, 3]);
        assert_eq!(load(&path), Some(vec![1_u32, 2, 3]));

        let whole = std::fs::read(&path).unwrap();
        for index in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[index] ^= 1;
            for damaged in [&flipped, &whole[..index]] {
                std::fs::write(&path, damaged).unwrap();
                assert_eq!(load::<Vec<u32>>(&path), None);
            }
        }
    }
}
