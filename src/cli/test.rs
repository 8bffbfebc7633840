//! `cargo pathcov` and `cargo pathcov nextest`, which build, run the tests, store the run and report on it.

use super::changed::{plan_tests, tests_changed_data};
use super::exit::Conclusion;
use super::experiment::test_setup;
use super::mutants::{MeasuredWith, MutantOptions};
use super::nextest_arguments::{find_build_selection, find_partition};
use super::project::Project;
use super::report::{ReportOptions, Reporter};
use super::unread_run;
use crate::changed::{CompiledCode, FullRunReason, RerunPlan, RunConditions, RunWithNotes, save_run_notes};
use crate::collect::Observer;
use crate::harness::{
    self, BuildInputs, BuildSelection, CargoOptions, InstrumentedBuild, Isolation, RunOptions, Toolchain,
    UserCompiler,
};
use crate::model::{Run, RunInputs, Warning};
use crate::threads::join;
use crate::{inputs, self_check, store};
use anyhow::Result;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::OnceLock;

#[derive(clap::Args)]
#[group(skip)]
pub struct TestArguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    selection: BuildSelection,
    #[command(flatten)]
    run_options: RunOptions,
    /// Run only the tests that edits since the stored run can reach, and keep the results of the other tests
    #[arg(long, help_heading = "Running tests")]
    changed: bool,
    #[command(flatten)]
    after_tests: AfterTestsOptions,
}

#[derive(clap::Args)]
pub struct NextestArguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    after_tests: AfterTestsOptions,
    /// Arguments for `cargo nextest run`
    #[arg(value_name = "NEXTEST-ARGS", trailing_var_arg = true, allow_hyphen_values = true)]
    rest: Vec<String>,
}

/// What to do once the tests have run.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "The run")]
struct AfterTestsOptions {
    /// Store the run, but print no report and check no gate
    #[arg(long)]
    no_report: bool,
    /// Also save the run to this file, for `merge` or `report --run`
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    mutants: MutantOptions,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(arguments: TestArguments) -> Result<Conclusion> {
    let TestArguments { cargo, selection, mut run_options, changed, after_tests } = arguments;
    let (project, compiler) = join(|| Project::locate(&cargo), || UserCompiler::find(&cargo.config));
    let project = project?;
    let reporter = Reporter::prepare(&project, &after_tests.report)?;
    let run_settings = &project.settings()?.run;
    run_options.retries = run_options.retries.or(run_settings.retries);
    run_options.flaky_result = run_options.flaky_result.or(run_settings.flaky_result);

    let workspace = &project.workspace;
    let stored_run = project.stored_run_path();
    let lock = workspace.lock()?;
    let toolchain = Toolchain::prepare(compiler?, &workspace.state_dir, selection.target.as_deref())?;
    // The self-check and the loading of the stored run overlap with the build.
    let (build, (supported, earlier)) = join(
        || harness::build(workspace, &toolchain, &selection, &run_options),
        || {
            let supported = self_check::require_supported(&toolchain);
            let earlier = if changed { Some(RunWithNotes::load(&stored_run)) } else { None };
            (supported, earlier)
        },
    );
    supported?;
    let build = build?;

    let conditions = RunConditions::new(&build, &selection, &run_options);
    let tests = BuiltTests { project: &project, toolchain: &toolchain, build: &build, options: &run_options };
    let FinishedTests { mut run, inputs } = match earlier {
        Some(earlier) => tests.run_changed(earlier, &conditions)?,
        None => tests.run_all()?,
    };
    run.warnings = build.warnings;
    run.shares = Vec::from_iter(run_options.partition.map(|partition| (partition.number, partition.total)));
    let mut run = project.complete_run_with_inputs(run, &toolchain, inputs)?;

    if run.has_failed_test() {
        run.test_setup = Some(test_setup(&selection, &run_options, false));
    }

    // If the mutants fail or are interrupted, the run is still stored.
    let mut mutation = Ok(());
    if after_tests.mutants.are_wanted(&reporter) {
        let measured = MeasuredWith {
            toolchain: &toolchain,
            selection: &selection,
            run_options: &run_options,
            is_nextest: false,
        };
        mutation = after_tests.mutants.add_results(&mut run, &project, &reporter, measured);
    }

    // The number of build jobs has no effect on which tests run.
    let selection = BuildSelection { jobs: None, ..selection };
    let test_options = (selection, run_options.filter, run_options.args, run_options.partition);
    after_tests.store_run(&project, &run, &test_options)?;
    save_run_notes(&run, &stored_run, project.root(), conditions, &build.units)?;
    drop(lock);
    mutation?;
    // Only a later `--changed` needs the footprints. Dropping them frees memory for the report.
    run.footprints = Vec::new();
    after_tests.conclude(&reporter, &run)
}

/// Tests that have been built and are ready to run.
struct BuiltTests<'a> {
    project: &'a Project,
    toolchain: &'a Toolchain,
    build: &'a InstrumentedBuild,
    options: &'a RunOptions,
}

