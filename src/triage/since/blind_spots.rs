//! Finds the work that may have been done for a test although its trace does not show it.
//!
//! Nothing may be concluded from the absence of such work: neither that a change did not run, nor that no path is new.

use super::function_versions::FunctionVersions;
use crate::harness::is_macro_expansion;
use crate::model::{FunctionId, Run, TestId, TestRecord, Verdict};
use std::collections::{BTreeMap, BTreeSet, HashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BlindSpot {
    IncompleteTrace,
    /// Threads or processes that belong to no single test ran measured code.
    SharedWork,
}

/// The work of both runs that belongs to no single test.
///
/// A run drops what shared threads did while a test failed, so it is mostly the earlier run that shows such work.
#[derive(Default)]
pub struct SharedWork<'a> {
    /// Each group, with the functions of the new run that it ran.
    groups: Vec<(&'a TestRecord, BTreeSet<FunctionId>)>,
}

impl<'a> SharedWork<'a> {
    /// `versions` has an entry for each function of `run`, if there is an earlier run.
    pub fn new(run: &'a Run, old_run: Option<&'a Run>, versions: &[Option<FunctionVersions>]) -> Self {
        let mut work = SharedWork::default();
        work.add_groups(run, Some);
        if let Some(old_run) = old_run {
            let mut new_ids = HashMap::new();
            for (index, versions) in versions.iter().enumerate() {
                new_ids.extend(versions.as_ref().map(|versions| (versions.old_id, FunctionId(index))));
            }
            work.add_groups(old_run, |old_id| new_ids.get(&old_id).copied());
        }
        work
    }

    fn add_groups(&mut self, run: &'a Run, new_id: impl Fn(FunctionId) -> Option<FunctionId>) {
        let mut functions_by_group = BTreeMap::<TestId, BTreeSet<FunctionId>>::new();
        for (index, observed) in run.functions.iter().enumerate() {
            for hit in observed.executions.iter().flat_map(|execution| &execution.hits) {
                let test = run.test(hit.test);
                if test.is_group() && test.verdict == Verdict::Passed && !is_macro_expansion(test) {
                    functions_by_group.entry(hit.test).or_default().extend(new_id(FunctionId(index)));
                }
            }
        }
        self.groups.extend(functions_by_group.into_iter().map(|(group, ran)| (run.test(group), ran)));
    }

    /// Returns why the trace may lack some of the work that was done for `test`.
    pub fn blind_spot(&self, test: &TestRecord) -> Option<BlindSpot> {
        self.find_blind_spot(test, |_| true)
    }

    /// Returns why the trace may lack some of the calls of `function` that were made for `test`.
    pub fn blind_spot_in(&self, test: &TestRecord, function: FunctionId) -> Option<BlindSpot> {
        self.find_blind_spot(test, |functions| functions.contains(&function))
    }

    fn find_blind_spot(
        &self,
        test: &TestRecord,
        is_relevant: impl Fn(&BTreeSet<FunctionId>) -> bool,
    ) -> Option<BlindSpot> {
        if test.trace_problem.is_some() {
            Some(BlindSpot::IncompleteTrace)
        } else if self.groups.iter().any(|(group, ran)| may_work_for(group, test) && is_relevant(ran)) {
            Some(BlindSpot::SharedWork)
        } else {
            None
        }
    }
}

/// A group without a binary, such as the processes that outlived their tests, may have worked for any test.
fn may_work_for(group: &TestRecord, test: &TestRecord) -> bool {
    group.binary.is_empty() || (group.binary == test.binary && group.package == test.package)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TraceProblem;

    fn in_binary(binary: &str) -> TestRecord {
        TestRecord { binary: binary.to_owned(), ..TestRecord::group("name") }
    }

    #[test]
    fn shared_work_hides_only_its_own_functions_from_the_tests_of_its_binary() {
        let group = in_binary("api");
        let work = SharedWork { groups: vec![(&group, BTreeSet::from([FunctionId(1)]))] };
        assert_eq!(work.blind_spot_in(&in_binary("api"), FunctionId(1)), Some(BlindSpot::SharedWork));
        assert_eq!(work.blind_spot_in(&in_binary("api"), FunctionId(2)), None);
        assert_eq!(work.blind_spot(&in_binary("other")), None);
    }

    #[test]
    fn an_incomplete_trace_may_hide_any_function() {
        let test = TestRecord { trace_problem: Some(TraceProblem::FileTruncated), ..in_binary("api") };
        let blind_spot = SharedWork::default().blind_spot_in(&test, FunctionId(2));
        assert_eq!(blind_spot, Some(BlindSpot::IncompleteTrace));
    }
}
