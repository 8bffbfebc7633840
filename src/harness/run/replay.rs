//! Runs single tests of a build again and again, without tracing, and within limits that make a fault harmless.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use tempfile::TempDir;

use super::doctests;
use super::libtest::{PLAIN_OUTPUT_ARGUMENTS, VerdictReader};
use super::listing::TestListing;
use super::program_links::ProgramLinks;
use super::scratch::ScratchFolder;
use super::session::{KeptDoctest, TestSession};
use super::streams::{TEST_OUTPUT_LIMIT, read_tail};
use crate::compiler::ProcessState;
use crate::disk::PortablePath;
use crate::harness::build::instrumented_build::InstrumentedBuild;
use crate::harness::build::test_suite::{TestSuite, TestTarget, TestTargetKind};
use crate::harness::invocation::Invocation;
use crate::harness::options::{CargoOptions, RunOptions};
use crate::harness::process::platform;
use crate::harness::process::sandbox::{
    Confinement, LandlockSupport, ResourceLimits, WriteConfinement, landlock_support,
};
use crate::harness::process::supervisor::{SpawnOptions, Supervisor};
use crate::harness::progress::{self, TestProgress};
use crate::harness::test_names::DoctestName;
use crate::harness::toolchain::Toolchain;
use crate::harness::workspace::Workspace;
use crate::model::Verdict;

/// The most memory that one process of a test may write to.
const MEMORY_BYTES: u64 = 4 << 30;
/// A failing test is expected here, so it should neither spend time on its failure nor update a snapshot.
const VARIABLES: [(&str, &str); 2] = [("PROPTEST_MAX_SHRINK_ITERS", "0"), ("INSTA_UPDATE", "no")];
/// How Rust's `Display` and `Debug` show `EACCES`, the error with which Landlock refuses a write.
const REFUSAL_TEXTS: [&str; 2] = ["(os error 13)", "code: 13, kind: PermissionDenied"];

/// One test, or several or all the tests of a binary in one process.
#[derive(Clone)]
pub struct ReplayableTest<'a> {
    /// The index of its suite in the build.
    pub suite: usize,
    pub target: &'a TestTarget,
    /// For a whole binary, whether its tests may change state that the others see.
    pub may_share_state: bool,
    invocation: Arc<Invocation>,
    scope: TestScope,
}

#[derive(Clone)]
enum TestScope {
    LibtestTest(String),
    /// Several tests of one binary, to run one after the other.
    LibtestBatch(Vec<String>),
    WholeBinary,
    /// An executable with `harness = false`.
    CustomHarness,
    Doctest {
        name: String,
        should_panic: bool,
        _executable_folder: Arc<ScratchFolder>,
    },
}

/// What one test binary offers.
pub struct ListedBinary<'a> {
    pub target: &'a TestTarget,
    pub tests: Vec<ReplayableTest<'a>>,
    /// `None` if the binary has fewer than two tests.
    pub whole: Option<ReplayableTest<'a>>,
}

pub struct Replay {
    pub verdict: Verdict,
    pub duration: Duration,
    /// For a batch or a whole binary that failed, the tests that it names as failed.
    pub failed_tests: Vec<String>,
    /// The end of what a failed test printed.
    pub output: String,
    /// The test failed while its writes were confined, and it printed the error of a refused write.
    pub was_refused: bool,
    /// The process exited with 0 before a test had its verdict. `cargo test` takes that for a pass.
    pub has_ended_early: bool,
}

pub struct Replayer<'a> {
    build: &'a InstrumentedBuild,
    progress: TestProgress,
    confinement: Confinement,
    runner: Vec<OsString>,
    stands_in_for_nextest: bool,
    /// Each run gets a temporary folder of its own in here, as two runs of one test may be going on at once.
    temporary_root: TempDir,
    control_folder: ScratchFolder,
    _program_links: ProgramLinks<'a>,
    session: TestSession<'a>,
}

