//! Says why a proof is true.

use super::events::{branch_name, located_clause, located_subject};
use crate::coverage::{Event, ProofReason, tested_value};
use crate::model::{Flow, Outcome};
use crate::paths::EdgeId;
use itertools::Itertools;

const MAX_DECISIONS_NAMED: usize = 8;

/// Returns a clause that can follow "since", as in "`a` does not change between lines 3 and 5".
pub fn describe_proof_reason(flow: &Flow, reason: &ProofReason) -> String {
    match reason {
        ProofReason::TestedTwice { earlier, again } => {
            let value = outcome(flow, *earlier).map_or("", tested_value);
            let first_line = line(flow, *earlier);
            let second_line = line(flow, *again);
            if first_line == second_line {
                format!("`{value}` does not change between its tests in line {first_line}")
            } else {
                format!("`{value}` does not change between lines {first_line} and {second_line}")
            }
        }
        ProofReason::DecidedEarlier { earlier, dead } => {
            let condition = located_clause(flow, Event::Edge(*earlier));
            format!("line {} is reached only when {condition}", line(flow, *dead))
        }
        ProofReason::InsideDeadBranch(outer) => {
            format!("it lies in {}, which never runs", branch_name(flow, Event::Edge(*outer)))
        }
        ProofReason::CannotFinish => {
            "no call that does so can finish, unless by a way that is not required, such as a panic"
                .to_owned()
        }
        ProofReason::ExcludedByValues(edge) => match outcome(flow, *edge) {
            Some(outcome) => {
                format!("`{}` can have no such value at line {}", outcome.subject, outcome.at.start.line)
            }
            None => "every call leaves the loop before it repeats".to_owned(),
        },
        ProofReason::FollowsFromOthers(events) => describe_implication(flow, events),
    }
}

fn describe_implication(flow: &Flow, events: &[Event]) -> String {
    let outcomes = events.iter().filter_map(|event| event.outcome(flow));
    let decisions = outcomes.map(|outcome| located_subject(flow, outcome)).dedup().collect_vec();
    match &decisions[..] {
        [] => "the values in the loop leave no other way".to_owned(),
        [only] => format!("the values that reach {only} leave it no other way"),
        [others @ .., last] => {
            format!("{last} follows from {}", others.iter().take(MAX_DECISIONS_NAMED).join(" and "))
        }
    }
}

fn outcome(flow: &Flow, edge: EdgeId) -> Option<&Outcome> {
    flow.edge(edge).outcome.as_deref()
}

fn line(flow: &Flow, edge: EdgeId) -> u32 {
    outcome(flow, edge).map_or(0, |outcome| outcome.at.start.line)
}
