//! Checks a run against the gates that the flags and the settings ask for.

use super::baseline::Baseline;
use super::diff::{DiffFocus, DiffScope, TouchedFiles};
use super::judgement::Judgement;
use super::kind::GateKind;
use super::limits::{GateLimits, ScopedLimits, count_for_percentage};
use super::miss::{FunctionGroup, GateMiss, MissReason};
use super::mutants::{MutantAssessment, MutantGates};
use super::waivers::{CheckedWaivers, needless_waivers_warning};
use crate::coverage::{CoverageTotals, FunctionCoverage, Gap};
use crate::model::{FunctionId, Run};
use crate::wording::counted;
use itertools::Itertools;
use std::collections::BTreeSet;

pub struct GatePolicy {
    /// The limits for the whole workspace.
    pub limits: GateLimits,
    /// A later scope overrides an earlier one.
    pub scopes: Vec<ScopedLimits>,
    pub baseline: Option<Baseline>,
    pub diff_scope: DiffScope,
}

/// A function that the gates apply to, with the limits that apply to it.
struct GatedFunction<'a> {
    coverage: &'a FunctionCoverage<'a>,
    limits: GateLimits,
    /// The gaps that the gates ask for. With a diff, those in changed code come first.
    gaps: Vec<&'a Gap>,
    /// How many of the paths that the gates ask for the tests span.
    rank: usize,
    /// Whether the gates check only the code that a diff changes.
    is_limited_to_changes: bool,
    /// Whether the function's complexity is the diff's concern.
    has_gated_decisions: bool,
}

impl<'a> GatedFunction<'a> {
    /// Returns `None` if there is a diff, and the function is outside it.
    fn new(coverage: &'a FunctionCoverage<'a>, limits: GateLimits, diff: Option<&DiffFocus>) -> Option<Self> {
        let mut function = GatedFunction {
            coverage,
            limits,
            gaps: coverage.gaps().iter().collect(),
            rank: CoverageTotals::from_functions([coverage]).rank,
            is_limited_to_changes: false,
            has_gated_decisions: true,
        };
        if let Some(diff) = diff {
            let change = diff.functions.get(&coverage.id)?;
            function.gaps.sort_by_key(|gap| !change.gaps.contains(&gap.id));
            if diff.scope == DiffScope::Lines {
                function.gaps.truncate(change.gaps.len());
                function.rank = change.rank;
                function.is_limited_to_changes = true;
                function.has_gated_decisions = change.changes_a_decision;
            }
        }
        Some(function)
    }

    fn is_unmeasured(&self) -> bool {
        self.coverage.measurement.is_err()
    }

    fn key(&self) -> String {
        self.coverage.function().key.clone()
    }
}

impl GatePolicy {
    pub fn has_gate(&self) -> bool {
        self.baseline.is_some()
            || self.checks_mutants()
            || self.is_set_anywhere(|limits| limits.requires_full_span() || limits.has_numeric_limit())
    }

    pub fn checks_mutants(&self) -> bool {
        self.is_set_anywhere(|limits| limits.fail_under_mutants.is_some())
            || self.baseline.as_ref().is_some_and(Baseline::has_mutants)
    }

