//! Why some lines are suspect, in words.

use super::clue::{Clue, Sign};
use super::group::Group;
use super::halts::fatal_stop;
use super::lines::Lines;
use super::novelty::{Novelty, Passing};
use crate::model::{Cause, Execution, ExecutionKind, Run, TestId, Verdict};
use crate::paths::EdgeId;
use crate::wording::counted;
use itertools::{Itertools, chain};
use std::ops::RangeInclusive;

pub struct Evidence<'a> {
    pub run: &'a Run,
    pub group: &'a Group,
    /// Those on the lines, the heaviest first.
    pub clues: &'a [&'a Clue],
    pub lines: RangeInclusive<u32>,
}

impl Evidence<'_> {
    pub fn in_words(&self) -> Vec<String> {
        let halt = self.clues.iter().find_map(|clue| self.halt(clue));
        let Some(clue) = self.most_telling() else { return Vec::from_iter(halt) };
        let ended = clue.ended.iter().copied().filter(|test| self.group.holds(*test)).collect_vec();
        let last = (halt.is_none() && !ended.is_empty())
            .then(|| format!("this call was the last measured code to finish in {}", self.who(&ended)));
        chain!(halt, [self.spectrum(clue)], self.novelty(clue).into_iter().flatten(), last).collect()
    }

    /// The best clue from what tests ran. An outcome says more than the code that it leads to.
    fn most_telling(&self) -> Option<&Clue> {
        let is_from_spectrum =
            |clue: &&Clue| matches!(clue.sign, Sign::Ran(_) | Sign::Took(_) | Sign::Offered(_));
        let code = self.clues.iter().copied().filter(is_from_spectrum);
        let best = code.clone().next()?;
        let is_as_good =
            |clue: &&Clue| clue.passed <= best.passed && self.failures(clue) >= self.failures(best);
        code.filter(is_as_good).find(|clue| matches!(clue.sign, Sign::Took(_))).or(Some(best))
    }

    fn who(&self, tests: &[TestId]) -> String {
        match tests {
            [test] => format!("`{}`", self.run.test(*test).name),
            _ => format!("{} failing tests", tests.len()),
        }
    }

    fn halt(&self, clue: &Clue) -> Option<String> {
        let tests = clue.failures().filter(|test| self.group.holds(*test)).collect_vec();
        let (who, line, first) = (self.who(&tests), self.line(clue), self.run.test(*tests.first()?));
        Some(match clue.sign {
            Sign::Ran(_) | Sign::Took(_) | Sign::Offered(_) => return None,
            Sign::Stopped => {
                let how = match fatal_stop(first)?.cause {
                    _ if first.verdict == Verdict::TimedOut => "timed out".to_owned(),
                    Cause::Panic => "panicked".to_owned(),
                    Cause::Exit => "exited".to_owned(),
                    Cause::Signal(number) => {
                        let name = signal_hook::low_level::signal_name(number);
                        name.map_or_else(|| format!("got signal {number}"), |name| format!("got {name}"))
                    }
                };
                format!("stopped here: {who} {how} at line {line}")
            }
            Sign::Called => format!("{who} stopped inside the call at line {line}"),
            Sign::Spun(_) => format!("this loop was still spinning when {who} timed out"),
            Sign::Recursed => format!("the recursion at line {line} overflowed the stack of {who}"),
        })
    }

    fn spectrum(&self, clue: &Clue) -> String {
        let (failed, all, passed) = (self.failures(clue), self.group.tests.len(), clue.passed);
        let counts = match (failed, all) {
            (1, 1) => "the failing test".to_owned(),
            (2, 2) => "both failing tests".to_owned(),
            _ if failed == all => format!("all {all} failing tests"),
            _ => format!("{failed} of {all} failing tests"),
        };
        let others = counted(passed, "passing test");
        let outcome = match clue.sign {
            Sign::Took(edge) => self.outcome(clue, edge),
            _ => None,
        };
        match (outcome, passed) {
            _ if matches!(clue.sign, Sign::Offered(_)) => format!("{counts} and {others} reach this `match`"),
            (Some(outcome), 0) => format!("only failing tests take this arm ({failed} of {all}): {outcome}"),
            (Some(outcome), _) => format!("{counts} and {others} take this arm: {outcome}"),
            (None, 0) => {
                format!("only failing tests enter the block at line {} ({failed} of {all})", self.line(clue))
            }
            (None, _) => format!("{counts} and {others} enter the block at line {}", self.line(clue)),
        }
    }

    /// The newest execution through the clue, and where it parts from the passing ones.
    fn novelty(&self, clue: &Clue) -> Option<[String; 2]> {
        let (observed, flow) = (self.run.function(clue.function), Lines::of(self.run, clue.function)?.flow);
        let is_on_clue =
            |edge: &EdgeId| [Sign::Took(*edge), Sign::Ran(flow.edge(*edge).from)].contains(&clue.sign);
        let failures = |each: &Execution| each.hits.iter().filter(|hit| self.group.holds(hit.test)).count();
        let passing = Passing::of(self.run, observed, flow);
        let through = observed.executions.iter().filter(|each| each.edges.iter().any(is_on_clue));
        let ranked = through.map(|each| (passing.novelty(each), failures(each), each));
        let (novelty, _, execution) = ranked
            .filter(|(_, failures, _)| *failures > 0)
            .max_by_key(|(novelty, count, _)| (*novelty, *count))?;
        let (test, edge) = passing.divergence(execution).filter(|_| novelty != Novelty::Familiar)?;
        let what = if execution.kind == ExecutionKind::Iteration { "iteration" } else { "call" };
        let (name, outcome) = (&self.run.test(test).name, self.outcome(clue, edge)?);
        Some([
            match novelty {
                Novelty::OutsideSpan => {
                    format!("a failing {what} here lies outside the span of the passing ones")
                }
                _ => format!("a failing {what} here joins outcomes that no passing one joins"),
            },
            format!("it leaves the path of passing test `{name}` where {outcome}"),
        ])
    }

    fn outcome(&self, clue: &Clue, edge: EdgeId) -> Option<String> {
        let outcome = Lines::of(self.run, clue.function)?.flow.edge(edge).outcome.as_deref()?;
        Some(format!("{} (line {})", outcome.text, outcome.at.start.line))
    }

    fn failures(&self, clue: &Clue) -> usize {
        clue.failures().filter(|test| self.group.holds(*test)).count()
    }

    fn line(&self, clue: &Clue) -> u32 {
        clue.lines.iter().copied().find(|line| self.lines.contains(line)).unwrap_or(clue.lines[0])
    }
}
