//! Builds and runs the new tests, and counts the gaps that they close.
//!
//! A test is dropped if it does not compile, fails in any run, or tries to have an effect. A test that was written for
//! some mutants is also dropped if it fails under none of them.

use super::driver::compile::compile;
use super::library::{ExploredLibrary, Linkage};
use super::outcome::{FileChange, NewTest};
use super::search::runner::InputRunner;
use super::spans::{FunctionSpans, VectorsByFunction};
use super::writing::file::TestFile;
use crate::disk::lossy_text;
use crate::harness::{Effect, Toolchain, VerdictReader};
use crate::model::Verdict;
use crate::runtime::{ControlFile, StepLimit};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

/// How often each program is run. A test that depends on the order of two keys in a `HashMap` passes this many runs
/// only once in 65,536 times.
const RUNS: usize = 16;
const TIME_LIMIT_OF_A_RUN: Duration = Duration::from_secs(60);

/// The sandbox's time limit ends an endless loop. The switches would use system calls that count as effects.
const NO_STEP_LIMIT: StepLimit = StepLimit { steps: u64::MAX, cpu_time: Duration::MAX };

/// Every second run has these variables. The sandbox lets a call read the first two, and cannot see that the C library
/// reads the other two.
const EXTRA_VARIABLES: [(&str, &str); 4] =
    [("RUST_BACKTRACE", "1"), ("RUST_LIB_BACKTRACE", "1"), ("LC_ALL", "C.UTF-8"), ("TZ", "EAST-13")];

pub struct Verifier<'a, 'b> {
    pub toolchain: &'a Toolchain,
    pub library: &'a ExploredLibrary,
    pub runner: &'a InputRunner<'b>,
    pub file: TestFile<'a>,
    /// Whether to also keep the tests that close no gap.
    pub keeps_all: bool,
    /// The names of the tests that were dropped for an effect that the search had not seen, each with that effect.
    pub effects: BTreeMap<String, Effect>,
}

#[derive(Default)]
pub struct VerifiedTests {
    pub tests: Vec<NewTest>,
    /// The changes that add the tests. They contain exactly the text that was last built and run.
    pub changes: Vec<FileChange>,
}

/// The new tests, as built for one profile.
struct TestProgram<'a> {
    path: PathBuf,
    linkage: &'a Linkage,
    is_release: bool,
}

/// What differs between the runs of a program. The default is one thread, the usual order and no extra variables.
#[derive(Clone, Copy, Default)]
struct RunConditions {
    has_extra_variables: bool,
    is_parallel: bool,
    shuffle_seed: Option<usize>,
    /// The digest of the mutant that is switched on, in a program that has mutants.
    mutant: Option<u64>,
}

impl RunConditions {
    /// Returns the conditions of one of the [`RUNS`]. Any four consecutive runs cover all mixes of variables and threads.
    fn for_run(number: usize) -> RunConditions {
        RunConditions {
            has_extra_variables: number % 2 == 1,
            is_parallel: number % 4 >= 2,
            shuffle_seed: if number == 0 { None } else { Some(number) },
            mutant: None,
        }
    }
}

struct TestRunResult {
    /// The names of the tests that passed.
    passed: Vec<String>,
    effect: Option<Effect>,
}

