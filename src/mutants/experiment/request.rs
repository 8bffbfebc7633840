//! What an experiment needs to know of the project and of the measured run.

use super::bench::ExperimentBudget;
use crate::harness::{BuildSelection, RunOptions, Toolchain, Workspace};
use crate::model::FunctionId;

pub struct ExperimentRequest<'a> {
    pub workspace: &'a Workspace,
    pub toolchain: &'a Toolchain,
    pub cargo_selection: &'a BuildSelection,
    /// How the measured run ran its tests.
    pub run_options: &'a RunOptions,
    /// The functions that the settings and the exclusions leave in the report. No others are changed.
    pub functions: &'a [FunctionId],
    pub is_nextest: bool,
    /// Whether changed code may write outside the target and temporary folders.
    pub allows_effects: bool,
    pub budget: ExperimentBudget,
}
