//! Guesses what a user would lose if the code behind a gap or a mutant were wrong.
//!
//! The guess goes by names and syntax. It only orders what reports show, and never changes a number or a verdict.

mod branches;
mod error_makers;
mod errors;
mod roles;
mod scale;
#[cfg(test)]
mod tests;

pub use scale::Stakes;

use super::{Event, FunctionCoverage, SpanMeasurement};
use crate::model::{DecisionKind, EdgeRole, Function, FunctionKind, Mutant, MutantKind, Run};
use crate::paths::EdgeId;
use crate::threads;
use branches::FileBranches;
use error_makers::ErrorMakers;
use itertools::Itertools;
use roles::FunctionRoles;
use std::collections::HashMap;

/// A function without decisions that has fewer lines than this is taken for an accessor or a wrapper.
const MIN_LINES_OF_LOGIC: u32 = 8;

pub struct StakesEstimator<'a> {
    roles: FunctionRoles,
    error_makers: ErrorMakers<'a>,
    files: HashMap<&'a str, FileBranches<'a>>,
}

impl<'a> StakesEstimator<'a> {
    pub fn new(run: &'a Run) -> Self {
        let sources = run.sources.iter().collect_vec();
        let parsed = threads::map(&sources, |&(name, source)| (name.as_str(), FileBranches::new(source)));
        let files: HashMap<_, _> = parsed.into_iter().collect();
        StakesEstimator { roles: FunctionRoles::new(run), error_makers: ErrorMakers::new(run, &files), files }
    }

    /// `function` is the one that the mutant is in.
    pub fn rate_mutant(&self, function: &Function, mutant: &Mutant) -> Stakes {
        let file = self.files.get(function.file.as_str());
        let drops_logging = mutant.kind == MutantKind::DroppedStatement
            && file.is_some_and(|file| file.is_logging_call(mutant.extent));
        let stakes = if drops_logging { Stakes::Diagnostics } else { Stakes::Logic };
        stakes.min(self.roles.ceiling(mutant.function))
    }

    /// Sets the stakes of each of the function's gaps.
    pub fn rate_gaps(&self, coverage: &mut FunctionCoverage) {
        let (function, ceiling) = (coverage.function(), self.roles.ceiling(coverage.id));
        let Ok(measurement) = &mut coverage.measurement else { return };
        let stakes = measurement
            .gaps
            .iter()
            .map(|gap| self.rate_rule(function, measurement, &gap.events))
            .collect_vec();
        for (gap, stakes) in measurement.gaps.iter_mut().zip(stakes) {
            gap.stakes = stakes.min(ceiling);
        }
    }

    fn rate_rule(&self, function: &Function, measurement: &SpanMeasurement, events: &[Event]) -> Stakes {
        match events {
            [Event::Edge(edge)] => self.rate_edge(function, measurement, *edge),
            [Event::Call] => {
                let lines = function.extent.end.line.saturating_sub(function.line) + 1;
                let has_logic = function.kind == FunctionKind::Function && lines >= MIN_LINES_OF_LOGIC;
                if has_logic { Stakes::Logic } else { Stakes::Minor }
            }
            // A tie is worth little if one of its decisions is.
            _ => {
                let edges = events.iter().filter_map(|event| event.edge());
                let decisions = edges.map(|edge| self.rate_decision_of(function, measurement, edge));
                match decisions.min().unwrap_or(Stakes::Minor) {
                    // The tests would pass if the two conditions were swapped.
                    least if least >= Stakes::Logic && events.len() == 2 => Stakes::OtherResult,
                    least => least.min(Stakes::Logic),
                }
            }
        }
    }

    fn rate_decision_of(&self, function: &Function, measurement: &SpanMeasurement, edge: EdgeId) -> Stakes {
        let graph = measurement.plan.graph();
        let sides =
            graph.outgoing(graph.source(edge)).map(|side| self.rate_edge(function, measurement, side));
        let (least, most) = sides.minmax().into_option().unwrap_or_default();
        if least < Stakes::Minor { least } else { most }
    }

    fn rate_edge(&self, function: &Function, measurement: &SpanMeasurement, id: EdgeId) -> Stakes {
        let edge = measurement.flow.edge(id);
        let (Some(outcome), Some(file)) = (&edge.outcome, self.files.get(function.file.as_str())) else {
            return Stakes::Minor;
        };
        if function
            .dependency_errors
            .iter()
            .any(|whole| measurement.edge_ids.get(whole.index()) == Some(&Some(id)))
        {
            return Stakes::PassesErrorOn;
        }
        if edge.role == EdgeRole::Error {
            return file.rate_question_mark(function, outcome, &|source| self.error_makers.is_own(source));
        }
        if outcome.kind == DecisionKind::Macro
            && branches::is_logging_macro(outcome.subject.trim_end_matches('!'))
        {
            return Stakes::Diagnostics;
        }
        if let EdgeRole::MacroExit(name) = &edge.role {
            return if branches::is_refusing_macro(name) { Stakes::Refusal } else { Stakes::Minor };
        }
        file.rate_branch(outcome, &|source| self.error_makers.is_own(source)).unwrap_or_else(|| {
            // The branch has no block. It still matters if it is the only way to the code after it.
            let is_only_way = measurement.plan.graph().incoming(edge.to).count() == 1;
            let has_code =
                measurement.flow.nodes[edge.to.index()].code.iter().any(|code| file.is_code(*code));
            if is_only_way && has_code && outcome.kind != DecisionKind::Loop {
                Stakes::Logic
            } else {
                Stakes::Minor
            }
        })
    }
}
