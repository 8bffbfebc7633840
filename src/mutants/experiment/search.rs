//! Tries the changes in turn, and makes sure that a test which passes with one does so because of it.
//!
//! Changes are screened on several threads. What is said of a change that makes a test pass rests on runs that are
//! made while nothing else runs, as two runs of one test may collide.

use super::bench::{BudgetSpent, Recording, SwitchSetting, TestBench, TestCost, TestOutcome};
use super::candidates::{Candidate, CauseCandidates};
use super::passing::{PassingSuite, tests_that_ran};
use crate::model::{ChangeTrial, Experiment, PassingTests, Run, TestId, TrialEffect, Verdict};
use crate::mutants::explanation::effect_on_test;
use crate::mutants::trial::Effect;
use crate::threads;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::num::NonZeroUsize;

/// So many tests of a cause are recorded, and each change is screened on the quickest of them that it can affect.
const MOST_LEAD_TESTS: usize = 4;
const CHANGES_PER_THREAD_AND_TURN: usize = 4;
/// Once a change repairs all the tests of a cause and breaks none, this many more are tried, to find its rivals.
const CHANGES_AFTER_A_REPAIR: usize = 60;
/// A change is tried on further failed tests until this many have gone on failing.
const MOST_STILL_FAILING: usize = 3;
/// A change that breaks a test, or applies only once, is tried on no more failed tests than this.
const MOST_TESTS_FOR_WEAK_CHANGE: usize = 8;
/// With a change that breaks no test, the lead test must pass this many more times, and fail without it in between.
const CONFIRMATIONS_OF_A_REPAIR: usize = 3;

pub struct RepairSearch<'a, B> {
    run: &'a Run,
    bench: &'a B,
    threads: NonZeroUsize,
    passing: PassingSuite<'a, B>,
    /// Each trial, with the number of its change.
    trials: Vec<(u64, ChangeTrial)>,
    /// The failed tests that have been seen to fail in this build too, without a change.
    known_to_fail: HashSet<TestId>,
    unusable: BTreeSet<TestId>,
}

struct CauseSearch<'a> {
    tests: &'a [TestId],
    /// The quickest comes first. This is `None` until the cause has its first turn.
    leads: Option<Vec<LeadTest>>,
    waiting: VecDeque<Candidate<'a>>,
    is_repaired: bool,
}

struct LeadTest {
    id: TestId,
    recording: Recording,
    /// Whether two runs without a change gave the same message, which one with an address or a time does not.
    has_steady_message: bool,
}

impl<'a, B: TestBench> RepairSearch<'a, B> {
    pub fn new(run: &'a Run, bench: &'a B, threads: NonZeroUsize) -> Self {
        let failed = (0..run.tests.len()).map(TestId).filter(|id| run.test(*id).verdict.is_failure());
        RepairSearch {
            run,
            bench,
            threads,
            passing: PassingSuite::new(run, bench),
            trials: Vec::new(),
            known_to_fail: HashSet::new(),
            unusable: failed.filter(|id| !bench.can_run(*id) || run.test(*id).flaky).collect(),
        }
    }

    pub fn run(mut self, causes: Vec<CauseCandidates>) -> Result<Experiment> {
        let mut searches = Vec::new();
        for CauseCandidates { tests, candidates } in causes {
            searches.push(CauseSearch { tests, leads: None, waiting: candidates.into(), is_repaired: false });
        }
        match self.take_turns(&mut searches).and_then(|()| self.check_remaining_tests()) {
            Err(error) if !error.is::<BudgetSpent>() => return Err(error),
            _ => {}
        }
        let mut trials = self.trials.into_iter().map(|(_, trial)| trial).collect_vec();
        trials.retain(|trial| !trial.effect.failed_tests().iter().any(|test| self.unusable.contains(test)));
        let open = searches.iter().filter(|search| !search.is_repaired);
        let untried_changes = open.map(|search| search.waiting.len()).sum();
        Ok(Experiment { trials, untried_changes, unusable_tests: self.unusable.into_iter().collect() })
    }

    fn take_turns(&mut self, searches: &mut [CauseSearch]) -> Result<()> {
        while searches.iter().any(|search| !search.waiting.is_empty()) {
            for search in searches.iter_mut().filter(|search| !search.waiting.is_empty()) {
                self.take_turn(search)?;
            }
        }
        Ok(())
    }

