//! Builds the comparison of a run with an earlier version.

use super::change_site::{self, ChangeSite};
use super::divergence;
use super::function_versions::{self, FunctionVersions};
use super::test_comparison::TestComparison;
use crate::edits::ItemKind;
use crate::model::{FunctionId, Run, TestId, Verdict};
use crate::source::syntax::TestAttribute;
use crate::triage::source_diff::{ChangeKind, SourceDiff, SourcesByFile, StatementChange};
use itertools::Itertools;
use std::collections::HashSet;

/// The version of the project that a run is compared with.
// RENAME: EarlierVersion
pub struct Earlier {
    /// What messages call this version, such as "the last good run".
    pub name: String,
    // RENAME: contents
    pub version: Version,
}

// RENAME: VersionContents
pub enum Version {
    Run(Box<Run>),
    /// The old side of a diff. It has every file of the later run that existed before the diff.
    Sources(SourcesByFile),
}

impl Earlier {
    pub fn run(&self) -> Option<&Run> {
        match &self.version {
            Version::Run(run) => Some(run),
            Version::Sources(_) => None,
        }
    }

    pub(super) fn sources(&self) -> &SourcesByFile {
        match &self.version {
            Version::Run(run) => &run.sources,
            Version::Sources(sources) => sources,
        }
    }
}

/// A run, with all that is known about how it differs from an earlier version.
// RENAME: RunComparison
pub struct Hindsight<'a> {
    pub(super) run: &'a Run,
    pub(super) earlier: &'a Earlier,
    pub(super) diff: SourceDiff<'a>,
    pub(super) sites: Vec<ChangeSite>,
    /// One entry for each function of the run. This is empty if the earlier version has only sources.
    pub(super) functions: Vec<Option<FunctionVersions<'a>>>,
    /// One entry for each test of the run.
    pub(super) tests: Vec<TestComparison<'a>>,
}

impl<'a> Hindsight<'a> {
    /// A test's paths are compared only if it passed before, and `should_compare_paths` accepts its new verdict.
    // RENAME: new
    pub fn of(run: &'a Run, earlier: &'a Earlier, should_compare_paths: fn(Verdict) -> bool) -> Self {
        let skipped_files = earlier.run().map(|old| files_of_unshared_packages(old, run)).unwrap_or_default();
        let diff = SourceDiff::new(earlier.sources(), &run.sources, |file| !skipped_files.contains(file));
        let sites = change_site::find_sites(run, &diff.changes);
        let tests =
            run.tests.iter().map(|test| TestComparison::new(is_test_edited(&diff, &test.name))).collect();
        let mut comparison = Hindsight { run, earlier, diff, sites, functions: Vec::new(), tests };
        if let Some(old_run) = earlier.run() {
            comparison.compare_paths(old_run, should_compare_paths);
        }
        comparison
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
        let mut divergences_by_test = self.tests.iter().map(|_| Vec::new()).collect_vec();
        for (function, versions) in (0..).map(FunctionId).zip(&self.functions) {
            let Some(versions) = versions else { continue };
            for (test, found) in divergence::find_in_function(old_run, run, function, versions, &old_test_ids)
            {
                self.tests[test.0].compared_functions.push(function);
                divergences_by_test[test.0].extend(found);
            }
        }
        for (test, divergences) in self.tests.iter_mut().zip(divergences_by_test) {
            test.set_divergences(run, divergences);
        }

        // A changed condition can be cleared of suspicion only if another outcome there would have been noticed.
        for site in &mut self.sites {
            let versions = self.functions[site.function.0].as_ref();
            site.is_in_condition &=
                versions.is_some_and(|versions| versions.can_detect_other_outcome_at(&site.nodes));
        }
    }

    pub fn ran_a_change(&self, test: TestId) -> bool {
        self.sites.iter().any(|site| site.hits.contains_key(&test))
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
        item.kind == ItemKind::Function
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
