//! Finds out what comes out wrong when a compiler builds the self-check programs, and caches the result.

use super::answers::parse_answers;
use super::construct::Construct;
use super::measurement::{cached, measure_source};
use super::proofs::ProofFault;
use super::system::{find_system_limits, with_bug_report};
use crate::harness::{Interrupted, SampleBuildOptions, Toolchain};
use crate::model::Run;
use crate::threads;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use xxhash_rust::xxh3::xxh3_64;

pub const PROGRAM: &str = include_str!("program.rs");
pub const PROBED_PROGRAM: &str = include_str!("probed_program.rs");

/// The parts of the self-check that a compiler failed. All other parts can be trusted.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CompilerFaults {
    pub constructs: Vec<ConstructFault>,
    pub proofs: Option<ProofFault>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct ConstructFault {
    pub construct: Construct,
    /// A description of the first wrong answer.
    pub symptom: String,
}

/// Fails if no number from this toolchain could be trusted. Lesser faults are reported when a run is complete.
pub fn require_supported(toolchain: &Toolchain) -> Result<()> {
    let (compiler, system) = threads::join(
        || CompilerFaults::find(toolchain, SampleBuildOptions::default()),
        || find_system_limits(toolchain),
    );
    compiler.map_err(|error| with_bug_report(error, toolchain))?;
    system?;
    Ok(())
}

impl CompilerFaults {
    /// Runs the self-check, unless its result for this compiler and this version of the tool is cached. Fails if no
    /// function could be trusted.
    pub fn find(toolchain: &Toolchain, pipeline: SampleBuildOptions) -> Result<CompilerFaults> {
        let checked = cached(&cache_path(toolchain, pipeline), || {
            CompilerFaults::from_run(&measure_program(toolchain, pipeline)?, program_for(pipeline))
        });
        checked.with_context(|| {
            let condition = if pipeline.is_optimized { " at an opt-level above 0" } else { "" };
            format!(
                "unsupported toolchain: {} failed the self-check{condition}, so its numbers could not be trusted",
                toolchain.name()
            )
        })
    }

    pub fn clear_cache(toolchain: &Toolchain) {
        for is_optimized in [false, true] {
            for has_probes in [false, true] {
                _ = std::fs::remove_file(cache_path(
                    toolchain,
                    SampleBuildOptions { is_optimized, has_probes },
                ));
            }
        }
    }

    /// Compares a run of `program` with the answers that it states. Fails if an answer is wrong that every function
    /// depends on.
    pub fn from_run(run: &Run, program: &str) -> Result<CompilerFaults> {
        let answers = parse_answers(program);
        let mut faults = CompilerFaults { constructs: Vec::new(), proofs: ProofFault::find(run, &answers) };
        for answer in answers.iter().filter(|answer| !answer.is_about_proofs) {
            let Err(error) = answer.check(run) else { continue };
            let Some(construct) = answer.construct else { return Err(error) };
            faults.add(ConstructFault { construct, symptom: error.to_string() });
        }
        Ok(faults)
    }

    /// Adds the fault, unless its construct already has one.
    pub fn add(&mut self, fault: ConstructFault) {
        if self.fault_in(fault.construct).is_none() {
            self.constructs.push(fault);
        }
    }

    pub fn fault_in(&self, construct: Construct) -> Option<&ConstructFault> {
        self.constructs.iter().find(|fault| fault.construct == construct)
    }
}

/// Runs the self-check on probes, and returns what went wrong, if anything did.
///
/// Such a fault affects only the functions that need probes, so it is not an error.
pub fn find_probe_fault(toolchain: &Toolchain, is_optimized: bool) -> Result<Option<String>> {
    match CompilerFaults::find(toolchain, SampleBuildOptions { is_optimized, has_probes: true }) {
        Ok(_) => Ok(None),
        Err(error) if error.is::<Interrupted>() => Err(error),
        Err(error) => Ok(Some(error.root_cause().to_string())),
    }
}

fn program_for(pipeline: SampleBuildOptions) -> &'static str {
    if pipeline.has_probes { PROBED_PROGRAM } else { PROGRAM }
}

fn cache_path(toolchain: &Toolchain, pipeline: SampleBuildOptions) -> PathBuf {
    let hash = xxh3_64(program_for(pipeline).as_bytes());
    let suffix = if pipeline.is_optimized { "-optimized" } else { "" };
    toolchain.cache_dir.join(format!("checked-{}-{hash:016x}{suffix}", env!("CARGO_PKG_VERSION")))
}

/// Builds, runs and measures the self-check program for this pipeline.
pub fn measure_program(toolchain: &Toolchain, pipeline: SampleBuildOptions) -> Result<Run> {
    measure_source(toolchain, program_for(pipeline), pipeline)
}