impl<'a> ReplayableTest<'a> {
    /// Joins tests of one binary, so that they run in one process. Returns `None` unless all are libtest's.
    pub fn batch<'t>(tests: impl IntoIterator<Item = &'t Self>) -> Option<Self>
    where
        'a: 't,
    {
        let (mut names, mut last) = (Vec::new(), None);
        for test in tests {
            let TestScope::LibtestTest(name) = &test.scope else { return None };
            names.push(name.clone());
            last = Some(test);
        }
        Some(ReplayableTest { scope: TestScope::LibtestBatch(names), ..last?.clone() })
    }

    pub fn name(&self) -> &str {
        match &self.scope {
            TestScope::LibtestTest(name) | TestScope::Doctest { name, .. } => name,
            TestScope::LibtestBatch(_) | TestScope::WholeBinary | TestScope::CustomHarness => {
                &self.target.name
            }
        }
    }

    /// Returns the names by which libtest chooses this test or batch. Other kinds have none.
    fn libtest_names(&self) -> &[String] {
        match &self.scope {
            TestScope::LibtestTest(name) => std::slice::from_ref(name),
            TestScope::LibtestBatch(names) => names,
            TestScope::WholeBinary | TestScope::CustomHarness | TestScope::Doctest { .. } => &[],
        }
    }

    pub fn is_whole_binary(&self) -> bool {
        matches!(self.scope, TestScope::WholeBinary)
    }
}

impl<'a> Replayer<'a> {
    /// The caller holds the workspace's lock.
    pub fn start(
        workspace: &Workspace,
        toolchain: &Toolchain,
        build: &'a InstrumentedBuild,
        options: &'a RunOptions,
        confines_writes: bool,
    ) -> Result<Self> {
        let mut session = TestSession::start(workspace, toolchain, options, &|_| {})?;
        session.progress =
            TestProgress::new(&CargoOptions { quiet: true, verbose: 0, ..workspace.options.clone() }, false);
        session.kept_doctests = Some(Default::default());
        let temporary_root = tempfile::Builder::new()
            .prefix("pathcov")
            .tempdir()
            .context("cannot create a temporary folder")?;

        let limits = ResourceLimits {
            data_memory: Some(MEMORY_BYTES),
            core_dump_size: Some(0),
            ..ResourceLimits::default()
        };
        let mut confinement = Confinement { limits, ..Confinement::default() };
        if confines_writes {
            confinement.writes = write_confinement(workspace, temporary_root.path());
        }
        Ok(Replayer {
            build,
            progress: TestProgress::new(&workspace.options, false),
            confinement,
            runner: toolchain.compiler.tools.runner(&toolchain.host)?,
            stands_in_for_nextest: false,
            temporary_root,
            control_folder: session.scratch.new_folder()?,
            _program_links: ProgramLinks::create(workspace, &build.programs),
            session,
        })
    }

    /// From now on, gives the tests the variables by which they know that nextest runs them.
    pub fn stand_in_for_nextest(&mut self) {
        self.stands_in_for_nextest = true;
    }

    pub fn confines_writes(&self) -> bool {
        self.confinement.writes.is_some()
    }

    /// Returns the value of `--timeout`.
    pub fn users_time_limit(&self) -> Option<Duration> {
        self.session.options.timeout
    }

    /// Returns a folder that the tests may write to.
    pub fn scratch_folder(&self) -> &Path {
        self.control_folder.path()
    }

    /// Returns how many tests may run at once.
    pub fn threads(&self) -> NonZeroUsize {
        self.build
            .suites
            .iter()
            .map(|suite| self.session.test_threads(suite))
            .min()
            .unwrap_or(NonZeroUsize::MIN)
    }

    pub fn print_status(&self, verb: &str, text: &str) {
        self.progress.print_status(verb, text);
    }

    pub fn progress_bar(&self, verb: &str, length: usize) -> ProgressBar {
        self.progress.new_bar(verb, length)
    }

