//! The file `CACHEDIR.TAG`, which marks a folder whose content can be made again (<https://bford.info/cachedir/>).
//!
//! Backup programs leave such a folder out, and `cargo clean` asks for the tag. The GitHub action Swatinem/rust-cache
//! keeps a build's dependencies only if each folder on the way to it has one, and deletes all other files in those
//! folders. So the tag also holds the stamp that says how the build was made.

use std::path::Path;
use std::{fs, io};

const FILE_NAME: &str = "CACHEDIR.TAG";
const HEADER: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # This file is a cache directory tag created by cargo-pathcov.\n";
const STAMP_PREFIX: &str = "# stamp: ";

/// Leaves a folder or a tag that exists as it is.
pub fn create_tagged(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let tag = folder.join(FILE_NAME);
    if tag.exists() { Ok(()) } else { fs::write(tag, HEADER) }
}

/// `stamp` is one line.
pub fn write_stamp(folder: &Path, stamp: &str) -> io::Result<()> {
    fs::write(folder.join(FILE_NAME), format!("{HEADER}{STAMP_PREFIX}{stamp}\n"))
}

pub fn stamp_in(folder: &Path) -> Option<String> {
    let tag = fs::read_to_string(folder.join(FILE_NAME)).ok()?;
    tag.lines().find_map(|line| line.strip_prefix(STAMP_PREFIX)).map(String::from)
}
