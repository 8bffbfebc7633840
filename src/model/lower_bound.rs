//! Why the tests may span more paths of a function than its rank says.

/// `wording` has the sentence for each variant.
///
/// A function reports only one reason. The variants are declared in order of importance, and of several reasons the
/// least by `Ord` is kept, so the result does not depend on the order in which they were found or merged. A cause comes
/// before the symptoms that it may have, and a reason about one function before a reason about all functions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LowerBoundReason {
    /// A call was left or resumed in a way that the runtime could not follow.
    LostTrackOfCall,
    /// The function's trie in a trace reached its limit.
    TooManyPaths,
    CountersFitSeveralPaths,
    CountersFitNoPath,
    /// A call that was cut short may have completed an iteration that no passing test was seen to run.
    UnseenIteration,
    /// A call that did not return may have run a path to an exit that no passing test was seen to run.
    UnseenExit,
    /// This passing test has a [`super::TraceProblem`], so it may have run more of any function.
    IncompleteTrace {
        test_name: String,
    },

    // The next five reasons arise when a run is imported from llvm-cov.
    ImportMayHaveUnwound,
    ImportUnbalanced,
    ImportOutcomesAmbiguous,
    ImportHasNoCounts,
    /// Nothing is wrong with the export, but it only has totals.
    ImportHasOnlyTotals,

    /// Two outcomes of the function leave the same counts, whichever tests run.
    OutcomesNotToldApart,
    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known, and of several
    /// such sentences the alphabetically first is kept.
    Saved(String),
}

impl LowerBoundReason {
    /// Puts this reason in `kept`, unless a more important reason is there already.
    pub fn add_to(self, kept: &mut Option<LowerBoundReason>) {
        if kept.as_ref().is_none_or(|known| self < *known) {
            *kept = Some(self);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;

    #[test]
    fn the_most_important_reason_is_kept_in_any_order() {
        let reasons = [
            LowerBoundReason::LostTrackOfCall,
            LowerBoundReason::CountersFitNoPath,
            LowerBoundReason::IncompleteTrace { test_name: "a".to_owned() },
            LowerBoundReason::Saved("a".to_owned()),
            LowerBoundReason::Saved("b".to_owned()),
        ];
        for first in 0..reasons.len() {
            let candidates = &reasons[first..];
            for order in candidates.iter().permutations(candidates.len()) {
                let mut kept = None;
                for reason in order {
                    reason.clone().add_to(&mut kept);
                }
                assert_eq!(kept.as_ref(), candidates.first());
            }
        }
    }
}
