//! A small fault in one decision, block or loop, and whether the tests noticed it.

use super::{Extent, FunctionId};
use serde::{Deserialize, Serialize};

/// What `--mutants` found. Functions are those of the run that has these results.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MutationResults {
    /// The mutants, by function and position.
    pub mutants: Vec<Mutant>,
    pub unmutated: Vec<UnmutatedCode>,
    /// `--in-diff` chose the mutants, so they say nothing of the rest of the code.
    pub is_limited_to_diff: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mutant {
    /// A digest that survives formatting, moves and edits to other code. Its first digits are the mutant's id.
    pub digest: u64,
    pub function: FunctionId,
    pub kind: MutantKind,
    /// The text that the mutant replaces.
    pub extent: Extent,
    /// Valid Rust to put in its place.
    pub replacement: String,
    /// The fault in a few words, such as "`<` replaced by `<=`".
    pub description: String,
    pub verdict: MutantVerdict,
}

/// The kinds are declared in the order in which their misses are most worth a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MutantKind {
    ConditionTrue,
    ConditionFalse,
    Boundary,
    DroppedStatement,
    IgnoredError,
    SwappedArguments,
    SwappedFields,
    OneSideOfMinMax,
    Operator,
    StopAfterFirstIteration,
    SkipFirstIteration,
    ContinueToBreak,
    BreakToContinue,
    ReplacedResult,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MutantVerdict {
    pub status: MutantStatus,
    /// The test that caught the mutant. For a miss, the test that came nearest.
    pub test: Option<TestReference>,
    /// Why the mutant was not caught, as a sentence for people alone.
    pub why: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MutantStatus {
    Caught,
    /// A test that passes without the mutant does not end with it.
    Timeout,
    Missed(Lacking),
    /// No passing test runs the mutant's code.
    Unreached,
    /// The mutant is shown to change nothing.
    Equivalent,
    /// The mutant could not be tried, or the tests that run it cannot judge it.
    Untested,
}

/// What the tests lack to catch a mutant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lacking {
    /// A test ran the fault and still passed.
    Assertion,
    /// No test had values for which the fault makes a difference.
    Input,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TestReference {
    pub name: String,
    /// The test's file, from the workspace root, and its line.
    pub location: Option<(String, u32)>,
}

/// Code of a measured function that has no mutants, though it has decisions or effects.
#[derive(Clone, Debug, PartialEq)]
pub struct UnmutatedCode {
    pub function: FunctionId,
    pub line: u32,
    pub reason: UnmutatedReason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum UnmutatedReason {
    Unsafe,
    Const,
    /// The function is written inside a macro or an included file, or its file does not parse.
    NotFound,
    /// A decision is written in the arguments of a macro that is not the standard library's.
    InMacroCall,
}

impl MutantStatus {
    pub fn is_caught(self) -> bool {
        matches!(self, MutantStatus::Caught | MutantStatus::Timeout)
    }
}

impl MutantVerdict {
    /// Makes a verdict that names no test.
    pub fn because(status: MutantStatus, why: impl Into<String>) -> MutantVerdict {
        MutantVerdict { status, test: None, why: Some(why.into()) }
    }
}
