//! `cargo pathcov report`, and the reporting and gating that every command that makes a run ends with.

mod gates;
mod packages;

use super::exit::{Conclusion, warn};
use super::external::ImportOptions;
use super::output::OutputOptions;
use super::project::{Project, RunPurpose, RunSource};
use super::since::{EarlierVersions, SinceOption};
use crate::disk::{PortablePath, replace_file};
use crate::gate::settings::{self, Settings};
use crate::gate::{
    Assessment, Baseline, GateKind, GatePolicy, LocatedDiff, TouchedFiles, functions_to_mutate,
};
use crate::harness::CargoOptions;
use crate::inputs::register_outputs;
use crate::model::{FunctionId, Run, Verdict};
use crate::report::Report;
use crate::triage::Triage;
use anyhow::Result;
use gates::GateOptions;
use itertools::Itertools;
use std::path::Path;

#[derive(clap::Args)]
pub struct ReportArguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    import: ImportOptions,
    #[command(flatten)]
    report: ReportOptions,
}

#[derive(clap::Args)]
pub struct ReportOptions {
    /// Let only the gates decide the exit code, even if a test failed
    #[arg(long)]
    ignore_run_fail: bool,
    #[command(flatten)]
    since: SinceOption,
    #[command(flatten)]
    gates: GateOptions,
    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(arguments: ReportArguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let mut reporter = Reporter::prepare(&project, &arguments.report)?;
    let run = arguments.import.run_to_report(&project, &arguments.source, reporter.purpose())?;
    if let Some(selection) = arguments.import.package_filter() {
        reporter.settings.ignored_packages =
            packages::unselected_packages(&project.workspace, selection, &run)?;
    }
    reporter.report(&run)
}

/// All that a report needs besides the run. It is prepared first, so that a bad file is refused before any test runs.
pub struct Reporter<'a> {
    project: &'a Project,
    options: &'a ReportOptions,
    /// The project's settings, with the patterns of `--ignore-filename-regex` added.
    settings: Settings,
    policy: GatePolicy,
    diff: Option<LocatedDiff>,
    earlier: EarlierVersions<'a>,
}

impl<'a> Reporter<'a> {
    pub fn prepare(project: &'a Project, options: &'a ReportOptions) -> Result<Self> {
        options.output.validate()?;
        let mut settings = project.settings()?.clone();
        settings.ignored_filenames.extend_from_slice(&options.gates.ignore_filename_regex);
        options.gates.validate()?;
        let policy = options.gates.policy(&settings, project.root())?;
        let diff = options.gates.read_diff(project.root())?;
        let earlier = EarlierVersions::load(&options.since, Some(project))?;
        warn_of_settings_in_members(project);
        Ok(Reporter { project, options, settings, policy, diff, earlier })
    }

    fn purpose(&self) -> RunPurpose {
        if self.policy.has_gate() || self.options.gates.has_gate_flag() {
            RunPurpose::Gate
        } else {
            RunPurpose::Display
        }
    }

    /// Whether a gate or a format cannot do without mutants.
    pub fn needs_mutants(&self) -> bool {
        self.policy.checks_mutants() || self.options.output.needs_mutants()
    }

    pub fn functions_to_mutate(&self, run: &Run) -> Vec<FunctionId> {
        functions_to_mutate(run, &self.settings, self.project.root())
    }

    /// Returns what the diff of `--in-diff` touches, if there is one.
    pub fn touched_files<'r>(&'r self, run: &'r Run) -> Result<Option<TouchedFiles<'r>>> {
        self.diff.as_ref().map(|diff| TouchedFiles::new(diff, run, self.project.root())).transpose()
    }

    pub fn triage(&self, run: &Run) -> Result<Triage> {
        self.earlier.triage(run, self.diff.as_ref())
    }

    /// Checks the gates, writes the reports, and saves the baseline if that was asked for.
    pub fn report(&self, run: &Run) -> Result<Conclusion> {
        let report = self.build_report(run)?;
        self.options.output.write_report(self.project, &report)?;
        let tests = self.conclude_from_tests(run);
        if let Some(path) = &self.options.gates.save_baseline {
            save_baseline(self.project, path, &report, tests)?;
        }

        // A partition may have no tests. That is not a failure, so the gates decide.
        let is_empty_partition = tests == Conclusion::NoTestRan && !run.shares.is_empty();
        let gates_decide = tests == Conclusion::Success || is_empty_partition;
        if gates_decide && !report.judgement.misses.is_empty() {
            return Ok(Conclusion::GateMissed);
        }
        Ok(tests)
    }

