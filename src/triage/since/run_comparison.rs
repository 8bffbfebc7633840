//! Builds the comparison of a run with an earlier version.

use super::blind_spots::SharedWork;
use super::change_site::{self, ChangeSite};
use super::divergence;
use super::function_versions::{self, FunctionVersions};
use super::test_comparison::TestComparison;
use crate::edits::NamedItemKind;
use crate::model::{FunctionId, Run, TestId, Verdict};
use crate::source::syntax::TestAttribute;
use crate::triage::source_diff::{ChangeKind, SourceDiff, SourcesByFile, StatementChange};
use std::collections::HashSet;

/// The version of the project that a run is compared with.
pub struct EarlierVersion {
    /// What messages call this version, such as "the last good run".
    pub name: String,
    pub contents: VersionContents,
}

pub enum VersionContents {
    Run(Box<Run>),
    /// The old side of a diff. It has every file of the later run that existed before the diff.
    Sources(SourcesByFile),
}

impl EarlierVersion {
    pub fn run(&self) -> Option<&Run> {
        match &self.contents {
            VersionContents::Run(run) => Some(run),
            VersionContents::Sources(_) => None,
        }
    }

    pub(super) fn sources(&self) -> &SourcesByFile {
        match &self.contents {
            VersionContents::Run(run) => &run.sources,
            VersionContents::Sources(sources) => sources,
        }
    }
}

/// A run, with all that is known about how it differs from an earlier version.
pub struct RunComparison<'a> {
    pub(super) run: &'a Run,
    pub(super) earlier: &'a EarlierVersion,
    pub(super) diff: SourceDiff<'a>,
    pub(super) sites: Vec<ChangeSite>,
    /// One entry for each function of the run. This is empty if the earlier version has only sources.
    pub(super) functions: Vec<Option<FunctionVersions<'a>>>,
    pub(super) shared_work: SharedWork<'a>,
    /// One entry for each test of the run.
    pub(super) tests: Vec<TestComparison<'a>>,
}

impl<'a> RunComparison<'a> {
    /// A test's paths are compared only if it passed before, and `should_compare_paths` accepts its new verdict.
    pub fn new(run: &'a Run, earlier: &'a EarlierVersion, should_compare_paths: fn(Verdict) -> bool) -> Self {
        let skipped_files = earlier.run().map(|old| files_of_unshared_packages(old, run)).unwrap_or_default();
        let diff = SourceDiff::new(earlier.sources(), &run.sources, |file| !skipped_files.contains(file));
        let sites = change_site::find_sites(run, &diff.changes);
        let tests =
            run.tests.iter().map(|test| TestComparison::new(is_test_edited(&diff, &test.name))).collect();
        let mut comparison = RunComparison {
            run,
            earlier,
            diff,
            sites,
            functions: Vec::new(),
            shared_work: SharedWork::default(),
            tests,
        };
        if let Some(old_run) = earlier.run() {
            comparison.compare_paths(old_run, should_compare_paths);
        }
        comparison.shared_work = SharedWork::new(run, earlier.run(), &comparison.functions);
        comparison.find_untraced_runs();
        comparison
    }

    fn find_untraced_runs(&mut self) {
        let tests = (0..).map(TestId).zip(&self.run.tests);
        for (id, test) in tests.filter(|(_, test)| test.verdict.is_failure()) {
            for site in self.sites.iter_mut().filter(|site| !site.hits.contains_key(&id)) {
                if let Some(blind_spot) = self.shared_work.blind_spot_in(test, site.function) {
                    site.untraced_runs.insert(id, blind_spot);
                }
            }
        }
    }

