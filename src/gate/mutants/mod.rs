//! Applies the settings and the waivers to the mutants of a run, and checks the gates on them.

mod assessed;
mod baseline;
mod gates;
mod harmless;
mod required_code;
#[cfg(test)]
mod tests;
mod totals;
mod waivers;

pub use assessed::{AssessedMutant, MutantAssessment, ReportedStatus};
pub use baseline::MutantBaseline;
pub use gates::MutantGates;
pub use totals::MutantTotals;
pub use waivers::{MutantWaiver, check_mutant_waivers};