    /// Lists the tests that the user's filters select and that are not ignored, apart from doctests.
    pub fn list_test_binaries(&self) -> Result<Vec<ListedBinary<'a>>> {
        let mut binaries = Vec::new();
        for (index, suite) in self
            .build
            .suites
            .iter()
            .enumerate()
            .filter(|(_, suite)| suite.target.kind != TestTargetKind::Doctests)
        {
            let invocation = Arc::new(suite.invocation.clone());
            let with_scope = |scope| ReplayableTest {
                suite: index,
                target: &suite.target,
                may_share_state: false,
                invocation: invocation.clone(),
                scope,
            };
            let mut tests = Vec::new();
            for test in TestListing::query(&self.session, suite, &|_, _| true)?.to_run {
                tests.push(with_scope(
                    test.libtest_name.map_or(TestScope::CustomHarness, TestScope::LibtestTest),
                ));
            }
            let mut whole = None;
            if tests.len() > 1 {
                let may_share_state = ProcessState::read(&suite.invocation.program)
                    .is_none_or(|state| state.may_connect_tests());
                whole = Some(ReplayableTest { may_share_state, ..with_scope(TestScope::WholeBinary) });
            }
            binaries.push(ListedBinary { target: &suite.target, tests, whole });
        }
        Ok(binaries)
    }

    /// Has rustdoc build and run doctests, and returns those that pass. `wanted` are their packages and names, and
    /// `None` stands for all.
    pub fn build_doctests(&self, wanted: Option<&[(&str, &str)]>) -> Result<Vec<ReplayableTest<'a>>> {
        let mut tests = Vec::new();
        for (index, suite) in self
            .build
            .suites
            .iter()
            .enumerate()
            .filter(|(_, suite)| suite.target.kind == TestTargetKind::Doctests)
        {
            let names = Vec::from_iter(
                wanted
                    .iter()
                    .copied()
                    .flatten()
                    .filter(|(package, _)| *package == suite.target.package)
                    .map(|(_, name)| *name),
            );
            if wanted.is_some() && names.is_empty() {
                continue;
            }
            self.print_status("Doc-tests", &suite.target.name);
            doctests::run(&self.session, &with_doctest_filters(suite, &names))?;
            for KeptDoctest { name, invocation, should_panic, executable_folder } in
                self.session.take_kept_doctests()
            {
                if wanted.is_none() || names.contains(&name.as_str()) {
                    let scope =
                        TestScope::Doctest { name, should_panic, _executable_folder: executable_folder };
                    tests.push(ReplayableTest {
                        suite: index,
                        target: &suite.target,
                        may_share_state: false,
                        invocation: Arc::new(invocation),
                        scope,
                    });
                }
            }
        }
        Ok(tests)
    }

    /// Runs a test with one more variable. Whatever the test leaves running is ended with it.
    pub fn run(
        &self,
        test: &ReplayableTest,
        variable: (&str, &Path),
        time_limit: Duration,
    ) -> Result<Replay> {
        let temporary_folder =
            tempfile::tempdir_in(&self.temporary_root).context("cannot create a temporary folder")?;
        let mut output_file = self.session.scratch.new_file()?;
        let mut command = test.invocation.command_with_runner(&self.runner);
        command.args(self.arguments_for(test)).envs(VARIABLES).env(variable.0, variable.1);
        turn_off_backtraces_of_panics(&mut command, &test.invocation);
        if self.stands_in_for_nextest {
            self.set_nextest_variables(&mut command, test);
        }
        command
            .envs(platform::TEMP_DIR_VARIABLES.iter().map(|name| (name, temporary_folder.path())))
            .stdout(output_file.try_clone()?)
            .stderr(output_file.try_clone()?);

        let options =
            SpawnOptions { stdin: None, time_limit: Some(time_limit), confinement: self.confinement.clone() };
        let started = Supervisor::now();
        let exit = self.session.supervisor.spawn_with(command, options)?.wait()?;
        let duration = Supervisor::now() - started;

        // A merged doctest that should panic exits like any other panic, and rustdoc turns that into a pass.
        let should_panic = matches!(test.scope, TestScope::Doctest { should_panic: true, .. });
        let verdict = if exit.timed_out {
            Verdict::TimedOut
        } else if !platform::has_crashed(exit.status) && exit.status.success() != should_panic {
            Verdict::Passed
        } else {
            Verdict::Failed
        };
        let mut replay = Replay {
            verdict,
            duration,
            failed_tests: Vec::new(),
            output: String::new(),
            was_refused: false,
            has_ended_early: false,
        };
        if verdict != Verdict::Passed {
            // On a full disk every test fails, and that says nothing of what it ran.
            self.session.scratch.require_free_space()?;
            replay.output = read_tail(&mut output_file, TEST_OUTPUT_LIMIT)?;
            replay.was_refused =
                self.confines_writes() && REFUSAL_TEXTS.iter().any(|text| replay.output.contains(text));
        }
        if verdict == Verdict::Passed && !test.libtest_names().is_empty() {
            let passed =
                tests_with_verdict(&read_tail(&mut output_file, TEST_OUTPUT_LIMIT)?, Verdict::Passed);
            replay.has_ended_early = !test.libtest_names().iter().all(|name| passed.contains(name));
        }
        // A test that ends the process hides those after it, and another harness may read only one name.
        if replay.has_ended_early && matches!(test.scope, TestScope::LibtestBatch(_)) {
            replay.verdict = Verdict::Failed;
        }
        if matches!(test.scope, TestScope::LibtestBatch(_) | TestScope::WholeBinary) {
            replay.failed_tests = tests_with_verdict(&replay.output, Verdict::Failed);
        }
        Ok(replay)
    }

    fn set_nextest_variables(&self, command: &mut Command, test: &ReplayableTest) {
        command.envs([
            ("NEXTEST", "1"),
            ("NEXTEST_ATTEMPT", "1"),
            ("NEXTEST_EXECUTION_MODE", "process-per-test"),
            ("NEXTEST_TEST_NAME", test.name()),
        ]);
        for program in self.build.programs.iter().map(|program| &program.traced_path) {
            let name = program.file_stem().unwrap_or_default().to_string_lossy();
            command.env(format!("NEXTEST_BIN_EXE_{}", name.replace('-', "_")), program);
            command.env(format!("NEXTEST_BIN_EXE_{name}"), program);
        }
    }

    fn arguments_for<'t>(&'t self, test: &'t ReplayableTest) -> Vec<&'t str> {
        match &test.scope {
            TestScope::LibtestTest(_) | TestScope::LibtestBatch(_) => {}
            TestScope::WholeBinary | TestScope::CustomHarness => {
                return self.session.options.test_binary_arguments();
            }
            TestScope::Doctest { .. } => return Vec::new(),
        }
        let mut arguments = Vec::from_iter(self.session.arguments.others.iter().map(String::as_str));
        arguments.extend(PLAIN_OUTPUT_ARGUMENTS);
        arguments.extend(["--test-threads=1", "--exact"]);
        arguments.extend(test.libtest_names().iter().map(String::as_str));
        arguments
    }
}

