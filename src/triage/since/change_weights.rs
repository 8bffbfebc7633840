//! Computes how much of the suspicion for a group of failures each change gets.
//!
//! All odds here are relative to those of a rewritten statement, which are 1.

use super::change_role::ChangeRole;
use super::change_site::ChangeSite;
use super::run_comparison::RunComparison;
use crate::model::{FunctionId, TestId, Verdict};
use crate::triage::clue::{ClueKind, FaultClue};
use crate::triage::failure_group::{FailureGroup, ln_sum};
use crate::triage::source_diff::ChangeKind;
use itertools::Itertools;

/// The odds of an unchanged line, for a test that passed in the earlier run.
const UNCHANGED_ODDS: f64 = 0.01;
/// The odds of an unchanged line if there is only a diff, which does not say whether the test passed before.
const UNCHANGED_ODDS_WITH_DIFF: f64 = 0.02;
/// The odds of an unchanged line, for a test that is new, was edited or did not pass. The fault may be an old one.
const UNCHANGED_ODDS_FOR_NEW_TEST: f64 = 0.5;

/// A change that some of a group's tests ran.
pub struct WeightedChange<'a> {
    pub(super) site: &'a ChangeSite,
    /// The logarithm of the change's weight, on a scale on which all the clues together have the weight 1.
    pub ln_weight: f64,
    /// The group's tests that ran the change or may have, sorted.
    pub tests: Vec<TestId>,
}

impl WeightedChange<'_> {
    pub fn function(&self) -> FunctionId {
        self.site.function
    }

    pub fn lines(&self) -> &[u32] {
        &self.site.lines
    }
}

impl RunComparison<'_> {
    /// Returns the changes that the group's tests ran, with the heaviest first.
    ///
    /// `ln_total` is the logarithm of the weight of all clues, and `ln_line_share` gives that of a line's share of it.
    pub fn weigh_changes(
        &self,
        group: &FailureGroup,
        ln_total: f64,
        ln_line_share: impl Fn(FunctionId, u32) -> Option<f64>,
    ) -> Vec<WeightedChange<'_>> {
        let ln_unchanged_odds = mean(group.tests.iter().map(|test| self.unchanged_odds(*test).ln()));
        let mut changes = Vec::new();
        for site in self.weighed_sites() {
            let Some(ln_clue_weight) = group.ln_weight(&self.site_as_clue(site)) else { continue };
            // The change counts as a clue of its own, and also gets the share of its heaviest line.
            let mut ln_share = ln_clue_weight - ln_total;
            let line_shares = site.lines.iter().filter_map(|line| ln_line_share(site.function, *line));
            if let Some(heaviest) = line_shares.reduce(f64::max) {
                ln_share = ln_sum(ln_share, heaviest);
            }
            let tests = group.tests.iter().copied().filter(|test| site.may_have_run_for(*test)).collect_vec();
            let ln_weight = self.ln_odds(site, &tests) + ln_share - ln_unchanged_odds;
            changes.push(WeightedChange { site, ln_weight, tests });
        }
        changes.sort_by(|a, b| b.ln_weight.total_cmp(&a.ln_weight));
        changes
    }

    /// Returns a clue for each change that may have run for failed tests although their traces do not show it.
    pub(in crate::triage) fn untraced_change_clues(&self) -> Vec<FaultClue> {
        let mut clues = Vec::new();
        for site in self.weighed_sites().filter(|site| !site.untraced_runs.is_empty()) {
            let failures = site.untraced_runs.keys().map(|test| (*test, 1.0)).collect();
            clues.push(FaultClue { kind: ClueKind::UntracedChange, failures, ..self.site_as_clue(site) });
        }
        clues
    }

    /// A statement in which only a name was replaced ranks like unchanged code.
    pub(super) fn weighed_sites(&self) -> impl Iterator<Item = &ChangeSite> {
        self.sites.iter().filter(|site| self.change_at(site).kind != ChangeKind::Renamed)
    }

    /// Returns the logarithm of the odds of a change, going by its kind and by its role in these tests.
    pub(super) fn ln_odds(&self, site: &ChangeSite, tests: &[TestId]) -> f64 {
        let change = self.change_at(site);
        // The uses of one changed item share its odds, and so do neighbouring statements that changed in the same way.
        let sharing_sites = site.use_count.unwrap_or(1) * change.same_kind_in_hunk;
        let odds = kind_odds(change.kind) / sharing_sites as f64;
        let roles = tests.iter().filter_map(|test| self.role_of(*test, site));
        odds.ln() + mean(roles.map(|role| role_odds(role).ln()))
    }

    fn unchanged_odds(&self, test: TestId) -> f64 {
        let test = &self.tests[test.0];
        if test.is_edited {
            UNCHANGED_ODDS_FOR_NEW_TEST
        } else if self.earlier.run().is_none() {
            UNCHANGED_ODDS_WITH_DIFF
        } else if test.passed_before() {
            UNCHANGED_ODDS
        } else {
            UNCHANGED_ODDS_FOR_NEW_TEST
        }
    }

    fn site_as_clue(&self, site: &ChangeSite) -> FaultClue {
        let passed = site.hits.keys().filter(|test| self.run.test(**test).verdict == Verdict::Passed);
        let failed = site.hits.keys().filter(|test| self.run.test(**test).verdict.is_failure());
        FaultClue {
            function: site.function,
            kind: ClueKind::RanNode(site.nodes[0]),
            lines: site.lines.clone(),
            passed_count: passed.count(),
            failures: failed.merge(site.untraced_runs.keys()).map(|test| (*test, 1.0)).collect(),
            last_run_by: Vec::new(),
        }
    }
}

fn kind_odds(kind: ChangeKind) -> f64 {
    match kind {
        ChangeKind::Renamed | ChangeKind::Rearranged | ChangeKind::Moved => 0.03,
        ChangeKind::Added | ChangeKind::Rewritten => 1.0,
        ChangeKind::Removed => 4.0,
        ChangeKind::Altered => 10.0,
    }
}

fn role_odds(role: ChangeRole) -> f64 {
    match role {
        ChangeRole::AtDivergence | ChangeRole::AtStop => 20.0,
        ChangeRole::NearDivergence => 4.0,
        ChangeRole::Ran | ChangeRole::MayHaveRun(_) => 1.0,
        ChangeRole::AfterDivergence => 0.3,
        ChangeRole::SteadyCondition => 0.05,
    }
}

/// Returns 0 if there are no values.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0_u32, 0.0), |(count, sum), value| (count + 1, sum + value));
    sum / f64::from(count.max(1))
}
