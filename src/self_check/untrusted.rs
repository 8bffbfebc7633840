//! Takes out of a new run what its compiler cannot be trusted with, and says so.

use super::construct::withdraw;
use super::doubts::{Doubts, probes_problem};
use super::proofs::ProofDoubt;
use crate::harness::{Pipeline, Toolchain};
use crate::model::{FunctionId, ProverTally, Run};
use anyhow::Result;

const SEE_DOCTOR: &str = "see `cargo pathcov doctor`";

/// Returns the warnings. Optimized code and probes are checked here, when a run first has them.
pub fn review(run: &mut Run, toolchain: &Toolchain) -> Result<Vec<String>> {
    let (compiler, is_optimized) = (toolchain.name(), run.build_facts.is_optimized);
    let mut warnings = Vec::new();
    let mut doubts = Doubts::of(toolchain, Pipeline::default())?;
    if is_optimized {
        let optimized = Doubts::of(toolchain, Pipeline { is_optimized, has_probes: false })?;
        for (construct, wrong) in optimized.constructs {
            if doubts.on(construct).is_none() {
                doubts.constructs.push((construct, wrong));
            }
        }
    }
    for (construct, _) in &doubts.constructs {
        construct.withdraw_from(run, compiler);
        warnings.push(format!(
            "{compiler} failed the self-check on {}, so functions that use that are unmeasured; {SEE_DOCTOR}",
            construct.words()
        ));
    }
    let probed_functions = probed_functions(run);
    if !probed_functions.is_empty() && probes_problem(toolchain, is_optimized)?.is_some() {
        let reason = format!("{compiler} failed the self-check on probes");
        withdraw(run, &probed_functions, &reason);
        warnings.push(format!("{reason}, so functions that need them are unmeasured; {SEE_DOCTOR}"));
    }
    if let Some(ProofDoubt::Unsound(_)) = doubts.proofs {
        for observed in &mut run.functions {
            observed.function.allowed_walks = None;
        }
    }
    warnings.extend(proof_warning(&run.build_facts.prover, doubts.proofs.as_ref(), compiler));
    warnings.extend(panic_warning(&run.build_facts.prover));
    Ok(warnings)
}

pub(super) fn probed_functions(run: &Run) -> Vec<FunctionId> {
    let ids = (0..run.functions.len()).map(FunctionId);
    ids.filter(|id| run.function(*id).function.has_probes).collect()
}

fn proof_warning(tally: &ProverTally, doubt: Option<&ProofDoubt>, compiler: &str) -> Option<String> {
    let problem = match doubt {
        // Proofs are turned off, or there was nothing to prove.
        _ if tally.bodies == 0 => return None,
        Some(ProofDoubt::Unsound(_)) => {
            format!("{compiler} failed the self-check on proofs, so proofs are off")
        }
        _ if tally.is_much_not_understood() => format!(
            "{} of {} function bodies got no proofs, since their MIR from {compiler} is not understood",
            tally.not_understood, tally.bodies
        ),
        Some(ProofDoubt::NotUnderstood(_)) => format!("some MIR from {compiler} is not understood"),
        None => return None,
    };
    Some(format!("{problem}; paths that cannot run may show as gaps; {SEE_DOCTOR}"))
}

fn panic_warning(tally: &ProverTally) -> Option<String> {
    let (name, message) = tally.panics.first()?;
    let others = match tally.panics.iter().filter(|(other, _)| other != name).count() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    Some(format!(
        "no proofs for `{name}`{others}, since {message}; all else is unaffected; please report this"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn proofs_get_one_warning_and_none_when_the_prover_did_not_run() {
        let unread = ProofDoubt::NotUnderstood(String::new());
        let much = ProverTally { bodies: 8, not_understood: 4, panics: Vec::new() };
        let warning = proof_warning(&much, Some(&unread), "rustc 9").unwrap();
        assert!(warning.starts_with("4 of 8 function bodies got no proofs"), "{warning}");
        assert_eq!(proof_warning(&much, None, "rustc 9"), Some(warning));
        assert_eq!(proof_warning(&ProverTally { not_understood: 1, ..much }, None, "rustc 9"), None);
        assert_eq!(proof_warning(&ProverTally::default(), Some(&unread), "rustc 9"), None);
    }

    #[test]
    fn panics_get_one_warning_that_names_the_first_function() {
        let panics = ["a", "b", "a"].map(|name| (name.to_owned(), "it broke".to_owned())).to_vec();
        let warning = panic_warning(&ProverTally { panics, ..ProverTally::default() }).unwrap();
        assert!(warning.starts_with("no proofs for `a` and 1 more, since it broke;"), "{warning}");
        assert_eq!(panic_warning(&ProverTally::default()), None);
    }
}
