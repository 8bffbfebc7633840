//! What is known about each test executable of the new build.

use super::messages::{SHARED_SOCKET, UNKNOWN_SHARED_STATE};
use super::ports::binds_only_port_zero;
use super::reach::EditReach;
use super::stored_code::StoredCode;
use crate::compiler::ProcessState;
use crate::harness::TestExecutable;
use crate::harness::belongs_to_doctests;
use crate::inputs::input_name;
use crate::model::{Run, TestRecord};
use std::collections::BTreeSet;
use std::path::Path;

pub struct TestBinary {
    pub package: String,
    /// The name of the cargo target.
    pub target: String,
    /// The files of the binary's own crate, named as in a run.
    pub sources: BTreeSet<String>,
    pub has_mir: bool,
    /// Describes something that one test may change for the others. `None` if the tests are known to share nothing.
    pub shared_state: Option<String>,
    /// Whether the binary may ask for a line or a column of its sources while it runs.
    pub reads_positions: bool,
}

impl TestBinary {
    /// `is_isolated` says that each test has a process of its own.
    pub fn read(executable: &TestExecutable, root: &Path, is_isolated: bool, stored_run: &Run) -> TestBinary {
        // The optimizer may have inlined the functions that `ProcessState` looks for.
        let state = if executable.is_optimized { None } else { ProcessState::read(&executable.path) };
        let binds_sockets = state.as_ref().is_some_and(|state| state.binds_sockets);
        let (shared_state, reads_positions) = match state {
            Some(state) => (state.shared.as_ref().map(ToString::to_string), state.reads_positions),
            None => (Some(UNKNOWN_SHARED_STATE.to_owned()), true),
        };
        let mut binary = TestBinary {
            package: executable.package.clone(),
            target: executable.target.clone(),
            sources: executable.sources.iter().map(|file| input_name(file, root)).collect(),
            has_mir: executable.has_mir,
            shared_state: if is_isolated { None } else { shared_state },
            reads_positions,
        };
        // A process for each test ends each test's servers, so they do no work for later tests.
        if binds_sockets
            && !is_isolated
            && binary.shared_state.is_none()
            && !binds_only_port_zero(&|test| binary.contains(test), &StoredCode::new(stored_run))
        {
            binary.shared_state = Some(SHARED_SOCKET.to_owned());
        }
        binary
    }

    pub fn contains(&self, test: &TestRecord) -> bool {
        test.package == self.package && test.binary == self.target && !belongs_to_doctests(test)
    }

    /// Returns whether edits in the binary's own files force one of its tests to run, whatever code the test ran.
    pub fn must_rerun(&self, test: &TestRecord, reach: &EditReach) -> bool {
        if !reach.untraceable_files.is_disjoint(&self.sources)
            || (self.has_mir && reach.affects_all_unit_tests)
        {
            return true;
        }
        for (file, edited_tests) in &reach.edited_tests {
            if !self.sources.contains(file) {
                continue;
            }
            // A macro may turn a test function into a module with a test for each case, so any segment may match.
            let is_edited = test.name.split("::").any(|segment| edited_tests.contains(segment));
            if is_edited || self.shared_state.is_some() {
                return true;
            }
        }
        false
    }
}
