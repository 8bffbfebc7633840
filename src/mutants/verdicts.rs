//! Gathers the evidence about one mutant, and turns it into a verdict.

use super::explanation::{effect_on_test, why_equivalent, why_missed};
use super::faults::Observation;
use super::measured_tests::{MeasuredTests, TestKey};
use super::panel::Panel;
use super::plan::PlannedMutant;
use super::trial::{Case, Effect, Finding, JudgeId, JudgeKind};
use crate::harness::is_macro_expansion;
use crate::model::{FunctionId, MutantStatus, MutantVerdict, TestRecord, TestReference};
use crate::runtime::Sighting;
use std::collections::{HashMap, HashSet};

pub struct Evidence<'a> {
    pub mutant: PlannedMutant<'a>,
    pub case: Case,
    /// What all the judges saw at the switch.
    sighting: Sighting,
    /// The judge whose operands came nearest to each other, and how near.
    nearest: Option<(JudgeId, f64)>,
    /// `None` until the mutant has been tried.
    pub finding: Option<Finding>,
}

impl<'a> Evidence<'a> {
    pub fn new(mutant: PlannedMutant<'a>) -> Self {
        let case = Case {
            mutant: mutant.fault.digest,
            function: mutant.site.function.0,
            reached_by: Vec::new(),
            earlier_catcher: None,
        };
        Evidence { mutant, case, sighting: Sighting::default(), nearest: None, finding: None }
    }

    pub fn add_sighting(&mut self, judge: JudgeId, sighting: &Sighting) {
        self.case.reached_by.push((judge, effect_on_test(self.mutant.fault, sighting)));
        self.sighting.add(sighting);
        if let Some(distance) = sighting.least_distance()
            && self.nearest.is_none_or(|(_, least)| distance < least)
        {
            self.nearest = Some((judge, distance));
        }
    }

    pub fn is_caught(&self) -> bool {
        matches!(self.finding, Some(Finding::Caught { .. }))
    }

    /// The mutant of a `?` is on its error side, which is reached only by a call that fails.
    fn is_reached(&self) -> bool {
        let mut effects = self.case.reached_by.iter().map(|(_, effect)| *effect);
        match self.mutant.fault.observation {
            Observation::Error => effects.any(|effect| effect != Effect::None),
            _ => effects.next().is_some(),
        }
    }
}

pub struct VerdictWriter<'a> {
    panel: &'a Panel<'a>,
    measured: &'a MeasuredTests<'a>,
    /// The tests that are judges, and the package and name of each binary that is one.
    judged_tests: HashSet<TestKey<'a>>,
    judged_binaries: HashSet<(&'a str, &'a str)>,
    references: HashMap<JudgeId, TestReference>,
    absent_tests: HashMap<FunctionId, Option<&'a TestRecord>>,
}

impl<'a> VerdictWriter<'a> {
    pub fn new(panel: &'a Panel<'a>, measured: &'a MeasuredTests<'a>) -> Self {
        let (mut judged_tests, mut judged_binaries) = (HashSet::new(), HashSet::new());
        for (id, judge) in panel.judges.iter().enumerate() {
            let key = panel.key_of(id);
            match judge.kind {
                JudgeKind::Test => judged_tests.insert(key),
                JudgeKind::Binary { .. } => judged_binaries.insert((key.package, key.binary)),
            };
        }
        VerdictWriter {
            panel,
            measured,
            judged_tests,
            judged_binaries,
            references: HashMap::new(),
            absent_tests: HashMap::new(),
        }
    }

