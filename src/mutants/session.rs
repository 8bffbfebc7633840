//! Builds the mutants that have no verdict yet, and tries them.

use super::measured_tests::MeasuredTests;
use super::memory::VerdictMemory;
use super::panel::{Panel, key_of};
use super::plan::{MutantPlan, MutantSelection, PlannedMutant};
use super::trial::{Finding, JudgeId, Trials};
use super::verdicts::{Evidence, VerdictWriter};
use crate::harness::{
    self, BuildSelection, DoctestName, Isolation, ReplayableTest, Replayer, RunOptions, Toolchain, Workspace,
};
use crate::model::{Mutant, MutantStatus, MutantVerdict, MutationResults, Run, TestId, Verdict};
use crate::runtime::Sighting;
use crate::wording::counted;
use anyhow::Result;
use itertools::Itertools;
use std::collections::{BTreeSet, HashMap};
use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};

pub struct MutationRequest<'a> {
    pub workspace: &'a Workspace,
    pub toolchain: &'a Toolchain,
    pub cargo_selection: &'a BuildSelection,
    /// How the measured run chose and ran its tests. It has no partition: that applies to the mutants.
    pub run_options: &'a RunOptions,
    pub mutant_selection: MutantSelection<'a>,
    /// Whether mutated code may write outside the target and temporary folders.
    pub allows_effects: bool,
    /// Whether nextest chose and ran the tests. Then only those that passed in the measured run may judge the mutants.
    /// Otherwise the tests that the run did not have, as they are in another share of a partition, judge too.
    pub is_nextest: bool,
}

/// Gives each chosen mutant of the run's functions a verdict. The caller holds the workspace's lock.
pub fn try_mutants(run: &Run, request: &MutationRequest) -> Result<MutationResults> {
    let plan = MutantPlan::new(run, &request.mutant_selection)?;
    let MutationRequest { cargo_selection, run_options, allows_effects, is_nextest, .. } = request;
    let options = format!("{cargo_selection:?} {run_options:?} {allows_effects} {is_nextest}");
    let mut memory = VerdictMemory::load(request.workspace.state_dir.join("mutant-verdicts"), run, &options);

    let mut verdicts = HashMap::new();
    let mut open = Vec::new();
    for mutant in plan.mutants() {
        match memory.verdict(mutant.fault.digest) {
            Some(verdict) => _ = verdicts.insert(mutant.fault.digest, verdict.clone()),
            None => open.push(mutant),
        }
    }
    if !open.is_empty() {
        let mut new_verdicts = Vec::new();
        let result = build_and_try(run, request, &plan, open, &memory, &mut new_verdicts);
        for (digest, verdict) in new_verdicts {
            memory.remember(digest, &verdict);
            verdicts.insert(digest, verdict);
        }
        memory.save();
        result?;
    }

    let mut mutants = Vec::new();
    for PlannedMutant { site, fault } in plan.mutants() {
        let Some(Some(verdict)) = verdicts.remove(&fault.digest) else { continue };
        mutants.push(Mutant {
            digest: fault.digest,
            function: site.function,
            kind: fault.kind,
            extent: fault.extent,
            replacement: fault.replacement.clone(),
            description: fault.description.clone(),
            verdict,
        });
    }
    mutants.sort_by_key(|mutant| (mutant.function, mutant.extent, mutant.kind));
    let selection = &request.mutant_selection;
    Ok(MutationResults {
        mutants,
        unmutated: plan.unmutated,
        functions: selection.functions.to_vec(),
        diff: selection.diff.map(|diff| diff.digest),
        shares: Vec::from_iter(selection.share),
    })
}

