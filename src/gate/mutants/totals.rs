//! Counts mutants by status, and works out the score.

use super::assessed::{AssessedMutant, MutantAssessment, ReportedStatus};

/// The JSON report has these fields by name.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct MutantTotals {
    /// This includes the timeouts.
    pub caught: usize,
    pub missed: usize,
    pub unreached: usize,
    pub equivalent: usize,
    pub waived: usize,
    pub untested: usize,
}

impl MutantAssessment<'_> {
    pub fn totals(&self) -> MutantTotals {
        MutantTotals::from_mutants(&self.mutants)
    }
}

impl MutantTotals {
    pub fn from_mutants<'m, 'a: 'm>(
        mutants: impl IntoIterator<Item = &'m AssessedMutant<'a>>,
    ) -> MutantTotals {
        let mut totals = MutantTotals::default();
        for mutant in mutants {
            let count = match mutant.status() {
                ReportedStatus::Caught | ReportedStatus::Timeout => &mut totals.caught,
                ReportedStatus::Missed => &mut totals.missed,
                ReportedStatus::Unreached => &mut totals.unreached,
                ReportedStatus::Equivalent => &mut totals.equivalent,
                ReportedStatus::Waived => &mut totals.waived,
                ReportedStatus::Untested => &mut totals.untested,
            };
            *count += 1;
        }
        totals
    }

    /// Returns the number of mutants of which the score is a percentage.
    pub fn scored(self) -> usize {
        self.caught + self.missed + self.unreached
    }
}
