//! `cargo pathcov explore`: run the tests, search for inputs that close their gaps, offer those as a patch.

use super::exit::{Conclusion, warn};
use super::project::Project;
use super::{output, report};
use crate::coverage::Coverage;
use crate::disk::{read_text, replace_file, repository_root};
use crate::explore::{self, Change, Library, Options, Setting};
use crate::gate::Changes;
use crate::harness::{self, Build, BuildFailed, CargoOptions, RunOptions, Selection, Toolchain, Workspace};
use crate::model::{Function, FunctionId, Run};
use crate::planning::lookup;
use crate::report::explore::{json, patch, summary};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

const NO_LIBRARY: &str =
    "explore calls a library's public functions, and no selected package has a library that builds";

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the gaps of this function: the end of its path, or FILE:LINE
    #[arg(value_name = "FUNCTION")]
    function: Option<String>,
    /// Arguments for the existing tests' binaries
    #[arg(last = true, value_name = "ARGS")]
    args: Vec<String>,
    /// How long to search; building, shrinking and verifying come on top
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    time: u32,
    /// Count --time in CPU time, so that a busy machine finds as much
    #[arg(long)]
    cpu_time: bool,
    /// Where the random choices start [default: a new one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Apply the patch, and do not print it
    #[arg(long)]
    write: bool,
    /// Only the gaps of the functions that this unified diff touches
    #[arg(long, value_name = "FILE")]
    in_diff: Option<PathBuf>,
    /// Also call what can reach files, processes, the network, the environment or the clock, and keep the inputs that do not
    #[arg(long)]
    allow_effects: bool,
    /// Report as JSON, with the patch inside
    #[arg(long)]
    json: bool,
    /// End the search after about N inputs, for a result that does not depend on the machine's speed
    #[arg(long, hide = true, value_name = "N")]
    inputs: Option<u64>,
    /// Use no literals and no feedback, to measure what they are worth
    #[arg(long, hide = true)]
    blind: bool,
    /// Run no existing test, and write each input that was kept and N more, to study suites
    #[arg(long, hide = true, value_name = "N")]
    pool: Option<usize>,
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    selection: Selection,
}

pub fn run(arguments: Arguments) -> Result<Conclusion> {
    let Arguments { cargo, selection, .. } = &arguments;
    ensure!(
        !selection.release && selection.profile.is_none(),
        "explore takes no --release or --profile: its tests must pass under plain `cargo test`, which checks for overflow"
    );
    let project = Project::locate(cargo)?;
    let (workspace, root) = (&project.workspace, project.root());
    let changes = arguments.in_diff.as_deref().map(|path| read_changes(path, root)).transpose()?;
    let lock = workspace.lock()?;
    let toolchain = &project.toolchain(selection.target.as_deref())?;
    let running = RunOptions { args: arguments.args.clone(), ..RunOptions::default() };
    let build = harness::build(workspace, toolchain, selection, &running)?;
    if !(cargo.no_cfg_coverage && cargo.no_cfg_coverage_nightly) && explore::depends_on_cfg_coverage(&build) {
        warn(
            "the code differs under `cfg(coverage)`, and the new tests must pass without it, so it is built again without",
        );
        drop(lock);
        let cargo = CargoOptions { no_cfg_coverage: true, no_cfg_coverage_nightly: true, ..cargo.clone() };
        return run(Arguments { cargo, ..arguments });
    }
    // Unit tests alone do not need the library that other crates link. The doctests do, and are not run here.
    let doctests = doctests_of(selection);
    let debug =
        harness::build(workspace, toolchain, &doctests, &RunOptions::default()).context(NO_LIBRARY)?;
    ensure!(!Library::all(workspace, &debug, None).is_empty(), NO_LIBRARY);
    let mut units = build.units.clone();
    units.extend(debug.units.iter().filter(|unit| !build.units.contains(unit)).cloned());

    let observer = project.observer(&units)?;
    if arguments.pool.is_none() {
        harness::run_tests(workspace, toolchain, &build, &running, &|_, _| true, &|test| {
            observer.observe(test)
        })?;
    }
    let run = project.complete(observer.finish(), toolchain, &build.ingredients)?;
    if run.tests.iter().any(|test| test.verdict.is_failure()) {
        warn("a test failed, so the code may be wrong, and the new tests would record that");
    }
    let functions = &report::coverage(&project, &run)?;
    let wanted = &wanted(&run, functions, arguments.function.as_deref(), changes.as_ref(), root)?;
    let release = release_build(workspace, toolchain, doctests)?;
    let libraries = Library::all(workspace, &debug, release.as_ref());
    units.extend(libraries.iter().flat_map(|library| library.programs(&units)).collect_vec());
    let observer = &project.observer(&units)?;
    let setting = Setting { workspace, toolchain, observer, functions, wanted, options: arguments.options() };
    let found = explore::explore(&setting, &libraries)?;

    let top = repository_root(root).unwrap_or(root);
    let written = if arguments.write { apply(&found.changes, top)? } else { Vec::new() };
    let patch = patch::of(&found.changes, top);
    if arguments.json {
        output::print_verbatim(|out| json::write(&run, &found, &patch, out))?;
    } else {
        output::print_verbatim(|out| out.write_all(if arguments.write { b"" } else { patch.as_bytes() }))?;
        summary::write(&found, &written, cargo.verbose > 0, &mut anstream::stderr())?;
    }
    Ok(if found.was_interrupted { Conclusion::Interrupted } else { Conclusion::Success })
}

