//! Gives the altered build the dependencies that the instrumented build has compiled.
//!
//! The two builds need target folders of their own, because cargo cannot see what the wrapper adds. Their
//! dependencies are the same, and cargo accepts a copy of them as long as the files keep their times.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::Path;

use crate::disk::copy_with_time;
use crate::harness::files::{entries_in, has_extension};
use crate::harness::process::platform::symlink;
use crate::harness::rustc::record::CompilationRecord;

/// Cargo keeps this file in the folder of each profile, such as `debug`.
const PROFILE_MARK: &str = ".cargo-lock";
/// The folders of a profile that contain dependencies, in cargo's older layout and in its newer one.
const DEPENDENCY_FOLDERS: [&str; 3] = ["deps", "build", ".fingerprint"];

/// Copies the dependencies of each profile. `records` are those of the build in `from`. A failure costs only time.
pub fn copy_dependencies(from: &Path, to: &Path, records: &[CompilationRecord]) {
    let members = records.iter().filter(|record| record.unit.is_some());
    let member_stems = members.filter_map(|record| record.dep_info.file_stem()?.to_str()).collect();
    // A profile is in the target folder itself, or in a folder that is named after a target triple.
    let profiles =
        entries_in(from).flat_map(|folder| entries_in(&folder).chain([folder.clone()]).collect::<Vec<_>>());
    for profile in profiles.filter(|folder| folder.join(PROFILE_MARK).exists()) {
        let Ok(relative) = profile.strip_prefix(from) else { continue };
        // Cargo trusts what has a fingerprint, so in the older layout those are copied last.
        for name in DEPENDENCY_FOLDERS {
            let copy = to.join(relative).join(name);
            if let Err(error) = copy_folder(&profile.join(name), &copy, &member_stems) {
                log::debug!("cannot copy {}: {error}", profile.join(name).display());
                let _ = fs::remove_dir_all(&copy);
                break;
            }
        }
    }
}

fn copy_folder(from: &Path, to: &Path, member_stems: &HashSet<&str>) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (original, copy) = (entry.path(), to.join(entry.file_name()));
        let name = entry.file_name().to_string_lossy().into_owned();
        let stem = name.split('.').next().unwrap_or_default();
        let is_of_member =
            member_stems.contains(stem) || member_stems.contains(stem.trim_start_matches("lib"));
        let file_type = entry.file_type()?;
        if file_type.is_dir() {
            copy_folder(&original, &copy, member_stems)?;
        } else if file_type.is_symlink() {
            symlink(fs::read_link(&original)?, &copy)?;
        } else if !is_of_member {
            copy_file(&original, &copy)?;
        }
    }
    Ok(())
}

fn copy_file(original: &Path, copy: &Path) -> io::Result<()> {
    // rustc replaces a library and never writes into it, so both builds can share the file.
    let is_library = has_extension(original, "rlib") || has_extension(original, "rmeta");
    if is_library && fs::hard_link(original, copy).is_ok() {
        return Ok(());
    }
    copy_with_time(original, copy)
}
