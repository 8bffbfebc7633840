//! Builds and runs the new tests, drops those that fail, vary or try to have an effect, and counts what the rest close.

use super::driver::compile::compile;
use super::library::{Library, Linkage};
use super::outcome::{Change, NewTest};
use super::sandbox::Effect;
use super::search::bench::Bench;
use super::spans::{Spans, Vectors};
use super::writing::file::TestFile;
use crate::harness::Toolchain;
use anyhow::{Result, ensure};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A result that hangs on the order of two keys in a `HashMap` passes this many runs once in 65,536 times.
const RUNS: usize = 16;
const TIME_FOR_A_RUN: Duration = Duration::from_secs(60);

/// Every other run has these. A call may read only the first two, but the C library reads the others unseen.
const OTHER_VARIABLES: [(&str, &str); 4] =
    [("RUST_BACKTRACE", "1"), ("RUST_LIB_BACKTRACE", "1"), ("LC_ALL", "C.UTF-8"), ("TZ", "EAST-13")];

pub struct Verifier<'a, 'b> {
    pub toolchain: &'a Toolchain,
    pub library: &'a Library,
    pub bench: &'a Bench<'b>,
    pub file: TestFile<'a>,
    /// Also those that close nothing.
    pub keeps_all: bool,
    /// The tests that were dropped for trying an effect that the search had not seen, by name.
    pub effects: BTreeMap<String, Effect>,
}

/// The new tests, as built for one profile.
struct TestProgram<'a> {
    path: PathBuf,
    linkage: &'a Linkage,
    is_release: bool,
}

/// What differs between the runs of a program. The default is the plainest.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    has_other_variables: bool,
    is_parallel: bool,
    shuffle_seed: Option<usize>,
}

struct TestRun {
    passed: Vec<String>,
    effect: Option<Effect>,
}

