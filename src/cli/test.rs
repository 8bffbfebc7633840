//! `cargo pathcov` and `cargo pathcov nextest`: build, test, store the run, report.

use super::exit::Conclusion;
use super::project::Project;
use super::report::{self, ReportOptions};
use super::unread_run;
use crate::changed::{CompiledCode, Conditions, Earlier, FullRunReason, remember};
use crate::collect::Observer;
use crate::gate::settings::Settings;
use crate::harness::{self, Build, CargoOptions, Compiler, RunOptions, Selection, Toolchain};
use crate::model::Run;
use crate::store;
use crate::threads::both;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::OnceLock;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: RunOptions,
    /// Run only the tests that edits since the stored run can reach, and keep the others' results
    #[arg(long, help_heading = "Running tests")]
    changed: bool,
    #[command(flatten)]
    ending: Ending,
}

#[derive(clap::Args)]
pub struct NextestArguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    ending: Ending,
    /// Arguments for `cargo nextest run`
    #[arg(value_name = "NEXTEST-ARGS", trailing_var_arg = true, allow_hyphen_values = true)]
    rest: Vec<String>,
}

/// What to do once the tests have run.
#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "The run")]
struct Ending {
    /// Store the run, but print no report and apply no gate
    #[arg(long)]
    no_report: bool,
    /// Also save the run here, for `merge` or `report --run`
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    report: ReportOptions,
}

pub fn run(Arguments { cargo, selection, mut running, changed, ending }: Arguments) -> Result<Conclusion> {
    let (project, compiler) = both(|| Project::locate(&cargo), || Compiler::find(&cargo.config));
    let project = project?;
    let reporter = report::Reporter::prepare(&project, &ending.report)?;
    let settings = Settings::load(project.root())?.run;
    running.retries = running.retries.or(settings.retries);
    running.flaky_result = running.flaky_result.or(settings.flaky_result);
    let lock = project.workspace.lock()?;
    let (workspace, stored) = (&project.workspace, project.stored_run());
    let toolchain = Toolchain::of(compiler?, &workspace.state_dir, selection.target.as_deref())?;
    let (build, (checked, earlier)) = both(
        || harness::build(workspace, &toolchain, &selection, &running),
        || (Project::check(&toolchain), changed.then(|| Earlier::load(&stored))),
    );
    let build = checked.and(build)?;
    let conditions = Conditions::of(&build, &selection, &running);
    let run =
        observe_tests(&project, &toolchain, &build, &running, earlier.map(|earlier| (earlier, &conditions)))?;
    let shares = Vec::from_iter(running.partition.map(|share| (share.number, share.total)));
    let mut run =
        project.complete(Run { warnings: build.warnings, shares, ..run }, &toolchain, &build.ingredients)?;
    let packages_and_features = Selection { jobs: None, ..selection };
    let choice_of_tests = (packages_and_features, running.filter, running.args, running.partition);
    ending.store(&project, &run, &choice_of_tests)?;
    remember(&run, &stored, project.root(), conditions, &build.units)?;
    drop(lock);
    // Only `--changed` reads these, and the report needs the room.
    run.footprints = Vec::new();
    ending.conclude(&reporter, &run)
}

/// The code is read while the first tests run, unless `--changed` needs it to choose them.
fn observe_tests(
    project: &Project,
    toolchain: &Toolchain,
    build: &Build,
    running: &RunOptions,
    changed: Option<(Result<Earlier, FullRunReason>, &Conditions)>,
) -> Result<Run> {
    let cell = OnceLock::new();
    let observer = || cell.get_or_init(|| project.observer(&build.units)).as_ref().ok();
    let plan = changed.and_then(|(earlier, conditions)| {
        super::changed::plan(project, &toolchain.compiler, earlier, build, conditions, observer()?.catalog())
    });
    let (_, tested) = both(
        // Both are needed only afterwards, and cost less beside the tests.
        || {
            observer()
                .inspect(|observer| observer.prove())
                .map(|_| CompiledCode::read(&build.units, project.root()))
        },
        || {
            let is_wanted = |target: &_, test: Option<&str>| {
                plan.as_ref().is_none_or(|(plan, _)| plan.wants(target, test))
            };
            let observe = |test| _ = observer().map(|observer| observer.observe(test));
            harness::run_tests(&project.workspace, toolchain, build, running, &is_wanted, &observe)
        },
    );
    let filtered_out = tested?;
    let run = cell.into_inner().context("the code was never read")??.finish();
    let run = Run { filtered_out, ..run };
    let Some((plan, inputs)) = plan else { return Ok(run) };
    let run = plan.complete(run);
    if run.kept_tests > 0 && super::changed::tests_changed_data(project, &toolchain.compiler, build, &inputs)
    {
        return observe_tests(project, toolchain, build, running, None);
    }
    Ok(run)
}