/// Adds a verdict for each of the `open` mutants. After an error or Ctrl-C, it adds those that are final.
fn build_and_try(
    run: &Run,
    request: &MutationRequest,
    plan: &MutantPlan,
    open: Vec<PlannedMutant>,
    memory: &VerdictMemory,
    verdicts: &mut Vec<(u64, Option<MutantVerdict>)>,
) -> Result<()> {
    let MutationRequest { workspace, toolchain, cargo_selection, run_options, .. } = *request;
    let alterations = plan.alterations(run, &workspace.root)?;
    let build = harness::build_altered(workspace, toolchain, cargo_selection, run_options, &alterations)?;

    let rejections: HashMap<u64, &str> =
        build.rejected.iter().map(|each| (each.number, each.message.as_str())).collect();
    let mut evidence = Vec::new();
    for mutant in open {
        match rejections.get(&mutant.site.alteration.number) {
            None => evidence.push(Evidence::new(mutant)),
            Some(_) if mutant.site.is_speculative => verdicts.push((mutant.fault.digest, None)),
            Some(message) => {
                let why = format!("its switch does not compile ({message})");
                verdicts
                    .push((mutant.fault.digest, Some(MutantVerdict::because(MutantStatus::Untested, why))));
            }
        }
    }

    let mut replayer =
        Replayer::start(workspace, toolchain, &build.build, run_options, !request.allows_effects)?;
    if request.is_nextest {
        replayer.stand_in_for_nextest();
    }
    let measured = MeasuredTests::new(run, &workspace.root);
    let panel = Panel::new(&replayer, plan.mutants().len());
    let mut session = MutationSession { request, measured: &measured, memory, panel, evidence };
    let result = session.try_on_test_binaries().and_then(|()| session.try_on_doctests());
    let (is_complete, mut writer) = (result.is_ok(), VerdictWriter::new(&session.panel, &measured));
    for evidence in session.evidence.iter().filter(|evidence| is_complete || evidence.is_caught()) {
        verdicts.push((evidence.mutant.fault.digest, writer.verdict(evidence)));
    }
    result
}

struct MutationSession<'a> {
    request: &'a MutationRequest<'a>,
    measured: &'a MeasuredTests<'a>,
    memory: &'a VerdictMemory,
    panel: Panel<'a>,
    evidence: Vec<Evidence<'a>>,
}

impl<'a> MutationSession<'a> {
    fn try_on_test_binaries(&mut self) -> Result<()> {
        let replayer = self.panel.replayer;
        let relevant = self.tests_that_ran_uncaught_mutants();
        let is_isolated = self.request.run_options.isolation == Some(Isolation::Test);
        let (mut tests, mut binaries, mut bystanders) = (Vec::new(), Vec::new(), Vec::new());
        for listed in replayer.list_test_binaries()? {
            let mut own_tests = listed.tests;
            let count = own_tests.len();
            own_tests.retain(|test| self.may_judge(test));
            let may_run_whole = own_tests.len() == count && !is_isolated;
            // Work that no one test is known to have asked for may be that of any.
            let has_relevant_group = relevant
                .iter()
                .map(|id| self.measured.run.test(*id))
                .any(|test| test.is_group() && (test.binary.is_empty() || test.binary == listed.target.name));
            if !has_relevant_group {
                let others;
                (own_tests, others) = own_tests.into_iter().partition::<Vec<_>, _>(|test| {
                    self.measured.find(key_of(test)).is_none_or(|id| relevant.contains(&id))
                });
                let may_share_state = listed.whole.as_ref().is_some_and(|whole| whole.may_share_state);
                if may_share_state && !is_isolated && (!own_tests.is_empty() || !may_run_whole) {
                    bystanders.extend(others);
                }
            }
            if may_run_whole && !own_tests.is_empty() {
                binaries.extend(listed.whole);
            }
            tests.extend(own_tests);
        }
        replayer.print_status(
            "Recording",
            &format!("the values at the mutants in {}", counted(tests.len(), "test")),
        );
        self.admit(tests, replayer.threads())?;
        // A binary runs its tests on all cores by itself.
        self.admit(binaries, NonZeroUsize::MIN)?;
        // A test may check what another one computed, as in a lazy static. Usually the whole binary judges that.
        bystanders.retain(|test| !self.panel.has_whole_binary(test.suite));
        self.admit(bystanders, replayer.threads())?;
        self.try_uncaught_mutants(0)
    }