    fn take_turn(&mut self, search: &mut CauseSearch) -> Result<()> {
        let leads = match &mut search.leads {
            Some(leads) => leads,
            unrecorded => unrecorded.insert(self.record_leads(search.tests)?),
        };
        leads.retain(|lead| !self.unusable.contains(&lead.id));
        search.waiting.retain(|candidate| leads.iter().any(|lead| lead.setting_for(*candidate).is_some()));

        let turn = search.waiting.iter().take(self.threads.get() * CHANGES_PER_THREAD_AND_TURN);
        let screenings = turn
            .filter_map(|candidate| {
                leads.iter().find_map(|lead| Some((*candidate, lead, lead.setting_for(*candidate)?)))
            })
            .collect_vec();
        let bench = self.bench;
        let outcomes = threads::try_map(&screenings, self.threads, |(_, lead, setting)| {
            bench.run(&[lead.id], Some(*setting), lead.recording.cost)
        })?;

        for ((candidate, lead, setting), outcome) in screenings.into_iter().zip(outcomes) {
            search.waiting.pop_front();
            if outcome != TestOutcome::Passed {
                if let Some(effect) = lead.compare_failure(&outcome) {
                    self.trials.push((setting.change, ChangeTrial { change: candidate.to_change(), effect }));
                }
            } else if self.follow_up(candidate, lead, setting, leads, search.tests)? && !search.is_repaired {
                search.is_repaired = true;
                search.waiting.truncate(CHANGES_AFTER_A_REPAIR);
            }
        }
        Ok(())
    }

    fn record_leads(&mut self, tests: &[TestId]) -> Result<Vec<LeadTest>> {
        let has_hung = |id: TestId| self.run.test(id).verdict == Verdict::TimedOut;
        let usable = tests.iter().copied().filter(|id| !self.unusable.contains(id));
        let mut leads = Vec::new();
        for id in usable.sorted_by_key(|id| has_hung(*id)) {
            // A hang is slow to record, and slow to try changes on.
            if leads.len() == MOST_LEAD_TESTS || (has_hung(id) && !leads.is_empty()) {
                break;
            }
            let recording = self.bench.record(&[id])?;
            let again = self.bench.run(&[id], None, recording.cost)?;
            let has_steady_message = again == recording.outcome;
            let lead = LeadTest { id, recording, has_steady_message };
            if matches!(lead.compare_failure(&again), Some(TrialEffect::SameFailure(_))) {
                self.known_to_fail.insert(id);
                leads.push(lead);
            } else {
                self.unusable.insert(id);
            }
        }
        leads.sort_by_key(|lead| lead.recording.cost.steps);
        Ok(leads)
    }

    /// Finds out what else a change does that has made the `lead` test pass. Returns whether it repairs all the tests
    /// of the cause, and breaks none.
    fn follow_up(
        &mut self,
        candidate: Candidate,
        lead: &LeadTest,
        setting: SwitchSetting,
        leads: &[LeadTest],
        cause: &[TestId],
    ) -> Result<bool> {
        if self.unusable.contains(&lead.id) || !self.passes_again(lead, setting, 1)? {
            return Ok(false);
        }
        let (mut tests, mut passing_tests) = (vec![lead.id], self.passing.untried());
        let mut explore = || {
            if setting.only_pass.is_some() {
                return self.try_on_other_leads(candidate, leads, &mut tests);
            }
            let ran_function = tests_that_ran(self.run, candidate.function);
            self.passing.check(setting.change, |test| ran_function.contains(&test), &mut passing_tests)?;
            let mut most_tests = MOST_TESTS_FOR_WEAK_CHANGE;
            if matches!(passing_tests, PassingTests::StillPass { .. }) {
                most_tests = usize::MAX;
                if !self.passes_again(lead, setting, CONFIRMATIONS_OF_A_REPAIR)? {
                    return Ok(());
                }
            }
            let failed = ran_function.iter().filter(|id| self.run.test(**id).verdict.is_failure()).sorted();
            let others = cause.iter().chain(failed).copied().unique().filter(|id| *id != lead.id);
            let slowest = leads.last().unwrap_or(lead).recording.cost;
            self.try_on_failed_tests(setting, &others.take(most_tests).collect_vec(), slowest, &mut tests)
        };
        // What was found before the budget ended is still true.
        let result = explore();
        tests.sort();
        let repairs_cause =
            cause.iter().all(|test| tests.binary_search(test).is_ok() || self.unusable.contains(test));
        let trial = ChangeTrial {
            change: candidate.to_change(),
            effect: TrialEffect::Passes { tests, passing_tests },
        };
        let is_answer = repairs_cause && trial.is_harmless_repair() && !self.unusable.contains(&lead.id);
        self.trials.push((setting.change, trial));
        result.map(|()| is_answer)
    }