pub fn run_nextest(NextestArguments { mut cargo, ending, mut rest }: NextestArguments) -> Result<Conclusion> {
    cargo.take_from_nextest(&mut rest);
    let project = Project::locate(&cargo)?;
    let reporter = report::Reporter::prepare(&project, &ending.report)?;
    let lock = project.workspace.lock()?;
    let toolchain = project.toolchain(None)?;
    let on_built = |build: &Build| {
        Ok((project.observer(&build.units)?, build.warnings.clone(), build.ingredients.clone()))
    };
    let on_finished = |(observer, ..): &(Observer, _, _), test| observer.observe(test);
    let ((observer, warnings, ingredients), filtered_out) =
        harness::run_nextest(&project.workspace, &toolchain, &rest, on_built, &on_finished)?;
    let run =
        Run { warnings, filtered_out, shares: Vec::from_iter(nextest_share(&rest)), ..observer.finish() };
    let run = project.complete(run, &toolchain, &ingredients)?;
    ending.store(&project, &run, &rest)?;
    drop(lock);
    ending.conclude(&reporter, &run)
}

/// The M and N of nextest's `--partition KIND:M/N`.
fn nextest_share(words: &[String]) -> Option<(u32, u32)> {
    let mut words = words.iter().flat_map(|word| word.split('=')).skip_while(|word| *word != "--partition");
    let (number, total) = words.nth(1)?.split_once(':')?.1.split_once('/')?;
    Some((number.parse().ok()?, total.parse().ok()?))
}

/// Our flags may stand anywhere among nextest's, but clap gives all that follows the first foreign word away.
pub fn own_flags_first(command: &clap::Command, words: Vec<OsString>) -> Vec<OsString> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        let name = text.strip_prefix("--").and_then(|flag| flag.split('=').next());
        match command.get_arguments().find(|flag| name.is_some() && flag.get_long() == name) {
            Some(flag) => {
                ours.push(word);
                ours.extend(
                    (flag.get_action().takes_values() && !text.contains('=')).then(|| words.next()).flatten(),
                );
            }
            None if text == "--" => theirs.extend(std::iter::once(word).chain(words.by_ref())),
            None => theirs.push(word),
        }
    }
    [ours, theirs].concat()
}

impl Ending {
    fn store(&self, project: &Project, run: &Run, options: &dyn Debug) -> Result<()> {
        // Without `-p`, the folder or the manifest chooses the package.
        let package = (std::env::current_dir().ok(), &project.workspace.options.manifest_path);
        let choice_of_tests = format!("{package:?} {options:?}");
        project.store(run, &choice_of_tests)?;
        crate::inputs::note_outputs(&project.workspace, &self.save_run);
        match &self.save_run {
            Some(path) => store::save(run, path),
            None if self.no_report => unread_run::mark_as_unread(&project.stored_run(), &choice_of_tests),
            None => Ok(()),
        }
    }

    fn conclude(&self, reporter: &report::Reporter, run: &Run) -> Result<Conclusion> {
        let exit = if self.no_report { reporter.exit_for_tests(run) } else { reporter.report(run)? };
        // One share of a small suite may well be empty.
        Ok(if exit == Conclusion::NoTestRan && !run.shares.is_empty() { Conclusion::Success } else { exit })
    }
}
