//! Builds the mutants for a caller that runs them by itself.

use super::plan::{MutantPlan, MutantSelection};
use crate::harness::{self, BuildSelection, InstrumentedBuild, RunOptions, Toolchain, Workspace};
use crate::model::{FunctionId, MutantKind, Run};
use anyhow::Result;
use std::collections::HashSet;

/// A build in which any one of the mutants can be switched on.
pub struct SwitchedBuild {
    pub build: InstrumentedBuild,
    pub mutants: Vec<SwitchedMutant>,
}

#[derive(Clone, Copy)]
pub struct SwitchedMutant {
    /// The mutant's digest, which is also its number at the switch.
    pub digest: u64,
    pub function: FunctionId,
    pub kind: MutantKind,
}

/// Builds the chosen mutants, and leaves out those whose switches do not compile. The caller holds the workspace's lock.
pub fn build_with_switches(
    run: &Run,
    workspace: &Workspace,
    toolchain: &Toolchain,
    cargo_selection: &BuildSelection,
    mutant_selection: &MutantSelection,
) -> Result<SwitchedBuild> {
    let plan = MutantPlan::new(run, mutant_selection)?;
    let alterations = plan.alterations(run, &workspace.root)?;
    let altered =
        harness::build_altered(workspace, toolchain, cargo_selection, &RunOptions::default(), &alterations)?;
    let rejected: HashSet<u64> = altered.rejected.iter().map(|each| each.number).collect();
    let mut mutants = Vec::new();
    for mutant in plan.mutants() {
        if !rejected.contains(&mutant.site.alteration.number) {
            let fault = mutant.fault;
            mutants.push(SwitchedMutant {
                digest: fault.digest,
                function: mutant.site.function,
                kind: fault.kind,
            });
        }
    }
    Ok(SwitchedBuild { build: altered.build, mutants })
}
