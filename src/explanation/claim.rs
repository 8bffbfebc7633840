//! Says what a parity rule claims.

use super::events::located_clause;
use crate::coverage::{Event, RuleClaim};
use crate::model::Flow;
use crate::wording::list_at_most;

const MAX_EVENTS_NAMED: usize = 8;

/// Returns the claim with the line of each event, as in "never: `n > 0` is true (line 3)". `cargo pathcov waive`
/// also writes this text into the user's `pathcov.toml`.
pub fn describe_claim(flow: &Flow, claim: &RuleClaim) -> String {
    match claim {
        RuleClaim::Never(event) => format!("never: {}", located_clause(flow, *event)),
        RuleClaim::Always(event) => format!("always: {}", located_clause(flow, *event)),
        RuleClaim::BothOrNeither(first, second) => {
            format!("{} exactly when {}", located_clause(flow, *first), located_clause(flow, *second))
        }
        RuleClaim::ExactlyOneOf(first, second) => either_but_not_both(flow, *first, *second),
        RuleClaim::WhenExactlyOneOf { result, first, second } => {
            format!(
                "{} exactly when {}",
                located_clause(flow, *result),
                either_but_not_both(flow, *first, *second)
            )
        }
        RuleClaim::EvenNumberOf(events) => {
            format!("an even number of these hold: {}", list_events(flow, events))
        }
        RuleClaim::OddNumberOf(events) => {
            format!("an odd number of these hold: {}", list_events(flow, events))
        }
    }
}

fn either_but_not_both(flow: &Flow, first: Event, second: Event) -> String {
    format!("either {} or {}, but not both", located_clause(flow, first), located_clause(flow, second))
}

fn list_events(flow: &Flow, events: &[Event]) -> String {
    list_at_most(events.iter().map(|event| located_clause(flow, *event)), MAX_EVENTS_NAMED, "; ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coverage::tests::ifs;
    use crate::paths::EdgeId;

    #[test]
    fn each_kind_of_claim_names_its_events_with_their_lines() {
        let flow = ifs(10);
        let events = Vec::from_iter((0..10).map(|decision| Event::Edge(EdgeId(2 * decision))));
        let words = |claim| describe_claim(&flow, &claim);
        let [a, b, c] = ["`c0` goes way 0 (line 1)", "`c1` goes way 0 (line 2)", "`c2` goes way 0 (line 3)"];
        assert_eq!(words(RuleClaim::Never(events[0])), format!("never: {a}"));
        assert_eq!(words(RuleClaim::Always(events[0])), format!("always: {a}"));
        assert_eq!(words(RuleClaim::BothOrNeither(events[0], events[1])), format!("{a} exactly when {b}"));
        assert_eq!(
            words(RuleClaim::WhenExactlyOneOf { result: events[2], first: events[0], second: events[1] }),
            format!("{c} exactly when either {a} or {b}, but not both")
        );
        let long = words(RuleClaim::OddNumberOf(events));
        assert!(long.starts_with(&format!("an odd number of these hold: {a}; {b}; ")), "{long}");
        assert!(long.ends_with("(line 8); and 2 more"), "{long}");
    }
}
