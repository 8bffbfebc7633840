//! Finds the compilations under `show-env` that are *fresh*: none of their sources has changed since they were made.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::harness::build::inputs::BuildInputs;
use crate::harness::files::{FileIndex, modification_time};
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::rustc::record::CompilationRecord;
use crate::harness::toolchain::cargo_config::cargo_home;
use crate::harness::workspace::Workspace;

/// The fresh compilations of the members and of their path dependencies.
pub struct FreshBuild<'a> {
    pub records: Vec<&'a CompilationRecord>,
    /// What the fresh compilations read.
    pub inputs: BuildInputs,
    /// The last time that the user changed a manifest, or a source of any compilation, fresh or not.
    pub last_edit: SystemTime,
}

impl<'a> FreshBuild<'a> {
    pub fn find(workspace: &Workspace, all_records: &'a [CompilationRecord]) -> Self {
        let mut build =
            FreshBuild { records: Vec::new(), inputs: BuildInputs::new(), last_edit: SystemTime::UNIX_EPOCH };
        build.update_last_edit(&workspace.root.join("Cargo.toml"));
        for member in &workspace.members {
            build.update_last_edit(&member.folder.join("Cargo.toml"));
        }

        let download_folders = match cargo_home() {
            Some(home) => vec![home.join("registry"), home.join("git")],
            None => Vec::new(),
        };
        for record in all_records {
            build.add_record(record, workspace, &download_folders);
        }

        // A target that the script did not build is in no `.d` file, but a change to it should still make the run
        // stale.
        for member in &workspace.members {
            if let Some(package) = build.inputs.packages.get_mut(&member.folder) {
                package.watched.extend(member.targets.iter().map(|(_, root_source)| root_source.clone()));
            }
        }
        build
    }

    /// Returns the executables and shared libraries that the fresh compilations wrote.
    pub fn binaries(&self) -> FileIndex<'_, &Path> {
        let units = self.records.iter().filter_map(|record| record.unit.as_ref());
        FileIndex::new(units.filter_map(|unit| unit.binary.as_deref()).map(|binary| (binary, binary)))
    }

    /// `download_folders` are the folders in which cargo keeps packages from registries and from git.
    fn add_record(
        &mut self,
        record: &'a CompilationRecord,
        workspace: &Workspace,
        download_folders: &[PathBuf],
    ) {
        let cwd = match &record.unit {
            Some(unit) => &unit.cwd,
            None => &workspace.root,
        };
        let Some(dep_info) = DepInfo::read(&record.dep_info, cwd) else { return };
        let is_downloaded = |file: &PathBuf| download_folders.iter().any(|folder| file.starts_with(folder));
        if record.unit.is_none() && dep_info.files.iter().any(is_downloaded) {
            return;
        }

        // A generated source is written again by every build that runs its build script, and that is not an edit.
        let generated_folder = workspace.external_dir();
        for source in &dep_info.files {
            if !source.starts_with(&generated_folder) {
                self.update_last_edit(source);
            }
        }
        if is_fresh(record, &dep_info) {
            self.inputs.add_dep_info(package_folder(record, workspace), dep_info, workspace);
            self.records.push(record);
        }
    }

    fn update_last_edit(&mut self, file: &Path) {
        if let Some(edited) = modification_time(file) {
            self.last_edit = self.last_edit.max(edited);
        }
    }
}

/// Returns the folder of the member that `record` belongs to. Any other crate is filed under the workspace's root.
fn package_folder<'w>(record: &CompilationRecord, workspace: &'w Workspace) -> &'w Path {
    if let Some(unit) = &record.unit
        && let Some(member) = workspace.members.iter().find(|member| member.name == unit.package)
    {
        return &member.folder;
    }
    &workspace.root
}

/// Returns whether all inputs and outputs of a compilation exist, and no input is newer than an output.
fn is_fresh(record: &CompilationRecord, dep_info: &DepInfo) -> bool {
    let mut input_times = Vec::new();
    for input in dep_info.files.iter().chain(&record.dependencies) {
        let Some(time) = modification_time(input) else { return false };
        input_times.push(time);
    }
    let Some(newest_input) = input_times.into_iter().max() else { return false };
    record.outputs.iter().all(|output| modification_time(output).is_some_and(|built| built >= newest_input))
}
