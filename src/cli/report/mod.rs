//! `cargo pathcov report`, and the judging that ends every run.

pub mod gates;

use super::exit::{Conclusion, warn};
use super::output::{self, OutputOptions};
use super::project::{Project, RunSource};
use super::since::{Past, SinceOption};
use crate::coverage::{Coverage, lengthen_clashing_ids};
use crate::disk::replace_file;
use crate::gate::settings::{FILE_NAME, Settings};
use crate::gate::{Baseline, Changes, Policy, Waivers};
use crate::harness::CargoOptions;
use crate::inputs::note_outputs;
use crate::model::{Function, FunctionId, Run, Verdict};
use crate::report::Report;
use crate::threads;
use anyhow::Result;
use gates::GateOptions;
use itertools::Itertools;
use std::path::Path;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    external: super::external::ImportOptions,
    #[command(flatten)]
    report: ReportOptions,
}

#[derive(clap::Args)]
pub struct ReportOptions {
    /// Judge by the gates alone, even if a test failed
    #[arg(long)]
    ignore_run_fail: bool,
    #[command(flatten)]
    since: SinceOption,
    #[command(flatten)]
    gates: GateOptions,
    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(arguments: Arguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let reporter = Reporter::prepare(&project, &arguments.report)?;
    reporter.report(&arguments.external.run_to_report(&project, &arguments.source, reporter.has_gate())?)
}

/// A run's functions as the project's settings and waivers judge them.
pub fn coverage<'a>(project: &Project, run: &'a Run) -> Result<Vec<Coverage<'a>>> {
    Ok(judge(project, &Settings::load(project.root())?, run).0)
}

/// The same functions, with their plans alone.
pub fn plans<'a>(project: &Project, run: &'a Run) -> Result<Vec<Coverage<'a>>> {
    let settings = Settings::load(project.root())?;
    let (ids, _) = reported(project, &settings, run);
    Ok(ids.into_iter().map(|id| Coverage::for_planning(run, id, &settings.requirements)).collect())
}

/// The ceiling on complexity that the settings give to each function.
pub fn ceilings(project: &Project) -> Result<impl Fn(&Function) -> Option<usize>> {
    let Settings { limits, scopes, .. } = Settings::load(project.root())?;
    Ok(move |function: &Function| limits.for_function(&scopes, function).max_complexity)
}

fn reported(project: &Project, settings: &Settings, run: &Run) -> (Vec<FunctionId>, Waivers) {
    let mut waivers = Waivers::of(run, &settings.waivers, &settings.requirements, project.root());
    waivers.exclude(run, |function| settings.excludes(function));
    let ids = (0..run.functions.len()).map(FunctionId).filter(|id| !waivers.leaves_out(*id));
    (ids.collect(), waivers)
}

fn judge<'a>(project: &Project, settings: &Settings, run: &'a Run) -> (Vec<Coverage<'a>>, Waivers) {
    let (ids, waivers) = reported(project, settings, run);
    let mut functions = threads::map(&ids, |&id| {
        Coverage::with_waivers(run, id, &settings.requirements, waivers.of_function(id))
    });
    lengthen_clashing_ids(&mut functions);
    (functions, waivers)
}

/// Holds what a report needs besides a run, so that a bad file is refused before any test runs.
pub struct Reporter<'a> {
    project: &'a Project,
    options: &'a ReportOptions,
    settings: Settings,
    policy: Policy,
    changes: Option<Changes>,
    past: Past<'a>,
}

impl<'a> Reporter<'a> {
    pub fn prepare(project: &'a Project, options: &'a ReportOptions) -> Result<Self> {
        options.output.check()?;
        let mut settings = Settings::load(project.root())?;
        settings.ignored_filenames.extend_from_slice(&options.gates.ignore_filename_regex);
        let policy = options.gates.policy(&settings, project.root())?;
        let changes = options.gates.changes(project.root())?;
        let past = Past::open(&options.since, Some(project))?;
        warn_of_unread_settings(project);
        Ok(Reporter { project, options, settings, policy, changes, past })
    }

    fn has_gate(&self) -> bool {
        self.policy.has_gate() || self.options.gates.has_flag()
    }

    pub fn report(&self, run: &Run) -> Result<Conclusion> {
        let touched =
            self.changes.as_ref().map(|changes| changes.in_run(run, self.project.root())).transpose()?;
        touched.iter().flat_map(|touched| &touched.notes).for_each(warn);
        warn_of_missing_shares(run);
        if run.proofs_skipped && self.settings.requirements.proofs {
            warn(
                "this run was made with `proofs = false`, so it has no proofs; run `cargo pathcov` again to get them",
            );
        }
        for scope in &self.policy.scopes {
            if !run.functions.iter().any(|observed| scope.selector.holds(&observed.function)) {
                warn(format_args!("the [[scope]] for {} holds no function of this run", scope.selector.name));
            }
        }
        let (functions, waivers) = judge(self.project, &self.settings, run);
        let mut judgement = self.policy.judge(run, &functions, touched.as_ref(), waivers);
        judgement.notes.iter().for_each(warn);
        self.past.explain_misses(run, &functions, &mut judgement);
        let report =
            Report { run, functions, judgement, triage: self.past.triage(run, self.changes.as_ref())? };
        output::write(&self.options.output, self.project, &report)?;
        let exit = self.verdict_on_tests(run);
        if let Some(path) = &self.options.gates.save_baseline {
            save_baseline(self.project, path, &report, exit)?;
        }
        // An empty share of a suite is no fault, but its gates still count.
        let is_clean = exit == Conclusion::Success || exit == Conclusion::NoTestRan && !run.shares.is_empty();
        Ok(if is_clean && !report.judgement.misses.is_empty() { Conclusion::GateMissed } else { exit })
    }

    /// The end of a command that was given `--no-report`.
    pub fn exit_for_tests(&self, run: &Run) -> Conclusion {
        if self.options.gates.has_flag() {
            warn(
                "--no-report applies no gate and saves no baseline; give those flags to `report` or `merge`",
            );
        }
        self.verdict_on_tests(run)
    }

    fn verdict_on_tests(&self, run: &Run) -> Conclusion {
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

fn warn_of_unread_settings(project: &Project) {
    let folders = project.workspace.members.iter().filter_map(|member| member.folder.canonicalize().ok());
    let files = folders.filter(|folder| folder != project.root()).map(|folder| folder.join(FILE_NAME));
    for file in files.filter(|file| file.exists()) {
        warn(format_args!("{} is not read; settings belong at the workspace root", file.display()));
    }
}

fn warn_of_missing_shares(run: &Run) {
    for (total, numbers) in run.incomplete_partitions() {
        let found = numbers.iter().map(|number| format!("{number}/{total}")).join(", ");
        warn(format_args!("of {total} partitions this run holds only {found}; the others may span more"));
    }
}

/// A baseline from a bad run would tolerate gaps that the project does not have.
fn save_baseline(project: &Project, path: &Path, report: &Report, tests: Conclusion) -> Result<()> {
    let obstacle = match tests {
        Conclusion::TestFailed => "a test failed (--ignore-run-fail saves it all the same)",
        Conclusion::NoTestRan => "no test ran",
        _ if report.judgement.has_missed(Policy::BASELINE) => "--baseline was missed",
        _ => {
            replace_file(path, |out| Ok(out.write_all(Baseline::text_of(&report.functions).as_bytes())?))?;
            note_outputs(&project.workspace, [path]);
            return Ok(());
        }
    };
    warn(format_args!("{} was not saved, since {obstacle}", path.display()));
    Ok(())
}
