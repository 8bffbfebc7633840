//! Decides which tests run again.

#[cfg(test)]
mod tests;

use super::binary::TestBinary;
use super::carry::StoredResults;
use super::compiled::{CodeDifference, CompiledCode};
use super::conditions::RunConditions;
use super::files::EditedFiles;
use super::messages::whole_binary_note;
use super::reach::{BuildEvidence, EditReach};
use super::reason::FullRunReason;
use super::sharing::add_inseparable_tests;
use super::stored_run::RunWithNotes;
use crate::harness::belongs_to_doctests;
use crate::harness::{BACKGROUND_WORK_GROUP, InstrumentedBuild, TestTarget, TestTargetKind};
use crate::model::{
    Extent, FootprintCode, Function, FunctionId, Run, RunInputs, TestId, TestRecord, Verdict,
};
use crate::source::Catalog;
use crate::{runs, threads};
use itertools::Itertools;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

/// The project as it has just been built.
pub struct CurrentProject<'a> {
    pub root: &'a Path,
    pub inputs: &'a RunInputs,
    pub conditions: &'a RunConditions,
    pub catalog: &'a Catalog,
    pub build: &'a InstrumentedBuild,
}

/// What a plan needs to know about the new build, after all files have been read.
struct BuildSummary<'a> {
    binaries: Vec<TestBinary>,
    difference: CodeDifference<'a>,
    files_only_for_tests: BTreeSet<String>,
    functions: &'a [Function],
    /// The regions of each function. A region that several builds of the function share is repeated.
    regions: Vec<Vec<Extent>>,
}

/// The smallest thing that can be skipped: one test, or all doctests of a library.
#[derive(PartialEq, Eq, Hash)]
struct SkipKey {
    package: String,
    target: String,
    /// `None` stands for the doctests.
    test: Option<String>,
}

impl SkipKey {
    fn new(test: &TestRecord) -> SkipKey {
        let name = if belongs_to_doctests(test) { None } else { Some(test.name.clone()) };
        SkipKey { package: test.package.clone(), target: test.binary.clone(), test: name }
    }
}

pub struct RerunPlan {
    stored: StoredResults,
    /// For each stored test, whether its results are out of date.
    must_rerun: Vec<bool>,
    /// The tests that need not run. A test's flag is set once the new build turns out to have that test.
    skipped: HashMap<SkipKey, AtomicBool>,
    /// Whether a doc comment changed, so that a crate without doctests may have some now.
    docs_changed: bool,
    /// A message for each binary whose tests all run because they may share state.
    pub notes: Vec<String>,
}

impl RerunPlan {
    pub fn new(earlier: RunWithNotes, current: &CurrentProject) -> Result<RerunPlan, FullRunReason> {
        let RunWithNotes { run, conditions, code: old_code } = earlier;
        conditions.require_same_command(current.conditions)?;
        let mut files = EditedFiles::since(&run, current.inputs, current.root)?;
        for (name, unit) in conditions.new_test_files(current.conditions, &files, current.root)? {
            files.add_module(name, unit, current.inputs, current.root)?;
        }
        conditions.require_same_build(current.conditions)?;
        require_complete_footprints(&run)?;

        let binaries = threads::map(&current.build.inputs.executables, |executable| {
            TestBinary::read(executable, current.root, current.conditions.is_isolated, &run)
        });
        let new_code = CompiledCode::read(&current.build.units, current.root);
        let build = BuildSummary {
            binaries,
            difference: old_code.difference(&new_code)?,
            files_only_for_tests: current.conditions.files_only_for_tests(current.root),
            functions: &current.catalog.functions,
            regions: current.catalog.regions(),
        };
        RerunPlan::from_edits(run, files, &build)
    }

    fn from_edits(run: Run, files: EditedFiles, build: &BuildSummary) -> Result<RerunPlan, FullRunReason> {
        let binaries_without_mir = build.binaries.iter().filter(|binary| !binary.has_mir);
        let evidence = BuildEvidence {
            difference: &build.difference,
            files_without_mir: binaries_without_mir.flat_map(|binary| binary.sources.clone()).collect(),
            files_only_for_tests: build.files_only_for_tests.clone(),
            reads_positions: build.binaries.iter().any(|binary| binary.reads_positions),
        };
        let reach = EditReach::find(&files, &run, &evidence)?;
        let new_function_ids = find_new_functions(&run, &files, build);
        let stored = StoredResults { run, files, new_function_ids };

        let mut must_rerun = tests_outdated_by_themselves(&stored, &reach, build);
        add_tests_that_ran_affected_code(&mut must_rerun, &stored, &reach);
        let with_state = build.binaries.iter().filter(|binary| binary.shared_state.is_some()).collect_vec();
        let shares_state = |test: &TestRecord| with_state.iter().any(|binary| binary.contains(test));
        add_inseparable_tests(&mut must_rerun, &stored.run, shares_state);

        let mut skipped = HashMap::new();
        for (test, must_rerun) in stored.run.tests.iter().zip(&must_rerun) {
            if !must_rerun && !test.is_group() {
                skipped.insert(SkipKey::new(test), AtomicBool::new(false));
            }
        }
        let notes = shared_state_notes(&build.binaries, &stored.run, &must_rerun);
        Ok(RerunPlan { stored, must_rerun, skipped, docs_changed: reach.docs_changed, notes })
    }

    /// Returns whether a test must run. `test_name` is `None` for a target that can only run as a whole.
    ///
    /// Call this for every test of the new build. A stored test that is never asked about counts as removed.
    pub fn should_run(&self, target: &TestTarget, test_name: Option<&str>) -> bool {
        let is_doctests = target.kind == TestTargetKind::Doctests;
        let key = SkipKey {
            package: target.package.clone(),
            target: target.name.clone(),
            test: if is_doctests { None } else { Some(test_name.unwrap_or(&target.name).to_owned()) },
        };
        if let Some(still_exists) = self.skipped.get(&key) {
            still_exists.store(true, Ordering::Relaxed);
            return false;
        }
        if is_doctests {
            return self.docs_changed || self.had_doctests(target);
        }
        true
    }

