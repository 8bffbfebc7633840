//! Says why the tests may span more paths of a function than its rank says.

use crate::model::LowerBoundReason;
use std::fmt;

impl fmt::Display for LowerBoundReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let sentence = match self {
            Self::LostTrackOfCall => {
                "the tracing runtime lost track of a call, for example after `longjmp` or a switch of stacks"
            }
            Self::TooManyPaths => "a test took more distinct paths than the tracing runtime can record",
            Self::CountersFitSeveralPaths => "for some calls, rustc's counters fit more than one path",
            Self::CountersFitNoPath => "for some calls, rustc's counters fit no path through the function",
            Self::UnseenIteration => {
                "a call that panicked may have finished a loop iteration that no counter recorded"
            }
            Self::UnseenExit => {
                "a call may have ended in an arm that exits or panics, but no backtrace shows where it stopped"
            }
            Self::IncompleteTrace { test_name } => {
                return write!(out, "the trace of a passing test is incomplete ({test_name})");
            }
            Self::ImportMayHaveUnwound => {
                "a test that expects a panic may call the function, and llvm-cov's counts are wrong after a panic"
            }
            Self::ImportUnbalanced => {
                "llvm-cov's counts do not add up to finished calls, as happens after a panic or a dropped future"
            }
            Self::ImportOutcomesAmbiguous => {
                "rustc has no counter that distinguishes some of the outcomes that ran"
            }
            Self::ImportHasNoCounts => "llvm-cov's export has no counts for this build of the function",
            Self::ImportHasOnlyTotals => {
                "llvm-cov's export has only totals, which do not show the path of each call"
            }
            Self::OutcomesNotToldApart => {
                "rustc has no counter that distinguishes two of the function's outcomes"
            }
            Self::Saved(sentence) => sentence,
        };
        out.write_str(sentence)
    }
}
