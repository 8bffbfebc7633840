//! Chooses the changes to try, and their order.

use crate::model::{FunctionId, MutantKind, Run, TestId, TrialChange};
use crate::mutants::faults::{Fault, FaultSite, find_repairs};
use crate::mutants::plan::MutantPlan;
use crate::source::RejectedAlteration;
use crate::threads::{self, contain_panic};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::collections::{HashMap, HashSet};

/// Each switch adds to the time of the build.
const MOST_SITES: usize = 1200;
/// A decision is flipped on its own for this many of its evaluations, from the last one back.
const MOST_SINGLE_EVALUATIONS: u64 = 8;
/// The suspicion of a line that has none of its own.
const LEAST_SUSPICION: f64 = 1e-12;
/// How promising these are, where a changed token has 1. The `n`th last evaluation gets its number divided by `n`.
const PROMISE_OF_DISABLING: f64 = 0.4;
const PROMISE_OF_LAST_EVALUATION: f64 = 0.3;

/// The share of the suspicion of each line, by its file and number.
pub type SuspiciousLines<'a> = HashMap<(&'a str, u32), f64>;

/// Failed tests that one fault is likely to explain.
pub struct FailureSubject<'a> {
    pub tests: Vec<TestId>,
    pub lines: SuspiciousLines<'a>,
}

pub struct CandidatePlan<'a> {
    run: &'a Run,
    pub changes: MutantPlan,
}

/// The changes to try for one subject, the likeliest first.
pub struct CauseCandidates<'a> {
    pub tests: &'a [TestId],
    pub candidates: Vec<Candidate<'a>>,
}

#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub function: FunctionId,
    pub fault: &'a Fault,
    /// See [`TrialChange::evaluation_from_last`].
    pub evaluation_from_last: Option<u64>,
}

impl<'a> CandidatePlan<'a> {
    pub fn new(run: &'a Run, subjects: &[FailureSubject], allowed: &[FunctionId]) -> Result<Self> {
        let failed: HashSet<TestId> = subjects.iter().flat_map(|subject| &subject.tests).copied().collect();
        let mut functions = Vec::new();
        for &id in allowed {
            let observed = run.function(id);
            let mut hits = observed.executions.iter().flat_map(|execution| &execution.hits);
            if hits.any(|hit| failed.contains(&hit.test)) {
                functions.push((id, &observed.function));
            }
        }
        let files = functions.into_iter().into_group_map_by(|(_, function)| function.file.as_str());
        let files = files.into_iter().sorted_by_key(|(file, _)| *file).collect_vec();
        let mut sites = Vec::new();
        for found in threads::map(&files, |(file, functions)| {
            contain_panic(|| find_repairs(&run.sources[*file], functions))
                .with_context(|| format!("cannot choose the changes to try in {file}"))
        }) {
            sites.extend(found?);
        }

        // Each subject's shares add up to 1, so a large cause does not crowd out a small one.
        let best_suspicion = |site: &FaultSite| {
            let of_subjects =
                subjects.iter().map(|subject| suspicion(run, subject, site.function, &site.faults[0]));
            of_subjects.fold(0.0, f64::max)
        };
        let suspicions = sites.iter().map(best_suspicion).collect_vec();
        let likeliest = (0..sites.len()).sorted_by(|a, b| suspicions[*b].total_cmp(&suspicions[*a]));
        let kept: HashSet<usize> = likeliest.take(MOST_SITES).collect();
        let sites = sites.into_iter().enumerate().filter(|(index, _)| kept.contains(index));
        let changes = MutantPlan { sites: sites.map(|(_, site)| site).collect(), unmutated: Vec::new() };
        Ok(CandidatePlan { run, changes })
    }

    pub fn leave_out(&mut self, rejected: &[RejectedAlteration]) {
        let numbers: HashSet<u64> = rejected.iter().map(|each| each.number).collect();
        self.changes.sites.retain(|site| !numbers.contains(&site.alteration.number));
    }

    pub fn cause<'s>(&'s self, subject: &'s FailureSubject) -> CauseCandidates<'s> {
        let mut promising = Vec::new();
        for site in &self.changes.sites {
            for fault in &site.faults {
                let suspicion = suspicion(self.run, subject, site.function, fault);
                let always = Candidate { function: site.function, fault, evaluation_from_last: None };
                promising.push((
                    suspicion * if disables_code(fault) { PROMISE_OF_DISABLING } else { 1.0 },
                    always,
                ));
                for evaluation in (1..=MOST_SINGLE_EVALUATIONS).filter(|_| site.flips_decision) {
                    let once = Candidate { evaluation_from_last: Some(evaluation), ..always };
                    promising.push((suspicion * PROMISE_OF_LAST_EVALUATION / evaluation as f64, once));
                }
            }
        }
        promising.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let candidates = promising.into_iter().map(|(_, candidate)| candidate).collect();
        CauseCandidates { tests: &subject.tests, candidates }
    }
}

impl Candidate<'_> {
    pub fn to_change(self) -> TrialChange {
        TrialChange {
            function: self.function,
            extent: self.fault.extent,
            replacement: self.fault.replacement.clone(),
            description: self.fault.description.clone(),
            disables_code: disables_code(self.fault),
            evaluation_from_last: self.evaluation_from_last,
        }
    }
}

/// Returns the suspicion of the most suspicious line that the fault changes.
fn suspicion(run: &Run, subject: &FailureSubject, function: FunctionId, fault: &Fault) -> f64 {
    let file = run.function(function).function.file.as_str();
    let lines = fault.extent.start.line..=fault.extent.end.line;
    lines.filter_map(|line| subject.lines.get(&(file, line)).copied()).fold(LEAST_SUSPICION, f64::max)
}

fn disables_code(fault: &Fault) -> bool {
    use MutantKind::{Boundary, BreakToContinue, ContinueToBreak, Operator, SwappedArguments, SwappedFields};
    !matches!(
        fault.kind,
        Boundary | Operator | SwappedArguments | SwappedFields | ContinueToBreak | BreakToContinue
    )
}
