//! Finds the part that a change plays in one test, and when it ran relative to the test's first divergence.

use super::blind_spots::BlindSpot;
use super::change_site::ChangeSite;
use super::divergence::{Divergence, DivergenceKind};
use super::locate::measured_flow;
use super::run_comparison::RunComparison;
use super::test_comparison::stop_line;
use crate::model::{CallPeriod, Flow, TestHit, TestId};
use itertools::Itertools;

/// The most suspicious role comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChangeRole {
    /// The change is in the condition at which the test first diverged.
    AtDivergence,
    /// The test stopped on a changed line.
    AtStop,
    /// The change probably ran in the call that first diverged, or in a caller or a callee meanwhile.
    NearDivergence,
    /// The change ran, and nothing more speaks for it or against it.
    Ran,
    /// The test's trace does not show the change, but may lack it.
    MayHaveRun(BlindSpot),
    /// The change first ran after the test had diverged.
    AfterDivergence,
    /// The change is in a condition that leads to the same code every time, in both runs.
    SteadyCondition,
}

/// When a change is known to have run, relative to a divergence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunOrder {
    Before,
    /// In the call that diverged, or in a callee of it.
    DuringCall,
    /// In a call that began before the one that diverged, and ended after it.
    InCaller,
    Unknown,
}

impl RunComparison<'_> {
    /// Returns `None` if the test did not run the change.
    pub(super) fn role_of(&self, id: TestId, site: &ChangeSite) -> Option<ChangeRole> {
        let Some(hit) = site.hits.get(&id) else {
            return site.untraced_runs.get(&id).copied().map(ChangeRole::MayHaveRun);
        };
        let (test, comparison) = (self.run.test(id), &self.tests[id.0]);
        let flow = measured_flow(self.run, site.function)?;
        if comparison.first_divergence().is_some_and(|first| is_on_site(first, site, flow)) {
            return Some(ChangeRole::AtDivergence);
        }
        if stop_line(test)
            .is_some_and(|(function, line)| function == site.function && site.lines.contains(&line))
        {
            return Some(ChangeRole::AtStop);
        }
        if comparison.is_edited {
            return Some(ChangeRole::Ran);
        }
        let are_all_runs_seen = self.shared_work.blind_spot_in(test, site.function).is_none();
        let is_steady = site.is_in_condition
            && site.nodes.iter().all(|node| comparison.steady_conditions.contains(&(site.function, *node)));
        if is_steady && are_all_runs_seen {
            return Some(ChangeRole::SteadyCondition);
        }
        let Some(earliest) = comparison.divergences().first() else { return Some(ChangeRole::Ran) };

        let first_visit = first_visit(hit);
        let mut in_function = comparison.divergences().iter().collect_vec();
        in_function
            .retain(|divergence| divergence.function == site.function && comparison.may_be_first(divergence));
        if in_function.iter().any(|divergence| may_have_run_before(divergence, site, flow, first_visit)) {
            Some(ChangeRole::NearDivergence)
        } else if test.thread_count > 1 {
            // The times of different threads cannot be compared.
            Some(ChangeRole::Ran)
        } else if first_visit.began >= earliest.period.ended || !in_function.is_empty() {
            Some(if are_all_runs_seen { ChangeRole::AfterDivergence } else { ChangeRole::Ran })
        } else if hit.time > earliest.period.began {
            Some(ChangeRole::NearDivergence)
        } else {
            Some(ChangeRole::Ran)
        }
    }

    pub(super) fn known_order(&self, test: TestId, site: &ChangeSite, divergence: &Divergence) -> RunOrder {
        if divergence.function == site.function
            && matches!(divergence.kind, DivergenceKind::OtherOutcome { .. })
            && let Some(flow) = measured_flow(self.run, site.function)
            && first_edge_of_site(divergence, site, flow)
                .is_some_and(|index| index <= divergence.unchanged_edges)
        {
            return RunOrder::Before;
        }
        match site.hits.get(&test) {
            Some(hit) if self.run.test(test).thread_count <= 1 => {
                order_by_clock(hit, divergence.period, divergence.old_count == 0)
            }
            _ => RunOrder::Unknown,
        }
    }
}

/// The divergence happened at some time in `period`, which may span many calls unless `is_one_call`.
fn order_by_clock(hit: &TestHit, period: CallPeriod, is_one_call: bool) -> RunOrder {
    let Some(first) = hit.first else { return RunOrder::Unknown };
    if first.ended <= period.began {
        RunOrder::Before
    } else if is_one_call && period.began <= first.began && first.ended <= period.ended {
        RunOrder::DuringCall
    } else if first.began <= period.began && period.ended <= first.ended {
        RunOrder::InCaller
    } else {
        RunOrder::Unknown
    }
}

fn first_visit(hit: &TestHit) -> CallPeriod {
    hit.first.unwrap_or(CallPeriod { began: 0, ended: hit.time })
}

/// Returns whether the divergence is a decision on one of the site's lines. `flow` is the graph of the site's function.
fn is_on_site(divergence: &Divergence, site: &ChangeSite, flow: &Flow) -> bool {
    if divergence.function == site.function
        && let DivergenceKind::OtherOutcome { new_edge, .. } = divergence.kind
        && let Some(outcome) = &flow.edge(new_edge).outcome
    {
        return site.lines.iter().any(|line| (outcome.at.start.line..=outcome.at.end.line).contains(line));
    }
    false
}

/// Returns the index of the first edge that leaves the site, in a diverging execution of the site's function.
fn first_edge_of_site(divergence: &Divergence, site: &ChangeSite, flow: &Flow) -> Option<usize> {
    divergence.execution.edges.iter().position(|edge| site.nodes.contains(&flow.edge(*edge).from))
}

/// Returns false only if the test first ran the site after a divergence in the same function.
fn may_have_run_before(
    divergence: &Divergence,
    site: &ChangeSite,
    flow: &Flow,
    first_visit: CallPeriod,
) -> bool {
    match (first_edge_of_site(divergence, site, flow), divergence.kind) {
        (Some(index), DivergenceKind::OtherOutcome { .. }) => {
            index <= divergence.unchanged_edges || first_visit.ended < divergence.period.ended
        }
        // The code before a loop belongs to an execution that ends after the iterations, so its start is what counts.
        _ => first_visit.began < divergence.period.ended,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(began: u64, ended: u64, is_one_call: bool) -> RunOrder {
        let hit =
            TestHit { test: TestId(0), count: 1, time: ended, first: Some(CallPeriod { began, ended }) };
        order_by_clock(&hit, CallPeriod { began: 10, ended: 20 }, is_one_call)
    }

    #[test]
    fn the_clock_gives_an_order_only_where_the_periods_prove_it() {
        assert_eq!(order(3, 10, true), RunOrder::Before);
        assert_eq!(order(12, 13, true), RunOrder::DuringCall);
        assert_eq!(order(5, 25, true), RunOrder::InCaller);
        assert_eq!(order(12, 13, false), RunOrder::Unknown);
    }
}
