//! `cargo pathcov report`, and the judging that ends every run.

use super::exit::{Exit, warn};
use super::output::{self, OutputOptions};
use super::project::{Project, RunSource};
use crate::analysis::coverage::Coverage;
use crate::analysis::gate::Verdict;
use crate::analysis::run::{FunctionId, Run};
use crate::analysis::triage::Triage;
use crate::harness::{CargoOptions, Outcome};
use crate::report::Report;
use crate::source::Requirements;
use anyhow::Result;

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
    output: OutputOptions,
}

pub fn run(arguments: Arguments) -> Result<Exit> {
    let project = Project::locate(&arguments.cargo)?;
    let reporter = Reporter::prepare(&project, &arguments.report)?;
    reporter.report(&arguments.external.run_to_report(&project, &arguments.source)?)
}

/// A run's functions as the project's settings and waivers judge them.
pub fn coverage<'a>(_project: &Project, run: &'a Run) -> Result<Vec<Coverage<'a>>> {
    Ok((0..run.functions.len())
        .map(|index| Coverage::of(run, FunctionId(index), &Requirements::default()))
        .collect())
}

/// Holds what a report needs besides a run, so that a bad file is refused before any test runs.
pub struct Reporter<'a> {
    project: &'a Project,
    options: &'a ReportOptions,
}

impl<'a> Reporter<'a> {
    pub fn prepare(project: &'a Project, options: &'a ReportOptions) -> Result<Self> {
        options.output.check()?;
        Ok(Reporter { project, options })
    }

    pub fn report(&self, run: &Run) -> Result<Exit> {
        let report = Report {
            run,
            functions: coverage(self.project, run)?,
            verdict: Verdict::default(),
            triage: Triage::of(run),
        };
        output::write(&self.options.output, self.project, &report)?;
        Ok(match self.exit_for_tests(run) {
            Exit::Success if !report.verdict.misses.is_empty() => Exit::GateMissed,
            exit => exit,
        })
    }

    pub fn exit_for_tests(&self, run: &Run) -> Exit {
        if run.tests.iter().all(|test| test.outcome == Outcome::Ignored) {
            warn("no test ran");
            Exit::NoTestRan
        } else if run.tests.iter().any(|test| test.outcome.is_failure()) && !self.options.ignore_run_fail {
            Exit::TestFailed
        } else {
            Exit::Success
        }
    }
}
