//! Checks each `[[waiver]]` of a mutant against the verdicts of a run.

use crate::gate::kind::GateKind;
use crate::gate::miss::{Counterexample, FileLine, GateMiss, MissReason, WaiverFault, WaiverLabel};
use crate::gate::waivers::{cfg_of_function, has_unbuilt_code};
use crate::model::{FunctionId, Mutant, MutationResults, Observed, Run, identifiers};
use crate::runs::{declared_name, may_have_had_key};
use itertools::Itertools;
use std::collections::HashMap;
use std::path::Path;

#[derive(Clone)]
pub struct MutantWaiver {
    pub id: String,
    /// The mutant's [`Mutant::full_id`].
    pub full_id: String,
    /// The key and the file that the function had when the waiver was written.
    pub function: String,
    pub file: String,
    pub reason: String,
    /// The waiver's own line in the settings.
    pub location: FileLine,
}

#[derive(Default)]
pub struct CheckedMutantWaivers {
    /// The reason of each valid waiver, by the digest of its mutant.
    pub reasons: HashMap<u64, String>,
    pub faults: Vec<GateMiss>,
}

pub fn check_mutant_waivers(
    waivers: &[MutantWaiver],
    run: &Run,
    results: &MutationResults,
    root: &Path,
) -> CheckedMutantWaivers {
    let mut checked = CheckedMutantWaivers::default();
    if waivers.is_empty() {
        return checked;
    }
    let by_full_id = results.mutants.iter().into_group_map_by(|mutant| mutant.full_id());
    for waiver in waivers {
        let Some(mutants) = by_full_id.get(&waiver.full_id) else {
            if waiver.would_have_been_tried(run, results, root) {
                checked.faults.push(waiver.miss(WaiverFault::MatchesNothing, None));
            }
            continue;
        };
        match mutants.iter().find(|mutant| mutant.verdict.status.is_caught()) {
            Some(caught) => checked.faults.push(waiver.disproved_by(caught)),
            None => _ = checked.reasons.insert(mutants[0].digest, waiver.reason.clone()),
        }
    }
    checked
}

impl MutantWaiver {
    /// Whether the run would have the waiver's mutant if the code still had it. Where this run cannot tell, as when
    /// a feature may have left the function out, the waiver is not at fault.
    fn would_have_been_tried(&self, run: &Run, results: &MutationResults, root: &Path) -> bool {
        let mut has_moved_out_of_sight = false;
        for (index, Observed { function, .. }) in run.functions.iter().enumerate() {
            let was_tried = results.is_whole() && results.functions.binary_search(&FunctionId(index)).is_ok();
            if function.key == self.function {
                let may_be_namesake = cfg_of_function(run, function).is_some()
                    || (function.file != self.file && self.may_be_in_its_file(run, root));
                return was_tried && !may_be_namesake && !has_unbuilt_code(run, function);
            }
            has_moved_out_of_sight |= !was_tried && may_have_had_key(function, &self.function);
        }
        !has_moved_out_of_sight && !self.may_be_in_its_file(run, root)
    }

    fn may_be_in_its_file(&self, run: &Run, root: &Path) -> bool {
        let name = declared_name(&self.function);
        let has_name = |text: &str| identifiers(text).any(|word| word == name);
        match run.sources.get(&self.file) {
            Some(source) => has_name(source.as_str()),
            // The file was not built, and a macro in it may make up the function's name.
            None => root.join(&self.file).exists(),
        }
    }

    fn disproved_by(&self, caught: &Mutant) -> GateMiss {
        let test = caught.verdict.test.as_ref().map_or("a test", |test| &test.name).to_owned();
        self.miss(WaiverFault::Disproved(Counterexample::CaughtMutant { test }), Some(caught.function))
    }

    fn miss(&self, fault: WaiverFault, function: Option<FunctionId>) -> GateMiss {
        let waiver = WaiverLabel::OfMutant {
            id: self.id.clone(),
            function: self.function.clone(),
            reason: self.reason.clone(),
        };
        let reason = MissReason::InvalidWaiver { waiver, fault };
        GateMiss { function, ..GateMiss::at_location(GateKind::Waivers, self.location.clone(), reason) }
    }
}
