//! Builds the workspace with instrumentation, and learns how cargo would run its tests.

mod backdated;
mod build_time;
pub mod cargo;
pub mod configuration;
pub mod dep_info;
pub mod ingredients;
mod siblings;
pub mod survey;
pub mod toolchain;
pub mod user_tools;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::Artifact;

use super::process::failure::BuildFailed;
use super::process::supervisor::{Supervisor, lock};
use super::progress;
use super::project::invocation::Invocation;
use super::project::options::{RunOptions, Selection};
use super::project::unit::{self, FileIdentity, Record, Unit};
use super::project::workspace::{Member, Workspace};
use super::shim::switchboard::{Line, Order, Switchboard};
use super::shim::{Settings, links};
use crate::model::{SuiteName, Warning};
use build_time::BuildTime;
use cargo::{Instrumented, Messages};
use ingredients::Ingredients;
use toolchain::Toolchain;

/// What a build has produced.
#[derive(Debug)]
pub struct Build {
    /// Every instrumented unit of this build, fresh or not, in a fixed order. A copy of a library that only
    /// build scripts use is left out, and so is a procedural macro's copy if the tests have one with other features.
    pub units: Vec<Unit>,
    pub warnings: Vec<Warning>,
    pub suites: Vec<Suite>,
    pub ingredients: Ingredients,
    pub build_time: BuildTime,
    pub programs: Vec<Program>,
    /// The libraries whose doctests cargo leaves out because it was given a filter.
    pub skipped_doctests: Vec<Target>,
    executables: HashMap<FileIdentity, Target>,
}

/// A binary or example that tests may start.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Program {
    pub traced_path: PathBuf,
    /// Where cargo would put it in the user's target folder.
    pub usual_path: PathBuf,
}

/// A cargo target that holds tests.
#[derive(Clone, Debug)]
pub struct Target {
    pub package: String,
    pub name: String,
    pub kind: Kind,
}