fn tests_with_verdict(output: &str, verdict: Verdict) -> Vec<String> {
    let mut reader = VerdictReader::default();
    let printed = output.lines().filter_map(|line| reader.read_line(line));
    printed.filter(|test| test.verdict == verdict).map(|test| test.name).collect()
}

/// To print a backtrace takes many times as long as a typical test does, and most runs here end in a panic.
/// `Backtrace::capture` reads `RUST_LIB_BACKTRACE` first, so it still does what the user has set.
fn turn_off_backtraces_of_panics(command: &mut Command, invocation: &Invocation) {
    if let Some(setting) = invocation.variable("RUST_BACKTRACE") {
        let library_setting = invocation.variable("RUST_LIB_BACKTRACE").unwrap_or(setting);
        command.env("RUST_BACKTRACE", "0").env("RUST_LIB_BACKTRACE", library_setting);
    }
}

/// Rustdoc splits its filters at spaces, so each filter is the end of a name, such as `17)`. It may select more.
fn with_doctest_filters(suite: &TestSuite, names: &[&str]) -> TestSuite {
    let mut invocation = suite.invocation.clone();
    let mut arguments = invocation.compiler_arguments();
    for doctest in names.iter().filter_map(|name| DoctestName::parse(name)) {
        arguments.push(format!("--test-args={})", doctest.line));
    }
    invocation.set_compiler_arguments(&arguments);
    TestSuite { target: suite.target.clone(), invocation }
}

/// Returns `None` if this system cannot confine writes, and tells the user what is not enforced.
fn write_confinement(workspace: &Workspace, temporary_root: &Path) -> Option<WriteConfinement> {
    match landlock_support() {
        LandlockSupport::Unavailable => {
            progress::print_note(
                "writes cannot be confined without Linux's Landlock, so mutated code can change any file that your tests can",
            );
            return None;
        }
        LandlockSupport::WritesExceptTruncation { abi } => {
            progress::print_note(&format!(
                "this kernel's Landlock has ABI {abi}, so mutated code can still truncate your files"
            ));
        }
        LandlockSupport::AllWrites { .. } | LandlockSupport::Full => {}
    }
    let mut writable = Vec::from_iter(platform::SHARED_WRITABLE_PLACES.iter().map(PathBuf::from));
    writable.extend([std::env::temp_dir(), workspace.target_dir.clone()]);
    writable.retain(|place| place.real_path().is_ok_and(|place| !workspace.root.starts_with(place)));
    writable.extend([workspace.state_dir.clone(), temporary_root.to_owned()]);
    Some(WriteConfinement { writable, ..WriteConfinement::default() })
}
