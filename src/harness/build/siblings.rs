//! Finds the programs that tests may start although `cargo test` does not build them.
//!
//! Cargo builds a package's programs only for that package's own integration tests. Other tests look for a program
//! beside their own executable, and rely on an earlier `cargo build`
//! (<https://github.com/taiki-e/cargo-llvm-cov/issues/322>). That build went to the user's target folder, so we have to
//! repeat it in ours.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cargo_metadata::Artifact;

use super::dep_info::DepInfo;
use crate::harness::project::options::Selection;
use crate::harness::project::unit::{Record, profile_folder};
use crate::harness::project::workspace::Workspace;
use crate::harness::shim::Settings;

/// How code finds a program in the target folder. Without one of these, no time is spent on building any. A test
/// that finds one in some other way fails, or starts the user's own build as it does under `cargo test`.
const WAYS_TO_FIND_A_PROGRAM: [&str; 10] = [
    "current_exe",
    "cargo_bin",
    "test_bin",
    "trycmd",
    "CARGO_TARGET_DIR",
    "CARGO_TARGET_TMPDIR",
    "target/debug",
    "target/release",
    "target_directory",
    "\"target\"",
];

/// The selections for `cargo build` that make the programs which the user has built and `artifacts` lack.
pub fn missing_programs(
    workspace: &Workspace,
    settings: &Settings,
    selection: &Selection,
    artifacts: &[Artifact],
) -> Result<Vec<Selection>> {
    let executables: HashSet<&Path> =
        artifacts.iter().filter_map(|artifact| Some(artifact.executable.as_ref()?.as_std_path())).collect();
    let Some(profile) = executables.iter().find_map(|path| profile_folder(path, &settings.target_dir)) else {
        return Ok(Vec::new());
    };

    let mut of_selected = selection.without_targets();
    if !selection.release && selection.profile.is_none() {
        // It shares its dependencies with the tests.
        of_selected.profile = Some("test".to_owned());
    }
    // The user's features are those of the selected packages.
    let mut of_others = of_selected.compilation_options();
    for member in &workspace.members {
        for name in &member.programs {
            let ours = settings.target_dir.join(&profile).join(name);
            // One that an earlier run left in our folder would be found too, so it must not grow old.
            let was_built = workspace.target_dir.join(&profile).join(name).exists() || ours.exists();
            if !was_built || executables.contains(ours.as_path()) {
                continue;
            }
            if member.is_in(selection) {
                of_selected.bin.push(name.clone());
            } else {
                of_others.package.push(member.id.repr.clone());
                of_others.bin.push(name.clone());
            }
        }
    }
    let mut missing = vec![of_selected, of_others];
    missing.retain(|selection| !selection.bin.is_empty());
    if !missing.is_empty() && !may_look_for_programs(workspace, settings, artifacts)? {
        missing.clear();
    }
    Ok(missing)
}

fn may_look_for_programs(workspace: &Workspace, settings: &Settings, artifacts: &[Artifact]) -> Result<bool> {
    let members = artifacts.iter().filter_map(|artifact| workspace.member(&artifact.package_id));
    let packages: HashSet<&String> = members.map(|member| &member.name).collect();
    let mut sources = HashSet::<PathBuf>::new();
    for record in Record::load_all(&settings.records)? {
        if let Some(unit) = &record.unit
            && packages.contains(&unit.package)
            && let Some(dep_info) = DepInfo::read(&record.dep_info, &unit.cwd)
        {
            sources.extend(dep_info.files);
        }
    }
    for source in sources.iter().filter(|path| path.extension().is_some_and(|extension| extension == "rs")) {
        let text = fs::read_to_string(source).unwrap_or_default();
        if WAYS_TO_FIND_A_PROGRAM.iter().any(|way| text.contains(way)) {
            return Ok(true);
        }
    }
    Ok(false)
}
