//! Checks `--fail-under-mutants`, and the mutants of a baseline.

use super::assessed::{AssessedMutant, MutantAssessment, ReportedStatus, best_misses};
use super::baseline::MutantBaseline;
use super::totals::MutantTotals;
use crate::gate::diff::TouchedFiles;
use crate::gate::kind::GateKind;
use crate::gate::limits::{GateLimits, ScopedLimits, count_for_percentage};
use crate::gate::miss::{FileLine, FunctionGroup, GateMiss, MissReason, MutantsLacking};
use crate::model::{Function, FunctionId, Run};
use crate::wording::counted;
use itertools::Itertools;

/// What the gates on mutants are checked against.
pub struct MutantGates<'a> {
    pub run: &'a Run,
    /// The functions that the gates apply to.
    pub functions: Vec<FunctionId>,
    /// `None` if the run was made without `--mutants`.
    pub assessment: Option<&'a MutantAssessment<'a>>,
    pub diff: Option<&'a TouchedFiles<'a>>,
}

impl<'a> MutantGates<'a> {
    /// Checks the workspace's percentage, and then each scope's own.
    pub fn check_percentages(&self, limits: GateLimits, scopes: &[ScopedLimits]) -> Vec<GateMiss> {
        let is_gated =
            |function: &Function| limits.for_function(scopes, function).fail_under_mutants.is_some();
        if let Some(miss) = self.check_that_mutants_were_tried(GateKind::FailUnderMutants, is_gated) {
            return vec![miss];
        }
        let mutants = self.gated_mutants();
        let mut misses = Vec::new();
        if let Some(percent) = limits.fail_under_mutants {
            let group = if self.diff.is_some() { FunctionGroup::TouchedByDiff } else { FunctionGroup::All };
            misses.extend(check_percentage(&mutants, percent, group));
        }
        for ScopedLimits { selector, limits } in scopes {
            let Some(percent) = limits.fail_under_mutants else { continue };
            let in_scope =
                mutants.iter().copied().filter(|each| selector.matches(each.function)).collect_vec();
            misses.extend(check_percentage(
                &in_scope,
                percent,
                FunctionGroup::InScope(selector.patterns.clone()),
            ));
        }
        misses
    }

    pub fn check_baseline(&self, baseline: &MutantBaseline) -> Vec<GateMiss> {
        if let Some(miss) = self.check_that_mutants_were_tried(GateKind::Baseline, |_| true) {
            return vec![miss];
        }
        let is_whole = self.diff.is_none() && self.assessment.is_some_and(|each| each.results.is_whole());
        baseline.regressions(self.run, &self.gated_mutants(), is_whole)
    }

    /// Warns of what a percentage leaves out: the mutants without a verdict, and the code without mutants.
    pub fn warnings(&self) -> Vec<String> {
        let Some(assessment) = self.assessment else { return Vec::new() };
        let mut warnings = Vec::new();
        let mut untested = self.gated_mutants();
        untested.retain(|mutant| mutant.status() == ReportedStatus::Untested);
        if let Some(first) = untested.first() {
            warnings.push(format!(
                "the score leaves out {}, such as {} at {}:{}: {}",
                counted(untested.len(), "untested mutant"),
                first.id,
                first.function.file,
                first.line(),
                first.why().unwrap_or_default()
            ));
        }
        let unmutated =
            assessment.unmutated.iter().filter(|code| self.functions.binary_search(&code.function).is_ok());
        let unmutated = unmutated.unique_by(|code| code.function).collect_vec();
        if let Some(first) = unmutated.first() {
            warnings.push(format!(
                "the score leaves out code in {} that cannot be mutated, such as {}:{}: {}",
                counted(unmutated.len(), "function"),
                self.run.function(first.function).function.file,
                first.line,
                first.reason
            ));
        }
        warnings
    }

    fn gated_mutants(&self) -> Vec<&'a AssessedMutant<'a>> {
        let mutants = self.assessment.iter().flat_map(|assessment| &assessment.mutants);
        let is_in_diff = |each: &&AssessedMutant| {
            self.diff.is_none_or(|diff| diff.touches_code(&each.function.file, each.mutant.extent))
        };
        mutants.filter(is_in_diff).collect()
    }

    /// A mutant that was never made cannot be missed, so a run that lacks some would pass too easily.
    fn check_that_mutants_were_tried(
        &self,
        gate: GateKind,
        is_gated: impl Fn(&Function) -> bool,
    ) -> Option<GateMiss> {
        let function_of = |id: FunctionId| &self.run.function(id).function;
        let mut gated = self.functions.iter().copied().filter(|id| is_gated(function_of(*id)));
        let (id, lacking) = match self.assessment.map(|assessment| assessment.results) {
            None => (gated.next()?, MutantsLacking::All),
            Some(results)
                if results.diff.is_some() && results.diff != self.diff.map(TouchedFiles::digest) =>
            {
                (gated.next()?, MutantsLacking::OutsideOfDiff)
            }
            Some(results) if !results.has_all_shares() => (gated.next()?, MutantsLacking::OfOtherShares),
            Some(results) => {
                let id = gated.find(|id| results.functions.binary_search(id).is_err())?;
                (id, MutantsLacking::OfFunction(function_of(id).key.clone()))
            }
        };
        let location = FileLine { file: function_of(id).file.clone(), line: function_of(id).line };
        Some(GateMiss::at_location(gate, location, MissReason::MutantsNotTried(lacking)))
    }
}

fn check_percentage(
    mutants: &[&AssessedMutant],
    required_percent: f64,
    group: FunctionGroup,
) -> Option<GateMiss> {
    let totals = MutantTotals::from_mutants(mutants.iter().copied());
    let required = count_for_percentage(required_percent, totals.scored());
    let reason = if totals.caught < required {
        MissReason::TooFewMutantsCaught {
            group,
            caught: totals.caught,
            scored: totals.scored(),
            required_percent,
            shortfall: required - totals.caught,
        }
    } else if totals.scored() == 0 && totals.untested > 0 && required_percent > 0.0 {
        MissReason::NoMutantTested { untested: totals.untested }
    } else {
        return None;
    };
    // The misses that are worth showing come first, as a report names only a few.
    let others = mutants.iter().copied().filter(|mutant| mutant.is_open());
    let at_fault =
        best_misses(mutants.iter().copied()).into_iter().chain(others).unique_by(|mutant| &mutant.id);
    Some(GateMiss::about_mutants(GateKind::FailUnderMutants, reason, &at_fault.collect_vec()))
}

impl GateMiss {
    /// Makes a miss at the first of the mutants, of which there must be one.
    pub(super) fn about_mutants(gate: GateKind, reason: MissReason, mutants: &[&AssessedMutant]) -> GateMiss {
        let first = mutants[0];
        let location = FileLine { file: first.function.file.clone(), line: first.line() };
        GateMiss {
            function: Some(first.mutant.function),
            mutants: mutants.iter().map(|mutant| mutant.id.clone()).collect(),
            ..GateMiss::at_location(gate, location, reason)
        }
    }
}
