//! Joins the mutants of several runs.

use crate::model::{FunctionId, Lacking, Mutant, MutantStatus, MutationResults, UnmutatedCode};
use itertools::Itertools;
use std::collections::BTreeSet;

/// Returns the results of all the runs as one. Each comes with the id that each of its functions has in the joined run.
/// The caller has checked that the same diff, or none, limited them all.
pub fn join_mutants(all_results: Vec<(MutationResults, &[FunctionId])>) -> Option<MutationResults> {
    let mut joined = MutationResults { diff: all_results.first()?.0.diff, ..MutationResults::default() };
    let (mut unshared_functions, mut shared_functions) = (BTreeSet::new(), BTreeSet::new());
    for (results, new_ids) in all_results {
        for mutant in results.mutants {
            joined.mutants.push(Mutant { function: new_ids[mutant.function.0], ..mutant });
        }
        for code in results.unmutated {
            joined.unmutated.push(UnmutatedCode { function: new_ids[code.function.0], ..code });
        }
        let functions =
            if results.shares.is_empty() { &mut unshared_functions } else { &mut shared_functions };
        functions.extend(results.functions.iter().map(|id| new_ids[id.0]));
        joined.shares.extend(results.shares);
    }

    // Two feature sets may give a function different keys, and so its mutants different digests.
    let identity =
        |mutant: &Mutant| (mutant.function, mutant.extent, mutant.kind, mutant.replacement.clone());
    joined.mutants.sort_by_cached_key(|mutant| (identity(mutant), precedence(mutant.verdict.status)));
    joined.mutants.dedup_by_key(|mutant| identity(mutant));
    joined.unmutated.sort_by_key(|code| (code.function, code.line, code.reason));
    joined.unmutated.dedup();
    joined.functions = unshared_functions.union(&shared_functions).copied().collect();
    // No share is missing if a run without a partition has the same functions.
    if shared_functions.is_subset(&unshared_functions) && !unshared_functions.is_empty() {
        joined.shares.clear();
    }
    joined.shares = joined.shares.into_iter().sorted().dedup().collect();
    Some(joined)
}

/// The status with the lowest number stands. One test that catches a mutant settles it. Short of that, a run that
/// could not judge the mutant leaves it open, and a mutant changes nothing only if that is so in every build.
fn precedence(status: MutantStatus) -> u8 {
    match status {
        MutantStatus::Caught => 0,
        MutantStatus::Timeout => 1,
        MutantStatus::Untested => 2,
        MutantStatus::Missed(Lacking::Assertion) => 3,
        MutantStatus::Missed(Lacking::Input) => 4,
        MutantStatus::Equivalent => 5,
        MutantStatus::Unreached => 6,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{MutantKind, MutantVerdict};

    fn results(function: usize, statuses: &[MutantStatus]) -> MutationResults {
        let mutants = (1..).zip(statuses).map(|(line, status)| Mutant {
            digest: line.into(),
            function: FunctionId(function),
            kind: MutantKind::Boundary,
            extent: [line, 1, line, 2].into(),
            replacement: "<=".to_owned(),
            description: String::new(),
            verdict: MutantVerdict::because(*status, ""),
        });
        MutationResults {
            mutants: mutants.collect(),
            functions: vec![FunctionId(function)],
            ..Default::default()
        }
    }

    #[test]
    fn a_catch_in_any_run_stands_and_an_untested_mutant_is_not_called_missed() {
        use MutantStatus::{Caught, Equivalent, Missed, Unreached, Untested};
        let missed = Missed(Lacking::Input);
        let first = results(0, &[missed, missed, Unreached, Equivalent]);
        let second = results(1, &[Caught, Untested, missed, missed]);
        let new_ids = [FunctionId(7), FunctionId(7)];
        let joined = join_mutants(vec![(first, &new_ids), (second, &new_ids)]).unwrap();
        assert_eq!(joined, results(7, &[Caught, Untested, missed, missed]));
        assert_eq!(join_mutants(Vec::new()), None);
    }

    #[test]
    fn a_share_is_completed_only_by_a_whole_run_of_its_own_functions() {
        let new_ids = [FunctionId(0), FunctionId(1)];
        let is_whole_with = |function| {
            let share = MutationResults { shares: vec![(1, 2)], ..results(0, &[]) };
            join_mutants(vec![(share, &new_ids), (results(function, &[]), &new_ids)]).unwrap().is_whole()
        };
        assert_eq!([0, 1].map(is_whole_with), [true, false]);
    }
}
