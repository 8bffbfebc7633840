//! What a parity rule says about its events, as a statement of logic.

use super::Event;

/// A parity rule says that each path has an even number of some events. Most rules have few events, and then amount
/// to a more familiar statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RuleClaim {
    Never(Event),
    /// The event happens in every call that runs to its end.
    Always(Event),
    /// Either both events happen, or neither does.
    BothOrNeither(Event, Event),
    ExactlyOneOf(Event, Event),
    /// `result` happens if, and only if, exactly one of the other two events does.
    WhenExactlyOneOf {
        result: Event,
        first: Event,
        second: Event,
    },
    EvenNumberOf(Vec<Event>),
    OddNumberOf(Vec<Event>),
}

impl RuleClaim {
    /// Returns the claim that each path has an even number of `events`.
    pub(super) fn from_events(events: &[Event]) -> RuleClaim {
        match *events {
            [only] => RuleClaim::Never(only),
            [Event::Call, other] => RuleClaim::Always(other),
            [first, second] => RuleClaim::BothOrNeither(first, second),
            [Event::Call, first, second] => RuleClaim::ExactlyOneOf(first, second),
            [first, second, result] => RuleClaim::WhenExactlyOneOf { result, first, second },
            [Event::Call, ref others @ ..] => RuleClaim::OddNumberOf(others.to_vec()),
            _ => RuleClaim::EvenNumberOf(events.to_vec()),
        }
    }
}
