//! `cargo pathcov merge`.

use super::exit::{Conclusion, warn};
use super::project::{Project, in_words};
use super::report::{ReportOptions, Reporter};
use crate::collect::merge::merge;
use crate::harness::CargoOptions;
use crate::model::{Change, InputKind};
use crate::{inputs, store};
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Runs saved with --save-run
    #[arg(value_name = "FILE", required = true)]
    runs: Vec<PathBuf>,
    /// Store the merged run, but print no report and apply no gate
    #[arg(long)]
    no_report: bool,
    /// Also save the merged run here
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    report: ReportOptions,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: Arguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let reporter = Reporter::prepare(&project, &arguments.report)?;
    let runs = arguments.runs.iter().map(|path| Ok((path.display().to_string(), store::load(path)?)));
    let mut run = merge(runs.collect::<Result<_>>()?)?;
    let mut changed = inputs::differences_in_project(&project.workspace, &run);
    // What the tests wrote on their own machines is not here.
    for written in
        changed.extract_if(.., |each| each.input.kind == InputKind::Data && each.change == Change::Removed)
    {
        run.inputs.digests.remove(&written.input);
    }
    if !changed.is_empty() {
        warn(format_args!("the runs were made from other sources than these: {}", in_words(&changed)));
    }
    super::external::warn_of_missing_verdicts(&run);
    let lock = project.workspace.lock()?;
    let choice_of_tests = format!("{:?}", arguments.runs);
    project.store(&run, &choice_of_tests)?;
    drop(lock);
    arguments.save_run.iter().try_for_each(|path| store::save(&run, path))?;
    inputs::note_outputs(&project.workspace, &arguments.save_run);
    if arguments.no_report { Ok(reporter.exit_for_tests(&run)) } else { reporter.report(&run) }
}