impl Verifier<'_, '_> {
    /// Returns the tests that pass verification, and adds what they span to `tested`.
    ///
    /// Dropping a test changes the test file, so the file is built and run again until a round leaves it unchanged.
    pub fn verify(&mut self, mut tests: Vec<NewTest>, tested: &mut FunctionSpans) -> Result<VerifiedTests> {
        let programs = test_programs(self.library);
        let debug_program = &programs[0];
        let mut vectors_by_test = BTreeMap::new();
        'rounds: while !tests.is_empty() {
            let text = self.file.text(&tests, self.runner.subjects);
            for program in &programs {
                if !self.try_build(program, &text, &mut tests)? {
                    continue 'rounds;
                }
            }
            // Doing this once is enough, because later rounds only drop tests and update comments.
            if vectors_by_test.is_empty() {
                if !self.confirm_catches(&text, &mut tests)? {
                    continue 'rounds;
                }
                vectors_by_test = self.trace_each(debug_program, &tests)?;
            }
            tests.retain(|test| vectors_by_test.contains_key(&test.name));
            for program in &programs {
                for number in 0..RUNS {
                    self.keep_passing(program, RunConditions::for_run(number), &mut tests)?;
                }
            }
            if !self.keeps_all {
                tests = drop_redundant(tests, &vectors_by_test, tested);
            }

            let spans = count_closed_gaps(&mut tests, &vectors_by_test, tested);
            if self.file.text(&tests, self.runner.subjects) == text {
                *tested = spans;
                return Ok(VerifiedTests { tests, changes: self.file.changes(text) });
            }
        }
        Ok(VerifiedTests::default())
    }

    /// Builds `program`, and returns whether it compiled without errors or new warnings.
    ///
    /// If it did not, this prepares the next try: the tests with errors are dropped, and the new lints are allowed.
    fn try_build(&mut self, program: &TestProgram, text: &str, tests: &mut Vec<NewTest>) -> Result<bool> {
        let mut flags: Vec<OsString> =
            vec!["--test".into(), format!("--edition={}", self.file.edition).into()];
        flags.extend(self.library.features.iter().map(|name| format!("--cfg=feature={name:?}").into()));
        if program.is_release {
            flags.push("-Cdebug-assertions=off".into());
        }
        let diagnostics = compile(self.toolchain, program.linkage, text, &program.path, &flags)?;

        let count_before = tests.len();
        for (line, message) in &diagnostics.errors {
            let name = test_name_at(text, *line);
            log::debug!("{name:?} does not compile: {message}");
            tests.retain(|test| Some(test.name.as_str()) != name);
        }
        if let Some(message) = diagnostics.errors.values().next() {
            ensure!(tests.len() < count_before, "the new tests do not compile: {message}");
            return Ok(false);
        }
        let has_no_new_warnings = diagnostics.lints.is_subset(&self.file.allowed_lints);
        self.file.allowed_lints.extend(diagnostics.lints);
        Ok(has_no_new_warnings)
    }

    /// Leaves each test only the mutants under which it fails, provided that it passes in the same program without them.
    /// Returns false if the tests must be built again, as [`Self::try_build`] does.
    fn confirm_catches(&mut self, text: &str, tests: &mut Vec<NewTest>) -> Result<bool> {
        let library = self.library;
        let has_claims = tests.iter().any(|test| !test.catches.is_empty());
        let Some(linkage) = library.switched.as_ref().filter(|_| has_claims) else { return Ok(true) };
        let program = &TestProgram { path: library.switched_tests_path(), linkage, is_release: false };
        if !self.try_build(program, text, tests)? {
            return Ok(false);
        }
        for test in tests.iter_mut() {
            let claimed = std::mem::take(&mut test.catches);
            if self.run(program, RunConditions::default(), std::slice::from_ref(test))?.passed.is_empty() {
                continue;
            }
            for mutant in claimed {
                let conditions = RunConditions { mutant: Some(mutant.digest), ..RunConditions::default() };
                let run = self.run(program, conditions, std::slice::from_ref(test))?;
                if run.passed.is_empty() && run.effect.is_none() {
                    test.catches.push(mutant);
                }
            }
        }
        tests.retain(|test| !test.catches.is_empty());
        Ok(true)
    }

    /// Runs each test alone, and returns what it executed. A test that fails or refutes a waiver gets no entry.
    fn trace_each(
        &mut self,
        program: &TestProgram,
        tests: &[NewTest],
    ) -> Result<BTreeMap<String, VectorsByFunction>> {
        let InputRunner { sandbox, observer, subjects, .. } = self.runner;
        let mut vectors_by_test = BTreeMap::new();
        for test in tests {
            let mut alone = vec![test.clone()];
            self.keep_passing(program, RunConditions::default(), &mut alone)?;
            if alone.is_empty() {
                continue;
            }
            let vectors = subjects.vectors(observer.decode_traces(&sandbox.traces)?);
            if subjects.contradicted(&vectors).is_empty() {
                vectors_by_test.insert(test.name.clone(), vectors);
            }
        }
        Ok(vectors_by_test)
    }

    /// Drops tests until a run has no effect, and then keeps only the tests that passed in that run.
    fn keep_passing(
        &mut self,
        program: &TestProgram,
        conditions: RunConditions,
        tests: &mut Vec<NewTest>,
    ) -> Result<()> {
        while !tests.is_empty() {
            let run = self.run(program, conditions, tests)?;
            let Some(mut effect) = run.effect else {
                tests.retain(|test| run.passed.contains(&test.name));
                break;
            };
            // A binary search finds the shortest prefix of the tests that tries an effect. Its last test is dropped.
            let mut harmless_length = 0;
            let mut harmful_length = tests.len();
            while harmless_length + 1 < harmful_length {
                let middle = harmless_length.midpoint(harmful_length);
                if let Some(prefix_effect) = self.run(program, conditions, &tests[..middle])?.effect {
                    harmful_length = middle;
                    effect = prefix_effect;
                } else {
                    harmless_length = middle;
                }
            }
            let dropped = tests.remove(harmless_length);
            log::debug!("{} {effect}", dropped.name);
            // With `RUST_BACKTRACE` set, a test that merely fails reads files to print a backtrace. That is not reported.
            if !conditions.has_extra_variables {
                self.effects.insert(dropped.name, effect);
            }
        }
        Ok(())
    }

    fn run(
        &self,
        program: &TestProgram,
        conditions: RunConditions,
        tests: &[NewTest],
    ) -> Result<TestRunResult> {
        let sandbox = self.runner.sandbox;
        sandbox.clear_traces()?;
        let output_path = sandbox.scratch.join("verdicts");
        let mut command = Command::new(&program.path);
        command.arg(if conditions.is_parallel { "--test-threads=3" } else { "--test-threads=1" });
        let mut variables = vec![(Linkage::LOADER_VARIABLE, program.linkage.loader_path.as_str())];
        if conditions.has_extra_variables {
            variables.extend(EXTRA_VARIABLES);
        }
        // The file is among the traces, because the sandbox lets a test open no other files.
        let control_file;
        if !program.linkage.is_traced {
            control_file = ControlFile::for_trial(&sandbox.traces, conditions.mutant, NO_STEP_LIMIT)?;
            let (name, path) = control_file.variable();
            variables.push((name, path.to_str().context("the target folder's path is not valid UTF-8")?));
        }
        if let Some(seed) = conditions.shuffle_seed {
            // On stable Rust, libtest accepts the option to shuffle only if this variable is set.
            variables.push(("RUSTC_BOOTSTRAP", "1"));
            command.args(["-Zunstable-options", &format!("--shuffle-seed={seed}")]);
        }
        command.arg("--exact").args(tests.iter().map(|test| &test.name));
        command.stdout(File::create(&output_path)?).stderr(Stdio::null());

        let child = sandbox.spawn(command, &variables, Stdio::null(), Some(TIME_LIMIT_OF_A_RUN))?;
        let effect = child.wait_and_take_effect()?;
        let output = lossy_text(fs::read(output_path)?);
        ensure!(
            effect.is_some() || output.contains("running "),
            "the program with the new tests, {}, did not start",
            program.path.display()
        );
        let passed = passed_tests(&output);
        if passed.len() < tests.len() && conditions.mutant.is_none() {
            log::debug!("not all of the new tests pass:\n{output}");
        }
        Ok(TestRunResult { passed, effect })
    }
}

