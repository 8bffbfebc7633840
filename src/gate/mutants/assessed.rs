//! The mutants as reports and gates see them: with their ids, and with the waivers applied.

use super::harmless;
use super::required_code::{Relevance, RequiredCode};
use crate::coverage::{FunctionCoverage, distinct_prefix_length};
use crate::model::{Function, FunctionId, Lacking, Mutant, MutantStatus, MutationResults, UnmutatedCode};
use anyhow::{Result, bail};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap, HashSet};

/// An id is an `m` and six hex digits, unless it would clash with another.
const SHORTEST_ID: usize = 7;

pub struct MutantAssessment<'a> {
    pub results: &'a MutationResults,
    /// The mutants of the functions that are not excluded, in the run's order.
    pub mutants: Vec<AssessedMutant<'a>>,
    pub unmutated: Vec<&'a UnmutatedCode>,
}

pub struct AssessedMutant<'a> {
    pub mutant: &'a Mutant,
    pub function: &'a Function,
    /// As much of [`Mutant::full_id`] as tells this mutant from the others.
    pub id: String,
    /// Why the tests need not catch the mutant, if they need not.
    pub waiver_reason: Option<String>,
    /// Whether a gap asks for the input that the mutant lacks.
    pub repeats_a_gap: bool,
    /// Whether the mutant is missed, and probably changes no result. It counts like any miss, but is not shown.
    pub looks_harmless: bool,
}

/// The JSON report has these statuses by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ReportedStatus {
    Caught,
    Timeout,
    Missed,
    Unreached,
    Equivalent,
    Waived,
    Untested,
}

impl<'a> MutantAssessment<'a> {
    /// `functions` are those that are not excluded. `waived` has the reason of each valid waiver, by mutant digest.
    pub fn new(
        results: &'a MutationResults,
        functions: &[FunctionCoverage<'a>],
        waived: &HashMap<u64, String>,
    ) -> MutantAssessment<'a> {
        let included: BTreeMap<FunctionId, &FunctionCoverage> =
            functions.iter().map(|coverage| (coverage.id, coverage)).collect();
        let mut mutants = Vec::new();
        for own_mutants in results.mutants.chunk_by(|one, next| one.function == next.function) {
            let Some(coverage) = included.get(&own_mutants[0].function) else { continue };
            let required = RequiredCode::new(coverage);
            let is_well_tested = harmless::are_mostly_caught(own_mutants);
            for mutant in own_mutants {
                let relevance = required.relevance_of(mutant);
                let mut waiver_reason = waived.get(&mutant.digest).cloned();
                if waiver_reason.is_none() && relevance == Relevance::NotRequired {
                    waiver_reason = Some(
                        "only a path that is waived, proved impossible or not required could catch it"
                            .to_owned(),
                    );
                }
                mutants.push(AssessedMutant {
                    mutant,
                    function: coverage.function(),
                    id: mutant.full_id(),
                    waiver_reason,
                    repeats_a_gap: relevance == Relevance::RepeatsAGap,
                    looks_harmless: is_well_tested && harmless::was_absorbed(mutant),
                });
            }
        }
        shorten_ids(&mut mutants);
        let unmutated =
            results.unmutated.iter().filter(|code| included.contains_key(&code.function)).collect();
        MutantAssessment { results, mutants, unmutated }
    }

