//! A cargo target that has tests, and the command that runs those tests.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::harness::finished_test::FinishedTest;
use crate::harness::invocation::Invocation;
use crate::harness::shim::settings::ShimSettings;
use crate::model::{SuiteName, Verdict};

/// A cargo target that has tests. The doctests of a library count as a target of their own.
#[derive(Clone, Debug)]
pub struct TestTarget {
    pub package: String,
    pub name: String,
    pub kind: TestTargetKind,
}

/// Says what runs the tests of a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TestTargetKind {
    /// The executable uses libtest, Rust's own test harness.
    Libtest,
    /// The target has `harness = false`, so the whole executable counts as one test.
    CustomHarness,
    /// Rustdoc compiles and runs the tests.
    Doctests,
}

impl TestTarget {
    /// Returns the target for a test executable from outside the workspace, which `-p` can choose. All that we know of
    /// such a target is its command, so it is named after the executable's file.
    pub fn outside_workspace(invocation: &Invocation) -> Self {
        let name = invocation.program.file_name().unwrap_or(invocation.program.as_os_str());
        TestTarget {
            package: package_name(invocation),
            name: name.display().to_string(),
            kind: TestTargetKind::Libtest,
        }
    }

    pub fn suite_name(&self) -> SuiteName {
        let is_doctests = self.kind == TestTargetKind::Doctests;
        SuiteName { package: self.package.clone(), binary: self.name.clone(), is_doctests }
    }

    /// Returns the result of one of this target's tests, without any output.
    pub fn finished_test(&self, name: &str, verdict: Verdict, traces: Vec<PathBuf>) -> FinishedTest {
        FinishedTest { is_group: false, ..self.finished_group(name, verdict, traces) }
    }

    /// Returns the result for work of this target that belongs to no single test.
    pub fn finished_group(&self, name: &str, verdict: Verdict, traces: Vec<PathBuf>) -> FinishedTest {
        FinishedTest {
            binary: self.name.clone(),
            package: self.package.clone(),
            ..FinishedTest::group(name, verdict, traces)
        }
    }
}

/// A target, with the command that runs its tests: a test executable, or rustdoc.
#[derive(Debug)]
pub struct TestSuite {
    pub target: TestTarget,
    pub invocation: Invocation,
}

impl TestSuite {
    /// Makes the suite from cargo's call of a test executable. The arguments are dropped, since we choose them anew for
    /// each process.
    pub fn for_executable(target: TestTarget, mut invocation: Invocation) -> Self {
        invocation.arguments.clear();
        TestSuite { target, invocation }
    }

    /// Makes the suite from cargo's call of our rustdoc shim. The suite calls the user's rustdoc, with our flags added.
    pub fn for_doctests(mut invocation: Invocation, settings: &ShimSettings) -> Result<Self> {
        let mut arguments = invocation.compiler_arguments();
        let crate_name =
            arguments.values("--crate-name").next().context("cargo gave rustdoc no crate name")?;
        let target = TestTarget {
            package: package_name(&invocation),
            name: crate_name.to_owned(),
            kind: TestTargetKind::Doctests,
        };

        arguments.define_cfgs(&settings.cfgs);
        if !settings.is_altered {
            arguments.instrument_doctests(&settings.runtime_dir);
        }
        invocation.program.clone_from(&settings.rustdoc);
        invocation.set_compiler_arguments(&arguments);
        Ok(TestSuite { target, invocation })
    }
}

fn package_name(invocation: &Invocation) -> String {
    invocation.variable("CARGO_PKG_NAME").unwrap_or_default().to_owned()
}
