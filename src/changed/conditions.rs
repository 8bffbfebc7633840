//! What can change the results of tests, apart from the inputs that every run records.

use super::files::EditedFiles;
use super::reason::FullRunReason;
use crate::harness::{BuildSelection, InstrumentedBuild, Isolation, RunOptions};
use crate::inputs::input_name;
use crate::model::Digest;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::ffi::OsString;
use std::path::Path;

/// How the name of a compilation with `cfg(test)` ends. Saved runs contain these names, so they do not change.
const TEST_UNIT_SUFFIX: &str = ", as a test";

/// The variables that shells change from one command to the next, and the one that controls our own log.
/// Every other variable counts, because a test may read it.
const IGNORED_VARIABLES: [&str; 7] =
    ["_", "OLDPWD", "SHLVL", "ATUIN_HISTORY_ID", "STARSHIP_SESSION_KEY", "CMD_DURATION", "PATHCOV_LOG"];

#[derive(Clone, Serialize, Deserialize)]
pub struct RunConditions {
    /// The version of this tool.
    version: String,
    /// The digest of the options that choose and run the tests.
    options: u64,
    /// Whether each test has a process of its own.
    pub(super) is_isolated: bool,
    /// The digest of each environment variable's value, by the variable's name.
    variables: BTreeMap<String, u64>,
    /// The digests of the programs that run during the build and of their output, by a description for messages.
    build_time: BTreeMap<String, u64>,
    /// The files that each compilation read.
    unit_sources: BTreeMap<String, BTreeSet<String>>,
}

impl RunConditions {
    pub fn new(build: &InstrumentedBuild, selection: &BuildSelection, running: &RunOptions) -> RunConditions {
        // The number of build jobs has no effect on the tests.
        let options = (BuildSelection { jobs: None, ..selection.clone() }, running);
        let mut unit_sources = BTreeMap::new();
        for (unit, files) in &build.inputs.unit_sources {
            unit_sources.insert(unit.clone(), files.iter().map(|file| file.display().to_string()).collect());
        }
        RunConditions {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            options: Digest::from_bytes(format!("{options:?}")).0,
            is_isolated: running.isolation == Some(Isolation::Test),
            variables: digest_environment(),
            build_time: build.build_time.0.clone(),
            unit_sources,
        }
    }

    /// Checks that this tool was started in the same way: with the same version, options and environment.
    pub(super) fn require_same_command(&self, current: &RunConditions) -> Result<(), FullRunReason> {
        if self.version != current.version {
            return Err(FullRunReason::OtherToolVersion);
        }
        if self.options != current.options {
            return Err(FullRunReason::OptionsChanged);
        }
        match first_differing_key(&self.variables, &current.variables) {
            Some(name) => Err(FullRunReason::VariableChanged { name: name.clone() }),
            None => Ok(()),
        }
    }

    /// Returns the files that only builds with `cfg(test)` read, named as in a run.
    pub(super) fn files_only_for_tests(&self, root: &Path) -> BTreeSet<String> {
        let mut for_tests = BTreeSet::new();
        let mut for_others = BTreeSet::new();
        for (unit, files) in &self.unit_sources {
            let names = if unit.ends_with(TEST_UNIT_SUFFIX) { &mut for_tests } else { &mut for_others };
            names.extend(files.iter().map(|file| input_name(Path::new(file), root)));
        }
        &for_tests - &for_others
    }

    /// Checks that each crate has the same files, except that a test build may have more if it declares a new module.
    /// Returns those new files, each with its crate.
    ///
    /// Compare the input files first, because a changed file is a more helpful reason than this is.
    pub(super) fn new_test_files<'a>(
        &self,
        current: &'a RunConditions,
        files: &EditedFiles,
        root: &Path,
    ) -> Result<Vec<(String, &'a str)>, FullRunReason> {
        let mut new_test_files = Vec::new();
        for (unit, new_files) in &current.unit_sources {
            let Some(old_files) = self.unit_sources.get(unit) else { continue };
            for file in old_files.symmetric_difference(new_files) {
                let may_be_new_module = unit.ends_with(TEST_UNIT_SUFFIX)
                    && new_files.contains(file)
                    && old_files
                        .iter()
                        .any(|old| files.declares_new_module(&input_name(Path::new(old), root)));
                if !may_be_new_module {
                    return Err(FullRunReason::SourceAddedOrRemoved {
                        file: file.clone(),
                        unit: unit.clone(),
                    });
                }
                new_test_files.push((input_name(Path::new(file), root), unit.as_str()));
            }
        }
        Ok(new_test_files)
    }

    /// Checks that build scripts and procedural macros, and their output, are unchanged.
    pub(super) fn require_same_build(&self, current: &RunConditions) -> Result<(), FullRunReason> {
        match first_differing_key(&self.build_time, &current.build_time) {
            Some(description) => {
                Err(FullRunReason::BuildTimeCodeChanged { description: description.clone() })
            }
            None => Ok(()),
        }
    }
}

