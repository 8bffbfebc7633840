//! Supports tests that a user's script starts, under the variables of `show-env`.
//!
//! We are not running while such a script runs. Later, `report` finds the traces and the compiler wrapper's records
//! that the script left behind, and has to work out which of them belong to the present sources.

mod current_units;
mod fresh_build;

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

use super::build::inputs::BuildInputs;
use super::files::{entries_in, modification_time};
use super::rustc::record::{CompilationRecord, LinkedCrates, profile_folder};
use super::rustc::unit::CompilationUnit;
use super::shim::doctest_runner::{self, DOCTESTS_FOLDER, TRACES_FOLDER};
use super::shim::settings::ShimSettings;
use super::toolchain::Toolchain;
use super::workspace::Workspace;
use crate::disk::{PortablePath, create_folder, remove_folder, replace_derived_file};
use crate::runtime::{self, Trace};
use current_units::{CompiledCopy, current_units};
use fresh_build::FreshBuild;

/// An empty file beside the folder of traces. Its modification time is the time of the last report.
const LAST_REPORT_FILE: &str = "reported";

/// What has been built and run under the variables of [`show_env`].
#[derive(Debug)]
pub struct ExternalRun {
    /// The units that were compiled from the present sources.
    pub units: Vec<CompilationUnit>,
    /// The folder with a trace of each process that ran since the sources last changed.
    pub traces: PathBuf,
    pub inputs: BuildInputs,
}

impl ExternalRun {
    /// Deletes the traces, so that the next script starts afresh. Call this once the traces have been read.
    pub fn discard(self) -> Result<()> {
        remove_folder(&self.traces.with_file_name(DOCTESTS_FOLDER))?;
        remove_folder(&self.traces)?;
        replace_derived_file(&self.traces.with_file_name(LAST_REPORT_FILE), b"")?;
        create_folder(&self.traces)
    }
}

/// Sets up the shims, and returns the environment variables under which plain `cargo test` and `cargo run` are traced.
pub fn show_env(workspace: &Workspace, toolchain: &Toolchain) -> Result<Vec<(&'static str, PathBuf)>> {
    let folder = workspace.external_dir();
    let settings = ShimSettings::install(&folder, workspace, toolchain.shim_tools(), None)?;
    let traces = folder.join(TRACES_FOLDER);
    create_folder(&traces)?;
    let mut variables = Vec::from(settings.shim_variables());
    variables.extend([
        ("CARGO_TARGET_DIR", settings.target_dir.clone()),
        ("CARGO_BUILD_BUILD_DIR", settings.target_dir),
        (runtime::TRACE_DIR_VARIABLE, traces),
    ]);
    Ok(variables)
}

/// Returns whether anything has run under `show-env` since the last report. The workspace need not be locked.
pub fn has_external_traces(workspace: &Workspace) -> bool {
    entries_in(&workspace.external_dir().join(TRACES_FOLDER)).next().is_some()
}

/// Returns what ran under `show-env`, or `None` if no trace belongs to the present sources. This deletes the traces of
/// other sources, so the caller must have locked the workspace.
pub fn collect_external_run(workspace: &Workspace) -> Result<Option<ExternalRun>> {
    if !has_external_traces(workspace) {
        return Ok(None);
    }
    let folder = workspace.external_dir();
    let settings = ShimSettings::load(&folder)?;
    let records = CompilationRecord::load_all(&settings.records)?;
    let build = FreshBuild::find(workspace, &records);

    let traces = folder.join(TRACES_FOLDER);
    let Some(programs_that_ran) = remove_stale_traces(&traces, &build, &settings.target_dir)? else {
        remove_folder(&folder.join(DOCTESTS_FOLDER))?;
        return Ok(None);
    };

    let mut roots = doctest_runner::recorded_libraries(&folder);
    roots.extend(programs_that_ran);
    let crates_that_ran = LinkedCrates::find(&records, &roots);
    let last_report = modification_time(&folder.join(LAST_REPORT_FILE)).unwrap_or(SystemTime::UNIX_EPOCH);

    let mut copies = Vec::new();
    for record in build.records {
        let Some(unit) = &record.unit else { continue };
        let Some(compiled_at) = modification_time(&record.dep_info) else { continue };
        copies.push(CompiledCopy {
            unit: unit.clone(),
            profile_folder: profile_folder(&record.dep_info, &settings.target_dir),
            compiled_at,
            is_used: crates_that_ran.contains(record) || compiled_at > last_report,
        });
    }
    Ok(Some(ExternalRun { units: current_units(copies), traces, inputs: build.inputs }))
}

/// Deletes each trace in `folder` that does not come from `build`. Returns the executables and shared libraries that
/// wrote the other traces, or `None` if no trace is left.
fn remove_stale_traces(
    folder: &Path,
    build: &FreshBuild,
    target_dir: &Path,
) -> Result<Option<HashSet<PathBuf>>> {
    let fresh_binaries = build.binaries();
    let mut has_traces = false;
    let mut programs = HashSet::new();
    for trace in entries_in(folder) {
        let is_recent = modification_time(&trace).is_some_and(|written| written >= build.last_edit);
        let program = File::open(&trace).ok().and_then(Trace::read_module_path);
        let fresh_binary = program.as_ref().and_then(|program| fresh_binaries.get(program));
        // Such a program is a test whose source is gone, or a build script that called a member's library.
        let is_unwanted =
            fresh_binary.is_none() && program.is_some_and(|program| is_built_by_cargo(&program, target_dir));
        if !is_recent || is_unwanted {
            fs::remove_file(&trace).with_context(|| format!("cannot remove {}", trace.display()))?;
            continue;
        }
        has_traces = true;
        programs.extend(fresh_binary.map(Path::to_owned));
    }
    Ok(if has_traces { Some(programs) } else { None })
}

fn is_built_by_cargo(program: &Path, target_dir: &Path) -> bool {
    let target_dir = target_dir.real_path().unwrap_or_else(|_| target_dir.to_owned());
    // `tmp` is `CARGO_TARGET_TMPDIR`, where tests may keep their own copies of programs.
    program.strip_prefix(target_dir).is_ok_and(|inside| !inside.starts_with("tmp"))
}