impl Arguments {
    fn options(&self) -> Options {
        let Selection { features, all_features, no_default_features, .. } = &self.selection;
        Options {
            time: Duration::from_secs(self.time.into()),
            most_inputs: self.inputs,
            counts_cpu_time: self.cpu_time,
            seed: self.seed.unwrap_or_else(|| fastrand::u64(..1_000_000)),
            allows_effects: self.allow_effects,
            has_chosen_features: *all_features || *no_default_features || !features.is_empty(),
            is_blind: self.blind,
            pool: self.pool,
        }
    }
}

/// The same packages and features, with `--doc` as the only target.
fn doctests_of(selection: &Selection) -> Selection {
    Selection {
        doc: true,
        package: selection.package.clone(),
        workspace: selection.workspace,
        exclude: selection.exclude.clone(),
        features: selection.features.clone(),
        all_features: selection.all_features,
        no_default_features: selection.no_default_features,
        jobs: selection.jobs.clone(),
        target: selection.target.clone(),
        ignore_rust_version: selection.ignore_rust_version,
        ..Selection::default()
    }
}

/// The new tests must pass with `--release` too, unless no test can.
fn release_build(workspace: &Workspace, toolchain: &Toolchain, doctests: Selection) -> Result<Option<Build>> {
    let selection = Selection { release: true, ..doctests };
    match harness::build(workspace, toolchain, &selection, &RunOptions::default()) {
        Ok(build) => Ok(Some(build)),
        Err(error) if error.is::<BuildFailed>() => {
            warn("the build with --release failed, so the new tests are verified without it");
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

fn read_changes(path: &Path, root: &Path) -> Result<Changes> {
    Changes::of(&read_text(path)?, root).with_context(|| format!("cannot use the diff {}", path.display()))
}

/// A function's closures go with it.
fn wanted(
    run: &Run,
    functions: &[Coverage],
    name: Option<&str>,
    changes: Option<&Changes>,
    root: &Path,
) -> Result<BTreeSet<FunctionId>> {
    let named = name.map(|name| lookup::find(functions, name, root).map(Coverage::function)).transpose()?;
    let touched = changes.map(|changes| changes.in_run(run, root)).transpose()?;
    let is_wanted = |function: &Function| {
        named.is_none_or(|named| named.file == function.file && named.extent.encloses(function.extent))
            && touched.as_ref().is_none_or(|touched| touched.holds(function))
    };
    Ok(functions
        .iter()
        .filter(|coverage| is_wanted(coverage.function()))
        .map(|coverage| coverage.id)
        .collect())
}

/// Returns the files' names. The search takes long enough for the user to have edited one meanwhile.
fn apply(changes: &[Change], top: &Path) -> Result<Vec<String>> {
    if let Some(change) =
        changes.iter().find(|change| std::fs::read_to_string(&change.path).ok() != change.old)
    {
        output::print_verbatim(|out| out.write_all(patch::of(changes, top).as_bytes()))?;
        anyhow::bail!(
            "{} changed during the search, so the patch was printed and not applied",
            change.path.display()
        );
    }
    for change in changes {
        replace_file(&change.path, |out| Ok(out.write_all(change.new.as_bytes())?))?;
    }
    Ok(changes.iter().map(|change| patch::name_of(change, top)).collect())
}
