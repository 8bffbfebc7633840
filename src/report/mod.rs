//! Writes the results for people and for other tools. Each format has its own file or folder.

pub mod diagram;
#[cfg(target_os = "linux")]
pub mod explore;
pub mod formats;
pub mod html;
pub mod json;
pub mod planning;
pub mod ranking;
pub mod steps;
pub mod svg;
pub mod terminal;
pub mod triage;

use crate::coverage::{CoverageTotals, FunctionCoverage, Gap, SpanMeasurement};
use crate::gate::{AssessedMutant, GateMiss, Judgement, MutantAssessment};
use crate::model::{FunctionId, Run};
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
        miss.mutants.iter().filter_map(|id| self.mutants.as_ref()?.with_id(id))
    }

    /// Returns `None` for a function that is excluded.
    pub fn coverage_of(&self, function: FunctionId) -> Option<&FunctionCoverage<'_>> {
        let index = self.functions.binary_search_by_key(&function, |coverage| coverage.id).ok()?;
        Some(&self.functions[index])
    }

    /// Returns the gaps that make a gate fail, in the order of the miss.
    pub fn gaps_at_fault(&self, miss: &GateMiss) -> impl Iterator<Item = (&SpanMeasurement<'_>, &Gap)> {
        let measurement = miss.function.and_then(|id| self.coverage_of(id)?.measurement.as_ref().ok());
        miss.gaps
            .iter()
            .filter_map(move |id| Some((measurement?, measurement?.gaps.iter().find(|gap| gap.id == *id)?)))
    }

    /// Whether the report is about this function. Given a diff, it is about only those that the gates check.
    pub fn is_about(&self, function: FunctionId) -> bool {
        self.judgement.diff.as_ref().is_none_or(|diff| diff.functions.contains_key(&function))
    }

    pub fn is_about_gap(&self, function: FunctionId, gap: &Gap) -> bool {
        self.judgement.diff.as_ref().is_none_or(|diff| diff.changes_gap(function, &gap.id))
    }

    pub fn is_about_mutant(&self, mutant: &AssessedMutant) -> bool {
        self.judgement.diff.as_ref().is_none_or(|diff| diff.mutants.contains(&mutant.id))
    }

    /// Whether the tests may span more paths than the totals say.
    pub fn is_lower_bound(&self) -> bool {
        self.functions.iter().any(|coverage| coverage.lower_bound().is_some())
    }
}
