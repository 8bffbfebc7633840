//! `cargo pathcov explore`: runs the tests, searches for inputs that close their gaps, and offers those as a patch.

use super::exit::{Conclusion, warn};
use super::output;
use super::project::Project;
use crate::coverage::FunctionCoverage;
use crate::disk::{replace_file, repository_root};
use crate::explore::{
    self, Exploration, ExploreContext, ExploreOptions, ExploredLibrary, FileChange, MissedMutant,
};
use crate::gate::{Assessment, LocatedDiff, ReportedStatus, TouchedFiles};
use crate::harness::{
    self, BuildFailed, BuildSelection, CargoOptions, InstrumentedBuild, RunOptions, Toolchain, Workspace,
};
use crate::model::{Extent, FunctionId, Run};
use crate::mutants::{
    DiffFilter, MutantSelection, MutationRequest, SwitchedBuild, build_with_switches, try_mutants,
};
use crate::planning::lookup;
use crate::report::explore::{json, patch, summary};
use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

const NO_LIBRARY: &str =
    "explore calls a library's public functions, and no selected package has a library that builds";

/// A seed that we choose is below this limit, so that it is short enough to type again.
const RANDOM_SEED_LIMIT: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct ExploreArguments {
    /// Explore only the gaps of this function: the end of its path, or FILE:LINE
    #[arg(value_name = "FUNCTION")]
    function: Option<String>,
    /// Arguments for the existing test binaries
    #[arg(last = true, value_name = "ARGS")]
    args: Vec<String>,
    /// How long to search, not counting the time to build, shrink and verify
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    time: u32,
    /// Measure --time in CPU time, so that a busy machine finds as much as an idle one
    #[arg(long)]
    cpu_time: bool,
    /// Search for tests that catch the mutants which the existing tests miss, and not for tests that close gaps
    #[arg(long, conflicts_with = "pool")]
    mutants: bool,
    /// Seed for the random choices [default: a new one each time]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Apply the patch instead of printing it
    #[arg(long)]
    write: bool,
    /// Explore only the gaps of the functions that this unified diff touches
    #[arg(long, value_name = "FILE")]
    in_diff: Option<PathBuf>,
    /// Also call functions that can use files, processes, the network, the environment or the clock; keep only the inputs that use none
    #[arg(long)]
    allow_effects: bool,
    /// Report as JSON, with the patch inside
    #[arg(long)]
    json: bool,
    /// End the search after about N inputs, for a result that does not depend on the machine's speed
    #[arg(long, hide = true, value_name = "N")]
    inputs: Option<u64>,
    /// Search without literals from the source and without feedback, to measure how much they help
    #[arg(long, hide = true)]
    blind: bool,
    /// Skip the existing tests, and write every input that was kept plus N more, to study test suites
    #[arg(long, hide = true, value_name = "N")]
    pool: Option<usize>,
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    selection: BuildSelection,
}