struct FinishedTests {
    run: Run,
    /// The inputs as they were when the tests had ended.
    inputs: RunInputs,
}

impl BuiltTests<'_> {
    fn run_all(&self) -> Result<FinishedTests> {
        let run = self.run_tests(self.lazy_observer(), None)?;
        Ok(FinishedTests { run, inputs: self.record_inputs() })
    }

    /// Runs the tests that `--changed` selects, and takes the results of the others from the earlier run.
    ///
    /// The inputs are recorded twice: before the tests to find the user's edits, and after them because tests may
    /// write files.
    fn run_changed(
        &self,
        earlier: Result<RunWithNotes, FullRunReason>,
        conditions: &RunConditions,
    ) -> Result<FinishedTests> {
        let observer = self.lazy_observer();
        let inputs_before = self.record_inputs();
        let plan = observer.get().and_then(|observer| {
            plan_tests(self.project, earlier, &inputs_before, self.build, conditions, observer.catalog())
        });
        let mut run = self.run_tests(observer, plan.as_ref())?;
        if let Some(plan) = plan {
            run = plan.add_kept_tests(run);
        }
        let inputs = self.record_inputs();
        if run.kept_tests > 0 && tests_changed_data(&inputs_before, &inputs) {
            return self.run_all();
        }
        Ok(FinishedTests { run, inputs })
    }

    /// Runs the tests that the plan wants, or all tests if there is no plan.
    fn run_tests(&self, observer: LazyObserver, plan: Option<&RerunPlan>) -> Result<Run> {
        let is_wanted =
            |target: &_, test: Option<&str>| plan.is_none_or(|plan| plan.should_run(target, test));
        let on_finished = |test| {
            if let Some(observer) = observer.get() {
                observer.observe(test);
            }
        };
        let workspace = &self.project.workspace;
        let ((), tested) = join(
            || self.analyze_code(&observer),
            || {
                harness::run_tests(
                    workspace,
                    self.toolchain,
                    self.build,
                    self.options,
                    &is_wanted,
                    &on_finished,
                )
            },
        );
        let filtered_out = tested?;
        Ok(Run { filtered_out, ..observer.into_result()?.finish() })
    }

    /// Works out the proofs, and fills the cache of MIR digests that a later `--changed` compares. Neither is needed
    /// until the tests have ended, so this runs in parallel with them.
    fn analyze_code(&self, observer: &LazyObserver) {
        if let Some(observer) = observer.get() {
            observer.prove();
            CompiledCode::read(&self.build.units, self.project.root());
        }
    }

    fn lazy_observer(&self) -> LazyObserver<'_> {
        LazyObserver { project: self.project, build: self.build, observer: OnceLock::new() }
    }

    fn record_inputs(&self) -> RunInputs {
        inputs::record(&self.project.workspace, &self.toolchain.compiler, &self.build.inputs)
    }
}

