//! Writes the results for people and for other tools. Each format has its own file or folder.

pub mod diagram;
#[cfg(target_os = "linux")]
pub mod explore;
pub mod formats;
pub mod html;
pub mod json;
pub mod planning;
pub mod steps;
pub mod svg;
pub mod terminal;
pub mod triage;

use crate::coverage::{CoverageTotals, FunctionCoverage};
use crate::gate::{AssessedMutant, GateMiss, Judgement, MutantAssessment};
use crate::model::Run;
use crate::triage::Triage;

/// Everything that is known about one run. Every format of the coverage report is made from this.
pub struct Report<'a> {
    pub run: &'a Run,
    /// The functions that the settings do not exclude, in the run's order.
    pub functions: Vec<FunctionCoverage<'a>>,
    /// `None` if the run was made without `--mutants`.
    pub mutants: Option<MutantAssessment<'a>>,
    pub judgement: Judgement,
    pub triage: Triage,
}

impl Report<'_> {
    pub fn totals(&self) -> CoverageTotals {
        CoverageTotals::from_functions(&self.functions)
    }

    /// Returns the mutants that make a gate fail, those most worth a test first.
    pub fn mutants_at_fault(&self, miss: &GateMiss) -> impl Iterator<Item = &AssessedMutant<'_>> {
        let mutants = self.mutants.iter().flat_map(|assessment| &assessment.mutants);
        miss.mutants.iter().filter_map(move |id| mutants.clone().find(|mutant| mutant.id == *id))
    }

    /// Whether the tests may span more paths than the totals say.
    pub fn is_lower_bound(&self) -> bool {
        self.functions.iter().any(|coverage| coverage.lower_bound().is_some())
    }
}
