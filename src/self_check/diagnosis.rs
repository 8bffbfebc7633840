//! Runs every part of the self-check afresh, for `cargo pathcov doctor`.

use super::compiler_faults::{CompilerFaults, find_probe_fault};
use super::construct::Construct;
use super::proofs::ProofFault;
use super::system::{
    SystemLimit, clear_system_cache, find_system_limits, is_system_checked, with_bug_report,
};
use crate::harness::{SampleBuildOptions, Toolchain};
use crate::threads;
use anyhow::Result;
use itertools::Itertools;
use std::fmt;

/// The result of one part of the self-check.
pub struct CheckResult {
    /// What was checked, in the words that the user sees.
    pub subject: &'static str,
    pub failure: Option<CheckFailure>,
}

pub struct CheckFailure {
    /// A description of the first wrong answer.
    pub symptom: String,
    pub consequence: FailureConsequence,
}

/// What a failed part of the self-check means for the user's runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum FailureConsequence {
    SomeFunctionsUnmeasured,
    ProofsOff,
    ProofsMissing,
    NoOptimizedBuilds,
    RanksTooLow,
}

impl fmt::Display for FailureConsequence {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            FailureConsequence::SomeFunctionsUnmeasured => {
                "functions that use the constructs that failed above will not be measured"
            }
            FailureConsequence::ProofsOff => "proofs are off",
            FailureConsequence::ProofsMissing => {
                "some paths that cannot run will show as gaps, so look for a newer cargo-pathcov"
            }
            FailureConsequence::NoOptimizedBuilds => "only builds with opt-level 0 can be measured",
            FailureConsequence::RanksTooLow => "some ranks may be too low, so please report this",
        })
    }
}

/// Returns the result of each part. Fails if the toolchain cannot be used at all.
pub fn run_every_check(toolchain: &Toolchain) -> Result<Vec<CheckResult>> {
    CompilerFaults::clear_cache(toolchain);
    let (unoptimized, optimized) = threads::join(
        || CompilerFaults::find(toolchain, SampleBuildOptions::default()),
        || CompilerFaults::find(toolchain, SampleBuildOptions { is_optimized: true, has_probes: false }),
    );
    let faults = unoptimized.map_err(|error| with_bug_report(error, toolchain))?;

    // A wrong answer on these basics would have been an error above.
    let mut results = vec![CheckResult { subject: "calls, conditions, generics and panics", failure: None }];
    for construct in Construct::ALL {
        let failure = faults.fault_in(construct).map(|fault| unmeasured(fault.symptom.clone()));
        results.push(CheckResult { subject: construct.description(), failure });
    }
    results.push(CheckResult { subject: "proofs", failure: faults.proofs.map(proof_failure) });
    results.push(CheckResult {
        subject: "probes",
        failure: find_probe_fault(toolchain, false)?.map(unmeasured),
    });
    results
        .push(CheckResult { subject: "optimized builds", failure: optimized_failure(toolchain, optimized)? });
    if is_system_checked() {
        clear_system_cache(toolchain);
        let failure = system_failure(&find_system_limits(toolchain)?);
        results.push(CheckResult { subject: "threads, processes and the places of panics", failure });
    }
    Ok(results)
}

fn system_failure(limits: &[SystemLimit]) -> Option<CheckFailure> {
    if limits.is_empty() {
        return None;
    }
    let symptom = limits.iter().map(|limit| limit.description()).join(", and ");
    Some(CheckFailure { symptom, consequence: FailureConsequence::RanksTooLow })
}

fn unmeasured(symptom: String) -> CheckFailure {
    CheckFailure { symptom, consequence: FailureConsequence::SomeFunctionsUnmeasured }
}

fn proof_failure(fault: ProofFault) -> CheckFailure {
    match fault {
        ProofFault::Unsound(symptom) => CheckFailure { symptom, consequence: FailureConsequence::ProofsOff },
        ProofFault::NotUnderstood(symptom) => CheckFailure {
            symptom: format!("this compiler's MIR is not understood: {symptom}"),
            consequence: FailureConsequence::ProofsMissing,
        },
    }
}

/// Returns the first failure with optimization. Probes are checked only if all else is right.
fn optimized_failure(
    toolchain: &Toolchain,
    optimized: Result<CompilerFaults>,
) -> Result<Option<CheckFailure>> {
    let faults = match optimized {
        Ok(faults) => faults,
        Err(error) => {
            let symptom = error.root_cause().to_string();
            return Ok(Some(CheckFailure { symptom, consequence: FailureConsequence::NoOptimizedBuilds }));
        }
    };
    if let Some(fault) = faults.constructs.first() {
        return Ok(Some(unmeasured(fault.symptom.clone())));
    }
    Ok(find_probe_fault(toolchain, true)?.map(unmeasured))
}
