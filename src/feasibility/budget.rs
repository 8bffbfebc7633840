//! Limits the prover's work on one function by counting steps, so that every machine finds the same proofs.
//!
//! Nearly every part of the prover does work that can grow faster than the function. Each part reports its work to
//! [`spend`], which unwinds to [`within`] when no steps are left. rust-analyzer cancels a query in the same way. It
//! saves every helper from having to return an error.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

/// A function's budget is this many steps, plus [`STEPS_PER_BLOCK`] for each basic block.
///
/// Linking does not count against it. Linking has its own limits, and shares its work between functions.
pub const STEPS_PER_FUNCTION: usize = 20_000_000;
pub const STEPS_PER_BLOCK: usize = 500;

thread_local! {
    /// This is `None` outside [`within`].
    static STEPS_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

#[derive(Debug, PartialEq)]
pub struct OverBudget;

/// Runs `work`, and returns its result and the number of steps that it spent.
///
/// The work is stopped as soon as it has spent more than `max_steps`. So it must not change anything that is used
/// afterwards.
pub fn within<T>(max_steps: usize, work: impl FnOnce() -> T) -> Result<(T, usize), OverBudget> {
    STEPS_LEFT.set(Some(max_steps));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let steps_left = STEPS_LEFT.take().unwrap_or(0);
    match result {
        Ok(value) => Ok((value, max_steps - steps_left)),
        Err(payload) if payload.is::<OverBudget>() => Err(OverBudget),
        Err(payload) => panic::resume_unwind(payload),
    }
}

/// Counts work against the budget. A step is about one look-up in a map, or one copy of a small value.
pub fn spend(steps: usize) {
    let Some(steps_left) = STEPS_LEFT.get() else { return };
    STEPS_LEFT.set(steps_left.checked_sub(steps));
    // A build that cannot unwind finishes the work, however long that takes.
    if steps > steps_left && cfg!(panic = "unwind") {
        // Unlike `panic!`, this does not call the panic hook.
        panic::resume_unwind(Box::new(OverBudget));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::threads::contain_panic;

    #[test]
    fn work_stops_at_the_first_step_past_the_budget() {
        let done = Cell::new(0);
        let endless = within(10, || {
            loop {
                spend(3);
                done.set(done.get() + 1);
            }
        });
        assert_eq!((endless, done.get()), (Err::<((), _), _>(OverBudget), 3));
    }

    #[test]
    fn each_piece_of_work_has_a_budget_of_its_own() {
        assert_eq!(within(10, || spend(11)), Err(OverBudget));
        assert_eq!(within(10, || spend(10)), Ok(((), 10)));
        assert!(contain_panic(|| spend(usize::MAX)).is_ok());
    }

    #[test]
    fn a_panic_is_not_taken_for_an_exceeded_budget() {
        let panicked = contain_panic(|| within(10, || panic!("a bug"))).unwrap_err();
        assert!(panicked.to_string().ends_with("a bug"));
    }
}