impl<'a> Verifier<'a, '_> {
    /// The text that it returns is the very one that was last built and run. What the tests span joins `tested`.
    pub fn verify(
        &mut self,
        mut tests: Vec<NewTest>,
        tested: &mut Spans,
    ) -> Result<(Vec<NewTest>, Vec<Change>)> {
        let library = self.library;
        let mut programs =
            vec![TestProgram { path: library.tests(), linkage: &library.debug, is_release: false }];
        if let Some(linkage) = &library.release {
            programs.push(TestProgram { path: library.release_tests(), linkage, is_release: true });
        }
        let mut traced = BTreeMap::new();
        'rounds: while !tests.is_empty() {
            let text = self.file.text(&tests, self.bench.subjects);
            for program in &programs {
                if !self.build(program, &text, &mut tests)? {
                    continue 'rounds;
                }
            }
            // Later builds only drop tests and renew comments.
            if traced.is_empty() {
                traced = self.trace(&programs[0], &tests)?;
            }
            tests.retain(|test| traced.contains_key(&test.name));
            for program in &programs {
                for number in 0..RUNS {
                    self.keep_passing(program, Surroundings::numbered(number), &mut tests)?;
                }
            }
            if !self.keeps_all {
                let pairs = tests.into_iter().map(|test| (&traced[&test.name], test)).collect();
                tests =
                    tested.cover(pairs, |(vectors, _)| vectors).into_iter().map(|(_, test)| test).collect();
            }
            let mut spans = tested.clone();
            for test in &mut tests {
                test.closes =
                    spans.insert(&traced[&test.name]).into_iter().map(|(id, new)| (id, new.len())).collect();
            }
            if self.file.text(&tests, self.bench.subjects) == text {
                *tested = spans;
                return Ok((tests, self.file.changes(text)));
            }
        }
        Ok(Default::default())
    }

    /// If it does not build without a word, it mends what it can for the next try.
    fn build(&mut self, program: &TestProgram, text: &str, tests: &mut Vec<NewTest>) -> Result<bool> {
        let mut flags: Vec<OsString> =
            vec!["--test".into(), format!("--edition={}", self.file.edition).into()];
        flags.extend(self.library.features.iter().map(|name| format!("--cfg=feature={name:?}").into()));
        if program.is_release {
            flags.push("-Cdebug-assertions=off".into());
        }
        let complaints = compile(self.toolchain, program.linkage, text, &program.path, &flags)?;
        let (count, lines) = (tests.len(), text.lines().collect_vec());
        for (line, message) in &complaints.errors {
            let above = lines.iter().take(*line).rev();
            let name = above.filter_map(|line| line.strip_prefix("fn ")?.split('(').next()).next();
            log::debug!("{name:?} does not compile: {message}");
            tests.retain(|test| Some(test.name.as_str()) != name);
        }
        if let Some(message) = complaints.errors.values().next() {
            ensure!(tests.len() < count, "the new tests do not compile: {message}");
            return Ok(false);
        }
        let is_quiet = complaints.lints.is_subset(&self.file.allowed_lints);
        self.file.allowed_lints.extend(complaints.lints);
        Ok(is_quiet)
    }

    /// What each test that passes alone, and refutes no waiver, has run.
    fn trace(&mut self, program: &TestProgram, tests: &[NewTest]) -> Result<BTreeMap<String, Vectors>> {
        let Bench { sandbox, observer, subjects, .. } = self.bench;
        let mut traced = BTreeMap::new();
        for test in tests {
            let mut alone = vec![test.clone()];
            self.keep_passing(program, Surroundings::default(), &mut alone)?;
            if alone.is_empty() {
                continue;
            }
            let vectors = subjects.vectors(observer.glance(&sandbox.traces)?);
            if subjects.contradicted(&vectors).is_empty() {
                traced.insert(test.name.clone(), vectors);
            }
        }
        Ok(traced)
    }

    /// Keeps the tests that pass in one run, in which nothing has tried to have an effect.
    fn keep_passing(
        &mut self,
        program: &TestProgram,
        surroundings: Surroundings,
        tests: &mut Vec<NewTest>,
    ) -> Result<()> {
        while !tests.is_empty() {
            let run = self.run(program, surroundings, tests)?;
            let Some(mut effect) = run.effect else {
                tests.retain(|test| run.passed.contains(&test.name));
                break;
            };
            // The blame goes to the last test of the shortest prefix that tries an effect.
            let (mut harmless, mut harmful) = (0, tests.len());
            while harmless + 1 < harmful {
                let middle = harmless.midpoint(harmful);
                match self.run(program, surroundings, &tests[..middle])?.effect {
                    Some(seen) => (harmful, effect) = (middle, seen),
                    None => harmless = middle,
                }
            }
            let blamed = tests.remove(harmless);
            log::debug!("{} {effect}", blamed.name);
            // A test that only fails reads files too, when it is asked for a backtrace.
            if !surroundings.has_other_variables {
                self.effects.insert(blamed.name, effect);
            }
        }
        Ok(())
    }

    fn run(&self, program: &TestProgram, surroundings: Surroundings, tests: &[NewTest]) -> Result<TestRun> {
        let sandbox = self.bench.sandbox;
        sandbox.clear_traces()?;
        let log = sandbox.scratch.join("verdicts");
        let mut command = Command::new(&program.path);
        command.arg(if surroundings.is_parallel { "--test-threads=3" } else { "--test-threads=1" });
        let mut variables = vec![(Linkage::LOADER_VARIABLE, program.linkage.loader_path.as_str())];
        if surroundings.has_other_variables {
            variables.extend(OTHER_VARIABLES);
        }
        if let Some(seed) = surroundings.shuffle_seed {
            // A stable libtest shuffles only with this variable.
            variables.push(("RUSTC_BOOTSTRAP", "1"));
            command.args(["-Zunstable-options", &format!("--shuffle-seed={seed}")]);
        }
        command.arg("--exact").args(tests.iter().map(|test| &test.name));
        command.stdin(Stdio::null()).stdout(File::create(&log)?).stderr(Stdio::null());

        let mut running = sandbox.spawn(&mut command, &variables)?;
        let started = Instant::now();
        while running.child.try_wait()?.is_none() && started.elapsed() < TIME_FOR_A_RUN {
            std::thread::sleep(Duration::from_millis(1));
        }
        let effect = running.take_effect()?;
        let log = String::from_utf8_lossy(&fs::read(log)?).into_owned();
        ensure!(
            effect.is_some() || log.contains("running "),
            "the new tests in {} do not start",
            program.path.display()
        );
        let passed = log.lines().filter_map(|line| line.strip_prefix("test ")?.strip_suffix(" ... ok"));
        let passed = passed.map(str::to_owned).collect_vec();
        if passed.len() < tests.len() {
            log::debug!("not all of the new tests pass:\n{log}");
        }
        Ok(TestRun { passed, effect })
    }
}

impl Surroundings {
    fn numbered(number: usize) -> Surroundings {
        Surroundings {
            has_other_variables: number % 2 == 1,
            is_parallel: number % 4 >= 2,
            shuffle_seed: if number == 0 { None } else { Some(number) },
        }
    }
}