    /// A test that contradicts itself is given up, with all that was seen on it.
    fn passes_again(&mut self, lead: &LeadTest, setting: SwitchSetting, times: usize) -> Result<bool> {
        let passes = |setting| {
            anyhow::Ok(self.bench.run(&[lead.id], setting, lead.recording.cost)? == TestOutcome::Passed)
        };
        for _ in 0..times {
            if passes(None)? {
                self.unusable.insert(lead.id);
                return Ok(false);
            }
            if !passes(Some(setting))? {
                // Threads and hash tables may evaluate a decision in another order each time.
                if setting.only_pass.is_none() {
                    self.unusable.insert(lead.id);
                }
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn try_on_other_leads(
        &self,
        candidate: Candidate,
        leads: &[LeadTest],
        repaired: &mut Vec<TestId>,
    ) -> Result<()> {
        for lead in leads {
            if !repaired.contains(&lead.id)
                && let Some(setting) = lead.setting_for(candidate)
                && self.bench.run(&[lead.id], Some(setting), lead.recording.cost)? == TestOutcome::Passed
            {
                repaired.push(lead.id);
            }
        }
        Ok(())
    }

    fn try_on_failed_tests(
        &mut self,
        setting: SwitchSetting,
        tests: &[TestId],
        cost: TestCost,
        repaired: &mut Vec<TestId>,
    ) -> Result<()> {
        let mut still_failing = 0;
        for &test in tests {
            if still_failing == MOST_STILL_FAILING {
                break;
            }
            if self.unusable.contains(&test) {
                continue;
            }
            if self.bench.run(&[test], Some(setting), cost)? != TestOutcome::Passed {
                still_failing += 1;
            } else if self.known_to_fail.contains(&test)
                || self.bench.run(&[test], None, cost)? != TestOutcome::Passed
            {
                self.known_to_fail.insert(test);
                repaired.push(test);
            } else {
                self.unusable.insert(test);
            }
        }
        Ok(())
    }

    /// So far a repair has met only the passing tests that ran its function. Another test may depend on what those
    /// computed, so the time that is left goes to the rest.
    fn check_remaining_tests(&mut self) -> Result<()> {
        for (change, trial) in self.trials.iter_mut().filter(|(_, trial)| trial.is_harmless_repair()) {
            if let TrialEffect::Passes { passing_tests, .. } = &mut trial.effect
                && !matches!(passing_tests, PassingTests::StillPass { untried: 0, .. })
            {
                self.passing.check(*change, |_| true, passing_tests)?;
            }
        }
        Ok(())
    }
}

impl LeadTest {
    /// Returns `None` if the candidate cannot affect this test, or would do just what another one does.
    fn setting_for(&self, candidate: Candidate) -> Option<SwitchSetting> {
        let change = candidate.fault.digest;
        let sighting = self.recording.sightings.get(&change)?;
        match candidate.evaluation_from_last {
            None if effect_on_test(candidate.fault, sighting) == Effect::None => None,
            None => Some(SwitchSetting { change, only_pass: None }),
            // A hang has no last evaluation.
            Some(_) if sighting.passes == 1 || self.recording.outcome == TestOutcome::Endless => None,
            Some(from_last) => {
                let earlier_passes = sighting.passes.checked_sub(from_last)?;
                Some(SwitchSetting { change, only_pass: Some(earlier_passes + 1) })
            }
        }
    }

    /// Compares a failure with that of the recording. Returns `None` unless both are the code's own failures.
    fn compare_failure(&self, outcome: &TestOutcome) -> Option<TrialEffect> {
        use TestOutcome::{Endless, Failed, Passed, Refused};
        Some(match (&self.recording.outcome, outcome) {
            (Passed | Refused, _) | (_, Passed | Refused) => return None,
            (Endless, Endless) => TrialEffect::SameFailure(self.id),
            (Failed { failure: before, .. }, Failed { failure: now, .. }) if before.place == now.place => {
                if self.has_steady_message && before.message != now.message {
                    TrialEffect::OtherMessage(self.id)
                } else {
                    TrialEffect::SameFailure(self.id)
                }
            }
            _ => TrialEffect::OtherFailure(self.id),
        })
    }
}