    fn had_doctests(&self, target: &TestTarget) -> bool {
        let mut doctests = self.stored.run.tests.iter().filter(|test| belongs_to_doctests(test));
        doctests.any(|test| test.package == target.package && test.binary == target.name)
    }

    /// Adds the stored results of the skipped tests to the run of the other tests.
    pub fn add_kept_tests(self, mut new_run: Run) -> Run {
        new_run.filtered_out.keep_from(&self.stored.run.filtered_out);
        let is_kept = self.tests_to_keep();
        self.stored.carry_into(&mut new_run, &is_kept);
        new_run
    }

    /// Returns, for each stored test, whether its results go into the new run.
    fn tests_to_keep(&self) -> Vec<bool> {
        let still_exists =
            |key: &SkipKey| self.skipped.get(key).is_some_and(|flag| flag.load(Ordering::Relaxed));
        let mut binaries_with_kept_tests = BTreeSet::new();
        for key in self.skipped.keys() {
            if key.test.is_some() && still_exists(key) {
                binaries_with_kept_tests.insert((&key.package, &key.target));
            }
        }
        let mut is_kept = Vec::new();
        for (test, must_rerun) in self.stored.run.tests.iter().zip(&self.must_rerun) {
            if test.is_group() && !belongs_to_doctests(test) {
                // The work of a binary's group may have been caused by any of the kept tests.
                is_kept
                    .push(!must_rerun && binaries_with_kept_tests.contains(&(&test.package, &test.binary)));
            } else {
                is_kept.push(still_exists(&SkipKey::new(test)));
            }
        }
        is_kept
    }
}

/// Checks that the stored run knows all the code that each test depends on.
fn require_complete_footprints(run: &Run) -> Result<(), FullRunReason> {
    if let Some(test) = run.tests.iter().find(|test| test.trace_problem.is_some()) {
        return Err(FullRunReason::IncompleteTrace { test: test.name.clone() });
    }
    if run.tests.iter().any(|test| test.is_group() && test.name == BACKGROUND_WORK_GROUP) {
        return Err(FullRunReason::ProcessOutlivedItsTest);
    }
    Ok(())
}

/// Returns, for each stored function, the new function in which its edges and its regions mean the same.
fn find_new_functions(run: &Run, files: &EditedFiles, build: &BuildSummary) -> Vec<Option<FunctionId>> {
    let mut new_ids =
        runs::pair_across_edits(run, build.functions, |file, old| files.new_position(file, old));
    for (old, new_id) in run.functions.iter().zip(&mut new_ids) {
        // Footprints refer to regions by index.
        if new_id.is_some_and(|id| build.regions[id.0].iter().unique().count() != old.regions.len()) {
            *new_id = None;
        }
    }
    new_ids
}

/// Returns, for each stored test, whether it must run again whatever code it ran.
fn tests_outdated_by_themselves(
    stored: &StoredResults,
    reach: &EditReach,
    build: &BuildSummary,
) -> Vec<bool> {
    let all_footprints = stored.run.footprints.iter().flat_map(|footprint| &footprint.tests);
    let tests_with_footprints: BTreeSet<TestId> = all_footprints.map(|(test, _)| *test).collect();
    let mut must_rerun = Vec::new();
    for (index, test) in stored.run.tests.iter().enumerate() {
        let may_have_changed = if belongs_to_doctests(test) {
            // The build does not compile doctests, so only running a doctest shows whether it still compiles. Some
            // doctests, such as those marked `no_run` or `compile_fail`, check nothing else.
            let only_compiles =
                test.verdict != Verdict::Ignored && !tests_with_footprints.contains(&TestId(index));
            let may_compile_differently =
                build.difference.affects_doctests() && (reach.interface_changed || only_compiles);
            reach.docs_changed || may_compile_differently || stored.files.new_test_name(&test.name).is_none()
        } else {
            let binaries = build.binaries.iter().filter(|binary| binary.contains(test)).collect_vec();
            // A test without a known binary may belong to a package outside the workspace.
            binaries.is_empty() || binaries.iter().any(|binary| binary.must_rerun(test, reach))
        };
        must_rerun.push(may_have_changed || test.verdict.is_failure() || test.flaky);
    }
    must_rerun
}

/// Sets `must_rerun` for the tests that ran code which the edits reach, or which cannot be found in the new build.
fn add_tests_that_ran_affected_code(must_rerun: &mut [bool], stored: &StoredResults, reach: &EditReach) {
    for footprint in &stored.run.footprints {
        let is_lost = match &footprint.code {
            FootprintCode::Regions(function, _) => stored.new_function_ids[function.0].is_none(),
            FootprintCode::Unmeasured(file, line) => stored.files.new_line(file, *line).is_none(),
        };
        if is_lost || reach.includes(&footprint.code, &stored.run) {
            for (test, _) in &footprint.tests {
                must_rerun[test.0] = true;
            }
        }
    }
}

fn shared_state_notes(binaries: &[TestBinary], run: &Run, must_rerun: &[bool]) -> Vec<String> {
    let mut notes = Vec::new();
    for binary in binaries {
        let Some(shared_state) = &binary.shared_state else { continue };
        if run.tests.iter().zip(must_rerun).any(|(test, must_rerun)| *must_rerun && binary.contains(test)) {
            notes.push(whole_binary_note(&binary.target, shared_state));
        }
    }
    notes
}
