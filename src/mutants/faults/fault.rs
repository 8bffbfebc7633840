//! A fault that is yet to be tried, and the switch through which it enters the build.

use crate::model::{Extent, FunctionId, MutantKind};
use crate::source::Alteration;

#[derive(Debug)]
pub struct Fault {
    /// The mutant's digest, which is also its number at the switch.
    pub digest: u64,
    pub kind: MutantKind,
    pub extent: Extent,
    pub replacement: String,
    pub description: String,
    pub observation: Observation,
}

/// What the switch of a fault records while no mutant is on. The strings are the author's code.
#[derive(Clone, Debug, PartialEq)]
pub enum Observation {
    /// It records only that the code ran.
    Reached,
    /// It records the value of a condition. `has_calls` says that skipping the condition may lose an effect.
    /// `is_last_operand` says that no `&&` or `||` follows, so that its value settles the whole condition.
    Condition { code: String, has_calls: bool, is_last_operand: bool },
    /// It records both operands of a comparison.
    Boundary { left: String, right: String, is_right_constant: bool, equality: AtEquality },
    /// It records two values that the fault exchanges.
    Exchange { first: String, second: String },
    /// It records the two sides of `min` or `max`, the one that the fault keeps first.
    Extremum { kept: String, dropped: String, is_max: bool },
    /// It compares the right operand with the value for which the operator makes no difference.
    NeutralOperand { code: String, neutral: u8 },
    /// It records whether a `?` ever met an error.
    Error,
    /// It records whether a loop had a second iteration. `has_calls` says that asking for one may have an effect.
    SecondIteration { has_calls: bool },
    /// It records whether an iteration followed a `continue`.
    IterationAfterContinue,
}

/// What the code around a comparison does when the operands are equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AtEquality {
    Unknown,
    /// Both outcomes give the same result, provided that equal operands cannot be told apart, as with integers.
    OutcomesAgree,
    /// An earlier branch has taken the case in which two integers are equal.
    HandledEarlier,
}

/// One or two faults that share a switch.
#[derive(Debug)]
pub struct FaultSite {
    pub function: FunctionId,
    pub faults: Vec<Fault>,
    pub alteration: Alteration,
    /// The faults were chosen without knowing the types. If the switch does not compile, they are no mutants.
    pub is_speculative: bool,
    /// The site is under a `#[cfg]`, so it may not be in this build.
    pub is_conditional: bool,
}