/// An observer that is made on first use. Making one reads all the MIR, and the first tests need not wait for that.
struct LazyObserver<'a> {
    project: &'a Project,
    build: &'a InstrumentedBuild,
    observer: OnceLock<Result<Observer>>,
}

impl LazyObserver<'_> {
    /// Returns `None` if the code cannot be read. [`LazyObserver::into_result`] then returns the error.
    fn get(&self) -> Option<&Observer> {
        self.observer.get_or_init(|| self.project.observer(&self.build.units)).as_ref().ok()
    }

    fn into_result(self) -> Result<Observer> {
        self.observer.into_inner().unwrap_or_else(|| self.project.observer(&self.build.units))
    }
}

/// What is kept of nextest's build while its tests run.
struct NextestBuild {
    observer: Observer,
    warnings: Vec<Warning>,
    ingredients: BuildInputs,
}

pub fn run_nextest(arguments: NextestArguments) -> Result<Conclusion> {
    let NextestArguments { mut cargo, after_tests, rest: mut nextest_words } = arguments;
    cargo.take_from_nextest(&mut nextest_words);
    let project = Project::locate(&cargo)?;
    let reporter = Reporter::prepare(&project, &after_tests.report)?;
    let lock = project.workspace.lock()?;
    let toolchain = project.checked_toolchain(None)?;

    let on_built = |build: &InstrumentedBuild| {
        Ok(NextestBuild {
            observer: project.observer(&build.units)?,
            warnings: build.warnings.clone(),
            ingredients: build.inputs.clone(),
        })
    };
    let on_finished = |build: &NextestBuild, test| build.observer.observe(test);
    let (build, filtered_out) =
        harness::run_nextest(&project.workspace, &toolchain, &nextest_words, on_built, &on_finished)?;

    let shares = Vec::from_iter(find_partition(&nextest_words));
    let run = Run { warnings: build.warnings, filtered_out, shares, ..build.observer.finish() };
    let mut run = project.complete_run(run, &toolchain, &build.ingredients)?;

    let selection = find_build_selection(&nextest_words);
    let run_options = RunOptions { isolation: Some(Isolation::Test), ..RunOptions::default() };
    if run.has_failed_test() {
        run.test_setup = selection.as_ref().ok().map(|selection| test_setup(selection, &run_options, true));
    }

    let mut mutation = Ok(());
    if after_tests.mutants.are_wanted(&reporter) {
        mutation = selection.and_then(|selection| {
            let measured = MeasuredWith {
                toolchain: &toolchain,
                selection: &selection,
                run_options: &run_options,
                is_nextest: true,
            };
            after_tests.mutants.add_results(&mut run, &project, &reporter, measured)
        });
    }
    after_tests.store_run(&project, &run, &nextest_words)?;
    drop(lock);
    mutation?;
    after_tests.conclude(&reporter, &run)
}

impl AfterTestsOptions {
    /// `test_options` are the options that chose the run's packages, features and tests.
    fn store_run(&self, project: &Project, run: &Run, test_options: &dyn Debug) -> Result<()> {
        // Without `-p`, the current folder or `--manifest-path` chooses the package.
        let default_package = (std::env::current_dir().ok(), &project.workspace.options.manifest_path);
        let choice_of_tests = format!("{default_package:?} {test_options:?}");
        project.store_run(run, &choice_of_tests)?;
        if let Some(path) = &self.save_run {
            inputs::register_outputs(&project.workspace, [path]);
            store::save(run, path)?;
        } else if self.no_report {
            unread_run::mark_as_unread(&project.stored_run_path(), &choice_of_tests)?;
        }
        Ok(())
    }

    fn conclude(&self, reporter: &Reporter, run: &Run) -> Result<Conclusion> {
        let conclusion =
            if self.no_report { reporter.conclude_without_report(run) } else { reporter.report(run)? };
        // One partition of a small suite may have no tests, which is not a failure.
        let is_empty_partition = conclusion == Conclusion::NoTestRan && !run.shares.is_empty();
        Ok(if is_empty_partition { Conclusion::Success } else { conclusion })
    }
}