    /// Checks every gate. `functions` are the run's functions that are not excluded. Given a diff, the gates
    /// apply only to the functions or the code that it touches.
    pub fn judge(
        &self,
        run: &Run,
        functions: &[FunctionCoverage],
        mutants: Option<&MutantAssessment>,
        diff: Option<&TouchedFiles>,
        waivers: CheckedWaivers,
    ) -> Judgement {
        let diff_implies_full_span = diff.is_some() && !self.has_workspace_gate_on_paths();
        let mut workspace_limits = self.limits;
        if diff_implies_full_span {
            workspace_limits.require_full_span = Some(true);
        }
        let focus = diff.map(|diff| DiffFocus::new(self.diff_scope, diff, run, functions, mutants));
        let mut gated = Vec::new();
        for coverage in functions {
            let limits = workspace_limits.for_function(&self.scopes, coverage.function());
            gated.extend(GatedFunction::new(coverage, limits, focus.as_ref()));
        }

        let mut judgement = Judgement { diff: focus, ..Judgement::default() };
        if diff_implies_full_span || self.is_set_anywhere(GateLimits::requires_full_span) {
            let gate = if diff_implies_full_span { GateKind::InDiff } else { GateKind::RequireFullSpan };
            judgement
                .add(gate, gated.iter().filter_map(|function| check_full_span(gate, function)).collect());
        }
        if self.is_set_anywhere(|limits| limits.fail_under_paths.is_some()) {
            let group = match (diff, self.diff_scope) {
                (None, _) => FunctionGroup::All,
                (Some(_), DiffScope::Functions) => FunctionGroup::TouchedByDiff,
                (Some(_), DiffScope::Lines) => FunctionGroup::ChangedByDiff,
            };
            judgement.add(GateKind::FailUnderPaths, self.check_percentages(&gated, group));
        }
        // Mutants are chosen by lines under either scope.
        let touched =
            functions.iter().filter(|coverage| diff.is_none_or(|diff| diff.touches(coverage.function())));
        let gated_ids = touched.map(|coverage| coverage.id).collect();
        let mutant_gates = MutantGates { run, functions: gated_ids, assessment: mutants, diff };
        if self.is_set_anywhere(|limits| limits.fail_under_mutants.is_some()) {
            judgement
                .add(GateKind::FailUnderMutants, mutant_gates.check_percentages(self.limits, &self.scopes));
            judgement.warnings.extend(mutant_gates.warnings());
        }
        if self.is_set_anywhere(|limits| limits.max_complexity.is_some()) {
            judgement.add(GateKind::MaxComplexity, gated.iter().filter_map(check_complexity).collect());
        }
        if let Some(baseline) = &self.baseline {
            let mut misses = check_baseline(baseline, functions, &gated);
            if let Some(listed_mutants) = &baseline.mutants {
                misses.extend(mutant_gates.check_baseline(listed_mutants));
            }
            judgement.add(GateKind::Baseline, misses);
            judgement.new_gaps = find_traded_gaps(baseline, &gated);
            judgement.warnings.extend(baseline.slack_warning(functions));
        }
        if diff.is_some() && !diff_implies_full_span {
            // The diff only narrowed the gates above, so it has no misses of its own.
            judgement.add(GateKind::InDiff, Vec::new());
        }

        judgement.warnings.extend(needless_waivers_warning(functions));
        if !judgement.gates.is_empty() && functions.is_empty() {
            let cause = if run.functions.is_empty() {
                "this run has no function"
            } else {
                "every function is excluded"
            };
            judgement.warnings.push(format!("the gates checked nothing: {cause}"));
        }
        judgement.warnings.extend(skipped_functions_warning(&gated));

        if waivers.count > 0 {
            judgement.add(GateKind::Waivers, waivers.faults);
        }
        judgement
    }

    /// Whether the limits of the workspace, or those of any scope, pass the test.
    fn is_set_anywhere(&self, is_set: impl Fn(GateLimits) -> bool) -> bool {
        is_set(self.limits) || self.scopes.iter().any(|scope| is_set(scope.limits))
    }

    fn has_workspace_gate_on_paths(&self) -> bool {
        self.limits.requires_full_span() || self.limits.fail_under_paths.is_some() || self.baseline.is_some()
    }

    /// Checks the workspace's percentage over all of `gated`, which `group` names, and then each scope's own.
    fn check_percentages(&self, gated: &[GatedFunction], group: FunctionGroup) -> Vec<GateMiss> {
        let functions = gated.iter().collect_vec();
        let mut misses = Vec::new();
        if let Some(percent) = self.limits.fail_under_paths {
            misses.extend(check_percentage(&functions, percent, group));
        }
        for ScopedLimits { selector, limits } in &self.scopes {
            let Some(percent) = limits.fail_under_paths else { continue };
            let in_scope =
                functions.iter().copied().filter(|each| selector.matches(each.coverage.function()));
            let group = FunctionGroup::InScope(selector.patterns.clone());
            misses.extend(check_percentage(&in_scope.collect_vec(), percent, group));
        }
        misses.extend(check_something_is_measured(gated));
        misses
    }
}

fn check_full_span(gate: GateKind, function: &GatedFunction) -> Option<GateMiss> {
    let GatedFunction { coverage, limits, gaps, .. } = function;
    if !limits.requires_full_span() {
        return None;
    }
    let reason = match &coverage.measurement {
        Ok(_) if gaps.is_empty() => return None,
        Ok(_) if function.is_limited_to_changes => {
            MissReason::HasGapsInChangedCode { function: function.key(), gaps: gaps.len() }
        }
        Ok(measure) => MissReason::HasGaps {
            function: function.key(),
            gaps: measure.gaps.len(),
            base_paths: measure.complexity(),
        },
        Err(_) if limits.accepts_unmeasured() => return None,
        Err(cause) => MissReason::Unmeasured { function: function.key(), cause: cause.to_string() },
    };
    Some(GateMiss::in_function(gate, coverage, reason).with_gaps(gaps.iter().copied()))
}