impl Target {
    pub fn suite_name(&self) -> SuiteName {
        let is_doctests = self.kind == Kind::Doctests;
        SuiteName { package: self.package.clone(), binary: self.name.clone(), is_doctests }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Libtest,
    /// `harness = false`: the executable is one test.
    Custom,
    Doctests,
}

/// A target's tests, with the command (a test executable, or rustdoc) that cargo runs them with.
#[derive(Debug)]
pub struct Suite {
    pub target: Target,
    pub invocation: Invocation,
}

/// Builds what `cargo test` would build. The caller holds the workspace's lock.
pub fn build(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &Selection,
    run: &RunOptions,
) -> Result<Build> {
    // A filter narrows the targets that cargo builds.
    let arguments = selection.doc.then_some("--doc").into_iter().chain(run.filter.as_deref());
    let subcommand: Vec<&str> = ["test"].into_iter().chain(arguments).collect();
    let mut messages = Messages::default();
    let (settings, invocations) = run_cargo(&subcommand, workspace, toolchain, selection, &mut messages)?;
    if !selection.doc {
        for programs in siblings::missing_programs(workspace, &settings, selection, &messages.artifacts)? {
            // `cargo test` does not need them, so neither may we.
            if run_cargo(&["build"], workspace, toolchain, &programs, &mut messages).is_err() {
                Supervisor::check()?;
                progress::note(&format!(
                    "cannot build {}, so a test that starts it will not find a traced, current program",
                    programs.bin.join(" or ")
                ));
            }
        }
    }
    let mut skipped_doctests = Vec::new();
    if run.filter.is_some() && !selection.names_targets() {
        for artifact in messages.artifacts.iter().filter(|artifact| artifact.target.doctest) {
            if let Some(member) =
                workspace.member(&artifact.package_id).filter(|member| member.is_in(selection))
            {
                let (package, name) = (member.name.clone(), artifact.target.name.clone());
                skipped_doctests.push(Target { package, name, kind: Kind::Doctests });
            }
        }
    }
    Ok(Build { skipped_doctests, ..assemble(workspace, &settings, selection, messages, invocations)? })
}

/// Builds what `cargo build` would build. The caller holds the workspace's lock.
pub fn build_without_tests(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &Selection,
) -> Result<Build> {
    let mut messages = Messages::default();
    let (settings, invocations) = run_cargo(&["build"], workspace, toolchain, selection, &mut messages)?;
    assemble(workspace, &settings, selection, messages, invocations)
}

/// Adds what cargo says to `messages`, and gives the commands with which it would have run tests.
fn run_cargo(
    subcommand: &[&str],
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: &Selection,
    messages: &mut Messages,
) -> Result<(Settings, Vec<Invocation>)> {
    let supervisor = Supervisor::start()?;
    let switchboard = Switchboard::open()?;
    let Instrumented { mut command, settings, variables } =
        Instrumented::new(subcommand, workspace, toolchain, &switchboard)?;
    selection.pass_to(&mut command);
    command.args(["--message-format", cargo::MESSAGE_FORMAT, "--color", cargo::color()]);
    command.args(workspace.options.quiet.then_some("--quiet"));
    command.args((0..workspace.options.verbose).map(|_| "--verbose"));

    let invocations = Mutex::new(Vec::new());
    let note = |mut invocation: Invocation, mut line: Line| {
        invocation.restore(&variables);
        lock(&invocations).push(invocation);
        line.order(&Order::Exit(0));
        Ok(())
    };
    switchboard.serve(note, || read_messages(command, &supervisor, workspace, messages))?;
    Ok((settings, std::mem::take(&mut *lock(&invocations))))
}

fn read_messages(
    mut command: Command,
    supervisor: &Supervisor,
    workspace: &Workspace,
    messages: &mut Messages,
) -> Result<()> {
    command.stderr(Stdio::piped());
    let mut cargo = supervisor.spawn(command, None)?;
    let (output, errors) =
        cargo.child.stdout.take().zip(cargo.child.stderr.take()).context("cargo has no pipes")?;
    thread::scope(|scope| {
        scope.spawn(|| cargo::relay_status(errors));
        let mut output = BufReader::new(output);
        messages.read(&mut output, workspace);
        io::copy(&mut output, &mut io::stderr())?;
        if !cargo.wait()?.status.success() {
            ensure!(messages.success.is_some(), "cargo could not start the build");
            bail!(BuildFailed);
        }
        Ok(())
    })
}

fn assemble(
    workspace: &Workspace,
    settings: &Settings,
    selection: &Selection,
    messages: Messages,
    invocations: Vec<Invocation>,
) -> Result<Build> {
    let rustdocs = invocations.iter().filter(|invocation| links::is_rustdoc(&invocation.program));
    let documented: Vec<_> = rustdocs.flat_map(|rustdoc| rustdoc.compiler_arguments().libraries()).collect();
    let mut build = Build::new(workspace, settings, messages, &documented, |member| member.is_in(selection))?;
    for invocation in invocations {
        let suite = build.suite(invocation, settings)?;
        build.suites.push(suite);
    }
    Ok(build)
}

impl Build {
    /// Joins cargo's artifacts with the wrapper's records. A package with a test is always selected.
    /// `documented` are the libraries that doctests link.
    pub fn new(
        workspace: &Workspace,
        settings: &Settings,
        messages: Messages,
        documented: &[PathBuf],
        is_selected: impl Fn(&Member) -> bool,
    ) -> Result<Self> {
        let records = Record::load_all(&settings.records)?;
        let record_of: HashMap<FileIdentity, &Record> = (records.iter())
            .flat_map(|record| {
                record.outputs.iter().filter_map(move |path| Some((FileIdentity::of(path)?, record)))
            })
            .collect();
        let tests = messages.artifacts.iter().filter(|artifact| artifact.profile.test);
        let tested: HashSet<_> = tests.map(|artifact| &artifact.package_id).collect();

        let mut built = Vec::new();
        let mut notes = BTreeSet::new();
        let mut roots = Vec::from_iter(documented);
        let mut executables = HashMap::new();
        for artifact in &messages.artifacts {
            let Some(member) = workspace.member(&artifact.package_id) else { continue };
            let (name, selected) =
                (&artifact.target.name, tested.contains(&member.id) || is_selected(member));
            if selected && artifact.target.is_proc_macro() {
                notes.insert(format!(
                    "`{name}` counts as tests and doctests are compiled, but not in a build that a test starts, as trybuild does"
                ));
            }
            if artifact.target.is_custom_build() {
                continue;
            }
            let recorded = artifact.filenames.iter().map(|path| path.as_std_path()).find_map(|path| {
                let file = FileIdentity::of(path)?;
                Some((path, file, *record_of.get(&file)?))
            });
            let (path, file, record) = recorded.with_context(|| {
                format!("`{name}` was built without instrumentation; try `cargo pathcov clean`")
            })?;
            let Some(unit) = &record.unit else {
                notes.insert(format!("`{name}` does not link `std`, so what it runs is not traced"));
                continue;
            };
            // Cargo gives a second name to a library that was asked for, and not just needed.
            if unit.binary.is_some() || !record.outputs.iter().any(|output| output == path) {
                roots.extend(&record.outputs);
            }
            built.push((Unit { selected, ..unit.clone() }, record));
            let kind = if record.has_harness { Kind::Libtest } else { Kind::Custom };
            executables.insert(file, Target { package: member.name.clone(), name: name.clone(), kind });
        }
        notes.iter().for_each(|note| progress::note(note));
        let linked = unit::linked(&records, roots.into_iter());
        let is_in = |linked: &HashSet<PathBuf>, outputs: &[PathBuf]| {
            outputs.iter().any(|output| linked.contains(&output.with_extension("")))
        };
        let (tested, others): (Vec<_>, Vec<_>) =
            built.into_iter().partition(|(_, record)| is_in(&linked, &record.outputs));
        let macros = tested.iter().filter(|(_, record)| record.is_macro);
        let expanding = unit::linked(&records, macros.flat_map(|(_, record)| &record.dependencies));
        let mut units: Vec<Unit> = tested.into_iter().map(|(unit, _)| unit).collect();
        for (copy, _) in others.into_iter().filter(|(_, record)| is_in(&expanding, &record.outputs)) {
            if units.iter().all(|unit| unit.root_source != copy.root_source || unit.features == copy.features)
            {
                units.push(copy);
            }
        }
        units.sort_by_cached_key(|unit| {
            (unit.root_source.clone(), unit.is_test, unit.mir.clone(), unit.binary.clone())
        });
        // Cargo gives two builds of a `cdylib` the same file names.
        units.dedup();
        let ingredients = ingredients_of(&messages, &record_of, workspace);
        backdated::remember(&settings.target_dir, &ingredients)?;
        let programs = programs_of(&messages, settings, workspace);
        let (warnings, build_time) = (messages.warnings.into_iter().collect(), messages.build_time);
        Ok(Self {
            units,
            warnings,
            suites: Vec::new(),
            ingredients,
            build_time,
            programs,
            skipped_doctests: Vec::new(),
            executables,
        })
    }