    /// Ends a command that was given `--no-report`.
    pub fn conclude_without_report(&self, run: &Run) -> Conclusion {
        if self.options.gates.has_gate_flag() {
            warn(
                "--no-report applies no gate and saves no baseline; give those flags to `report` or `merge`",
            );
        }
        self.conclude_from_tests(run)
    }

    fn build_report<'r>(&self, run: &'r Run) -> Result<Report<'r>> {
        let root = self.project.root();
        let touched = self.touched_files(run)?;
        for warning in touched.iter().flat_map(|touched| &touched.warnings) {
            warn(warning);
        }
        warn_of_missing_partitions(run);
        self.warn_if_settings_do_not_fit(run);

        let Assessment { functions, mutants, waivers } =
            Assessment::new(run, &self.settings, root).with_stakes(run);
        let mut judgement = self.policy.judge(run, &functions, mutants.as_ref(), touched.as_ref(), waivers);
        for warning in &judgement.warnings {
            warn(warning);
        }
        self.earlier.explain_baseline_misses(run, &functions, &mut judgement);
        let triage = self.triage(run)?;
        Ok(Report { run, functions, mutants, judgement, triage })
    }

    fn warn_if_settings_do_not_fit(&self, run: &Run) {
        if run.proofs_skipped && self.settings.requirements.proofs {
            warn(
                "this run was made with `proofs = false`, so it has no proofs; run `cargo pathcov` again to get them",
            );
        }
        for scope in &self.policy.scopes {
            let selector = &scope.selector;
            if !run.functions.iter().any(|observed| selector.matches(&observed.function)) {
                warn(format_args!("the [[scope]] for {} matches no function of this run", selector.patterns));
            }
        }
    }

    fn conclude_from_tests(&self, run: &Run) -> Conclusion {
        if run.tests.iter().all(|test| test.verdict == Verdict::Ignored) {
            warn("no test ran");
            Conclusion::NoTestRan
        } else if run.tests.iter().any(|test| test.verdict.is_failure()) && !self.options.ignore_run_fail {
            Conclusion::TestFailed
        } else {
            Conclusion::Success
        }
    }
}

fn warn_of_settings_in_members(project: &Project) {
    for member in &project.workspace.members {
        let Ok(folder) = member.folder.real_path() else { continue };
        let file = folder.join(settings::FILE_NAME);
        if folder != project.root() && file.exists() {
            warn(format_args!("{} is not read; settings belong at the workspace root", file.display()));
        }
    }
}

fn warn_of_missing_partitions(run: &Run) {
    for (total, numbers) in run.incomplete_partitions() {
        let present = numbers.iter().map(|number| format!("{number}/{total}")).join(", ");
        let mutants = if run.mutation.is_some() { ", and may change its score for mutants" } else { "" };
        warn(format_args!(
            "of {total} partitions this run has only {present}; the missing ones may close some of its gaps{mutants}"
        ));
    }
}

/// Saves the baseline only from a good run. One from a bad run would allow gaps that the project does not have.
fn save_baseline(project: &Project, path: &Path, report: &Report, tests: Conclusion) -> Result<()> {
    if let Some(obstacle) = obstacle_to_saving(path, report, tests) {
        warn(format_args!("{} was not saved, since {obstacle}", path.display()));
        return Ok(());
    }
    let text = Baseline::render(&report.functions, report.mutants.as_ref());
    replace_file(path, |out| Ok(out.write_all(text.as_bytes())?))?;
    register_outputs(&project.workspace, [path]);
    Ok(())
}

fn obstacle_to_saving(path: &Path, report: &Report, tests: Conclusion) -> Option<&'static str> {
    let mutation = report.run.mutation.as_ref();
    match tests {
        Conclusion::TestFailed => Some("a test failed (pass --ignore-run-fail to save it anyway)"),
        Conclusion::NoTestRan => Some("no test ran"),
        _ if report.judgement.has_missed(GateKind::Baseline) => Some("--baseline was missed"),
        _ if mutation.is_some_and(|results| !results.is_whole()) => {
            Some("the run has only the mutants of a diff or of a partition")
        }
        _ if mutation.is_none()
            && path.is_file()
            && Baseline::read(path).is_ok_and(|old| old.has_mutants()) =>
        {
            Some("it lists mutants and the run has none (pass --mutants, or delete the file first)")
        }
        _ => None,
    }
}
