//! The flags of `--mutants`, and the step that follows the tests when it is given.

use super::experiment::ExperimentOptions;
use super::project::Project;
use super::report::Reporter;
use crate::harness::{BuildSelection, RunOptions, Toolchain};
use crate::model::{Extent, Run};
use crate::mutants::{DiffFilter, MutantSelection, MutationRequest, try_mutants};
use anyhow::Result;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct MutantOptions {
    /// Also check that the tests notice a small fault in each decision, block and loop, and try small changes on tests that fail
    #[arg(long, help_heading = "Mutants")]
    mutants: bool,
    #[command(flatten)]
    experiment: ExperimentOptions,
}

/// How the measured run built, chose and ran its tests.
pub struct MeasuredWith<'a> {
    pub toolchain: &'a Toolchain,
    pub selection: &'a BuildSelection,
    pub run_options: &'a RunOptions,
    /// Another runner chose the tests, so only the run itself says which they are.
    pub is_nextest: bool,
}

impl MutantOptions {
    pub fn are_wanted(&self, reporter: &Reporter) -> bool {
        self.mutants || reporter.needs_mutants()
    }

    /// Adds the verdicts of the mutants to the run, and an experiment if tests have failed. The caller holds the
    /// workspace's lock.
    pub fn add_results(
        &self,
        run: &mut Run,
        project: &Project,
        reporter: &Reporter,
        measured: MeasuredWith,
    ) -> Result<()> {
        if run.has_failed_test() {
            let triage = reporter.triage(run)?;
            run.experiment = Some(self.experiment.run(run, &triage, project, measured.toolchain)?);
        }
        self.add_verdicts(run, project, reporter, measured)
    }

    fn add_verdicts(
        &self,
        run: &mut Run,
        project: &Project,
        reporter: &Reporter,
        measured: MeasuredWith,
    ) -> Result<()> {
        let touched = reporter.touched_files(run)?;
        let touches =
            |file: &str, code: Extent| touched.as_ref().is_some_and(|diff| diff.touches_code(file, code));
        // A partition divides the mutants. Each of them needs all the tests.
        let share = measured.run_options.partition.map(|partition| (partition.number, partition.total));
        let request = MutationRequest {
            workspace: &project.workspace,
            toolchain: measured.toolchain,
            cargo_selection: measured.selection,
            run_options: &RunOptions { partition: None, ..measured.run_options.clone() },
            mutant_selection: MutantSelection {
                functions: &reporter.functions_to_mutate(run),
                diff: touched.as_ref().map(|diff| DiffFilter { touches: &touches, digest: diff.digest() }),
                share,
            },
            allows_effects: self.experiment.allow_effects,
            is_nextest: measured.is_nextest,
        };
        run.mutation = Some(try_mutants(run, &request)?);
        Ok(())
    }
}
