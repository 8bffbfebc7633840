//! What a build read, as cargo and rustc tell it. Packages from registries and from git are left to the lock file,
//! but for the variables that they read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cargo_metadata::{Artifact, BuildScript};

use super::dep_info::{DepInfo, modified};
use crate::harness::project::workspace::{Workspace, describe};

#[derive(Clone, Debug)]
pub struct Ingredients {
    /// By folder.
    pub packages: BTreeMap<PathBuf, Package>,
    /// The variables that the compiler or a build script asked for.
    pub variables: BTreeSet<String>,
    /// Each compilation's name, with its features and profile.
    pub units: BTreeMap<String, BTreeSet<String>>,
    /// The files that each compilation read, by the same names.
    pub unit_sources: BTreeMap<String, BTreeSet<PathBuf>>,
    /// Each test, benchmark and example, and the test build of each library and binary.
    pub executables: Vec<Executable>,
    pub built: SystemTime,
}

#[derive(Clone, Debug)]
pub struct Executable {
    pub package: String,
    /// The name of its cargo target.
    pub target: String,
    pub path: PathBuf,
    /// The files that were compiled or included for its own crate.
    pub sources: BTreeSet<PathBuf>,
    /// It is the test build of a library or a binary, whose MIR is written.
    pub has_mir: bool,
    pub is_optimized: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Package {
    /// Each file that was compiled or included, with the time by which it had been read.
    pub sources: BTreeMap<PathBuf, SystemTime>,
    /// The root file of each of its crates.
    pub roots: BTreeSet<PathBuf>,
    /// The files and folders that its build script depends on.
    pub watched: BTreeSet<PathBuf>,
    /// What its build script watches or names in a string, with the time by which the script had run.
    pub script_inputs: BTreeMap<PathBuf, SystemTime>,
}

impl Ingredients {
    pub fn new() -> Self {
        let (packages, variables, units, unit_sources, executables) = Default::default();
        Self { packages, variables, units, unit_sources, executables, built: SystemTime::now() }
    }

    /// Generated files are left out: they follow from the others.
    pub fn add_dep_info(&mut self, package: &Path, dep_info: DepInfo, workspace: &Workspace) {
        let sources = &mut self.packages.entry(package.to_owned()).or_default().sources;
        for file in dep_info.files.into_iter().filter(|file| !file.starts_with(&workspace.state_dir)) {
            // Cargo's own dep-info also names what a build script watches.
            if !file.is_dir() {
                let read = sources.entry(file).or_insert(dep_info.written);
                *read = dep_info.written.min(*read);
            }
        }
        self.variables.extend(dep_info.variables);
    }

    /// `recorded` is its dep-info file, if the wrapper has noted one.
    pub fn add_artifact(&mut self, artifact: &Artifact, recorded: Option<&Path>, workspace: &Workspace) {
        let folder = folder_of(artifact);
        let mut sources = BTreeSet::new();
        for path in recorded.map_or_else(|| dep_info_beside(artifact), |path| vec![path.to_owned()]) {
            if let Some(dep_info) = DepInfo::read(&path, &workspace.root) {
                sources.extend(dep_info.files.iter().cloned());
                self.add_dep_info(folder, dep_info, workspace);
            }
        }
        let Artifact { target, features, profile, .. } = artifact;
        let package = self.packages.entry(folder.to_owned()).or_default();
        package.roots.insert(target.src_path.clone().into());
        package.sources.entry(target.src_path.clone().into()).or_insert(self.built);

        let owner = workspace.member(&artifact.package_id).map_or("a dependency", |member| &member.name);
        if let Some(path) = artifact.executable.as_ref().filter(|_| profile.test || target.is_example()) {
            self.executables.push(Executable {
                package: owner.to_owned(),
                target: target.name.clone(),
                path: path.into(),
                sources: sources.clone(),
                has_mir: !(target.is_test() || target.is_bench() || target.is_example()),
                is_optimized: profile.opt_level != "0",
            });
        }
        let name =
            format!("{} of {owner}{}", describe(target), if profile.test { ", as a test" } else { "" });
        let options = &workspace.options;
        let flags = (features, &profile.opt_level, profile.debug_assertions, profile.overflow_checks);
        // A value of `--config` may name a file.
        let config =
            options.config.iter().map(|value| fs::read_to_string(value).unwrap_or_else(|_| value.clone()));
        let ours = (Vec::from_iter(config), options.coverage_cfgs(true));
        self.unit_sources.entry(name.clone()).or_default().extend(sources);
        self.units.entry(name).or_default().insert(serde_json::json!([flags, ours]).to_string());
    }

