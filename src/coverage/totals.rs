//! Adds up the coverage of several functions.

use super::{CoverageStatus, FunctionCoverage};

/// An unmeasured function counts only in `functions` and `unmeasured`. The JSON report has these fields by name.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct CoverageTotals {
    pub functions: usize,
    pub complexity: usize,
    pub rank: usize,
    /// The number of paths that tests need not span, because of a waiver or a proof.
    pub waived: usize,
    /// How many of the `waived` paths are proved impossible.
    pub proved: usize,
    pub unmeasured: usize,
    /// The number of functions that have no gaps.
    pub full: usize,
}

impl CoverageTotals {
    pub fn from_functions<'a>(
        functions: impl IntoIterator<Item = &'a FunctionCoverage<'a>>,
    ) -> CoverageTotals {
        let mut totals = CoverageTotals::default();
        for coverage in functions {
            totals.functions += 1;
            if coverage.status() == CoverageStatus::Full {
                totals.full += 1;
            }
            match &coverage.measurement {
                Ok(measurement) => {
                    totals.complexity += measurement.complexity();
                    totals.rank += measurement.rank();
                    totals.waived += measurement.waived_or_proved();
                    totals.proved += measurement.proofs.len();
                }
                Err(_) => totals.unmeasured += 1,
            }
        }
        totals
    }

    /// Returns the number of paths that tests must span.
    pub fn target(self) -> usize {
        self.complexity - self.waived
    }

    pub fn percent(self) -> f64 {
        if self.target() == 0 { 100.0 } else { 100.0 * self.rank as f64 / self.target() as f64 }
    }

    pub fn percent_text(self) -> String {
        crate::wording::percentage(self.rank, self.target())
    }
}
