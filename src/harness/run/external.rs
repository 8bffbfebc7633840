//! Tests that something else starts: the environment for them, and what they leave behind.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

use super::current_units::{CompiledCopy, current_units};
use crate::disk::{create_folder, remove_folder, replace_derived_file};
use crate::harness::build::configuration::cargo_home;
use crate::harness::build::dep_info::{DepInfo, modified};
use crate::harness::build::ingredients::Ingredients;
use crate::harness::build::toolchain::Toolchain;
use crate::harness::project::unit::{self, FileIdentity, Record, Unit};
use crate::harness::project::workspace::{EXTERNAL_FOLDER, Workspace};
use crate::harness::shim::Settings;
use crate::harness::shim::keeper::{DOCTESTS, DOCUMENTED_LIBRARIES, TRACES};
use crate::runtime::{self, Trace};

/// An empty file beside the traces. Its time is that of the last report.
const REPORTED: &str = "reported";

/// What has been built and run under the variables of [`show_env`].
#[derive(Debug)]
pub struct External {
    /// The units that were compiled from the present sources.
    pub units: Vec<Unit>,
    /// One file for each process that ran since the sources last changed.
    pub traces: PathBuf,
    pub ingredients: Ingredients,
}

/// The variables under which plain `cargo test` and `cargo run` are traced.
pub fn show_env(workspace: &Workspace, toolchain: &Toolchain) -> Result<Vec<(&'static str, PathBuf)>> {
    let folder = workspace.state_dir.join(EXTERNAL_FOLDER);
    let settings = Settings::install(&folder, workspace, toolchain.for_shims(), None)?;
    create_folder(&folder.join(TRACES))?;
    let mut variables = Vec::from(settings.variables());
    variables.extend([
        ("CARGO_TARGET_DIR", settings.target_dir.clone()),
        ("CARGO_BUILD_BUILD_DIR", settings.target_dir),
        (runtime::TRACE_DIR_VARIABLE, folder.join(TRACES)),
    ]);
    Ok(variables)
}

/// Whether anything has run under `show-env` since the last report. It needs no lock.
pub fn has_external(workspace: &Workspace) -> bool {
    entries(&workspace.state_dir.join(EXTERNAL_FOLDER).join(TRACES)).next().is_some()
}