pub fn run(arguments: ExploreArguments) -> Result<Conclusion> {
    let ExploreArguments { cargo, selection, .. } = &arguments;
    ensure!(
        !selection.release && selection.profile.is_none(),
        "explore takes no --release or --profile: its tests must pass under plain `cargo test`, which checks for overflow"
    );
    let project = Project::locate(cargo)?;
    let workspace = &project.workspace;
    let root = project.root();
    let diff = arguments.in_diff.as_deref().map(|path| LocatedDiff::read(path, root)).transpose()?;

    let lock = workspace.lock()?;
    let toolchain = &project.checked_toolchain(selection.target.as_deref())?;
    let run_options = RunOptions { args: arguments.args.clone(), ..RunOptions::default() };
    let test_build = harness::build(workspace, toolchain, selection, &run_options)?;
    let sets_cfg_coverage = !cargo.no_cfg_coverage || !cargo.no_cfg_coverage_nightly;
    if sets_cfg_coverage && explore::depends_on_cfg_coverage(&test_build) {
        warn(
            "the code differs under `cfg(coverage)`, and the new tests must pass without that cfg; \
             building again without it",
        );
        drop(lock);
        let cargo = CargoOptions { no_cfg_coverage: true, no_cfg_coverage_nightly: true, ..cargo.clone() };
        return run(ExploreArguments { cargo, ..arguments });
    }

    // A build of unit tests alone lacks the library that other crates link to. A build for doctests has it, so
    // we ask for one. The doctests of this build are never run.
    let library_selection = BuildSelection { doc: true, ..selection.without_targets() };
    let debug_build = harness::build(workspace, toolchain, &library_selection, &RunOptions::default())
        .context(NO_LIBRARY)?;
    ensure!(!ExploredLibrary::find_all(workspace, &debug_build, None, None).is_empty(), NO_LIBRARY);
    let mut units = test_build.units.clone();
    units.extend(debug_build.units.iter().filter(|unit| !test_build.units.contains(unit)).cloned());

    let observer = project.observer(&units)?;
    if arguments.pool.is_none() {
        let on_finished = |test| observer.observe(test);
        harness::run_tests(workspace, toolchain, &test_build, &run_options, &|_, _| true, &on_finished)?;
    }
    let mut run = project.complete_run(observer.finish(), toolchain, &test_build.inputs)?;
    if run.tests.iter().any(|test| test.verdict.is_failure()) {
        warn("a test failed, so the code may be wrong, and the new tests would expect its wrong results");
    }
    let name = arguments.function.as_deref();
    let wanted = &functions_to_explore(&run, &project.coverage(&run)?, name, diff.as_ref(), root)?;

    let builds = MutantBuilds { workspace, toolchain, library_selection: &library_selection };
    let mut switched = None;
    if arguments.mutants {
        let touched = diff.as_ref().map(|diff| TouchedFiles::new(diff, &run, root)).transpose()?;
        let touches =
            |file: &str, code: Extent| touched.as_ref().is_some_and(|diff| diff.touches_code(file, code));
        let request = MutationRequest {
            workspace,
            toolchain,
            cargo_selection: selection,
            run_options: &run_options,
            mutant_selection: MutantSelection {
                functions: &Vec::from_iter(wanted.iter().copied()),
                diff: touched.as_ref().map(|diff| DiffFilter { touches: &touches, digest: diff.digest() }),
                share: None,
            },
            // Our own --allow-effects lets no effect take place, so it must not lift the limits on the mutants.
            allows_effects: false,
            is_nextest: false,
        };
        let results = try_mutants(&run, &request)?;
        switched = Some(builds.build(&run, &request.mutant_selection)?);
        run.mutation = Some(results);
    }
    let assessment = Assessment::new(&run, project.settings()?, root);
    let functions = &assessment.functions;
    if !arguments.mutants && arguments.pool.is_none() {
        switched = builds.try_build_for_gaps(&run, functions, wanted)?;
    }

    let release_build = try_release_build(workspace, toolchain, library_selection)?;
    let libraries = ExploredLibrary::find_all(
        workspace,
        &debug_build,
        release_build.as_ref(),
        switched.as_ref().map(|switched| &switched.build),
    );
    let program_units = libraries.iter().flat_map(|library| library.programs(&units)).collect_vec();
    units.extend(program_units);
    let observer = &project.observer(&units)?;
    let setting = ExploreContext {
        workspace,
        toolchain,
        observer,
        functions,
        wanted,
        switched_mutants: switched.as_ref().map_or(&[], |switched| &switched.mutants),
        missed_mutants: missed_mutants(&assessment),
        options: arguments.search_options(),
    };
    let exploration = explore::explore(&setting, &libraries)?;

    arguments.report(&run, &exploration, repository_root(root).unwrap_or(root))?;
    Ok(if exploration.was_interrupted { Conclusion::Interrupted } else { Conclusion::Success })
}

impl ExploreArguments {
    fn search_options(&self) -> ExploreOptions {
        let BuildSelection { features, all_features, no_default_features, .. } = &self.selection;
        ExploreOptions {
            time: Duration::from_secs(self.time.into()),
            max_inputs: self.inputs,
            counts_cpu_time: self.cpu_time,
            seed: self.seed.unwrap_or_else(|| fastrand::u64(..RANDOM_SEED_LIMIT)),
            allows_effects: self.allow_effects,
            has_chosen_features: *all_features || *no_default_features || !features.is_empty(),
            is_blind: self.blind,
            pool: self.pool,
        }
    }

    /// Applies or prints the patch, and reports what the search found. The patch's paths start at `patch_root`.
    fn report(&self, run: &Run, exploration: &Exploration, patch_root: &Path) -> Result<()> {
        let written_files =
            if self.write { apply_changes(&exploration.changes, patch_root)? } else { Vec::new() };
        let patch = patch::render(&exploration.changes, patch_root);
        if self.json {
            return output::print_verbatim(|out| json::write(run, exploration, &patch, out));
        }
        if !self.write {
            output::print_verbatim(|out| out.write_all(patch.as_bytes()))?;
        }
        summary::write(exploration, &written_files, self.cargo.verbose > 0, &mut anstream::stderr())?;
        Ok(())
    }
}

