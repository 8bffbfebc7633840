//! The result of checking a run against the gates.

use super::diff::DiffFocus;
use super::kind::GateKind;
use super::miss::GateMiss;

#[derive(Default)]
pub struct Judgement {
    /// The gates that were checked, whether they passed or not.
    pub gates: Vec<GateKind>,
    pub misses: Vec<GateMiss>,
    /// The functions that pass the baseline by the number of their gaps, but have gaps that it does not list.
    pub new_gaps: Vec<GateMiss>,
    /// What the diff of `--in-diff` is about, if there is one.
    pub diff: Option<DiffFocus>,
    /// Warnings for the user, mostly about what a gate could not check.
    pub warnings: Vec<String>,
}

impl Judgement {
    /// Records that a gate was checked. The gate passed if there are no misses.
    pub(super) fn add(&mut self, gate: GateKind, misses: Vec<GateMiss>) {
        self.gates.push(gate);
        self.misses.extend(misses);
    }

    pub fn has_missed(&self, gate: GateKind) -> bool {
        self.misses.iter().any(|miss| miss.gate == gate)
    }
}
