//! Removes from a new run the results that its compiler cannot be trusted with.

use super::compiler_faults::{CompilerFaults, find_probe_fault};
use super::construct::Construct;
use super::proofs::ProofFault;
use super::system::find_system_limits;
use crate::harness::{SampleBuildOptions, Toolchain};
use crate::model::{FunctionId, ProverTally, Run, UnmeasuredReason};
use anyhow::Result;

const SEE_DOCTOR: &str = "see `cargo pathcov doctor`";

/// Removes those results, and returns the warnings that say so.
///
/// The self-checks for optimized code and for probes run here, the first time that a run needs them.
pub fn remove_untrusted_results(run: &mut Run, toolchain: &Toolchain) -> Result<Vec<String>> {
    let compiler = toolchain.name();
    let is_optimized = run.build_facts.is_optimized;
    let mut faults = CompilerFaults::find(toolchain, SampleBuildOptions::default())?;
    if is_optimized {
        let optimized =
            CompilerFaults::find(toolchain, SampleBuildOptions { is_optimized, has_probes: false })?;
        for fault in optimized.constructs {
            faults.add(fault);
        }
    }

    let mut warnings = Vec::new();
    for fault in &faults.constructs {
        let reason = failed_self_check(compiler, fault.construct.description());
        mark_unmeasured(run, &functions_using(run, fault.construct), &reason);
        warnings.push(format!("{reason}, so functions that use this construct are unmeasured; {SEE_DOCTOR}"));
    }
    for limit in find_system_limits(toolchain)? {
        warnings
            .push(format!("on this system {}, so ranks may be too low; {SEE_DOCTOR}", limit.description()));
    }
    let probed_functions = probed_functions(run);
    if !probed_functions.is_empty() && find_probe_fault(toolchain, is_optimized)?.is_some() {
        let reason = failed_self_check(compiler, "probes");
        mark_unmeasured(run, &probed_functions, &reason);
        warnings.push(format!("{reason}, so functions that need them are unmeasured; {SEE_DOCTOR}"));
    }
    if let Some(ProofFault::Unsound(_)) = faults.proofs {
        for observed in &mut run.functions {
            observed.function.allowed_walks = None;
        }
    }
    warnings.extend(proof_warning(&run.build_facts.prover, faults.proofs.as_ref(), compiler));
    warnings.extend(panic_warning(&run.build_facts.prover));
    Ok(warnings)
}

/// Returns the measured functions that may use the construct.
fn functions_using(run: &Run, construct: Construct) -> Vec<FunctionId> {
    let mut ids = Vec::new();
    for (index, observed) in run.functions.iter().enumerate() {
        let function = &observed.function;
        if function.flow.is_ok() && construct.may_occur_in(run.sources[&function.file].slice(function.extent))
        {
            ids.push(FunctionId(index));
        }
    }
    ids
}

pub fn probed_functions(run: &Run) -> Vec<FunctionId> {
    let ids = (0..run.functions.len()).map(FunctionId);
    ids.filter(|id| run.function(*id).function.has_probes).collect()
}

fn failed_self_check(compiler: &str, subject: &str) -> UnmeasuredReason {
    UnmeasuredReason::FailedSelfCheck { compiler: compiler.to_owned(), subject: subject.to_owned() }
}

/// Drops the functions' graphs, and all in the run that refers to those graphs.
fn mark_unmeasured(run: &mut Run, functions: &[FunctionId], reason: &UnmeasuredReason) {
    for id in functions {
        let observed = &mut run.functions[id.0];
        observed.function.flow = Err(reason.clone());
        observed.function.allowed_walks = None;
        observed.executions.clear();
        observed.regions.clear();
    }
    for stop in run.tests.iter_mut().flat_map(|test| &mut test.stops) {
        stop.frames.retain(|frame| run.functions[frame.function.0].function.flow.is_ok());
    }
}

/// Returns one warning, about the worst reason why proofs may be missing from the run.
fn proof_warning(tally: &ProverTally, fault: Option<&ProofFault>, compiler: &str) -> Option<String> {
    if tally.bodies == 0 {
        // Proofs are turned off, or there was nothing to prove.
        return None;
    }
    let problem = if let Some(ProofFault::Unsound(_)) = fault {
        format!("{compiler} failed the self-check on proofs, so proofs are off")
    } else if tally.has_many_unread_bodies() {
        format!(
            "{} of {} function bodies got no proofs, since their MIR from {compiler} is not understood",
            tally.not_understood, tally.bodies
        )
    } else if let Some(ProofFault::NotUnderstood(_)) = fault {
        format!("some MIR from {compiler} is not understood")
    } else {
        return None;
    };
    Some(format!("{problem}; paths that cannot run may show as gaps; {SEE_DOCTOR}"))
}

/// Returns one warning about all the functions on which the prover panicked.
fn panic_warning(tally: &ProverTally) -> Option<String> {
    let (name, message) = tally.panics.first()?;
    let other_count = tally.panics.iter().filter(|(other, _)| other != name).count();
    let others = if other_count == 0 { String::new() } else { format!(" and {other_count} more") };
    Some(format!(
        "no proofs for `{name}`{others}, since {message}; all else is unaffected; please report this"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn proofs_get_one_warning_and_none_when_the_prover_did_not_run() {
        let unread = ProofFault::NotUnderstood(String::new());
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
