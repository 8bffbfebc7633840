//! Bounds the prover's work on one function by a count of steps, so that every machine finds the same proofs.
//!
//! Nearly every part of the prover does work that can outgrow the function. Each reports it to [`spend`], which
//! unwinds to [`within`] when nothing is left. That is how rust-analyzer cancels a query, and it spares each helper
//! from passing a failure up.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    /// None outside [`within`].
    static STEPS_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

#[derive(Debug, PartialEq)]
pub struct OverBudget;

/// Runs `work`, and stops it once it has spent more than `steps`. It must change nothing that is used afterwards.
/// With its result come the steps that it took.
pub fn within<T>(steps: usize, work: impl FnOnce() -> T) -> Result<(T, usize), OverBudget> {
    STEPS_LEFT.set(Some(steps));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let left = STEPS_LEFT.take().unwrap_or(0);
    match result {
        Ok(value) => Ok((value, steps - left)),
        Err(payload) if payload.is::<OverBudget>() => Err(OverBudget),
        Err(payload) => panic::resume_unwind(payload),
    }
}

/// A step is about one look-up in a map, or one copy of a small value.
pub fn spend(steps: usize) {
    let Some(left) = STEPS_LEFT.get() else { return };
    STEPS_LEFT.set(left.checked_sub(steps));
    // A build that cannot unwind does the work to its end.
    if steps > left && cfg!(panic = "unwind") {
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