    /// Returns the misses that are worth showing, the best first.
    pub fn misses_to_show(&self) -> Vec<&AssessedMutant<'a>> {
        best_misses(&self.mutants)
    }

    /// Returns the misses that are left out only because they look harmless.
    pub fn harmless_looking_misses(&self) -> Vec<&AssessedMutant<'a>> {
        let misses = self.mutants.iter().filter(|each| each.lacking().is_some() && !each.repeats_a_gap);
        misses.filter(|miss| miss.looks_harmless).collect()
    }

    /// Returns the mutant with this id, if there is one. Fails if the id fits several mutants.
    pub fn find(&self, id: &str) -> Result<Option<&AssessedMutant<'a>>> {
        if id.len() < SHORTEST_ID {
            return Ok(None);
        }
        let mut found =
            self.mutants.iter().filter(|each| each.mutant.full_id().starts_with(id)).collect_vec();
        if !found.iter().map(|each| each.mutant.digest).all_equal() {
            let mut candidates = found.iter().map(|each| format!("{} of {}", each.id, each.function.name));
            bail!("{id} may be {}; give the longer id", candidates.join(" or "));
        }
        Ok(found.pop())
    }
}

impl AssessedMutant<'_> {
    pub fn status(&self) -> ReportedStatus {
        match self.mutant.verdict.status {
            MutantStatus::Caught => ReportedStatus::Caught,
            MutantStatus::Timeout => ReportedStatus::Timeout,
            MutantStatus::Equivalent => ReportedStatus::Equivalent,
            _ if self.waiver_reason.is_some() => ReportedStatus::Waived,
            MutantStatus::Missed(_) => ReportedStatus::Missed,
            MutantStatus::Unreached => ReportedStatus::Unreached,
            MutantStatus::Untested => ReportedStatus::Untested,
        }
    }

    /// Whether the tests are required to catch the mutant, and are not known to.
    pub fn is_open(&self) -> bool {
        matches!(self.status(), ReportedStatus::Missed | ReportedStatus::Unreached | ReportedStatus::Untested)
    }

    /// Returns what the tests lack, if the mutant is missed.
    pub fn lacking(&self) -> Option<Lacking> {
        match self.mutant.verdict.status {
            MutantStatus::Missed(lacking) if self.waiver_reason.is_none() => Some(lacking),
            _ => None,
        }
    }

    /// Returns why the mutant is not caught, or need not be.
    pub fn why(&self) -> Option<&str> {
        match self.status() {
            ReportedStatus::Waived => self.waiver_reason.as_deref(),
            _ => self.mutant.verdict.why.as_deref(),
        }
    }

    pub fn line(&self) -> u32 {
        self.mutant.extent.start.line
    }
}

/// Returns one miss for each line, leaving out those that repeat a gap or look harmless. Every function's best miss
/// comes before any function's second, as one new test often catches several mutants of a function.
pub(super) fn best_misses<'m, 'a: 'm>(
    mutants: impl IntoIterator<Item = &'m AssessedMutant<'a>>,
) -> Vec<&'m AssessedMutant<'a>> {
    let mut misses = mutants.into_iter().filter(|each| each.lacking().is_some()).collect_vec();
    misses.retain(|miss| !miss.repeats_a_gap && !miss.looks_harmless);
    misses.sort_by_key(|miss| (miss.mutant.kind, miss.lacking()));

    let mut shown_lines = HashSet::new();
    let mut shown_by_function = HashMap::<FunctionId, usize>::new();
    let mut ranked = Vec::new();
    for miss in misses {
        if shown_lines.insert((&miss.function.file, miss.line())) {
            let earlier_misses = shown_by_function.entry(miss.mutant.function).or_default();
            ranked.push((*earlier_misses, miss));
            *earlier_misses += 1;
        }
    }
    ranked.sort_by_key(|(earlier_misses, _)| *earlier_misses);
    ranked.into_iter().map(|(_, miss)| miss).collect()
}

/// Cuts each full id to as few digits as make it differ from the others.
fn shorten_ids(mutants: &mut [AssessedMutant]) {
    let groups = mutants.iter_mut().into_group_map_by(|each| each.id[..SHORTEST_ID].to_owned());
    for group in groups.into_values() {
        let full_ids = group.iter().map(|each| each.id.as_str()).collect_vec();
        let length = distinct_prefix_length(&full_ids, SHORTEST_ID);
        for mutant in group {
            mutant.id.truncate(length);
        }
    }
}
