//! Finds a reason for a proof that a reader can check against the source.
//!
//! The prover works on MIR and keeps no derivation, so the reason is reconstructed from the flow. It is only shown to
//! the user: no proof depends on it.

use super::Event;
use crate::model::{DecisionAnswer, DecisionKind, Flow, Outcome, is_identifier_char};
use crate::paths::EdgeId;
use fixedbitset::FixedBitSet;
use itertools::Itertools;

/// How many earlier outcomes are tried as the cause of a dead edge. Each costs a pass over the flow.
const MAX_CANDIDATES: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProofReason {
    /// Two decisions test the same value, which does not change between them.
    TestedTwice { earlier: EdgeId, again: EdgeId },
    /// Every way to the dead edge takes an earlier outcome about one of the same variables.
    DecidedEarlier { earlier: EdgeId, dead: EdgeId },
    /// Every way to the dead edge takes this edge, which is dead too.
    InsideDeadBranch(EdgeId),
    /// The event can happen, but no call in which it does can finish by a required way.
    CannotFinish,
    /// No value that reaches this edge's decision leads to the edge.
    ExcludedByValues(EdgeId),
    /// The last of these events follows from the others.
    FollowsFromOthers(Vec<Event>),
}

impl ProofReason {
    /// Returns why the code forces the parity rule that has these events. `live_edges` are the edges that may run.
    pub(super) fn for_rule(flow: &Flow, live_edges: &FixedBitSet, events: &[Event]) -> ProofReason {
        match *events {
            [Event::Edge(edge)] if !live_edges.contains(edge.index()) => {
                ProofReason::for_dead_edge(flow, live_edges, edge)
            }
            [_] => ProofReason::CannotFinish,
            _ => match find_repeated_test(flow, events) {
                Some((earlier, again)) => ProofReason::TestedTwice { earlier, again },
                None => ProofReason::FollowsFromOthers(events.to_vec()),
            },
        }
    }

    /// Returns why an edge can never run.
    pub(super) fn for_dead_edge(flow: &Flow, live_edges: &FixedBitSet, dead: EdgeId) -> ProofReason {
        // The nearest outcomes come first.
        let earlier_outcomes =
            (0..dead.index()).rev().map(EdgeId::new).filter(|edge| flow.edge(*edge).outcome.is_some());
        let dominates_dead = |edge: &EdgeId| dominates(flow, *edge, dead);

        let also_dead = earlier_outcomes.clone().filter(|edge| !live_edges.contains(edge.index()));
        if let Some(outermost) = also_dead.take(MAX_CANDIDATES).filter(dominates_dead).last() {
            return ProofReason::InsideDeadBranch(outermost);
        }

        let variables = tested_variables(flow, dead);
        let shares_a_variable =
            |edge: &EdgeId| tested_variables(flow, *edge).iter().any(|name| variables.contains(name));
        let related = earlier_outcomes
            .filter(shares_a_variable)
            .take(MAX_CANDIDATES)
            .filter(dominates_dead)
            .collect_vec();
        if let Some(&earlier) = related.iter().find(|edge| is_retest(flow, **edge, dead, Agreement::Opposite))
        {
            return ProofReason::TestedTwice { earlier, again: dead };
        }
        match related.first() {
            Some(&earlier) => ProofReason::DecidedEarlier { earlier, dead },
            None => ProofReason::ExcludedByValues(dead),
        }
    }
}

/// Returns the two edges of a rule, in order, if the second only repeats the test of the first.
pub fn find_repeated_test(flow: &Flow, events: &[Event]) -> Option<(EdgeId, EdgeId)> {
    let (earlier, again) = events.iter().filter_map(|event| event.edge()).collect_tuple()?;
    if is_retest(flow, earlier, again, Agreement::Same) { Some((earlier, again)) } else { None }
}

/// Whether every way from the begin to the edge `later` takes the edge `earlier`.
fn dominates(flow: &Flow, earlier: EdgeId, later: EdgeId) -> bool {
    let is_reached = flow.reached_without(|edge| std::ptr::eq(edge, flow.edge(earlier)));
    !is_reached[flow.edge(later).from.index()]
}

/// How two outcomes about the same value relate.
#[derive(Clone, Copy, PartialEq)]
enum Agreement {
    Same,
    Opposite,
}

/// Whether two outcomes belong to separate tests of one value, and relate as `expected`. Outcomes that are not plain
/// `true` or `false` are taken to relate as expected.
fn is_retest(flow: &Flow, earlier: EdgeId, again: EdgeId, expected: Agreement) -> bool {
    let (Some(first), Some(second)) = (&flow.edge(earlier).outcome, &flow.edge(again).outcome) else {
        return false;
    };
    tested_value(first) == tested_value(second)
        && first.at != second.at
        && agreement(first, second).is_none_or(|actual| actual == expected)
        && !are_arms_of_one_match(flow, earlier, again)
}

/// Returns an outcome's subject without a leading `!` or `&`.
pub fn tested_value(outcome: &Outcome) -> &str {
    outcome.subject.trim_start_matches(['!', '&'])
}

fn agreement(first: &Outcome, second: &Outcome) -> Option<Agreement> {
    if asserted_truth(first)? == asserted_truth(second)? {
        Some(Agreement::Same)
    } else {
        Some(Agreement::Opposite)
    }
}

/// Returns what an outcome says about its tested value: "`!a` is false" says that `a` is true.
fn asserted_truth(outcome: &Outcome) -> Option<bool> {
    let is_negated = outcome.subject.starts_with('!');
    match outcome.answer {
        DecisionAnswer::True => Some(!is_negated),
        DecisionAnswer::False => Some(is_negated),
        _ => None,
    }
}

/// The later arms of a `match` are a separate decision in the flow, but a reader sees only one decision.
fn are_arms_of_one_match(flow: &Flow, earlier: EdgeId, again: EdgeId) -> bool {
    let again = flow.edge(again);
    let is_arm = again.outcome.as_deref().is_some_and(|outcome| outcome.kind == DecisionKind::Arm);
    let follows_no_code = flow.nodes[again.from.index()].code.is_empty();
    flow.edge(earlier).from == again.from || (is_arm && follows_no_code)
}

/// Returns the names in the subject of an edge's decision, except for `self` and the names of called functions.
fn tested_variables(flow: &Flow, edge: EdgeId) -> Vec<&str> {
    let Some(outcome) = &flow.edge(edge).outcome else { return Vec::new() };
    let mut variables = Vec::new();
    for word in outcome.subject.split(|character| !is_identifier_char(character) && character != '(') {
        // A name before a `(` is that of a function.
        let name = word.rsplit('(').next().unwrap_or(word);
        if name.starts_with(|first: char| first.is_lowercase() || first == '_') && name != "self" {
            variables.push(name);
        }
    }
    variables
}