    fn try_on_doctests(&mut self) -> Result<()> {
        let mut names = Vec::new();
        for id in self.tests_that_ran_uncaught_mutants() {
            let test = self.measured.run.test(id);
            if DoctestName::parse(&test.name).is_some() && !test.flaky {
                names.push((test.package.as_str(), test.name.as_str()));
            }
        }
        // A share of a partition has measured only some crates' doctests.
        let is_partitioned = self.request.mutant_selection.share.is_some();
        let wants_all = is_partitioned && self.evidence.iter().any(|evidence| !evidence.is_caught());
        if names.is_empty() && !wants_all {
            return Ok(());
        }
        let replayer = self.panel.replayer;
        let first_doctest = self.panel.judges.len();
        let doctests = replayer.build_doctests(if wants_all { None } else { Some(&names) })?;
        self.admit(doctests, replayer.threads())?;
        self.try_uncaught_mutants(first_doctest)
    }

    fn may_judge(&self, test: &ReplayableTest) -> bool {
        match self.measured.find(key_of(test)).map(|id| self.measured.run.test(id)) {
            Some(measured) => measured.verdict == Verdict::Passed && !measured.flaky,
            None => !self.request.is_nextest,
        }
    }

    fn tests_that_ran_uncaught_mutants(&self) -> BTreeSet<TestId> {
        let uncaught = self.evidence.iter().filter(|evidence| !evidence.is_caught());
        let functions = uncaught.map(|evidence| evidence.mutant.site.function).unique();
        functions.flat_map(|function| self.measured.that_ran(function)).collect()
    }

    fn admit(&mut self, tests: Vec<ReplayableTest<'a>>, threads: NonZeroUsize) -> Result<()> {
        let mut by_digest: HashMap<u64, &mut Evidence> =
            self.evidence.iter_mut().map(|each| (each.case.mutant, each)).collect();
        self.panel.admit(tests, threads, |judge, sightings: &[(u64, Sighting)]| {
            for (digest, sighting) in sightings {
                if let Some(evidence) = by_digest.get_mut(digest) {
                    evidence.add_sighting(judge, sighting);
                }
            }
        })
    }

    /// Tries them on the judges from `first_judge` on.
    fn try_uncaught_mutants(&mut self, first_judge: JudgeId) -> Result<()> {
        let (judges, replayer) = (&self.panel.judges, self.panel.replayer);
        let mut open = Vec::new();
        for evidence in self.evidence.iter_mut().filter(|evidence| !evidence.is_caught()) {
            let mut reached_by =
                evidence.case.reached_by.iter().map(|(id, _)| *id).filter(|id| *id >= first_judge).peekable();
            if reached_by.peek().is_some() {
                let last_catcher = self.memory.last_catcher(evidence.case.mutant);
                evidence.case.earlier_catcher =
                    reached_by.find(|id| Some(judges[*id].name.as_str()) == last_catcher);
                open.push(evidence);
            }
        }

        replayer.print_status("Trying", &counted(open.len(), "mutant"));
        let progress = replayer.progress_bar("Trying", open.len());
        let findings = Mutex::new(vec![None; open.len()]);
        let cases = open.iter().map(|evidence| &evidence.case).collect_vec();
        let trials = Trials::new(judges, first_judge..judges.len(), &self.panel);
        let result = trials.run(&cases, replayer.threads(), |index, finding| {
            findings.lock().unwrap_or_else(PoisonError::into_inner)[index] = finding;
            if finding.is_some() { progress.inc(1) } else { progress.dec(1) }
        });
        progress.finish_and_clear();

        for (evidence, finding) in
            open.into_iter().zip(findings.into_inner().unwrap_or_else(PoisonError::into_inner))
        {
            // Surviving the doctests does not settle what a flaky test left open.
            if finding != Some(Finding::Survived) || evidence.finding.is_none() {
                evidence.finding = finding.or(evidence.finding);
            }
        }
        result
    }
}
