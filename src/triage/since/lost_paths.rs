//! Explains why a path that the earlier run covered is now a gap: a test is gone, or an edit changed what it does.

use super::change_site::ChangeSite;
use super::function_versions::{self, FunctionVersions};
use super::run_comparison::RunComparison;
use crate::coverage::{Event, FunctionCoverage, Gap};
use crate::model::{Flow, FunctionId, Run, TestId, Verdict};
use crate::paths::EdgeVector;
use crate::triage::source_diff::ChangeKind;
use itertools::Itertools;
use std::collections::BTreeMap;

const MAX_REASONS: usize = 3;

impl RunComparison<'_> {
    /// Returns `None` if the earlier run had the same gap.
    pub fn explain_new_gap(&self, coverage: &FunctionCoverage, gap: &Gap) -> Option<String> {
        let old_run = self.earlier.run()?;
        let earlier = &self.earlier.name;
        let Some(versions) = self.functions.get(coverage.id.0)? else {
            let existed = old_run.functions.iter().any(|old| old.function.key == coverage.function().key);
            return if existed { None } else { Some(format!("the function is not in {earlier}")) };
        };
        let mut old_events = Vec::new();
        for key in &gap.keys {
            match find_event(versions.old.flow, key) {
                Some(event) => old_events.push(event),
                None => return self.explain_new_decision(coverage.id, versions.new.flow, key),
            }
        }

        let new_test_ids = function_versions::match_tests(old_run, self.run);
        let mut names_by_reason = BTreeMap::<String, Vec<&str>>::new();
        for test in tests_that_covered(old_run, versions, &old_events) {
            let reason = self.why_path_is_not_taken(new_test_ids[test.0], coverage.id);
            names_by_reason.entry(reason).or_default().push(&old_run.test(test).name);
        }
        let mut explanations = Vec::new();
        for (reason, names) in names_by_reason.into_iter().take(MAX_REASONS) {
            let others =
                if names.len() > 1 { format!(" (like {} more)", names.len() - 1) } else { String::new() };
            explanations
                .push(format!("`{}`{others} took the missing path in {earlier}, but {reason}", names[0]));
        }
        if explanations.is_empty() { None } else { Some(explanations.join("; ")) }
    }

    /// Names the edit that added the decision with this key, which the old version of the function does not have.
    fn explain_new_decision(&self, function: FunctionId, flow: &Flow, key: &str) -> Option<String> {
        let outcome = find_event(flow, key)?.outcome(flow)?;
        let site = self.sites.iter().find(|site| {
            site.function == function && self.change_at(site).new.is_some_and(|new| new.overlaps(outcome.at))
        })?;
        let edit = self.describe_edit(site);
        Some(format!("{edit} since {}, and no test takes the new path", self.earlier.name))
    }

    /// Says what became of a test that used to take a path in `function`. `test` is its id in the new run.
    fn why_path_is_not_taken(&self, test: Option<TestId>, function: FunctionId) -> String {
        let Some(test) = test else { return "is not in this run".to_owned() };
        let verdict = self.run.test(test).verdict;
        if verdict == Verdict::Ignored {
            "is now ignored".to_owned()
        } else if verdict.is_failure() {
            "now fails".to_owned()
        } else if self.run.test(test).trace_problem.is_some() {
            "now has an incomplete trace".to_owned()
        } else if self.tests[test.0].is_edited {
            "has been edited since".to_owned()
        } else if let Some(site) = self.likeliest_change(test, function) {
            format!("no longer does, most likely because {}", self.describe_edit(site))
        } else {
            "no longer does, and no change that it is seen to run explains that".to_owned()
        }
    }

    /// Returns the change with the best odds among those that the test ran. In a tie, a change in `function` wins.
    fn likeliest_change(&self, test: TestId, function: FunctionId) -> Option<&ChangeSite> {
        let mut candidates = Vec::new();
        for site in self.weighed_sites() {
            if site.hits.contains_key(&test) {
                candidates.push((self.ln_odds(site, &[test]), site.function == function, site));
            }
        }
        let best = candidates.into_iter().max_by(|(a_odds, a_is_inside, _), (b_odds, b_is_inside, _)| {
            a_odds.total_cmp(b_odds).then(a_is_inside.cmp(b_is_inside))
        });
        best.map(|(.., site)| site)
    }

    fn describe_edit(&self, site: &ChangeSite) -> String {
        let change = self.change_at(site);
        let location = format!("{}:{}", change.file, change.positions[0].line);
        match self.quote_versions(change) {
            (_, Some(new)) if change.kind == ChangeKind::Moved => format!("{new} moved to {location}"),
            (Some(old), Some(new)) => format!("{location} changed from {old} to {new}"),
            (Some(old), None) => format!("{old} was removed after {location}"),
            (None, new) => format!("{} was added at {location}", new.unwrap_or_default()),
        }
    }
}

/// Returns the passing tests of the old run that would close a gap with these events, sorted.
fn tests_that_covered(old_run: &Run, versions: &FunctionVersions, old_events: &[Event]) -> Vec<TestId> {
    let flow = versions.old.flow;
    let gap = Event::vector(flow, old_events);
    let mut tests = Vec::new();
    for execution in &old_run.function(versions.old_id).executions {
        if execution.kind.is_credited()
            && EdgeVector::from_edges(flow.edges.len(), execution.edges.iter().copied()).is_odd_on(&gap)
        {
            tests.extend(execution.hits.iter().map(|hit| hit.test));
        }
    }
    tests.retain(|test| old_run.test(*test).verdict == Verdict::Passed && !old_run.test(*test).is_group());
    tests.into_iter().sorted().dedup().collect()
}

fn find_event(flow: &Flow, key: &str) -> Option<Event> {
    Event::keyed(flow).find(|(_, event_key)| event_key == key).map(|(event, _)| event)
}
