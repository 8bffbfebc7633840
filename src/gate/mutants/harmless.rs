//! Guesses which missed mutants change no result, so that reports need not ask for a test that nobody can write.
//!
//! If the tests catch most faults of a function, they do check what it does. If several of them then compute another
//! number, or go on with a loop, and all still pass, the number usually has slack and the loop's exit only saves time.
//! This is a guess, so it changes no score and no gate.

use crate::model::{Lacking, Mutant, MutantKind, MutantStatus};

const LEAST_CHANGED_TESTS: usize = 2;

/// Says whether the tests catch at least half of those mutants of a function that they reach.
pub fn are_mostly_caught(mutants: &[Mutant]) -> bool {
    let statuses = mutants.iter().map(|mutant| mutant.verdict.status);
    let caught = statuses.clone().filter(|status| status.is_caught()).count();
    caught >= statuses.filter(|status| matches!(status, MutantStatus::Missed(_))).count()
}

/// Says whether several tests ran differently with the mutant and passed. A dropped statement is never taken for
/// absorbed, as it is often an effect that no test looks at. Neither is a condition, as it may be a check that a later
/// one hides, such as that of a locked account by a wrong password.
pub fn was_absorbed(mutant: &Mutant) -> bool {
    let may_be_absorbed = matches!(
        mutant.kind,
        MutantKind::Operator | MutantKind::OneSideOfMinMax | MutantKind::BreakToContinue
    );
    may_be_absorbed
        && mutant.verdict.status == MutantStatus::Missed(Lacking::Assertion)
        && mutant.verdict.changed_tests >= LEAST_CHANGED_TESTS
}