    /// The target of a test executable. One from outside the workspace (`-p` allows it) is named by its file.
    pub fn target(&self, invocation: &Invocation) -> Target {
        let known = FileIdentity::of(&invocation.program).and_then(|file| self.executables.get(&file));
        known.cloned().unwrap_or_else(|| Target {
            package: package_of(invocation),
            name: invocation
                .program
                .file_name()
                .map(Path::new)
                .unwrap_or(&invocation.program)
                .display()
                .to_string(),
            kind: Kind::Libtest,
        })
    }

    fn suite(&self, mut invocation: Invocation, settings: &Settings) -> Result<Suite> {
        if !links::is_rustdoc(&invocation.program) {
            invocation.arguments.clear();
            return Ok(Suite { target: self.target(&invocation), invocation });
        }
        let mut arguments = invocation.compiler_arguments();
        let name =
            arguments.values("--crate-name").next().context("cargo gave rustdoc no crate name")?.to_owned();
        arguments.define(&settings.cfgs);
        arguments.instrument_doctests(&settings.runtime_dir);
        invocation.program.clone_from(&settings.rustdoc);
        invocation.arguments = arguments.words().iter().map(Into::into).collect();
        Ok(Suite {
            target: Target { package: package_of(&invocation), name, kind: Kind::Doctests },
            invocation,
        })
    }
}

fn ingredients_of(
    messages: &Messages,
    record_of: &HashMap<FileIdentity, &Record>,
    workspace: &Workspace,
) -> Ingredients {
    let mut ingredients = Ingredients::new();
    ingredients.variables.clone_from(&messages.dependency_variables);
    for artifact in &messages.artifacts {
        let record =
            artifact.filenames.iter().find_map(|path| record_of.get(&FileIdentity::of(path.as_ref())?));
        ingredients.add_artifact(artifact, record.map(|record| &*record.dep_info), workspace);
        if artifact.target.is_custom_build() {
            let runs =
                messages.build_scripts.iter().filter(|script| script.package_id == artifact.package_id);
            runs.for_each(|script| ingredients.add_build_script(ingredients::folder_of(artifact), script));
        }
    }
    ingredients
}

fn programs_of(messages: &Messages, settings: &Settings, workspace: &Workspace) -> Vec<Program> {
    let mut programs = BTreeSet::new();
    for Artifact { target, profile, executable, .. } in &messages.artifacts {
        if (target.is_bin() || target.is_example())
            && !profile.test
            && let Some(executable) = executable
            && let Ok(relative) = executable.strip_prefix(&settings.target_dir)
        {
            programs.insert(Program {
                traced_path: executable.into(),
                usual_path: workspace.target_dir.join(relative),
            });
        }
    }
    programs.into_iter().collect()
}

fn package_of(invocation: &Invocation) -> String {
    invocation.variable("CARGO_PKG_NAME").unwrap_or_default().to_owned()
}
