//! Decides whose work a *lasting thread* does: a thread that a test started and never stopped.
//!
//! Such a thread may be the test's own server, or it may belong to a pool or a server that all tests use. A trace does
//! not say who asked for the work. The thread is taken as its starter's in three cases:
//!
//! 1. No other test ran in the process.
//! 2. No other test can reach the thread, because the binary has no shared state and binds no socket.
//! 3. The tests start such a thread each for itself. A shared server is started once, so it is not one if another test
//!    has a lasting thread that begins in the same code. A pool may grow, but then some test uses the same code as the
//!    starters do, and gets no thread of its own.
//!
//! The third case is evidence and no proof, so it only chooses the name under which the work is listed. No lasting
//! thread counts unless every test of its process has passed. And `--changed` and mutants do not separate tests that
//! can reach each other's threads.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

use crate::runtime::{Trace, TraceFile};

/// How many of the first functions that a thread calls say what the thread is for. A test may wrap a common function in
/// a closure and an `async` block of its own.
const OPENING_FUNCTION_COUNT: usize = 3;

/// The hash of a function's symbol.
type FunctionHash = u64;

/// What one passing test and its threads ran.
#[derive(Default)]
pub struct TestActivity {
    /// The functions that ran on the test's own thread.
    own_functions: HashSet<FunctionHash>,
    /// The opening functions of all threads that the test started, lasting or not.
    opening_functions: HashSet<FunctionHash>,
    lasting_threads: Vec<LastingThread>,
}

struct LastingThread {
    trace: PathBuf,
    opening_functions: Vec<FunctionHash>,
}

/// Says whether one test can hand work to the threads of another test.
#[derive(Clone, Copy, PartialEq)]
pub enum ThreadAccess {
    OnlyByStarter,
    ByAnyTest,
}

impl TestActivity {
    /// Reads the traces of one test. `lasting` must be complete, so it is empty until the process has ended.
    pub fn read(finished: &[TraceFile], lasting: &[TraceFile]) -> TestActivity {
        let mut activity = TestActivity::default();
        let mut executable = None;
        for file in finished {
            let Ok(trace) = TraceFile::read(&file.path) else { continue };
            if file.is_test_thread {
                activity.own_functions.extend(trace.functions.iter().map(|function| function.name_hash));
                executable = Some(trace.module);
            } else {
                activity.opening_functions.extend(opening_functions(&trace));
            }
        }
        for file in lasting {
            let Ok(trace) = TraceFile::read(&file.path) else { continue };
            // A shared library has one trace for all threads, which is named after the test that loaded the library.
            if Some(&trace.module) == executable.as_ref() {
                activity.add_lasting_thread(file.path.clone(), opening_functions(&trace));
            }
        }
        activity
    }

    fn add_lasting_thread(&mut self, trace: PathBuf, opening_functions: Vec<FunctionHash>) {
        self.opening_functions.extend(&opening_functions);
        self.lasting_threads.push(LastingThread { trace, opening_functions });
    }

    pub fn lasting_thread_count(&self) -> usize {
        self.lasting_threads.len()
    }

    fn has_thread_that_opens_with(&self, functions: &[FunctionHash]) -> bool {
        functions.iter().any(|function| self.opening_functions.contains(function))
    }
}

fn opening_functions(trace: &Trace) -> Vec<FunctionHash> {
    trace.functions.iter().take(OPENING_FUNCTION_COUNT).map(|function| function.name_hash).collect()
}

/// Returns the traces of the lasting threads that worked for the tests that started them.
///
/// `tests` must include every test that may have used a lasting thread.
pub fn find_private_threads(tests: &[TestActivity], access: ThreadAccess) -> HashSet<PathBuf> {
    // Most threads open like many others, so each opening is judged once.
    let mut is_private_by_opening = HashMap::new();
    let mut traces = HashSet::new();
    for thread in tests.iter().flat_map(|test| &test.lasting_threads) {
        let opening = &thread.opening_functions;
        if access == ThreadAccess::OnlyByStarter
            || *is_private_by_opening
                .entry(opening)
                .or_insert_with(|| is_started_for_each_test(opening, tests))
        {
            traces.insert(thread.trace.clone());
        }
    }
    traces
}

