//! The experiment of `--mutants` on failed tests: its flags, and what it takes from the run and from triage.

use super::project::Project;
use crate::gate::functions_to_mutate;
use crate::harness::{BuildSelection, Isolation, RunOptions, Toolchain};
use crate::model::{Experiment, Run, TestSetup};
use crate::mutants::{ExperimentBudget, ExperimentRequest, FailureSubject, SuspiciousLines, try_repairs};
use crate::triage::Triage;
use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use itertools::Itertools;
use std::process::Command;
use std::time::Duration;

#[derive(clap::Args)]
#[group(skip)]
#[command(about = None, long_about = None)]
pub struct ExperimentOptions {
    /// Let mutated code write outside the target and temporary folders
    #[arg(long, help_heading = "Mutants")]
    pub allow_effects: bool,
    /// How long to try changes on failed tests, not counting the build [default: 30]
    #[arg(long, value_name = "SECONDS", help_heading = "Mutants", value_parser = clap::value_parser!(u32).range(1..))]
    time: Option<u32>,
    /// Limit that to N test processes instead, so that a busy machine finds as much as an idle one
    #[arg(long, value_name = "N", help_heading = "Mutants", conflicts_with = "time", value_parser = clap::value_parser!(u32).range(1..))]
    runs: Option<u32>,
}

const DEFAULT_SECONDS: u32 = 30;

impl ExperimentOptions {
    pub fn are_given(&self) -> bool {
        self.allow_effects || self.time.is_some() || self.runs.is_some()
    }

    /// Tries changes for the failures of `triage`, the most suspicious lines first. The caller holds the workspace's lock.
    pub fn run(
        &self,
        run: &Run,
        triage: &Triage,
        project: &Project,
        toolchain: &Toolchain,
    ) -> Result<Experiment> {
        let setup = run.test_setup.clone().unwrap_or_default();
        let run_options = RunOptions {
            filter: setup.filter.clone(),
            args: setup.arguments.clone(),
            isolation: if setup.is_isolated { Some(Isolation::Test) } else { None },
            test_threads: setup.threads,
            ..RunOptions::default()
        };
        let request = ExperimentRequest {
            workspace: &project.workspace,
            toolchain,
            cargo_selection: &selection_of(run, project)?,
            run_options: &run_options,
            functions: &functions_to_mutate(run, project.settings()?, project.root()),
            is_nextest: setup.is_nextest,
            allows_effects: self.allow_effects,
            budget: match self.runs {
                Some(runs) => ExperimentBudget::Runs(runs as usize),
                None => {
                    ExperimentBudget::Time(Duration::from_secs(self.time.unwrap_or(DEFAULT_SECONDS).into()))
                }
            },
        };
        try_repairs(run, &subjects_of(run, triage), &request)
    }
}

/// Returns a subject for each cause, and one for the failures that have none.
fn subjects_of<'a>(run: &'a Run, triage: &Triage) -> Vec<FailureSubject<'a>> {
    let mut subjects = Vec::new();
    for cause in &triage.causes {
        let mut lines = SuspiciousLines::new();
        for ((function, line), share) in &cause.line_shares {
            lines.insert((run.function(*function).function.file.as_str(), *line), *share);
        }
        subjects.push(FailureSubject { tests: cause.tests.clone(), lines });
    }
    let unexplained = triage.failures.iter().filter(|failure| failure.cause.is_none());
    let tests = unexplained.map(|failure| failure.test).collect_vec();
    if !tests.is_empty() {
        subjects.push(FailureSubject { tests, lines: SuspiciousLines::new() });
    }
    subjects
}

/// Returns what a run must keep of its options for an experiment.
pub fn test_setup(selection: &BuildSelection, options: &RunOptions, is_nextest: bool) -> TestSetup {
    TestSetup {
        selection: selection_as_words(&BuildSelection { jobs: None, ..selection.clone() }),
        filter: options.filter.clone(),
        arguments: options.args.clone(),
        threads: options.test_threads,
        is_isolated: options.isolation == Some(Isolation::Test),
        is_nextest,
    }
}

pub fn selection_as_words(selection: &BuildSelection) -> Vec<String> {
    let mut command = Command::new("cargo");
    selection.pass_to(&mut command);
    if selection.doc {
        command.arg("--doc");
    }
    command.get_args().map(|word| word.to_string_lossy().into_owned()).collect()
}

fn selection_from_words(words: &[String]) -> Result<BuildSelection> {
    let command = BuildSelection::augment_args(clap::Command::new("cargo")).no_binary_name(true);
    let matches =
        command.try_get_matches_from(words).context("cannot tell how the run's tests were built")?;
    Ok(BuildSelection::from_arg_matches(&matches)?)
}

/// Returns what to build to get the run's tests.
pub fn selection_of(run: &Run, project: &Project) -> Result<BuildSelection> {
    let words = run.test_setup.as_ref().map(|setup| setup.selection.as_slice());
    let mut selection = selection_from_words(words.unwrap_or_default())?;
    // Without `-p`, the current folder chose the packages, and it may be another one now.
    if selection.package.is_empty() && !selection.workspace && project.workspace.members.len() > 1 {
        let packages = run.tests.iter().map(|test| &test.package).filter(|package| !package.is_empty());
        selection.package = packages.unique().cloned().collect();
    }
    Ok(selection)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_survives_as_words() {
        for line in ["", "--doc -p a -F b,c", "--workspace --exclude a --test t --profile ci"] {
            let given =
                selection_from_words(&line.split_whitespace().map(String::from).collect_vec()).unwrap();
            let kept = selection_from_words(&selection_as_words(&given)).unwrap();
            assert_eq!(format!("{kept:?}"), format!("{given:?}"));
        }
    }
}