/// Builds the libraries with switches for their mutants.
struct MutantBuilds<'a> {
    workspace: &'a Workspace,
    toolchain: &'a Toolchain,
    library_selection: &'a BuildSelection,
}

impl MutantBuilds<'_> {
    fn build(&self, run: &Run, mutants: &MutantSelection) -> Result<SwitchedBuild> {
        build_with_switches(run, self.workspace, self.toolchain, self.library_selection, mutants)
    }

    /// Builds the mutants of the wanted functions that have gaps. Returns `None` if no function has, or the build fails.
    fn try_build_for_gaps(
        &self,
        run: &Run,
        functions: &[FunctionCoverage],
        wanted: &BTreeSet<FunctionId>,
    ) -> Result<Option<SwitchedBuild>> {
        let mut with_gaps = Vec::new();
        for coverage in functions.iter().filter(|coverage| wanted.contains(&coverage.id)) {
            if coverage.measurement.as_ref().is_ok_and(|measure| !measure.gaps.is_empty()) {
                with_gaps.push(coverage.id);
            }
        }
        if with_gaps.is_empty() {
            return Ok(None);
        }
        match self.build(run, &MutantSelection { functions: &with_gaps, diff: None, share: None }) {
            Ok(build) => Ok(Some(build)),
            Err(error) if error.is::<BuildFailed>() => {
                warn(
                    "the build with mutants failed, so nothing checks that the new tests would notice a fault",
                );
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

/// Returns the mutants that the tests miss and that are not waived, by digest. Returns `None` if no mutants were tried.
fn missed_mutants(assessment: &Assessment) -> Option<BTreeMap<u64, MissedMutant>> {
    let mut missed = BTreeMap::new();
    for assessed in &assessment.mutants.as_ref()?.mutants {
        if assessed.status() == ReportedStatus::Missed {
            let mutant = assessed.mutant;
            let entry = MissedMutant {
                digest: mutant.digest,
                id: assessed.id.clone(),
                function: mutant.function,
                line: mutant.extent.start.line,
                description: mutant.description.clone(),
            };
            missed.insert(mutant.digest, entry);
        }
    }
    Some(missed)
}

/// The new tests must also pass with `--release`. Returns `None` if the project does not build that way at all.
fn try_release_build(
    workspace: &Workspace,
    toolchain: &Toolchain,
    selection: BuildSelection,
) -> Result<Option<InstrumentedBuild>> {
    let selection = BuildSelection { release: true, ..selection };
    match harness::build(workspace, toolchain, &selection, &RunOptions::default()) {
        Ok(build) => Ok(Some(build)),
        Err(error) if error.is::<BuildFailed>() => {
            warn("the build with --release failed, so the new tests are verified without it");
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

/// Returns the functions that both the name and the diff select. A named function includes its closures.
fn functions_to_explore(
    run: &Run,
    functions: &[FunctionCoverage],
    name: Option<&str>,
    diff: Option<&LocatedDiff>,
    root: &Path,
) -> Result<BTreeSet<FunctionId>> {
    let mut selected = functions.iter().collect_vec();
    if let Some(name) = name {
        let named = lookup::find(functions, name, root)?.function();
        selected.retain(|coverage| {
            let function = coverage.function();
            function.file == named.file && named.extent.encloses(function.extent)
        });
    }
    if let Some(diff) = diff {
        let touched = TouchedFiles::new(diff, run, root)?;
        selected.retain(|coverage| touched.touches(coverage.function()));
    }
    Ok(selected.iter().map(|coverage| coverage.id).collect())
}

/// Writes the changed files, and returns their names.
///
/// The search takes long enough for the user to edit one of those files meanwhile. Then nothing is written.
fn apply_changes(changes: &[FileChange], patch_root: &Path) -> Result<Vec<String>> {
    for change in changes {
        if std::fs::read_to_string(&change.path).ok() != change.old {
            output::print_verbatim(|out| out.write_all(patch::render(changes, patch_root).as_bytes()))?;
            bail!(
                "{} changed during the search, so the patch was printed and not applied",
                change.path.display()
            );
        }
    }
    for change in changes {
        replace_file(&change.path, |out| Ok(out.write_all(change.new.as_bytes())?))?;
    }
    Ok(changes.iter().map(|change| patch::relative_path(change, patch_root)).collect())
}
