//! `cargo pathcov merge`.

use super::exit::{Conclusion, warn};
use super::external::warn_of_missing_verdicts;
use super::project::{Project, list_differences};
use super::report::{ReportOptions, Reporter};
use crate::collect::merge::merge;
use crate::harness::CargoOptions;
use crate::model::Run;
use crate::{inputs, store};
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct MergeArguments {
    /// Runs saved with --save-run
    #[arg(value_name = "FILE", required = true)]
    runs: Vec<PathBuf>,
    /// Store the merged run, but print no report and check no gate
    #[arg(long)]
    no_report: bool,
    /// Also save the merged run to this file
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    report: ReportOptions,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: MergeArguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let reporter = Reporter::prepare(&project, &arguments.report)?;
    let mut named_runs = Vec::new();
    for path in &arguments.runs {
        named_runs.push((path.display().to_string(), store::load(path)?));
    }
    warn_of_runs_without_mutants(&named_runs);
    let mut run = merge(named_runs)?;

    let differences = inputs::reconcile_merged_run(&project.workspace, &mut run);
    if !differences.is_empty() {
        warn(format_args!(
            "the project has changed since the runs were made: {}",
            list_differences(&differences)
        ));
    }
    warn_of_missing_verdicts(&run);

    let lock = project.workspace.lock()?;
    let choice_of_tests = format!("{:?}", arguments.runs);
    project.store_run(&run, &choice_of_tests)?;
    drop(lock);
    if let Some(path) = &arguments.save_run {
        store::save(&run, path)?;
        inputs::register_outputs(&project.workspace, [path]);
    }
    if arguments.no_report { Ok(reporter.conclude_without_report(&run)) } else { reporter.report(&run) }
}

fn warn_of_runs_without_mutants(named_runs: &[(String, Run)]) {
    if named_runs.iter().all(|(_, run)| run.mutation.is_none()) {
        return;
    }
    for (name, _) in named_runs.iter().filter(|(_, run)| run.mutation.is_none()) {
        warn(format_args!(
            "{name} was made without --mutants, so its tests may catch mutants that count as missed"
        ));
    }
}
