//! Applies the settings and the waivers to a run, which gives the functions that reports and gates see.

use super::mutants::{MutantAssessment, check_mutant_waivers};
use super::settings::Settings;
use super::waivers::CheckedWaivers;
use crate::coverage::{FunctionCoverage, StakesEstimator, lengthen_clashing_ids};
use crate::model::{FunctionId, Run};
use crate::threads;
use std::path::Path;

pub struct Assessment<'a> {
    /// The functions that are not excluded, with their waivers applied.
    pub functions: Vec<FunctionCoverage<'a>>,
    /// `None` if the run was made without `--mutants`.
    pub mutants: Option<MutantAssessment<'a>>,
    pub waivers: CheckedWaivers,
}

impl<'a> Assessment<'a> {
    pub fn new(run: &'a Run, settings: &Settings, root: &Path) -> Assessment<'a> {
        let mut waivers = check_waivers(run, settings, root);
        let mut functions = threads::map(&included_functions(run, &waivers), |&id| {
            FunctionCoverage::with_waivers(run, id, &settings.requirements, waivers.for_function(id))
        });
        lengthen_clashing_ids(&mut functions);

        let mut mutants = None;
        if let Some(results) = &run.mutation {
            let checked = check_mutant_waivers(&settings.mutant_waivers, run, results, root);
            waivers.add_mutant_waivers(settings.mutant_waivers.len(), checked.faults);
            mutants = Some(MutantAssessment::new(results, &functions, &checked.reasons));
        }
        Assessment { functions, mutants, waivers }
    }

    /// Guesses what is at stake in each gap and mutant, which decides their order in reports.
    pub fn with_stakes(mut self, run: &Run) -> Assessment<'a> {
        let estimator = StakesEstimator::new(run);
        for coverage in &mut self.functions {
            estimator.rate_gaps(coverage);
        }
        for each in self.mutants.iter_mut().flat_map(|assessment| &mut assessment.mutants) {
            each.stakes = estimator.rate_mutant(each.function, each.mutant);
        }
        self
    }
}

/// Returns the ids of the functions of [`Assessment::new`], in order.
pub fn functions_to_mutate(run: &Run, settings: &Settings, root: &Path) -> Vec<FunctionId> {
    included_functions(run, &check_waivers(run, settings, root))
}

/// Returns the same functions as [`Assessment::new`], but with their plans only, which is less work.
pub fn functions_for_planning<'a>(
    run: &'a Run,
    settings: &Settings,
    root: &Path,
) -> Vec<FunctionCoverage<'a>> {
    let waivers = check_waivers(run, settings, root);
    let ids = included_functions(run, &waivers);
    ids.into_iter().map(|id| FunctionCoverage::for_planning(run, id, &settings.requirements)).collect()
}

fn check_waivers(run: &Run, settings: &Settings, root: &Path) -> CheckedWaivers {
    let mut waivers = CheckedWaivers::check(run, &settings.waivers, &settings.requirements, root);
    waivers.exclude(run, |function| settings.excludes(function));
    waivers
}

fn included_functions(run: &Run, waivers: &CheckedWaivers) -> Vec<FunctionId> {
    (0..run.functions.len()).map(FunctionId).filter(|id| !waivers.is_excluded(*id)).collect()
}