/// `None` unless traces of the present sources are waiting. Other traces are deleted, so the caller holds the
/// workspace's lock.
pub fn external(workspace: &Workspace) -> Result<Option<External>> {
    if !has_external(workspace) {
        return Ok(None);
    }
    let folder = workspace.state_dir.join(EXTERNAL_FOLDER);
    let (traces, settings) = (folder.join(TRACES), Settings::load(&folder)?);
    let (mut fresh, mut ingredients) = (Vec::new(), Ingredients::new());
    let manifests = workspace.members.iter().map(|member| &member.folder).chain([&workspace.root]);
    let manifests = manifests.filter_map(|folder| modified(&folder.join("Cargo.toml")));
    let mut last_edit = manifests.fold(SystemTime::UNIX_EPOCH, SystemTime::max);
    let downloads = cargo_home().map(|home| ["registry", "git"].map(|name| home.join(name)));
    let records = Record::load_all(&settings.records)?;
    for record in &records {
        let cwd = record.unit.as_ref().map_or(&workspace.root, |unit| &unit.cwd);
        let Some(dep_info) = DepInfo::read(&record.dep_info, cwd) else { continue };
        let is_downloaded =
            |file: &PathBuf| downloads.iter().flatten().any(|folder| file.starts_with(folder));
        if record.unit.is_none() && dep_info.files.iter().any(is_downloaded) {
            continue;
        }
        // Generated sources are written anew by every build that runs the build script.
        let authored = dep_info.files.iter().filter(|source| !source.starts_with(&folder));
        last_edit = authored.filter_map(|source| modified(source)).fold(last_edit, SystemTime::max);
        if is_fresh(record, &dep_info) {
            let package = record.unit.as_ref().map(|unit| &unit.package);
            let member = workspace.members.iter().find(|member| Some(&member.name) == package);
            ingredients.add_dep_info(
                member.map_or(&workspace.root, |member| &member.folder),
                dep_info,
                workspace,
            );
            fresh.push(record);
        }
    }
    for member in &workspace.members {
        if let Some(package) = ingredients.packages.get_mut(&member.folder) {
            package.watched.extend(member.targets.iter().map(|(_, root)| root.clone()));
        }
    }

    let units = fresh.iter().filter_map(|record| record.unit.as_ref());
    let binaries = units.filter_map(|unit| FileIdentity::of(unit.binary.as_ref()?)).collect();
    let (mut has_traces, mut modules) = (false, HashSet::new());
    for entry in entries(&traces) {
        let is_recent = modified(&entry).is_some_and(|written| written >= last_edit);
        let module = File::open(&entry).ok().and_then(Trace::module_of);
        let is_foreign = module
            .as_ref()
            .is_some_and(|module| is_other_build_product(module, &settings.target_dir, &binaries));
        if is_recent && !is_foreign {
            has_traces = true;
            modules.extend(module.and_then(|module| FileIdentity::of(&module)));
        } else {
            fs::remove_file(&entry).with_context(|| format!("cannot remove {}", entry.display()))?;
        }
    }
    if !has_traces {
        remove_folder(&folder.join(DOCTESTS))?;
        return Ok(None);
    }

    let documented = fs::read_to_string(folder.join(DOCTESTS).join(DOCUMENTED_LIBRARIES)).unwrap_or_default();
    let mut roots: Vec<PathBuf> = documented.lines().map(PathBuf::from).collect();
    for output in fresh.iter().flat_map(|record| &record.outputs) {
        if FileIdentity::of(output).is_some_and(|file| modules.contains(&file)) {
            roots.push(output.clone());
        }
    }
    let have_run = unit::linked(&records, roots.iter());
    let last_report = modified(&folder.join(REPORTED)).unwrap_or(SystemTime::UNIX_EPOCH);
    let mut copies = Vec::new();
    for Record { unit, outputs, dep_info, .. } in fresh {
        let (Some(unit), Some(compiled)) = (unit.clone(), modified(dep_info)) else { continue };
        let has_run = outputs.iter().any(|output| have_run.contains(&output.with_extension("")));
        let profile_folder = unit::profile_folder(dep_info, &settings.target_dir);
        copies.push(CompiledCopy {
            unit,
            profile_folder,
            compiled,
            is_used: has_run || compiled > last_report,
        });
    }
    Ok(Some(External { units: current_units(copies), traces, ingredients }))
}

impl External {
    /// Deletes the traces once they have been read, so that the next script starts afresh.
    pub fn discard(self) -> Result<()> {
        remove_folder(&self.traces.with_file_name(DOCTESTS))?;
        remove_folder(&self.traces)?;
        replace_derived_file(&self.traces.with_file_name(REPORTED), b"")?;
        create_folder(&self.traces)
    }
}

fn is_fresh(record: &Record, dep_info: &DepInfo) -> bool {
    let inputs = dep_info.files.iter().chain(&record.dependencies);
    let edited = inputs.map(|input| modified(input)).collect::<Option<Vec<_>>>();
    edited.and_then(|times| times.into_iter().max()).is_some_and(|edited| {
        record.outputs.iter().all(|output| modified(output).is_some_and(|built| built >= edited))
    })
}

/// Whether cargo built the program that wrote a trace, but not as one of these binaries. It is then a test whose
/// source is gone, or a build script that called a member's library. Tests keep their own copies in `tmp`.
fn is_other_build_product(module: &Path, target_dir: &Path, binaries: &HashSet<FileIdentity>) -> bool {
    let target_dir = target_dir.canonicalize().unwrap_or_else(|_| target_dir.to_owned());
    module.strip_prefix(target_dir).is_ok_and(|inside| !inside.starts_with("tmp"))
        && !FileIdentity::of(module).is_some_and(|file| binaries.contains(&file))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}
