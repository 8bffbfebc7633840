//! Finds the programs that tests may start although `cargo test` does not build them.
//!
//! Cargo builds a package's programs only for that package's own integration tests. Other tests look for a program
//! beside their own executable, and rely on an earlier `cargo build`
//! (<https://github.com/taiki-e/cargo-llvm-cov/issues/322>). That build went to the user's target folder, so we have to
//! repeat it in ours.

use std::collections::HashSet;
use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cargo_metadata::Artifact;

use crate::harness::files::has_extension;
use crate::harness::options::BuildSelection;
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::rustc::record::{CompilationRecord, profile_folder};
use crate::harness::shim::settings::ShimSettings;
use crate::harness::workspace::Workspace;

/// Code that looks for a program in the target folder usually contains one of these texts. If no source does, we spend
/// no time on building programs. A test that looks in some other way then fails, or starts the user's own build, as it
/// does under `cargo test`.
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

/// Returns the selections with which `cargo build` makes the missing programs. A program is missing if it was built at
/// some time, but is not among `artifacts`.
pub fn selections_to_build(
    workspace: &Workspace,
    settings: &ShimSettings,
    selection: &BuildSelection,
    artifacts: &[Artifact],
) -> Result<Vec<BuildSelection>> {
    let executables: HashSet<&Path> =
        artifacts.iter().filter_map(|artifact| Some(artifact.executable.as_ref()?.as_std_path())).collect();
    let Some(profile) = executables.iter().find_map(|path| profile_folder(path, &settings.target_dir)) else {
        return Ok(Vec::new());
    };

    let mut in_selected_packages = selection.without_targets();
    if !selection.release && selection.profile.is_none() {
        // With this profile, the programs share their dependencies with the tests.
        in_selected_packages.profile = Some("test".to_owned());
    }
    // The user's `--features` are meant for the selected packages, so other packages need a call of their own.
    let mut in_other_packages = in_selected_packages.only_compilation_options();
    for member in &workspace.members {
        for name in &member.binary_names {
            let in_target_dir = profile.join(format!("{name}{EXE_SUFFIX}"));
            let users_copy = workspace.target_dir.join(&in_target_dir);
            let our_copy = settings.target_dir.join(&in_target_dir);
            // A test would also find a copy that an earlier run left in our folder, so that copy must be kept up to
            // date.
            let was_ever_built = users_copy.exists() || our_copy.exists();
            if !was_ever_built || executables.contains(our_copy.as_path()) {
                continue;
            }
            if member.is_selected_by(selection) {
                in_selected_packages.bin.push(name.clone());
            } else {
                in_other_packages.package.push(member.id.repr.clone());
                in_other_packages.bin.push(name.clone());
            }
        }
    }

    let mut selections = vec![in_selected_packages, in_other_packages];
    selections.retain(|selection| !selection.bin.is_empty());
    if selections.is_empty() || !may_look_for_programs(workspace, settings, artifacts)? {
        return Ok(Vec::new());
    }
    Ok(selections)
}

/// Returns whether a source file of a member among `artifacts` contains one of the [`WAYS_TO_FIND_A_PROGRAM`].
fn may_look_for_programs(
    workspace: &Workspace,
    settings: &ShimSettings,
    artifacts: &[Artifact],
) -> Result<bool> {
    let members = artifacts.iter().filter_map(|artifact| workspace.member(&artifact.package_id));
    let packages: HashSet<&String> = members.map(|member| &member.name).collect();
    let mut sources = HashSet::<PathBuf>::new();
    for record in CompilationRecord::load_all(&settings.records)? {
        if let Some(unit) = &record.unit
            && packages.contains(&unit.package)
            && let Some(dep_info) = DepInfo::read(&record.dep_info, &unit.cwd)
        {
            sources.extend(dep_info.files);
        }
    }
    for source in sources.iter().filter(|path| has_extension(path, "rs")) {
        let text = fs::read_to_string(source).unwrap_or_default();
        if WAYS_TO_FIND_A_PROGRAM.iter().any(|way| text.contains(way)) {
            return Ok(true);
        }
    }
    Ok(false)
}