    /// Returns `None` for a fault in code that this build does not have.
    pub fn verdict(&mut self, evidence: &Evidence) -> Option<MutantVerdict> {
        match evidence.finding {
            Some(Finding::Caught { judge, is_timeout }) => {
                let status = if is_timeout { MutantStatus::Timeout } else { MutantStatus::Caught };
                let test = Some(self.reference_to(judge));
                return Some(MutantVerdict { status, test, why: None, changed_tests: 0 });
            }
            Some(Finding::Undecided { judge }) => {
                let why = format!(
                    "`{}` runs it, and does not give the same result each time",
                    self.panel.judges[judge].name
                );
                return Some(MutantVerdict::because(MutantStatus::Untested, why));
            }
            Some(Finding::Refused { judge }) => {
                let why = format!(
                    "with it, `{}` was kept from writing outside the target and temporary folders; \
                     give --allow-effects to allow that",
                    self.panel.judges[judge].name
                );
                return Some(MutantVerdict::because(MutantStatus::Untested, why));
            }
            Some(Finding::Survived) | None => {}
        }

        let PlannedMutant { site, fault } = evidence.mutant;
        if let Some(why) = why_equivalent(fault, &evidence.sighting) {
            return Some(MutantVerdict::because(MutantStatus::Equivalent, why));
        }
        if let Some(test) = self.absent_test(site.function) {
            return Some(MutantVerdict::because(MutantStatus::Untested, self.why_absent(test)));
        }
        if !evidence.is_reached() {
            let is_compiled = !site.is_conditional || !evidence.case.reached_by.is_empty();
            return is_compiled
                .then(|| MutantVerdict::because(MutantStatus::Unreached, "no passing test runs it"));
        }

        let changed_judge = self.most_focused(evidence, |effect| effect == Effect::Likely);
        let changed_test = changed_judge.map(|judge| self.panel.judges[judge].name.as_str());
        let (lacking, why) = why_missed(fault, &evidence.sighting, changed_test);
        // A whole binary counts only if none of its tests does.
        let changed_tests = self.count_changed_tests(evidence).max(changed_judge.is_some().into());
        let nearest_by_value = evidence.nearest.map(|(judge, _)| judge);
        let nearest = changed_judge.or(nearest_by_value).or_else(|| self.most_focused(evidence, |_| true));
        Some(MutantVerdict {
            status: MutantStatus::Missed(lacking),
            test: nearest.map(|judge| self.reference_to(judge)),
            why: Some(why),
            changed_tests,
        })
    }

    fn count_changed_tests(&self, evidence: &Evidence) -> usize {
        let changed = evidence.case.reached_by.iter().filter(|(_, effect)| *effect == Effect::Likely);
        changed.filter(|(id, _)| self.panel.judges[*id].kind == JudgeKind::Test).count()
    }

    /// Returns the judge that runs the least other code, among those on which the mutant has a wanted effect.
    fn most_focused(&self, evidence: &Evidence, is_wanted: impl Fn(Effect) -> bool) -> Option<JudgeId> {
        let judges =
            evidence.case.reached_by.iter().filter(|(_, effect)| is_wanted(*effect)).map(|(id, _)| *id);
        judges.min_by_key(|id| {
            let judge = &self.panel.judges[*id];
            (judge.kind != JudgeKind::Test, judge.reach, &judge.name)
        })
    }

    fn reference_to(&mut self, judge: JudgeId) -> TestReference {
        self.references
            .entry(judge)
            .or_insert_with(|| self.measured.reference_to(self.panel.key_of(judge)))
            .clone()
    }

    /// Returns a test that ran the function in the measured run and passed, but has had no say about its mutants.
    fn absent_test(&mut self, function: FunctionId) -> Option<&'a TestRecord> {
        if let Some(known) = self.absent_tests.get(&function) {
            return *known;
        }
        let mut tests = self.measured.that_ran(function).into_iter().map(|id| self.measured.run.test(id));
        let absent = tests.find(|test| {
            // Other groups are work that the tests caused, and that they cause again as judges.
            if test.is_group() {
                return is_macro_expansion(test);
            }
            let key = TestKey::new(test);
            let is_in_judged_binary = !crate::harness::belongs_to_doctests(test)
                && self.judged_binaries.contains(&(key.package, key.binary));
            !self.judged_tests.contains(&key) && !is_in_judged_binary
        });
        self.absent_tests.insert(function, absent);
        absent
    }

    fn why_absent(&self, test: &TestRecord) -> String {
        if test.is_group() {
            return "it runs while the compiler expands a macro, where no mutant can be switched on"
                .to_owned();
        }
        let mut why =
            format!("`{}` runs its function, but does not pass reliably in the build for mutants", test.name);
        if self.panel.replayer.confines_writes() {
            why += "; if it writes outside the target and temporary folders, give --allow-effects";
        }
        why
    }
}
