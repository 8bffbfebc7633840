//! The coverage of one function.

use super::gap::{Gap, ID_DIGITS};
use super::{SpanMeasurement, Waiver, gap_search, proof};
use crate::model::{
    Function, FunctionId, LowerBoundReason, Observed, Run, SpanRequirements, UnmeasuredReason,
};
use itertools::Itertools;

/// One function of a run, with what the passing tests span of its paths.
pub struct FunctionCoverage<'a> {
    pub id: FunctionId,
    pub observed: &'a Observed,
    pub measurement: Result<SpanMeasurement<'a>, UnmeasuredReason>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CoverageStatus {
    /// The function has no gaps.
    Full,
    Partial,
    /// The function has gaps, and its rank is zero.
    Untested,
    Unmeasured,
}

impl<'a> FunctionCoverage<'a> {
    /// Measures a function and finds its gaps, as if the user had waived nothing.
    pub fn without_waivers(run: &'a Run, id: FunctionId, requirements: &SpanRequirements) -> Self {
        FunctionCoverage::with_waivers(run, id, requirements, &[])
    }

    /// Measures a function and finds the gaps that the waivers leave.
    pub fn with_waivers(
        run: &'a Run,
        id: FunctionId,
        requirements: &SpanRequirements,
        waivers: &[Waiver],
    ) -> Self {
        let mut coverage = FunctionCoverage::for_planning(run, id, requirements);
        if let Ok(measurement) = &mut coverage.measurement {
            gap_search::add_gaps(measurement, run, coverage.observed, waivers);
            // The pieces are large, and from here on they are only needed to explain proofs.
            if measurement.proofs.is_empty() {
                measurement.pieces = None;
            }
        }
        coverage
    }

    /// Measures a function but skips the search for gaps, which is most of the work. The result has no gaps, so its
    /// [`status`](Self::status) is meaningless.
    pub fn for_planning(run: &'a Run, id: FunctionId, requirements: &SpanRequirements) -> Self {
        let observed = run.function(id);
        let mut coverage =
            FunctionCoverage { id, observed, measurement: SpanMeasurement::new(run, observed, requirements) };
        if requirements.proofs
            && let Ok(measurement) = &mut coverage.measurement
        {
            proof::apply(measurement, run, observed);
        }
        coverage
    }

    pub fn function(&self) -> &'a Function {
        &self.observed.function
    }

    pub fn gaps(&self) -> &[Gap] {
        match &self.measurement {
            Ok(measurement) => &measurement.gaps,
            Err(_) => &[],
        }
    }

    pub fn status(&self) -> CoverageStatus {
        match &self.measurement {
            Err(_) => CoverageStatus::Unmeasured,
            Ok(measurement) if measurement.gaps.is_empty() => CoverageStatus::Full,
            Ok(measurement) if measurement.rank() == 0 => CoverageStatus::Untested,
            Ok(_) => CoverageStatus::Partial,
        }
    }

    /// Returns why the true rank may be higher than the reported one, or `None` if the rank is exact.
    pub fn lower_bound(&self) -> Option<LowerBoundReason> {
        let measurement = self.measurement.as_ref().ok()?;
        if measurement.rank() + measurement.proofs.len() >= measurement.complexity() {
            return None;
        }
        if let Some(reason) = &self.observed.lower_bound {
            return Some(reason.clone());
        }
        let has_unobservable_edge = measurement.flow.edges.iter().any(|edge| edge.unobservable);
        if measurement.rank() > 0 && has_unobservable_edge {
            return Some(LowerBoundReason::OutcomesNotToldApart);
        }
        None
    }
}

/// Returns the least length, from `shortest` on, at which the starts of some equally long ASCII ids all differ. If
/// there is none, returns their whole length.
pub fn distinct_prefix_length(full_ids: &[&str], shortest: usize) -> usize {
    let whole = full_ids.first().map_or(shortest, |id| id.len());
    let is_enough = |length: &usize| full_ids.iter().map(|id| &id[..*length]).all_unique();
    (shortest..whole).find(is_enough).unwrap_or(whole)
}

/// Lengthens the ids that several gaps share, by as few digits as make the ids differ.
pub fn lengthen_clashing_ids(functions: &mut [FunctionCoverage]) {
    let measurements = functions.iter_mut().flat_map(|coverage| &mut coverage.measurement);
    let gaps = measurements.flat_map(|measurement| &mut measurement.gaps);
    for gaps_with_same_id in gaps.into_group_map_by(|gap| gap.id.clone()).into_values() {
        if gaps_with_same_id.len() == 1 {
            continue;
        }
        let digests = gaps_with_same_id.iter().map(|gap| gap.digest.as_str()).collect_vec();
        let digits = distinct_prefix_length(&digests, ID_DIGITS);
        for gap in gaps_with_same_id {
            gap.id = gap.digest[..digits].to_owned();
        }
    }
}
