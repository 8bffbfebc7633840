//! The gates in force, and how each is held.

use super::changes::Touched;
use super::waivers::note_on_needless;
use super::{ACCEPT_UNMEASURED, Baseline, Judgement, Miss, Selector, TEST_OR_WAIVE, Waivers, paths};
use crate::coverage::{Coverage, Totals};
use crate::model::{Function, Run};
use crate::wording::counted;
use itertools::Itertools;

/// What is not set is left to a wider scope.
#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub require_full_span: Option<bool>,
    pub fail_under_paths: Option<f64>,
    pub max_complexity: Option<usize>,
    pub accept_unmeasured: Option<bool>,
}

#[derive(Clone)]
pub struct Scope {
    pub selector: Selector,
    pub limits: Limits,
}

pub struct Policy {
    pub limits: Limits,
    /// A later one wins over an earlier one.
    pub scopes: Vec<Scope>,
    pub baseline: Option<Baseline>,
}

impl Limits {
    pub fn or(self, wider: Limits) -> Limits {
        Limits {
            require_full_span: self.require_full_span.or(wider.require_full_span),
            fail_under_paths: self.fail_under_paths.or(wider.fail_under_paths),
            max_complexity: self.max_complexity.or(wider.max_complexity),
            accept_unmeasured: self.accept_unmeasured.or(wider.accept_unmeasured),
        }
    }

    /// These limits, as the scopes that hold a function change them.
    pub fn for_function(self, scopes: &[Scope], function: &Function) -> Limits {
        let scopes = scopes.iter().filter(|scope| scope.selector.holds(function));
        scopes.fold(self, |wider, scope| scope.limits.or(wider))
    }
}

impl Policy {
    pub const BASELINE: &str = "baseline";

    pub fn has_gate(&self) -> bool {
        let mut limits = self.scopes.iter().map(|scope| scope.limits).chain([self.limits]);
        self.baseline.is_some()
            || limits.any(|limits| {
                limits.require_full_span == Some(true)
                    || limits.fail_under_paths.is_some()
                    || limits.max_complexity.is_some()
            })
    }

