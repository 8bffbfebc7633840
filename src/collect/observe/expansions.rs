//! Finds what procedural macros ran while the compiler expanded a test target.
//!
//! Those traces stay beside the executable for as long as cargo does not rebuild it. So a run that compiles nothing
//! finds the same traces as the run that compiled the target.

use crate::harness::{CompilationUnit, FinishedTest};
use crate::model::TestRecord;
use crate::runtime::TraceFile;

/// Returns a group for each target in whose compilation a macro of the workspace ran.
pub fn groups(units: &[CompilationUnit], tests: &[TestRecord]) -> Vec<FinishedTest> {
    units.iter().filter_map(|unit| group_for(unit, tests)).collect()
}

/// The group passes if no test of the target failed.
fn group_for(unit: &CompilationUnit, tests: &[TestRecord]) -> Option<FinishedTest> {
    let folder = unit.expansion_traces()?;
    let traces = TraceFile::all_in(&folder).into_iter().map(|file| file.path).collect();
    let own_tests: Vec<_> = tests.iter().filter(|test| belongs_to(test, unit)).collect();
    let binary = own_tests.first().map_or(&unit.crate_name, |test| &test.binary);
    let has_passed = !own_tests.iter().any(|test| test.verdict.is_failure());
    FinishedTest::macros_in_tests(&unit.package, binary, has_passed, traces)
}

fn belongs_to(test: &TestRecord, unit: &CompilationUnit) -> bool {
    test.package == unit.package && test.binary.replace('-', "_") == unit.crate_name
}