/// Returns whether each test that needs a thread with these opening functions seems to start one for itself.
fn is_started_for_each_test(opening: &[FunctionHash], tests: &[TestActivity]) -> bool {
    let mut starters = Vec::new();
    for test in tests {
        let mut functions = test.lasting_threads.iter().flat_map(|thread| &thread.opening_functions);
        if functions.any(|function| opening.contains(function)) {
            starters.push(test);
        }
    }
    let [first_starter, _, ..] = starters[..] else { return false };

    let mut common_to_starters: BTreeSet<FunctionHash> =
        first_starter.own_functions.iter().copied().collect();
    common_to_starters.retain(|function| starters.iter().all(|test| test.own_functions.contains(function)));
    let mut tests_without_thread = tests.iter().filter(|test| !test.has_thread_that_opens_with(opening));
    !tests_without_thread
        .any(|test| common_to_starters.iter().any(|function| test.own_functions.contains(function)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;

    const START_SERVER: FunctionHash = 1;
    const SERVE: FunctionHash = 2;
    const RUN_JOBS: FunctionHash = 3;
    const PARSE: FunctionHash = 4;

    /// Returns a test that called `own_functions`, and left threads with the given names and opening functions.
    fn test(own_functions: &[FunctionHash], threads: &[(&str, &[FunctionHash])]) -> TestActivity {
        let mut test = TestActivity {
            own_functions: own_functions.iter().copied().collect(),
            ..TestActivity::default()
        };
        for (name, opening) in threads {
            test.add_lasting_thread(name.into(), opening.to_vec());
        }
        test
    }

    fn with_server(name: &str) -> TestActivity {
        test(&[START_SERVER], &[(name, &[SERVE])])
    }

    fn private_threads(tests: &[TestActivity], access: ThreadAccess) -> String {
        find_private_threads(tests, access).iter().sorted().map(|trace| trace.display()).join(" ")
    }

    #[test]
    fn a_thread_that_only_one_test_starts_is_private_only_if_no_other_test_can_reach_it() {
        let tests = [with_server("a"), test(&[PARSE], &[])];
        assert_eq!(private_threads(&tests, ThreadAccess::OnlyByStarter), "a");
        assert_eq!(private_threads(&tests, ThreadAccess::ByAnyTest), "");
    }

    #[test]
    fn a_server_for_each_test_is_private_beside_a_shared_pool_and_an_unrelated_test() {
        let starts_pool = test(&[START_SERVER], &[("a", &[SERVE]), ("pool", &[RUN_JOBS])]);
        let tests = [starts_pool, with_server("b"), test(&[PARSE], &[])];
        assert_eq!(private_threads(&tests, ThreadAccess::ByAnyTest), "a b");
    }

    #[test]
    fn each_test_may_wrap_the_server_in_its_own_closure() {
        let tests = [test(&[], &[("a", &[10, SERVE])]), test(&[], &[("b", &[11, SERVE])])];
        assert_eq!(private_threads(&tests, ThreadAccess::ByAnyTest), "a b");
    }

    #[test]
    fn threads_are_shared_if_a_test_ran_the_same_code_and_got_no_thread() {
        let tests = [with_server("a"), with_server("b"), test(&[START_SERVER], &[])];
        assert_eq!(private_threads(&tests, ThreadAccess::ByAnyTest), "");
    }

    #[test]
    fn a_thread_that_ended_shows_that_its_test_had_a_server_but_not_that_others_are_private() {
        let stops_server =
            || TestActivity { opening_functions: [SERVE].into(), ..test(&[START_SERVER], &[]) };
        let tests = [with_server("a"), with_server("b"), stops_server()];
        assert_eq!(private_threads(&tests, ThreadAccess::ByAnyTest), "a b");
        // The second thread may have ended because the first had taken the port.
        assert_eq!(private_threads(&[with_server("a"), stops_server()], ThreadAccess::ByAnyTest), "");
    }
}
