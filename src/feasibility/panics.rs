//! Keeps a bug in the prover from ending the run.

use crate::model::ProverTally;
use crate::threads;

/// Runs the prover's work on one function. If the work panics, that function gets no proofs and the panic is noted
/// in `tally`.
pub fn catch_for_function<T>(
    function_name: &str,
    tally: &mut ProverTally,
    work: impl FnOnce(&mut ProverTally) -> Option<T>,
) -> Option<T> {
    match threads::contain_panic(|| work(tally)) {
        Ok(result) => result,
        Err(panicked) => {
            tally.panics.push((function_name.to_owned(), panicked.to_string()));
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feasibility::budget;

    #[test]
    fn a_panic_costs_one_function_its_result_and_is_noted() {
        let mut tally = ProverTally::default();
        let results = ["first", "odd", "last"].map(|name| {
            catch_for_function(name, &mut tally, |_| {
                budget::within(9, || assert_ne!(name, "odd", "a bug")).ok()
            })
        });
        assert_eq!(results, [Some(((), 0)), None, Some(((), 0))]);
        let [(name, message)] = &tally.panics[..] else { panic!("{tally:?}") };
        assert!(name == "odd" && message.contains("a bug"), "{tally:?}");
    }
}
