//! Says why a path is missing, and how a test can close the gap.

use super::describe_claim;
use super::events::{branch_name, located_clause, located_subject};
use crate::coverage::{Event, Gap, GapReason, Lockstep, Sighting, Tie, TieBreak, TieCaveat, UnreachedCode};
use crate::model::Flow;
use crate::wording::counted;

/// Returns the gap's main message, as in "the arm `None` (line 3) never ran".
pub fn describe_gap_reason(flow: &Flow, gap: &Gap) -> String {
    match &gap.reason {
        GapReason::NeverRan { code, is_uncertain } => {
            let never_ran = if *is_uncertain { "was never seen to run" } else { "never ran" };
            describe_unreached_code(flow, *code, never_ran)
        }
        GapReason::RanWithoutCredit { event, sighting } => {
            format!("{} ran only {}", branch_name(flow, *event), describe_uncredited_calls(*sighting))
        }
        GapReason::Unobservable(edge) => format!(
            "rustc's counters cannot see {}, so a test that takes it gets no credit; give each \
             alternative of a pattern its own arm, write a guard's last operand as an expression \
             (`flag == true`), or move the decision into an ordinary function",
            branch_name(flow, Event::Edge(*edge))
        ),
        GapReason::LeadsIntoEndlessLoop(edge) => format!(
            "{} leads only into an endless loop, so no call that takes it can finish",
            branch_name(flow, Event::Edge(*edge))
        ),
        GapReason::Tie(tie) => describe_tie(flow, gap, tie),
        GapReason::PossibleTie => format!(
            "some calls cannot be told apart, so nothing is known to break this rule: {}",
            describe_claim(flow, &gap.claim)
        ),
    }
}

/// Returns a clause for each way of breaking the gap's tie, as in "`a` is true (line 3) but `b` is false (line 5)".
pub fn describe_tie_breaks(flow: &Flow, gap: &Gap) -> Vec<String> {
    gap.tie_breaks.iter().map(|tie_break| describe_tie_break(flow, *tie_break)).collect()
}

fn describe_tie_break(flow: &Flow, tie_break: TieBreak) -> String {
    match tie_break {
        TieBreak::TakeOpposite { taken, opposite } => {
            let taken = located_clause(flow, Event::Edge(taken));
            format!("{taken} but {}", located_clause(flow, Event::Edge(opposite)))
        }
        TieBreak::Avoid { taken, avoided } => {
            let taken = located_clause(flow, Event::Edge(taken));
            format!("{taken} without {}", branch_name(flow, Event::Edge(avoided)))
        }
    }
}

fn describe_unreached_code(flow: &Flow, code: UnreachedCode, never_ran: &str) -> String {
    match code {
        UnreachedCode::Function { is_const: false } => format!("the function {never_ran}"),
        UnreachedCode::Function { is_const: true } => format!(
            "the function {never_ran}; a `const fn` may run only at compile time, which no test can see: waive it if so"
        ),
        UnreachedCode::Event(event) => format!("{} {never_ran}", branch_name(flow, event)),
        UnreachedCode::EventBehind { event, earlier } => {
            let earlier = branch_name(flow, earlier);
            format!("{earlier} {never_ran}, so this path never got to {}", branch_name(flow, event))
        }
    }
}

fn describe_uncredited_calls(sighting: Sighting) -> String {
    let mut kinds = Vec::new();
    if sighting.in_indistinct_calls {
        kinds.push("in calls that cannot be told apart");
    }
    if sighting.in_unfinished_call {
        kinds.push("in calls that were cut short");
    }
    if sighting.in_unrequired_call {
        kinds.push("in calls that left by a way that is not required");
    }
    if sighting.in_failing_test {
        kinds.push("in failing tests");
    }
    kinds.join(" and ")
}

fn describe_tie(flow: &Flow, gap: &Gap, tie: &Tie) -> String {
    let witnesses = describe_witnesses(tie);
    let rule = match tie.lockstep.and_then(|lockstep| describe_lockstep(flow, lockstep)) {
        Some(lockstep) => format!("{lockstep} ({witnesses})"),
        None => format!("over {witnesses}, {}", describe_claim(flow, &gap.claim)),
    };
    match tie.caveat {
        Some(TieCaveat::BrokenByFailingTest) => format!("{rule}; it was otherwise only in failing tests"),
        Some(TieCaveat::SeenWithoutCredit) => format!("{rule}; only whole calls in passing tests count"),
        None => rule,
    }
}

fn describe_lockstep(flow: &Flow, lockstep: Lockstep) -> Option<String> {
    let first = located_subject(flow, flow.edge(lockstep.first).outcome.as_deref()?);
    let second = located_subject(flow, flow.edge(lockstep.second).outcome.as_deref()?);
    let ways = if lockstep.went_the_same_way { "the same way" } else { "opposite ways" };
    Some(format!("{first} and {second} always went {ways}"))
}

/// Counts the executions that obey a tie, as in "2 calls and 14 iterations".
fn describe_witnesses(tie: &Tie) -> String {
    let mut counts = Vec::new();
    if tie.calls > 0 {
        counts.push(counted(tie.calls, "call"));
    }
    if tie.iterations > 0 {
        counts.push(counted(tie.iterations, "iteration"));
    }
    counts.join(" and ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coverage::tests::{call, ifs, measure, run};
    use crate::model::ExecutionKind;
    use crate::paths::EdgeId;

    #[test]
    fn what_ran_in_a_blend_is_not_said_never_to_have_run() {
        let run =
            run(ifs(1), vec![(ExecutionKind::Blend, vec![EdgeId(0)]), (ExecutionKind::Sum, Vec::new())]);
        let measurement = measure(&run, &[]);
        let reasons =
            Vec::from_iter(measurement.gaps.iter().map(|gap| describe_gap_reason(&measurement.flow, gap)));
        assert!(reasons[0].ends_with("ran only in calls that cannot be told apart"), "{reasons:?}");
        assert!(reasons[1].ends_with("way 1 (line 1) never ran"), "{reasons:?}");
    }

    #[test]
    fn a_tie_names_both_decisions_and_both_ways_to_break_it() {
        let flow = ifs(2);
        let pieces = [call(&flow, &[0, 0]), call(&flow, &[1, 1])].concat();
        let run = run(flow.clone(), pieces);
        let gap = &measure(&run, &[]).gaps[0];
        assert_eq!(
            describe_gap_reason(&flow, gap),
            "`c0` (line 1) and `c1` (line 2) always went the same way (2 calls)"
        );
        assert_eq!(
            describe_tie_breaks(&flow, gap),
            [
                "`c0` goes way 0 (line 1) but `c1` goes way 1 (line 2)",
                "`c1` goes way 0 (line 2) but `c0` goes way 1 (line 1)"
            ]
        );
    }
}
