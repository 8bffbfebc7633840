//! What a build read, according to cargo and rustc.
//!
//! The files of packages from registries and from git are not listed, because the lock file stands for them. The
//! environment variables that those packages read are listed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cargo_metadata::{Artifact, BuildScript};

use super::build_script::BuildScriptOutput;
use crate::harness::files::{entries_in, has_extension};
use crate::harness::options::CargoOptions;
use crate::harness::rustc::dep_info::DepInfo;
use crate::harness::workspace::Workspace;
use crate::harness::workspace::target_label::TargetLabel;

/// Takes the place of the package's name for a path dependency outside the workspace. Saved runs contain this text.
const OUTSIDE_PACKAGE: &str = "a dependency";

/// The files, variables and options that went into a build.
#[derive(Clone, Debug)]
pub struct BuildInputs {
    /// The members and their path dependencies, by the folder of each package's manifest.
    pub packages: BTreeMap<PathBuf, PackageInputs>,
    /// The environment variables that the compiler or a build script asked for.
    pub variables: BTreeSet<String>,
    /// For each name from [`TargetLabel::unit_input_name`], the features and the profile of each such compilation.
    pub units: BTreeMap<String, BTreeSet<String>>,
    /// For each of the same names, the files that the compilations read.
    pub unit_sources: BTreeMap<String, BTreeSet<PathBuf>>,
    pub executables: Vec<TestExecutable>,
    /// The build had ended by this time.
    pub built: SystemTime,
}

/// An integration test, a benchmark, an example, or the test build of a library or of a binary.
#[derive(Clone, Debug)]
pub struct TestExecutable {
    pub package: String,
    /// The name of the cargo target.
    pub target: String,
    pub path: PathBuf,
    /// The files that were compiled or included for the executable's own crate.
    pub sources: BTreeSet<PathBuf>,
    /// The executable is the test build of a library or of a binary, so its MIR is written to a file.
    pub has_mir: bool,
    pub is_optimized: bool,
}

/// The files that the build of one package read.
#[derive(Clone, Debug, Default)]
pub struct PackageInputs {
    /// Each file that was compiled or included, with the time by which the compiler had read that file.
    pub sources: BTreeMap<PathBuf, SystemTime>,
    /// The root file of each of the package's crates.
    pub roots: BTreeSet<PathBuf>,
    /// The files and folders that the package's build script names with `rerun-if-changed`.
    pub watched: BTreeSet<PathBuf>,
    /// The files and folders that the build script probably read, each with the time by which the script had run.
    pub script_inputs: BTreeMap<PathBuf, SystemTime>,
}

impl BuildInputs {
    /// Returns the empty inputs of a build that has just ended.
    pub fn new() -> Self {
        Self {
            packages: BTreeMap::new(),
            variables: BTreeSet::new(),
            units: BTreeMap::new(),
            unit_sources: BTreeMap::new(),
            executables: Vec::new(),
            built: SystemTime::now(),
        }
    }

    /// Adds what one compilation of the package in `package_folder` read.
    pub fn add_dep_info(&mut self, package_folder: &Path, dep_info: DepInfo, workspace: &Workspace) {
        let package = self.packages.entry(package_folder.to_owned()).or_default();
        for file in dep_info.files {
            // A generated file follows from the other inputs. A folder can come from a `.d` file that cargo wrote,
            // which also lists what a build script watches.
            let is_generated = file.starts_with(&workspace.state_dir);
            if is_generated || file.is_dir() {
                continue;
            }
            let first_read = package.sources.entry(file).or_insert(dep_info.written);
            *first_read = dep_info.written.min(*first_read);
        }
        self.variables.extend(dep_info.variables);
    }

    /// Adds one compilation. `recorded_dep_info` is its `.d` file, if the compiler wrapper has recorded one.
    pub fn add_artifact(
        &mut self,
        artifact: &Artifact,
        recorded_dep_info: Option<&Path>,
        workspace: &Workspace,
    ) {
        let sources = self.add_sources(artifact, recorded_dep_info, workspace);
        let Artifact { target, profile, executable, .. } = artifact;
        let package_name = match workspace.member(&artifact.package_id) {
            Some(member) => member.name.as_str(),
            None => OUTSIDE_PACKAGE,
        };
        if let Some(path) = executable
            && (profile.test || target.is_example())
        {
            self.executables.push(TestExecutable {
                package: package_name.to_owned(),
                target: target.name.clone(),
                path: path.into(),
                sources: sources.clone(),
                has_mir: !(target.is_test() || target.is_bench() || target.is_example()),
                is_optimized: profile.opt_level != "0",
            });
        }
        let unit_name = TargetLabel::new(target).unit_input_name(package_name, profile.test);
        self.unit_sources.entry(unit_name.clone()).or_default().extend(sources);
        self.units.entry(unit_name).or_default().insert(compilation_options(artifact, &workspace.options));
    }

