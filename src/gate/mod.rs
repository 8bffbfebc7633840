//! Decides whether a run is good enough to merge.
//!
//! [`settings`] reads `pathcov.toml`. An [`Assessment`] applies its exclusions and the waivers to a run. A
//! [`GatePolicy`] then checks the remaining functions against the gates, and returns a [`Judgement`].

mod assessment;
mod baseline;
mod diff;
mod judgement;
mod kind;
mod limits;
mod miss;
mod mutants;
mod policy;
mod selector;
pub mod settings;
mod waive;
mod waivers;
mod wording;

pub use assessment::{Assessment, functions_for_planning, functions_to_mutate};
pub use baseline::Baseline;
pub use diff::{DiffScope, LocatedDiff, TouchedFiles};
pub use judgement::Judgement;
pub use kind::GateKind;
pub use limits::GateLimits;
pub use miss::GateMiss;
pub use mutants::{AssessedMutant, MutantAssessment, MutantTotals, ReportedStatus};
pub use policy::GatePolicy;
pub use waive::{FunctionGap, find_gap, record_waivers};
