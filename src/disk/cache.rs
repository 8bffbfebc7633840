//! Results that are kept only to save time.
//!
//! They have no format to keep: only the build of this program that wrote one reads it.

use super::replace::replace_derived_file;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::Path;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// None if there is none, or it is damaged, or another build wrote it.
pub fn load<T: DeserializeOwned>(path: &Path) -> Option<T> {
    let bytes = std::fs::read(path).ok()?;
    let (content, seal) = bytes.split_last_chunk()?;
    (seal_of(content)? == *seal).then(|| postcard::from_bytes(content).ok())?
}

/// A failure costs only time, and is not told.
pub fn save(path: &Path, value: &impl Serialize) {
    if let Ok(mut bytes) = postcard::to_stdvec(value)
        && let Some(seal) = seal_of(&bytes)
    {
        bytes.extend(seal);
        replace_derived_file(path, &bytes).ok();
    }
}

/// Of the value as it would be saved. One that cannot be saved is like no other.
pub fn digest(value: &impl Serialize) -> u64 {
    postcard::to_stdvec(value).map_or_else(|_| fastrand::u64(..), |bytes| xxh3_64(&bytes))
}

fn seal_of(content: &[u8]) -> Option<[u8; 8]> {
    Some(xxh3_64_with_seed(content, super::digest::stamp_of(&std::env::current_exe().ok()?)?).to_le_bytes())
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