/// Returns the debug program, followed by the release program if the library builds with `--release`.
fn test_programs(library: &ExploredLibrary) -> Vec<TestProgram<'_>> {
    let mut programs =
        vec![TestProgram { path: library.debug_tests_path(), linkage: &library.debug, is_release: false }];
    if let Some(linkage) = &library.release {
        programs.push(TestProgram { path: library.release_tests_path(), linkage, is_release: true });
    }
    programs
}

/// Returns as few of `tests` as are needed to add to `tested` what all of them add.
fn drop_redundant(
    tests: Vec<NewTest>,
    vectors_by_test: &BTreeMap<String, VectorsByFunction>,
    tested: &FunctionSpans,
) -> Vec<NewTest> {
    let with_vectors =
        tests.into_iter().map(|test| (noticed_vectors(&test, vectors_by_test), test)).collect();
    let chosen = tested.choose_covering(with_vectors, |(vectors, _)| vectors);
    chosen.into_iter().map(|(_, test)| test).collect()
}

/// Returns what a test executed, without the functions in which it catches no mutant.
fn noticed_vectors(
    test: &NewTest,
    vectors_by_test: &BTreeMap<String, VectorsByFunction>,
) -> VectorsByFunction {
    let mut vectors = vectors_by_test[&test.name].clone();
    vectors.retain(|id, _| !test.unnoticed.contains(id));
    vectors
}

/// Sets the gaps that each test closes, and returns what `tested` and the tests span together.
///
/// A gap goes to a test that catches a mutant in its function, if there is one. The gaps that are left, which tests
/// close in passing, are counted too, because the printed gain must be the one that the user gets.
fn count_closed_gaps(
    tests: &mut [NewTest],
    vectors_by_test: &BTreeMap<String, VectorsByFunction>,
    tested: &FunctionSpans,
) -> FunctionSpans {
    let mut spans = tested.clone();
    let gains =
        Vec::from_iter(tests.iter().map(|test| spans.insert(&noticed_vectors(test, vectors_by_test))));
    for (test, mut gained) in tests.iter_mut().zip(gains) {
        gained.extend(spans.insert(&vectors_by_test[&test.name]));
        test.closes = gained.into_iter().map(|(id, new)| (id, new.len())).collect();
    }
    spans
}

/// Returns the name of the last top-level function that begins at or before `line`, which is counted from 1.
fn test_name_at(text: &str, line: usize) -> Option<&str> {
    let signature = text.lines().take(line).filter_map(|line| line.strip_prefix("fn ")).last()?;
    signature.split('(').next()
}

/// Returns the names of the tests that passed, according to libtest's output.
fn passed_tests(output: &str) -> Vec<String> {
    let mut reader = VerdictReader::default();
    let results = output.lines().filter_map(|line| reader.read_line(line));
    results.filter(|result| result.verdict == Verdict::Passed).map(|result| result.name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_that_fails_or_never_finishes_has_not_passed() {
        assert_eq!(passed_tests("running 3 tests\ntest a ... ok\ntest b ... FAILED\ntest c ... "), ["a"]);
    }

    #[test]
    fn an_error_belongs_to_the_test_that_begins_above_it() {
        let text = "use x;\nfn first() {\n    a();\n}\nfn second() {\n}\n";
        assert_eq!([1, 3, 5].map(|line| test_name_at(text, line)), [None, Some("first"), Some("second")]);
    }
}
