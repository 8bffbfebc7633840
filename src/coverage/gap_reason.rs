//! The reasons why a path can be missing. `diagnosis` picks one for each gap.

use super::{Event, Sighting};
use crate::paths::EdgeId;

#[derive(Clone, Debug, PartialEq)]
pub enum GapReason {
    /// No test was seen to run the code.
    NeverRan {
        code: UnreachedCode,
        /// Whether some calls of the function may have gone unrecorded, so that the code may have run after all.
        is_uncertain: bool,
    },
    /// The event happened, but only in calls that earn no credit.
    RanWithoutCredit { event: Event, sighting: Sighting },
    /// No counter tells this edge from another one.
    Unobservable(EdgeId),
    /// No call that takes this edge can finish.
    LeadsIntoEndlessLoop(EdgeId),
    /// The rule's events did happen, but never independently of one another.
    Tie(Tie),
    /// Some events of the rule happened in calls that cannot be told apart. Such a call may have broken the rule.
    PossibleTie,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnreachedCode {
    Function {
        is_const: bool,
    },
    Event(Event),
    /// The suggested path gets to `event` through `earlier`, which never ran either.
    EventBehind {
        event: Event,
        earlier: Event,
    },
}

/// The evidence for a tie.
#[derive(Clone, Debug, PartialEq)]
pub struct Tie {
    /// The number of passing calls that reached one of the tied decisions.
    pub calls: u64,
    /// The number of passing iterations that reached one of the tied decisions.
    pub iterations: u64,
    pub lockstep: Option<Lockstep>,
    pub caveat: Option<TieCaveat>,
}

/// Two yes-or-no decisions, of which neither was ever made without the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lockstep {
    /// An outcome of the first decision.
    pub first: EdgeId,
    /// An outcome of the second decision.
    pub second: EdgeId,
    /// Whether the decisions always gave the same answer. Otherwise they always gave opposite answers.
    pub went_the_same_way: bool,
}

/// Why a user may believe that a test has already broken a tie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TieCaveat {
    BrokenByFailingTest,
    /// One of the tied events also happened in a call that earns no credit.
    SeenWithoutCredit,
}

/// One way in which a test can tell two tied outcomes apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TieBreak {
    /// Take one tied outcome, and at the other decision take `opposite`, the only alternative to the tied outcome.
    TakeOpposite { taken: EdgeId, opposite: EdgeId },
    /// Take one tied outcome, and avoid the other in any way.
    Avoid { taken: EdgeId, avoided: EdgeId },
}
