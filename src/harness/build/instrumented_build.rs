//! The result of an instrumented build.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::Result;

use super::backdated;
use super::build_time::BuildTimeDigests;
use super::cargo_messages::CargoMessages;
use super::inputs::BuildInputs;
use super::members::{BuiltMembers, RecordIndex};
use super::programs::{TracedProgram, traced_programs};
use super::test_suite::{TestSuite, TestTarget};
use crate::harness::files::FileIdentity;
use crate::harness::invocation::Invocation;
use crate::harness::progress;
use crate::harness::rustc::record::CompilationRecord;
use crate::harness::rustc::unit::CompilationUnit;
use crate::harness::shim::settings::ShimSettings;
use crate::harness::workspace::Workspace;
use crate::harness::workspace::member::WorkspaceMember;
use crate::model::Warning;

/// What an instrumented build has produced, and what it read.
#[derive(Debug)]
pub struct InstrumentedBuild {
    /// The instrumented units whose code the tests can run, in a fixed order. That includes units which cargo found to
    /// be up to date.
    pub units: Vec<CompilationUnit>,
    /// The compiler's warnings about the workspace's members.
    pub warnings: Vec<Warning>,
    pub suites: Vec<TestSuite>,
    pub inputs: BuildInputs,
    pub build_time: BuildTimeDigests,
    pub programs: Vec<TracedProgram>,
    /// The libraries whose doctests cargo skips because it was given a filter.
    pub skipped_doctests: Vec<TestTarget>,
    pub(super) target_by_executable: HashMap<FileIdentity, TestTarget>,
}

impl InstrumentedBuild {
    /// Combines cargo's messages with the compiler wrapper's records. The result has no suites yet.
    ///
    /// `doctest_libraries` are the libraries that doctests link. A package counts as selected if `is_selected` says so,
    /// or if cargo built one of its tests.
    pub fn new(
        workspace: &Workspace,
        settings: &ShimSettings,
        messages: CargoMessages,
        doctest_libraries: &[PathBuf],
        is_selected: impl Fn(&WorkspaceMember) -> bool,
    ) -> Result<Self> {
        let records = CompilationRecord::load_all(&settings.records)?;
        let index = RecordIndex::new(&records);
        let members = BuiltMembers::find(workspace, &messages.artifacts, &index, is_selected)?;
        // The instrumented build comes first, and has printed the notes.
        for note in members.notes.iter().filter(|_| !settings.is_altered) {
            progress::print_note(note);
        }
        let units = members.units_for_tests(&records, doctest_libraries);

        let build_inputs = collect_inputs(workspace, &messages, &index);
        backdated::remember_sources(&settings.target_dir, &build_inputs)?;
        Ok(Self {
            units,
            warnings: messages.warnings.into_iter().collect(),
            suites: Vec::new(),
            inputs: build_inputs,
            build_time: messages.build_time,
            programs: traced_programs(workspace, settings, &messages.artifacts),
            skipped_doctests: Vec::new(),
            target_by_executable: members.target_by_executable,
        })
    }

    /// Returns the target whose test executable `invocation` runs.
    pub fn target_of(&self, invocation: &Invocation) -> TestTarget {
        if let Some(executable) = FileIdentity::from_path(&invocation.program)
            && let Some(target) = self.target_by_executable.get(&executable)
        {
            return target.clone();
        }
        TestTarget::outside_workspace(invocation)
    }
}

fn collect_inputs(workspace: &Workspace, messages: &CargoMessages, records: &RecordIndex) -> BuildInputs {
    let mut inputs = BuildInputs::new();
    inputs.variables.clone_from(&messages.dependency_variables);
    for artifact in &messages.artifacts {
        let dep_info = records.find(artifact).map(|output| output.record.dep_info.as_path());
        inputs.add_artifact(artifact, dep_info, workspace);
        if !artifact.target.is_custom_build() {
            continue;
        }
        for script_run in &messages.build_scripts {
            if script_run.package_id == artifact.package_id {
                inputs.add_build_script(artifact, script_run);
            }
        }
    }
    inputs
}
