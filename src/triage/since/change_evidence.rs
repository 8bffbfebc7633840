//! Says what a change is, and why it is suspect.

use super::blind_spots::BlindSpot;
use super::change_role::{ChangeRole, RunOrder};
use super::change_site::ChangeSite;
use super::change_weights::WeightedChange;
use super::quotes::quote_around;
use super::run_comparison::RunComparison;
use super::test_comparison::stop_line;
use crate::model::TestId;
use crate::triage::source_diff::{ChangeKind, StatementChange};

impl RunComparison<'_> {
    /// Says why a change is suspect, going by the test in which it has the most suspicious role.
    pub fn evidence(&self, change: &WeightedChange) -> String {
        let site = change.site;
        let changed = self.describe_change(site);
        let roles = change.tests.iter().filter_map(|&test| Some((self.role_of(test, site)?, test)));
        let Some((role, test)) = roles.min() else { return changed };

        let name = &self.run.test(test).name;
        let code = self.noun_for(site);
        match role {
            ChangeRole::AtDivergence => {
                format!("{changed}, and this is where `{name}` leaves its earlier path")
            }
            ChangeRole::AtStop => match stop_line(self.run.test(test)) {
                Some((_, line)) if line != site.lines[0] => {
                    format!("{changed}, and `{name}` stops on line {line}")
                }
                _ => format!("{changed}, and `{name}` stops on that line"),
            },
            ChangeRole::NearDivergence | ChangeRole::Ran => {
                format!("{changed}, and {}", self.describe_run(test, change))
            }
            ChangeRole::MayHaveRun(BlindSpot::SharedWork) => format!(
                "{changed}, in a function that runs as work shared between tests, so {code} may have run for `{name}`"
            ),
            ChangeRole::MayHaveRun(BlindSpot::IncompleteTrace) => {
                format!(
                    "{changed}, and the trace of `{name}` is too incomplete to tell whether it runs {code}"
                )
            }
            ChangeRole::AfterDivergence => {
                format!("{changed}, but `{name}` runs {code} only after leaving its earlier path")
            }
            ChangeRole::SteadyCondition => {
                format!("{changed}, but in `{name}` the condition always leads to the same code as before")
            }
        }
    }

    /// Says that the test ran the change and, as far as that is known, when.
    fn describe_run(&self, test: TestId, change: &WeightedChange) -> String {
        let site = change.site;
        let name = &self.run.test(test).name;
        let code = self.noun_for(site);
        let comparison = &self.tests[test.0];
        let first = comparison.first_divergence().filter(|_| !comparison.is_edited);
        let Some((first, summary)) = first.and_then(|first| Some((first, self.summarize_divergence(first)?)))
        else {
            let runners = change.tests.iter().filter(|test| site.hits.contains_key(test)).count();
            let who =
                if runners > 1 { format!("{runners} failing tests run") } else { format!("`{name}` runs") };
            return if site.is_in_condition && comparison.passed_before() {
                format!(
                    "{who} {code}; the recorded totals cannot tell whether the condition decides differently"
                )
            } else {
                format!("{who} {code}")
            };
        };
        let place = if first.function == site.function {
            format!("line {}", summary.line)
        } else {
            self.location(first.function, summary.line)
        };
        let when = match self.known_order(test, site, first) {
            RunOrder::Before => "before leaving",
            RunOrder::DuringCall => "during the call that leaves",
            RunOrder::InCaller => "in a call that is under way when it leaves",
            RunOrder::Unknown => "either before or after leaving",
        };
        format!("`{name}` runs {code} {when} its earlier path at {place}")
    }

    /// A test may run only some lines of a long statement, and only the code next to a removed one.
    fn noun_for(&self, site: &ChangeSite) -> &'static str {
        if site.use_count.is_none() && self.change_at(site).new.is_none() {
            "the code there"
        } else if site.lines.len() > 1 {
            "that statement"
        } else {
            "that line"
        }
    }

    pub(super) fn describe_change(&self, site: &ChangeSite) -> String {
        let change = self.change_at(site);
        let line = site.lines[0];
        let item = &change.item.name;
        if site.is_use_ambiguous {
            format!("line {line} uses `{item}`, which has changed, or another item of that name")
        } else if site.use_count.is_some() {
            format!("line {line} uses `{item}`, which has changed")
        } else if change.new.is_none() {
            format!("a statement after line {line} was removed")
        } else if change.old.is_none() {
            format!("line {line} is new")
        } else if change.kind == ChangeKind::Moved {
            format!("line {line} has moved")
        } else if change.kind == ChangeKind::Renamed {
            format!("a name in line {line} has changed")
        } else {
            format!("line {line} has changed")
        }
    }

    /// Quotes the old and the new statement. A long one is cut to the part where they first differ.
    pub(super) fn quote_versions(&self, change: &StatementChange) -> (Option<String>, Option<String>) {
        let old = change.old.and_then(|(file, statement)| {
            let focus = change.old_position.unwrap_or(statement.start);
            Some(quote_around(self.earlier.sources().get(file)?, statement, focus))
        });
        let new = change.new.and_then(|statement| {
            Some(quote_around(self.run.sources.get(change.file)?, statement, change.positions[0]))
        });
        (old, new)
    }
}
