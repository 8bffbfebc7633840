//! Makes, removes and finds folders.

use anyhow::{Context, Result};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

pub fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

/// Removes a folder and everything in it. It is not an error if the folder does not exist.
pub fn remove_folder(folder: &Path) -> Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.with_context(|| format!("cannot remove {}", folder.display())),
    }
}

/// Locks a folder until the result is dropped; other callers wait. Like cargo, this goes on without a lock if the file
/// system does not support locks.
pub fn lock_folder(folder: &Path) -> Option<fs::File> {
    super::system::open_lock_of_folder(folder).ok().filter(|file| file.lock().is_ok())
}

/// Returns the root of the git repository that contains `folder`.
pub fn repository_root(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| folder.join(".git").exists())
}
