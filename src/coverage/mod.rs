//! How much of each function's path space the passing tests span.

mod base;
mod dependency;
mod event;
mod examples;
mod gap;
mod gaps;
mod grounds;
mod measure;
mod proof;
mod sightings;
mod suggestion;
#[cfg(test)]
mod tests;
mod ties;
mod waiver;
mod why;
mod wording;

pub use event::Event;
use gap::ID_DIGITS;
pub use gap::{Gap, Nearest, digest};
pub use grounds::Ground;
use itertools::Itertools;
pub use measure::{Measure, Proof, Ran, Waived, Withdrawn};
pub use waiver::{Claim, Waiver};

use crate::model::{Function, FunctionId, Observed, Requirements, Run};

/// One function of a run, judged.
pub struct Coverage<'a> {
    pub id: FunctionId,
    pub observed: &'a Observed,
    /// An error says why the function is unmeasured.
    pub measure: Result<Measure<'a>, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Full,
    Partial,
    Untested,
    Unmeasured,
}

/// Sums over functions. An unmeasured one adds to `functions` and `unmeasured` only.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Totals {
    pub functions: usize,
    pub complexity: usize,
    pub rank: usize,
    /// All that is off the target.
    pub waived: usize,
    /// How many of those are proved impossible.
    pub proved: usize,
    pub unmeasured: usize,
    /// Functions at full span.
    pub full: usize,
}

impl<'a> Coverage<'a> {
    pub fn of(run: &'a Run, id: FunctionId, requirements: &Requirements) -> Self {
        Coverage::with_waivers(run, id, requirements, &[])
    }

    pub fn with_waivers(
        run: &'a Run,
        id: FunctionId,
        requirements: &Requirements,
        waivers: &[Waiver],
    ) -> Self {
        let mut coverage = Coverage::for_planning(run, id, requirements);
        if let Ok(measure) = &mut coverage.measure {
            measure.find_gaps(run, coverage.observed, waivers);
            // They are large, and from here on only tell what a proof rests on.
            measure.pieces.take_if(|_| measure.proofs.is_empty());
        }
        coverage
    }

    /// Its gaps are not looked for, which is most of the work, so its status means nothing.
    pub fn for_planning(run: &'a Run, id: FunctionId, requirements: &Requirements) -> Self {
        let observed = run.function(id);
        let flow = observed.function.flow.as_ref().map_err(ToString::to_string);
        let measure = flow.and_then(|flow| {
            let mut measure = Measure::of(run, observed, flow, requirements)?;
            if requirements.proofs {
                proof::apply(&mut measure, run, observed, flow);
            }
            Ok(measure)
        });
        Coverage { id, observed, measure }
    }

    pub fn function(&self) -> &'a Function {
        &self.observed.function
    }

    pub fn gaps(&self) -> &[Gap] {
        self.measure.as_ref().map_or(&[], |measure| &measure.gaps)
    }

    pub fn status(&self) -> Status {
        match &self.measure {
            Err(_) => Status::Unmeasured,
            Ok(measure) if measure.gaps.is_empty() => Status::Full,
            Ok(measure) if measure.rank() == 0 => Status::Untested,
            Ok(_) => Status::Partial,
        }
    }

    /// Why the true rank may be higher than the one reported.
    pub fn lower_bound(&self) -> Option<String> {
        let measure = self
            .measure
            .as_ref()
            .ok()
            .filter(|measure| measure.rank() + measure.proofs.len() < measure.complexity())?;
        let is_blind = measure.rank() > 0 && measure.flow.edges.iter().any(|edge| edge.unobservable);
        let blind = "rustc has no counter that tells two of its outcomes apart";
        self.observed.lower_bound.as_ref().map(ToString::to_string).or(is_blind.then(|| blind.to_owned()))
    }
}

impl Measure<'_> {
    fn find_gaps(&mut self, run: &Run, observed: &Observed, waivers: &[Waiver]) {
        if self.rank() < self.complexity() {
            let mut known = dependency::laws(self.plan.graph());
            self.proofs.iter().for_each(|proof| _ = known.insert(&proof.dependency));
            let (waived, is_ruled_out) = waiver::apply(self, waivers, &mut known);
            self.waived = waived;
            self.needless_waivers = waiver::needless(self, waivers);
            let dependencies = dependency::simplest(run, self, known);
            self.gaps = gaps::find(run, observed, self, &dependencies, &is_ruled_out);
        }
    }
}

impl Totals {
    pub fn of<'a>(functions: impl IntoIterator<Item = &'a Coverage<'a>>) -> Totals {
        let mut totals = Totals::default();
        for coverage in functions {
            totals.functions += 1;
            totals.full += usize::from(coverage.status() == Status::Full);
            match &coverage.measure {
                Ok(measure) => {
                    totals.complexity += measure.complexity();
                    totals.rank += measure.rank();
                    totals.waived += measure.off_target();
                    totals.proved += measure.proofs.len();
                }
                Err(_) => totals.unmeasured += 1,
            }
        }
        totals
    }

    /// The paths that tests must span.
    pub fn target(self) -> usize {
        self.complexity - self.waived
    }

    pub fn percent(self) -> f64 {
        if self.target() == 0 { 100.0 } else { 100.0 * self.rank as f64 / self.target() as f64 }
    }

    /// Rounded down, so that only full span reads as 100%.
    pub fn percent_text(self) -> String {
        let tenths = (self.rank * 1000).checked_div(self.target()).unwrap_or(1000);
        format!("{}.{}%", tenths / 10, tenths % 10)
    }
}

/// Gives gaps that share an id as many more digits as tell them apart.
pub fn lengthen_clashing_ids(functions: &mut [Coverage]) {
    let gaps =
        functions.iter_mut().flat_map(|coverage| &mut coverage.measure).flat_map(|measure| &mut measure.gaps);
    for mut clashing in
        gaps.into_group_map_by(|gap| gap.id.clone()).into_values().filter(|gaps| gaps.len() > 1)
    {
        let all = clashing[0].digest.len();
        let is_enough = |digits: &usize| clashing.iter().map(|gap| &gap.digest[..*digits]).all_unique();
        let digits = (ID_DIGITS..all).find(is_enough).unwrap_or(all);
        clashing.iter_mut().for_each(|gap| gap.id = gap.digest[..digits].to_owned());
    }
}