fn check_percentage(
    functions: &[&GatedFunction],
    required_percent: f64,
    group: FunctionGroup,
) -> Option<GateMiss> {
    let spanned: usize = functions.iter().map(|function| function.rank).sum();
    let base_paths = spanned + functions.iter().map(|function| function.gaps.len()).sum::<usize>();
    let required_paths = count_for_percentage(required_percent, base_paths);
    if spanned >= required_paths {
        return None;
    }
    // `max_by_key` returns the last of equal items, and we want the first.
    let worst = functions.iter().rev().max_by_key(|function| function.gaps.len())?;
    let reason = MissReason::UnderPercentage {
        group,
        spanned,
        base_paths,
        required_percent,
        shortfall: required_paths - spanned,
        worst_function: worst.key(),
    };
    Some(
        GateMiss::in_function(GateKind::FailUnderPaths, worst.coverage, reason)
            .with_gaps(worst.gaps.iter().copied()),
    )
}

/// If no function is measured, there are no paths, and any percentage of them would be reached.
fn check_something_is_measured(gated: &[GatedFunction]) -> Option<GateMiss> {
    if !gated.iter().all(GatedFunction::is_unmeasured) {
        return None;
    }
    let first = gated.iter().find(|GatedFunction { limits, .. }| {
        limits.fail_under_paths.is_some_and(|percent| percent > 0.0) && !limits.accepts_unmeasured()
    })?;
    let reason = MissReason::NothingMeasured { first_function: first.key() };
    Some(GateMiss::in_function(GateKind::FailUnderPaths, first.coverage, reason))
}

fn check_complexity(function: &GatedFunction) -> Option<GateMiss> {
    let ceiling = function.limits.max_complexity?;
    let complexity = function.coverage.measurement.as_ref().ok()?.complexity();
    if complexity <= ceiling || !function.has_gated_decisions {
        return None;
    }
    let reason = MissReason::TooComplex { function: function.key(), complexity, ceiling };
    Some(GateMiss::in_function(GateKind::MaxComplexity, function.coverage, reason))
}

/// The baseline is compared with all `functions`, since it must know them all to recognise one that moved. Only
/// the regressions of the gated functions count. Changed code is checked by ids and not by number, so that closing an
/// old gap does not pay for a new one.
fn check_baseline(
    baseline: &Baseline,
    functions: &[FunctionCoverage],
    gated: &[GatedFunction],
) -> Vec<GateMiss> {
    let (by_ids, by_count): (Vec<_>, Vec<_>) =
        gated.iter().partition(|function| function.is_limited_to_changes && !function.is_unmeasured());
    let checked: BTreeSet<FunctionId> = by_count
        .iter()
        .filter(|function| !(function.is_unmeasured() && function.limits.accepts_unmeasured()))
        .map(|function| function.coverage.id)
        .collect();
    let mut misses = baseline.regressions(functions);
    misses.retain(|miss| miss.function.is_some_and(|id| checked.contains(&id)));
    misses.extend(
        by_ids.iter().filter_map(|function| baseline.unlisted_gaps(function.coverage, &function.gaps)),
    );
    misses
}

/// Returns the gaps that pass the baseline only because others of their function were closed.
fn find_traded_gaps(baseline: &Baseline, gated: &[GatedFunction]) -> Vec<GateMiss> {
    let passed = gated
        .iter()
        .filter(|function| !function.is_limited_to_changes && baseline.allows_by_count(function.coverage));
    passed.filter_map(|function| baseline.unlisted_gaps(function.coverage, &function.gaps)).collect()
}

/// Warns of the unmeasured functions that a percentage or a ceiling skips, unless the user has accepted them or
/// the full-span gate reports them.
fn skipped_functions_warning(gated: &[GatedFunction]) -> Option<String> {
    let is_skipped = |function: &&GatedFunction| {
        function.is_unmeasured()
            && function.limits.has_numeric_limit()
            && !function.limits.requires_full_span()
            && !function.limits.accepts_unmeasured()
    };
    let skipped = gated.iter().filter(is_skipped).collect_vec();
    let example = skipped.first()?.key();
    let count = counted(skipped.len(), "unmeasured function");
    Some(format!("the gates on percentage and complexity skipped {count}, such as {example}"))
}