    /// `functions` are those of the run that are not excluded. Given a diff, only those that it touches are held.
    pub fn judge(
        &self,
        run: &Run,
        functions: &[Coverage],
        touched: Option<&Touched>,
        waivers: Waivers,
    ) -> Judgement {
        let is_held = |coverage: &&Coverage| touched.is_none_or(|touched| touched.holds(coverage.function()));
        let held = functions.iter().filter(is_held).collect_vec();
        let has_gate_on_paths = self.limits.require_full_span == Some(true)
            || self.limits.fail_under_paths.is_some()
            || self.baseline.is_some();
        let is_diff_alone = touched.is_some() && !has_gate_on_paths;
        let limits =
            Limits { require_full_span: is_diff_alone.then_some(true), ..Limits::default() }.or(self.limits);
        let limits_of = |coverage: &Coverage| limits.for_function(&self.scopes, coverage.function());
        let all_limits = || self.scopes.iter().map(|scope| scope.limits).chain([limits]);

        let mut judgement = Judgement::default();
        if all_limits().any(|limits| limits.require_full_span == Some(true)) {
            let misses = held.iter().filter_map(|coverage| short_of_full_span(coverage, limits_of(coverage)));
            judgement.add(if is_diff_alone { "in-diff" } else { "require-full-span" }, misses);
        }
        if all_limits().any(|limits| limits.fail_under_paths.is_some()) {
            let scoped = self.scopes.iter().filter_map(|Scope { selector, limits }| {
                let inside = held.iter().copied().filter(|coverage| selector.holds(coverage.function()));
                under_percent(
                    &inside.collect_vec(),
                    limits.fail_under_paths?,
                    &format!(" in {}", selector.name),
                )
            });
            let place = if touched.is_some() { " in the functions that the diff touches" } else { "" };
            let whole = limits.fail_under_paths.and_then(|least| under_percent(&held, least, place));
            // Any percentage of no paths is reached.
            let is_blind = |coverage: &&Coverage| {
                let Limits { fail_under_paths, accept_unmeasured, .. } = limits_of(coverage);
                fail_under_paths.is_some_and(|least| least > 0.0) && accept_unmeasured != Some(true)
            };
            let blind =
                held.iter().copied().find(is_blind).filter(|_| held.iter().all(|each| each.measure.is_err()));
            let blind = blind
                .map(|first| Miss::of(first, "is unmeasured, as is every function held", ACCEPT_UNMEASURED));
            judgement.add("fail-under-paths", whole.into_iter().chain(scoped).chain(blind));
        }
        if all_limits().any(|limits| limits.max_complexity.is_some()) {
            let misses = held
                .iter()
                .filter_map(|coverage| over_ceiling(coverage, limits_of(coverage).max_complexity?));
            judgement.add("max-complexity", misses);
        }
        if let Some(baseline) = &self.baseline {
            let is_accepted = |coverage: &Coverage| {
                coverage.measure.is_err() && limits_of(coverage).accept_unmeasured == Some(true)
            };
            let worse = baseline.regressions(functions).into_iter();
            let misses = worse.filter(|(coverage, _)| is_held(coverage) && !is_accepted(coverage));
            judgement.add(Policy::BASELINE, misses.map(|(_, miss)| miss));
            judgement.notes.extend(baseline.note_on_proofs(functions));
        }
        judgement.notes.extend(note_on_needless(functions));
        if touched.is_some() && !is_diff_alone {
            judgement.gates.push("in-diff".to_owned());
        }
        if !judgement.gates.is_empty() && functions.is_empty() {
            judgement.notes.push(match run.functions.len() {
                0 => "the gates checked nothing: this run has no function".to_owned(),
                _ => "the gates checked nothing: every function is excluded".to_owned(),
            });
        }
        let is_passed_over = |coverage: &&&Coverage| {
            let Limits { require_full_span, fail_under_paths, max_complexity, accept_unmeasured } =
                limits_of(coverage);
            coverage.measure.is_err()
                && (fail_under_paths.is_some() || max_complexity.is_some())
                && ![require_full_span, accept_unmeasured].contains(&Some(true))
        };
        if let Some(first) = held.iter().find(is_passed_over) {
            judgement.notes.push(format!(
                "the limits on percentage and complexity pass over {}, such as {}",
                counted(held.iter().filter(is_passed_over).count(), "unmeasured function"),
                first.function().key
            ));
        }
        if waivers.count > 0 {
            judgement.add("waivers", waivers.faults);
        }
        judgement
    }
}

fn short_of_full_span(coverage: &Coverage, limits: Limits) -> Option<Miss> {
    match &coverage.measure {
        _ if limits.require_full_span != Some(true) => None,
        Err(reason) => (limits.accept_unmeasured != Some(true))
            .then(|| Miss::of(coverage, &format!("is unmeasured: {reason}"), ACCEPT_UNMEASURED)),
        Ok(measure) => (!measure.gaps.is_empty()).then(|| {
            let predicate = format!("lacks {} of {}", measure.gaps.len(), paths(measure.complexity()));
            Miss::of(coverage, &predicate, TEST_OR_WAIVE).with_gaps(&measure.gaps)
        }),
    }
}

fn under_percent(functions: &[&Coverage], least: f64, place: &str) -> Option<Miss> {
    let totals = Totals::of(functions.iter().copied());
    // The margin keeps 57% of 100 from being a hair over 57.
    let needed = (least * totals.target() as f64 / 100.0 - 1e-9).ceil() as usize;
    let shortfall = needed.checked_sub(totals.rank).filter(|shortfall| *shortfall > 0)?;
    let worst = functions.iter().rev().max_by_key(|coverage| coverage.gaps().len())?;
    let message = format!(
        "{} of {} are spanned{place}; {least}% takes {shortfall} more, and {} lacks the most",
        totals.rank,
        paths(totals.target()),
        worst.function().key
    );
    Some(Miss { message, ..Miss::of(worst, "", TEST_OR_WAIVE).with_gaps(worst.gaps()) })
}

fn over_ceiling(coverage: &Coverage, ceiling: usize) -> Option<Miss> {
    let complexity = coverage.measure.as_ref().ok()?.complexity();
    let advice = "split the function (`cargo pathcov plan FUNCTION` shows its parts), or give it a [[scope]] \
        with a higher `max-complexity` in pathcov.toml";
    (complexity > ceiling).then(|| {
        Miss::of(coverage, &format!("has complexity {complexity}, over the ceiling of {ceiling}"), advice)
    })
}