    /// Adds the sources of `artifact` to its package, and returns every file that the artifact's `.d` files list.
    fn add_sources(
        &mut self,
        artifact: &Artifact,
        recorded_dep_info: Option<&Path>,
        workspace: &Workspace,
    ) -> BTreeSet<PathBuf> {
        let folder = package_folder(artifact);
        let dep_info_paths = match recorded_dep_info {
            Some(path) => vec![path.to_owned()],
            None => possible_dep_info_paths(artifact),
        };
        let mut sources = BTreeSet::new();
        for path in dep_info_paths {
            if let Some(dep_info) = DepInfo::read(&path, &workspace.root) {
                sources.extend(dep_info.files.iter().cloned());
                self.add_dep_info(folder, dep_info, workspace);
            }
        }
        let root_source = PathBuf::from(&artifact.target.src_path);
        let package = self.packages.entry(folder.to_owned()).or_default();
        package.roots.insert(root_source.clone());
        package.sources.entry(root_source).or_insert(self.built);
        sources
    }

    /// Adds one run of a build script. `artifact` is the compiled script.
    pub fn add_build_script(&mut self, artifact: &Artifact, script_run: &BuildScript) {
        let folder = package_folder(artifact);
        let output = BuildScriptOutput::read(script_run);
        self.variables.extend(output.watched_variables().map(str::to_owned));

        let package = self.packages.entry(folder.to_owned()).or_default();
        let watched: Vec<PathBuf> = output.watched_paths().map(|path| folder.join(path)).collect();
        package.watched.extend(watched.iter().cloned());
        // If the script names nothing, cargo watches the whole package. That is too much for us to read on each run.
        let script_inputs =
            if watched.is_empty() { paths_named_in_script(folder, script_run) } else { watched };
        let ran_at = output.written.unwrap_or(self.built);
        for path in script_inputs {
            package.script_inputs.insert(path, ran_at);
        }
    }
}

/// Returns a text that changes with the features, the profile and the options of a compilation. Saved runs contain a
/// digest of this text, so its form must not change.
fn compilation_options(artifact: &Artifact, options: &CargoOptions) -> String {
    let Artifact { features, profile, .. } = artifact;
    let from_cargo = (features, &profile.opt_level, profile.debug_assertions, profile.overflow_checks);
    let mut config = Vec::new();
    for value in &options.config {
        // If a value of `--config` names a file, the file's content is what matters.
        config.push(fs::read_to_string(value).unwrap_or_else(|_| value.clone()));
    }
    let from_us = (config, options.coverage_cfgs(true));
    serde_json::json!([from_cargo, from_us]).to_string()
}

/// Returns the existing files and folders of a package that are named between quotes in its `build.rs`.
fn paths_named_in_script(package_folder: &Path, script_run: &BuildScript) -> Vec<PathBuf> {
    let code = fs::read_to_string(package_folder.join("build.rs")).unwrap_or_default();
    let mut paths = Vec::new();
    for string in code.split('"').filter(|string| string.starts_with(char::is_alphanumeric)) {
        let path = package_folder.join(string);
        let contains_script_output = script_run.out_dir.starts_with(&path);
        if path.exists() && !contains_script_output {
            paths.push(path);
        }
    }
    paths
}

/// Returns the environment variables that the compiler read for a crate from a registry or from git.
pub fn variables_read_by_dependency(artifact: &Artifact) -> Vec<String> {
    let mut variables = Vec::new();
    for path in possible_dep_info_paths(artifact) {
        if let Some(dep_info) = DepInfo::read(&path, Path::new("")) {
            variables.extend(dep_info.variables);
        }
    }
    variables
}

fn package_folder(artifact: &Artifact) -> &Path {
    artifact.manifest_path.parent().unwrap_or(&artifact.manifest_path).as_std_path()
}

/// Returns the paths at which the `.d` file of an artifact may be.
fn possible_dep_info_paths(artifact: &Artifact) -> Vec<PathBuf> {
    let Some(output) = artifact.filenames.first() else { return Vec::new() };
    // Cargo reports a build script under another name than its crate's. But the script has a folder to itself.
    if artifact.target.is_custom_build() {
        let Some(folder) = output.parent() else { return Vec::new() };
        return entries_in(folder.as_std_path()).filter(|path| has_extension(path, "d")).collect();
    }
    // The `.d` file of `libNAME.rlib` is `NAME.d`, but the name of an executable may begin with `lib` too.
    let stem = output.file_stem().unwrap_or_default();
    let stems = [stem, stem.strip_prefix("lib").unwrap_or(stem)];
    stems.iter().map(|stem| output.with_file_name(format!("{stem}.d")).into()).collect()
}
