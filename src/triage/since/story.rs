//! A comparison with an earlier version, in words.

use super::course::Bearing;
use super::divergence::{Difference, Divergence};
use super::hindsight::Hindsight;
use super::layout::flow;
use super::lead::Lead;
use super::odds::Blame;
use super::summary::{ChangedFunction, Departure, History, Passage, Patch, Since};
use crate::model::{self, Answer, Extent, InputKind, Inputs, TestId, Verdict};
use crate::triage::halts::fatal_stop;
use crate::triage::revision::{Nature, Sources};
use crate::wording::counted;
use itertools::Itertools;

const MOST_DEPARTURES: usize = 10;
/// Of one side of a patch.
const MOST_LINES: u32 = 8;

impl Hindsight<'_> {
    pub fn summary(&self) -> Since {
        let was_run = |lead: &Lead| lead.visits.keys().any(|test| self.run.test(*test).verdict.is_failure());
        let functions =
            self.leads.iter().map(|lead| (lead.function, (lead.lines[0], was_run(lead)))).into_group_map();
        let functions = functions
            .into_iter()
            .sorted()
            .map(|(function, statements)| ChangedFunction { function, statements });
        let old = self.earlier.run().map(|old| &old.inputs);
        let mut inputs = old.map(|old| old.differences(&self.run.inputs)).unwrap_or_default();
        // A merged run holds only some of them, and one from the first release none.
        let are_whole = old.is_some_and(Inputs::are_whole) && self.run.inputs.are_whole();
        inputs.retain(|each| {
            !matches!(each.input.kind, InputKind::Unit | InputKind::Target)
                && !self.run.sources.contains_key(&each.input.name)
                && (are_whole || each.change == model::Change::Edited)
        });
        Since { name: self.earlier.name.clone(), functions: functions.collect(), inputs }
    }

    /// None with only a diff, and for what is not one test.
    pub fn history(&self, test: TestId) -> Option<History> {
        self.earlier.run().filter(|_| !self.run.test(test).is_group())?;
        let (course, name, then) = (&self.courses[test.0], &self.run.test(test).name, &self.earlier.name);
        let first = course.first();
        let story = match course.verdict_then {
            None if self
                .earlier
                .run()?
                .tests
                .iter()
                .any(|old| old.is_group() && old.binary == self.run.test(test).binary) =>
            {
                return None;
            }
            None => format!("`{name}` is not in {then}, so the fault may be an old one."),
            Some(Verdict::Ignored) => {
                format!("`{name}` was ignored in {then}, so the fault may be an old one.")
            }
            Some(Verdict::Passed) => format!("`{name}` passed in {then}{}", self.sequel(test, first)),
            Some(_) => format!("`{name}` failed in {then} too."),
        };
        let edited = if course.is_edited && course.verdict_then.is_some() {
            " The test itself has changed."
        } else {
            ""
        };
        let departures =
            first.into_iter().chain(course.divergences()).filter_map(|each| self.departure(each));
        let departures =
            departures.unique_by(|each| (each.function, each.line)).take(MOST_DEPARTURES).collect();
        Some(History { verdict: course.verdict_then, story: story + edited, departures })
    }

    /// What follows "`test` passed in the last good run".
    fn sequel(&self, test: TestId, first: Option<&Divergence>) -> String {
        let Some((first, departure)) = first.and_then(|first| Some((first, self.departure(first)?))) else {
            let stop = fatal_stop(self.run.test(test))
                .filter(|stop| !stop.in_test_code)
                .and_then(|stop| stop.frames.first());
            let until = stop.and_then(|frame| Some((frame.function, frame.position?.line)));
            let until = until.map(|(function, line)| {
                format!("it stops at {}:{line}", self.run.function(function).function.file)
            });
            return match until.as_deref().unwrap_or("it fails") {
                until if self.ran_a_change(test) => {
                    format!(". It takes no new path before {until}, so look for a wrong value.")
                }
                until => {
                    format!(". It takes no new path before {until}, and runs no function that has changed.")
                }
            };
        };
        let (file, line) = (&self.run.function(first.function).function.file, departure.line);
        let is_changed = |lead: &&Lead| lead.function == first.function && lead.lines.contains(&line);
        let changes =
            self.leads.iter().filter(is_changed).max_by_key(|lead| self.revision.changes[lead.change].nature);
        let verdict = match changes {
            Some(lead) if self.revision.changes[lead.change].nature > Nature::Renamed => {
                format!(", and {}", self.what_changed(lead))
            }
            _ => format!(", although line {line} is as it was"),
        };
        let now = |edge| flow(self.run, first.function)?.edge(edge).outcome.as_deref();
        match first.difference {
            Difference::Rounds { then: 0, .. } => format!(
                ". It first takes a new path in the loop at {file}:{line}, in a kind of iteration that it never ran then."
            ),
            Difference::Rounds { now, then } => {
                format!(
                    ", where it went round the loop at {file}:{line} this way {}. Now it does so {}.",
                    counted(then, "time"),
                    counted(now, "time")
                )
            }
            Difference::Turn { now: edge, then: Some(then) }
                if matches!(then.answer, Answer::True | Answer::False) =>
            {
                let same = now(edge).filter(|now| now.subject == then.subject && now.label != then.label);
                let now = same.map_or(departure.now, |now| format!("it is {}", now.label));
                format!(", where `{}` ({file}:{line}) was {}. Now {now}{verdict}.", then.subject, then.label)
            }
            Difference::Turn { then: Some(then), .. } if then.answer == Answer::NextItem => {
                format!(", where it went on with the loop at {file}:{line}. Now {}{verdict}.", departure.now)
            }
            Difference::Turn { then: Some(then), .. } => {
                format!(", where at {file}:{line} {}. Now {}{verdict}.", then.text, departure.now)
            }
            Difference::Turn { then: None, .. } => {
                format!(". It first takes a new path at {file}:{line}, where {}{verdict}.", departure.now)
            }
        }
    }

    pub(super) fn departure(&self, divergence: &Divergence) -> Option<Departure> {
        let (function, flow) = (divergence.function, flow(self.run, divergence.function)?);
        Some(match divergence.difference {
            Difference::Turn { now, then } => {
                let now = flow.edge(now).outcome.as_deref()?;
                Departure {
                    function,
                    line: now.at.start.line,
                    then: then.map(|then| then.text.clone()),
                    now: now.text.clone(),
                }
            }
            Difference::Rounds { now, then } => {
                let code = divergence
                    .execution
                    .edges
                    .iter()
                    .flat_map(|edge| &flow.nodes[flow.edge(*edge).from.index()].code);
                let line = code.map(|code| code.start.line).min()?;
                Departure {
                    function,
                    line,
                    then: Some(counted(then, "iteration")),
                    now: counted(now, "iteration"),
                }
            }
        })
    }

    /// Why a change is suspect.
    pub fn evidence(&self, blame: &Blame) -> String {
        let bearing =
            |test: &TestId| Some((self.courses[test.0].bearing(self.run, *test, blame.lead)?, *test));
        let what = self.what_changed(blame.lead);
        let Some((bearing, test)) = blame.tests.iter().filter_map(bearing).min() else { return what };
        let name = &self.run.test(test).name;
        let first = self.courses[test.0].first().and_then(|first| self.departure(first));
        let is_elsewhere = first.as_ref().is_some_and(|first| first.function != blame.lead.function);
        let bearing = if bearing == Bearing::Precedes && is_elsewhere { Bearing::Feeds } else { bearing };
        let place = first.map_or_else(String::new, |first| match first.function == blame.lead.function {
            true => format!(" at line {}", first.line),
            false => format!(" at {}:{}", self.run.function(first.function).function.file, first.line),
        });
        match bearing {
            Bearing::Decides => format!("{what}, and this is where `{name}` first leaves its earlier path"),
            Bearing::Stops => format!("{what}, and `{name}` stops on it"),
            Bearing::Precedes | Bearing::Earlier => {
                format!("{what}, and `{name}` runs it before it leaves its earlier path{place}")
            }
            Bearing::Feeds => {
                format!("{what}, and `{name}` runs it during the call that leaves its earlier path{place}")
            }
            Bearing::Ran if blame.tests.len() > 1 => {
                format!("{what}, and {} failing tests run it", blame.tests.len())
            }
            Bearing::Ran => format!("{what}, and `{name}` runs it"),
            Bearing::Follows => format!("{what}, but `{name}` has left its earlier path by then{place}"),
            Bearing::Calm => format!("{what}, but decides for `{name}` as it did before"),
        }
    }

    fn what_changed(&self, lead: &Lead) -> String {
        let (change, line) = (&self.revision.changes[lead.change], lead.lines[0]);
        match change.nature {
            _ if lead.uses.is_some() => format!("line {line} uses `{}`, which has changed", change.item.name),
            Nature::Renamed => format!("a name in line {line} has changed"),
            Nature::Rearranged => format!("line {line} was rearranged"),
            Nature::Moved => format!("line {line} has moved"),
            Nature::Added => format!("line {line} is new"),
            Nature::Removed => format!("a statement after line {line} is gone"),
            Nature::Rewritten | Nature::Altered => format!("line {line} has changed"),
        }
    }

    pub fn patch(&self, blame: &Blame) -> Patch {
        let change = &self.revision.changes[blame.lead.change];
        // Of a long statement, such as a table, the part that differs.
        let skipped = change.new.map_or(0, |new| change.at[0].line.saturating_sub(new.start.line));
        let passage = |sources: &Sources, (file, Extent { start, end }): (&str, Extent)| {
            let source = sources.get(file)?;
            let line = (start.line + skipped).min(end.line.saturating_sub(MOST_LINES - 1)).max(start.line);
            let lines = (line..=end.line)
                .take(MOST_LINES as usize)
                .map(|line| source.line(line).trim_end().to_owned());
            Some(Passage { file: file.to_owned(), line, lines: lines.collect() })
        };
        let old = change.old.and_then(|old| passage(self.earlier.sources(), old));
        Patch {
            nature: change.nature,
            old,
            new: change.new.and_then(|new| passage(&self.run.sources, (change.file, new))),
        }
    }
}
