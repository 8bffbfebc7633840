//! Relates the mutants of a function to its gaps, so that a report asks for no test twice, and for none that the
//! settings, a waiver or a proof have made needless.

use crate::coverage::FunctionCoverage;
use crate::model::{DecisionAnswer, EdgeRole, Flow, FlowEdge, Lacking, Mutant, MutantKind, MutantStatus};
use std::collections::HashSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relevance {
    /// The gaps say nothing of the mutant.
    OwnFinding,
    /// The mutant is on a decision with an outcome that no test takes, and a gap asks for that outcome.
    RepeatsAGap,
    /// Only a path that the tests need not take could catch the mutant.
    NotRequired,
}

#[derive(Clone, Copy, PartialEq)]
enum EdgeState {
    Taken,
    InAGap,
    NotRequired,
}

pub struct RequiredCode<'a> {
    /// `None` if the function is unmeasured.
    flow: Option<&'a Flow>,
    /// The state of each edge of the flow.
    states: Vec<EdgeState>,
}

impl<'a> RequiredCode<'a> {
    pub fn new(coverage: &FunctionCoverage<'a>) -> RequiredCode<'a> {
        let (Ok(flow), Ok(measurement)) = (&coverage.function().flow, &coverage.measurement) else {
            return RequiredCode { flow: None, states: Vec::new() };
        };
        let in_gaps: HashSet<_> = measurement.gaps.iter().flat_map(|gap| &gap.route.walk).collect();
        let mut states = Vec::new();
        for (count, required_id) in coverage.observed.edge_counts().into_iter().zip(&measurement.edge_ids) {
            states.push(match required_id {
                _ if count > 0 => EdgeState::Taken,
                None => EdgeState::NotRequired,
                Some(id) if in_gaps.contains(id) => EdgeState::InAGap,
                Some(_) if measurement.waived_or_proved() > 0 => EdgeState::NotRequired,
                // The function has full span by sums of executions, which are not counted by edge.
                Some(_) => EdgeState::Taken,
            });
        }
        RequiredCode { flow: Some(flow), states }
    }

    pub fn relevance_of(&self, mutant: &Mutant) -> Relevance {
        let Some(flow) = self.flow else { return Relevance::OwnFinding };
        match mutant.verdict.status {
            MutantStatus::Missed(lacking) => self.relevance_of_miss(flow, mutant, lacking),
            MutantStatus::Unreached if self.is_out_of_required_reach(flow, mutant) => Relevance::NotRequired,
            _ => Relevance::OwnFinding,
        }
    }

    fn relevance_of_miss(&self, flow: &Flow, mutant: &Mutant, lacking: Lacking) -> Relevance {
        let is_forced = matches!(mutant.kind, MutantKind::ConditionTrue | MutantKind::ConditionFalse);
        let lacks_other_outcome = is_forced && lacking == Lacking::Input && mutant.verdict.changed_tests == 0;
        if !lacks_other_outcome && mutant.kind != MutantKind::Boundary {
            return Relevance::OwnFinding;
        }
        let states = self.states_of(flow, |edge| {
            edge.outcome.as_ref().is_some_and(|outcome| {
                matches!(outcome.answer, DecisionAnswer::True | DecisionAnswer::False)
                    && mutant.extent.overlaps(outcome.at)
            })
        });
        let is_one_decision = states.len() == 2;
        if states.contains(&EdgeState::InAGap) {
            Relevance::RepeatsAGap
        } else if lacks_other_outcome && is_one_decision && states.contains(&EdgeState::NotRequired) {
            Relevance::NotRequired
        } else {
            Relevance::OwnFinding
        }
    }

    fn is_out_of_required_reach(&self, flow: &Flow, mutant: &Mutant) -> bool {
        let mut states = self.states_of(flow, |edge| {
            flow.nodes[edge.to.index()].code.iter().any(|code| code.contains(mutant.extent.start))
        });
        if mutant.kind == MutantKind::IgnoredError {
            let last_character = mutant.extent.last_character();
            states = self.states_of(flow, |edge| {
                edge.role == EdgeRole::Error
                    && edge.outcome.as_ref().is_some_and(|outcome| outcome.at.overlaps(last_character))
            });
        }
        !states.is_empty() && states.iter().all(|state| *state == EdgeState::NotRequired)
    }

    fn states_of(&self, flow: &Flow, is_wanted: impl Fn(&FlowEdge) -> bool) -> Vec<EdgeState> {
        let edges = flow.edges.iter().zip(&self.states);
        edges.filter(|(edge, _)| is_wanted(edge)).map(|(_, state)| *state).collect()
    }
}