/// Returns the digest of each environment variable that a test may read, by its name.
pub fn digest_environment() -> BTreeMap<String, u64> {
    digest_variables(env::vars_os())
}

fn digest_variables(variables: impl IntoIterator<Item = (OsString, OsString)>) -> BTreeMap<String, u64> {
    let mut digests = BTreeMap::new();
    for (name, value) in variables {
        let name = name.display().to_string();
        if !IGNORED_VARIABLES.contains(&name.as_str()) {
            digests.insert(name, Digest::from_bytes(value.as_encoded_bytes()).0);
        }
    }
    digests
}

/// Returns a key that only one of the maps has, or whose values differ.
fn first_differing_key<'a>(
    old: &'a BTreeMap<String, u64>,
    new: &'a BTreeMap<String, u64>,
) -> Option<&'a String> {
    old.keys().chain(new.keys()).find(|key| old.get(*key) != new.get(*key))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::changed::test_project::{API, TestProject};

    fn stored() -> RunConditions {
        RunConditions {
            version: "1.0.0".to_owned(),
            options: 1,
            is_isolated: false,
            variables: variables(&[("MODE", "a"), ("OLDPWD", "/a")]),
            build_time: [("the build script".to_owned(), 1)].into(),
            unit_sources: [("test `api`".to_owned(), ["tests/api.rs".to_owned()].into())].into(),
        }
    }

    fn variables(pairs: &[(&str, &str)]) -> BTreeMap<String, u64> {
        digest_variables(pairs.iter().map(|(name, value)| (name.into(), value.into())))
    }

    #[track_caller]
    fn check(current: RunConditions, expected_reason: Option<&str>) {
        let result = stored()
            .require_same_command(&current)
            .and(stored().new_test_files(&current, &EditedFiles::default(), Path::new("")))
            .and(stored().require_same_build(&current));
        assert_eq!(result.err().map(|reason| reason.to_string()).as_deref(), expected_reason);
    }

    #[test]
    fn another_version_or_other_options_run_every_test() {
        check(stored(), None);
        let other_version = RunConditions { version: "1.0.1".to_owned(), ..stored() };
        check(other_version, Some("another version of cargo-pathcov made the stored run"));
        check(
            RunConditions { options: 2, ..stored() },
            Some("the options that choose and run the tests changed"),
        );
    }

    #[test]
    fn every_variable_counts_except_those_of_the_shell() {
        let with = |pairs| RunConditions { variables: variables(pairs), ..stored() };
        check(with(&[("MODE", "a"), ("OLDPWD", "/b"), ("SHLVL", "2")]), None);
        check(with(&[("MODE", "b")]), Some("the environment variable MODE changed"));
        check(with(&[]), Some("the environment variable MODE changed"));
        check(with(&[("MODE", "a"), ("NEW", "")]), Some("the environment variable NEW changed"));
    }

    #[test]
    fn a_whole_target_may_come_or_go_but_not_one_of_its_files() {
        let with = |unit: &str, files: &[&str]| RunConditions {
            unit_sources: [(unit.to_owned(), files.iter().map(ToString::to_string).collect())].into(),
            ..stored()
        };
        check(with("test `more`", &["tests/more.rs"]), None);
        check(
            with("test `api`", &["tests/api.rs", "tests/util.rs"]),
            Some("tests/util.rs was added to or removed from the sources of test `api`"),
        );
    }

    #[test]
    fn only_a_test_build_that_declares_a_new_module_may_gain_a_file() {
        let new_files = |unit: &str, declaration: &str, files: &[&str]| {
            let with = |files: &[&str]| RunConditions {
                unit_sources: [(unit.to_owned(), files.iter().map(ToString::to_string).collect())].into(),
                ..stored()
            };
            let edits = TestProject::new("", "").edit(API, "", declaration);
            let current = with(files);
            let result = with(&[API, "old.rs"]).new_test_files(&current, &edits, Path::new(""));
            result.ok().map(|files| files.len())
        };
        let test_unit = "test `api` of demo, as a test";
        assert_eq!(new_files(test_unit, "mod new;", &[API, "old.rs", "new.rs"]), Some(1));
        assert_eq!(new_files(test_unit, "mod new;", &[API, "new.rs"]), None);
        assert_eq!(new_files(test_unit, "fn f() {}", &[API, "old.rs", "new.rs"]), None);
        assert_eq!(new_files("lib `demo` of demo", "mod new;", &[API, "old.rs", "new.rs"]), None);
    }

    #[test]
    fn a_changed_build_script_runs_every_test() {
        let build_time = [("the build script".to_owned(), 2)].into();
        check(RunConditions { build_time, ..stored() }, Some("the build script changed"));
    }
}