    fn compare_paths(&mut self, old_run: &'a Run, should_compare_paths: fn(Verdict) -> bool) {
        let run = self.run;
        // Only a test that passed before, with a complete trace, shows which paths are right.
        let mut old_test_ids = function_versions::match_tests(run, old_run);
        for (test, old_id) in self.tests.iter_mut().zip(&mut old_test_ids) {
            let Some(old_test) = old_id.map(|id| old_run.test(id)) else { continue };
            test.earlier_verdict = Some(old_test.verdict);
            if old_test.verdict != Verdict::Passed || old_test.trace_problem.is_some() {
                *old_id = None;
            }
        }
        self.functions = function_versions::match_functions(old_run, run, &self.diff, &old_test_ids);

        for (test, old_id) in run.tests.iter().zip(&mut old_test_ids) {
            if !should_compare_paths(test.verdict) {
                *old_id = None;
            }
        }
        // A changed condition can be cleared of suspicion only if another outcome there would have been noticed.
        let mut conditions_by_function = vec![Vec::new(); run.functions.len()];
        for site in self.sites.iter().filter(|site| site.is_in_condition) {
            let versions = self.functions[site.function.0].as_ref();
            if versions.is_some_and(|versions| versions.can_detect_other_outcome_at(&site.nodes)) {
                conditions_by_function[site.function.0].extend(&site.nodes);
            }
        }
        for (function, conditions) in (0..).map(FunctionId).zip(&conditions_by_function) {
            let versions = self.functions[function.0].as_ref();
            for (test, paths) in
                divergence::compare_in_function(old_run, run, function, versions, &old_test_ids, conditions)
            {
                self.tests[test.0].add(function, paths);
            }
        }
        for (test, old_id) in self.tests.iter_mut().zip(&old_test_ids) {
            test.were_paths_compared = old_id.is_some();
            test.choose_first_divergence(run);
        }
    }

    pub fn ran_a_change(&self, test: TestId) -> bool {
        self.sites.iter().any(|site| site.hits.contains_key(&test))
    }

    pub(super) fn location(&self, function: FunctionId, line: u32) -> String {
        format!("{}:{line}", self.run.function(function).function.file)
    }

    pub(super) fn change_at(&self, site: &ChangeSite) -> &StatementChange<'a> {
        &self.diff.changes[site.change_index]
    }
}

/// Returns the files of the packages that only one of the runs measured. Such a package was probably just not
/// selected for the other run, so its files must not count as added or deleted.
fn files_of_unshared_packages<'a>(old: &'a Run, new: &'a Run) -> HashSet<&'a str> {
    let mut files = HashSet::new();
    for (run, other) in [(old, new), (new, old)] {
        let other_packages: HashSet<_> =
            other.functions.iter().map(|observed| &observed.function.package).collect();
        for observed in &run.functions {
            if !other_packages.contains(&observed.function.package) {
                files.insert(observed.function.file.as_str());
            }
        }
    }
    files
}

/// An edit is seen only if the test is in a file with measured functions, because a run stores no other files.
fn is_test_edited(diff: &SourceDiff, test_name: &str) -> bool {
    let changes = diff.changes.iter().filter(|change| change.kind > ChangeKind::Rearranged);
    changes.map(|change| &change.item).any(|item| {
        let module_path = test_name.strip_suffix(&item.name);
        item.kind == NamedItemKind::Function
            && item.attributes.iter().any(|attribute| TestAttribute::from_path(attribute).is_some())
            && module_path.is_some_and(|path| path.is_empty() || path.ends_with("::"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_is_edited_only_if_its_own_function_changed() {
        let [old, new] = [1, 2].map(|value| {
            let text = format!("fn helper() {{ g({value}); }} #[test] fn adds() {{ g({value}); }}");
            SourcesByFile::from([("lib.rs".to_owned(), text.into())])
        });
        let diff = SourceDiff::new(&old, &new, |_| true);
        assert!(is_test_edited(&diff, "adds"));
        assert!(is_test_edited(&diff, "tests::adds"));
        assert!(!is_test_edited(&diff, "tests::never_adds"));
        assert!(!is_test_edited(&diff, "helper"));
    }
}
