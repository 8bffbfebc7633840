//! `cargo pathcov triage`.

mod failed_tests;

use super::exit::Conclusion;
use super::experiment::{ExperimentOptions, selection_as_words, selection_of};
use super::output;
use super::project::{Project, RunSource, list_differences};
use super::since::{EarlierVersions, SinceOption, triage_against_diff};
use crate::changed::save_amended_run;
use crate::gate::LocatedDiff;
use crate::harness::{BuildSelection, CargoOptions};
use crate::model::Run;
use crate::report::{self, json};
use crate::triage::Triage;
use crate::{inputs, store};
use anyhow::{Context, Result, ensure};
use failed_tests::find_failed_tests;
use itertools::Itertools;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct TriageArguments {
    /// Triage only the failed test of this name, or the failed tests whose names contain it
    #[arg(id = "failed_test", value_name = "TEST")]
    test: Option<String>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    since: SinceOption,
    /// Find out what changed from this unified diff instead of from an earlier run
    #[arg(long, value_name = "FILE", conflicts_with = "since")]
    in_diff: Option<PathBuf>,
    #[command(flatten)]
    source: RunSource,
    /// Build the tests with small changes to the code that the failed tests ran, and see which make them pass
    #[arg(long, help_heading = "Mutants")]
    mutants: bool,
    /// Save the run with the results of those changes to this file
    #[arg(long, value_name = "FILE", requires = "mutants", help_heading = "Mutants")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    selection: BuildSelection,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: TriageArguments) -> Result<Conclusion> {
    let selection = selection_as_words(&arguments.selection);
    ensure!(
        arguments.mutants || (selection.is_empty() && !arguments.experiment.are_given()),
        "`triage` builds and runs nothing without --mutants, so it has no use for options that say how"
    );
    let project = arguments.locate_project()?;
    let project = project.as_ref();
    // The stored run must not be replaced between reading it and saving it again.
    let lock = project.filter(|_| arguments.mutants).map(|project| project.workspace.lock()).transpose()?;
    let mut run = match (project, &arguments.source.run) {
        (None, Some(path)) => store::load(path)?,
        (project, _) => project.context("there is no project here")?.load_run(&arguments.source)?,
    };
    let earlier = match (&arguments.in_diff, project) {
        (Some(path), Some(project)) => Comparison::Diff(project, LocatedDiff::read(path, project.root())?),
        _ => Comparison::Versions(EarlierVersions::load(&arguments.since, project)?),
    };
    if let Some(project) = project.filter(|_| arguments.mutants) {
        if !selection.is_empty() {
            run.test_setup.get_or_insert_default().selection = selection;
        }
        arguments.add_experiment(&mut run, project, &earlier)?;
    }
    drop(lock);

    let triage = arguments.triage(&run, &earlier)?;
    output::print(|out| {
        if arguments.json {
            json::suspects::write(&run, &triage, out)
        } else {
            report::triage::write_in_full(&run, &triage, out)
        }
    })?;
    Ok(Conclusion::Success)
}

/// What the run is compared with.
enum Comparison<'a> {
    Diff(&'a Project, LocatedDiff),
    Versions(EarlierVersions<'a>),
}

impl TriageArguments {
    /// A saved run contains its own sources, so it can be triaged outside any project.
    fn locate_project(&self) -> Result<Option<Project>> {
        let needs_project = self.source.run.is_none()
            || self.cargo.manifest_path.is_some()
            || self.in_diff.is_some()
            || self.mutants;
        match Project::locate(&self.cargo) {
            Err(error) if needs_project => Err(error),
            project => Ok(project.ok()),
        }
    }

    fn triage(&self, run: &Run, earlier: &Comparison) -> Result<Triage> {
        let triage = match earlier {
            Comparison::Diff(project, diff) => triage_against_diff(project, run, diff)?,
            Comparison::Versions(versions) => versions.triage(run, None)?,
        };
        let Some(name) = &self.test else { return Ok(triage) };
        let failed = triage.failures.iter().map(|failure| failure.test).collect_vec();
        Ok(triage.narrowed_to(run, &find_failed_tests(run, &failed, name)?))
    }

    /// Replaces the run's experiment. The stored run keeps the new one, so that later reports show it too.
    fn add_experiment(&self, run: &mut Run, project: &Project, earlier: &Comparison) -> Result<()> {
        run.experiment = None;
        let triage = self.triage(run, earlier)?;
        if run.has_failed_test() {
            // The stored run has been checked when it was loaded.
            if self.source.run.is_some() {
                let differences = inputs::differences_in_project(&project.workspace, run);
                ensure!(
                    differences.is_empty(),
                    "--mutants needs the project as it was in the run, but {}",
                    list_differences(&differences)
                );
            }
            let toolchain = project.checked_toolchain(selection_of(run, project)?.target.as_deref())?;
            run.experiment = Some(self.experiment.run(run, &triage, project, &toolchain)?);
            if self.source.run.is_none() {
                save_amended_run(run, &project.stored_run_path())?;
            }
        }
        if let Some(path) = &self.save_run {
            inputs::register_outputs(&project.workspace, [path]);
            store::save(run, path)?;
        }
        Ok(())
    }
}
