//! The file `CACHEDIR.TAG`, which marks a folder whose content can be made again (<https://bford.info/cachedir/>).
//!
//! Backup programs skip such a folder, and `cargo clean` looks for the tag. The GitHub action Swatinem/rust-cache keeps
//! a build's dependencies only if each folder on the way to the build has a tag, and it deletes all other files in
//! those folders. So we also store our *stamp* inside the tag. The stamp says how the build was made.

use std::path::Path;
use std::{fs, io};

const FILE_NAME: &str = "CACHEDIR.TAG";
const HEADER: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # This file is a cache directory tag created by cargo-pathcov.\n";
const STAMP_PREFIX: &str = "# stamp: ";

/// Creates `folder` and its tag, unless they exist already.
pub fn create_tagged_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    if !is_tagged(folder) {
        fs::write(folder.join(FILE_NAME), HEADER)?;
    }
    Ok(())
}

pub fn is_tagged(folder: &Path) -> bool {
    folder.join(FILE_NAME).exists()
}

/// Replaces the tag of `folder` with one that contains `stamp`, which must be a single line.
pub fn write_stamp(folder: &Path, stamp: &str) -> io::Result<()> {
    fs::write(folder.join(FILE_NAME), format!("{HEADER}{STAMP_PREFIX}{stamp}\n"))
}

pub fn read_stamp(folder: &Path) -> Option<String> {
    let tag = fs::read_to_string(folder.join(FILE_NAME)).ok()?;
    let stamp = tag.lines().find_map(|line| line.strip_prefix(STAMP_PREFIX))?;
    Some(stamp.to_owned())
}