    pub fn add_build_script(&mut self, folder: &Path, script: &BuildScript) {
        let output = ScriptOutput::read(script);
        self.variables.extend(output.values("rerun-if-env-changed").map(str::to_owned));
        let package = self.packages.entry(folder.to_owned()).or_default();
        let mut inputs = Vec::from_iter(output.values("rerun-if-changed").map(|path| folder.join(path)));
        package.watched.extend(inputs.iter().cloned());
        if inputs.is_empty() {
            // Cargo then watches the whole package, which is too much to read on each run.
            let code = fs::read_to_string(folder.join("build.rs")).unwrap_or_default();
            let strings = code.split('"').filter(|string| string.starts_with(char::is_alphanumeric));
            let named = strings.map(|string| folder.join(string));
            inputs.extend(named.filter(|path| path.exists() && !script.out_dir.starts_with(path)));
        }
        let ran = output.written.unwrap_or(self.built);
        package.script_inputs.extend(inputs.into_iter().map(|path| (path, ran)));
    }
}

/// What a build script printed.
pub struct ScriptOutput {
    text: String,
    written: Option<SystemTime>,
}

impl ScriptOutput {
    /// Cargo keeps it beside the script's `OUT_DIR`, in a place that depends on the layout.
    pub fn read(script: &BuildScript) -> ScriptOutput {
        let kept = ["output", "run/stdout"].map(|name| script.out_dir.with_file_name(name));
        let path = kept.iter().find(|path| path.is_file()).unwrap_or(&kept[0]);
        let text = String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
        ScriptOutput { text, written: modified(path.as_std_path()) }
    }

    /// The values of an instruction such as `rerun-if-changed`.
    pub fn values<'a>(&'a self, instruction: &'a str) -> impl Iterator<Item = &'a str> {
        self.text.lines().filter_map(move |line| {
            let rest = line.trim().strip_prefix("cargo:")?.trim_start_matches(':');
            rest.strip_prefix(instruction)?.strip_prefix('=')
        })
    }
}

/// The variables that the compiler read for a crate from a registry or from git.
pub fn variables_of_dependency(artifact: &Artifact) -> Vec<String> {
    let dep_infos =
        dep_info_beside(artifact).into_iter().filter_map(|path| DepInfo::read(&path, Path::new("")));
    dep_infos.flat_map(|dep_info| dep_info.variables).collect()
}

pub fn folder_of(artifact: &Artifact) -> &Path {
    artifact.manifest_path.parent().unwrap_or(&artifact.manifest_path).as_std_path()
}

/// A build script has a folder to itself, and a name other than its crate's.
fn dep_info_beside(artifact: &Artifact) -> Vec<PathBuf> {
    let Some(file) = artifact.filenames.first() else { return Vec::new() };
    if artifact.target.is_custom_build() {
        let siblings =
            file.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
        let siblings = siblings.map(|entry| entry.path());
        return siblings.filter(|path| path.extension().is_some_and(|extension| extension == "d")).collect();
    }
    let stem = file.file_stem().unwrap_or_default();
    [stem, stem.strip_prefix("lib").unwrap_or(stem)]
        .map(|stem| file.with_file_name(format!("{stem}.d")).into())
        .into()
}
