//! A small fault in one decision, block or loop, and whether the tests noticed it.

use super::{Extent, FunctionId};
use serde::{Deserialize, Serialize};

/// What `--mutants` found. Functions are those of the run that has these results.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MutationResults {
    /// The mutants, by function and position.
    pub mutants: Vec<Mutant>,
    pub unmutated: Vec<UnmutatedCode>,
    /// The functions in which mutants were looked for, in order. The others were excluded at the time.
    pub functions: Vec<FunctionId>,
    /// With `--in-diff`, a digest of the lines that the diff touches. Only those lines were mutated.
    pub diff: Option<u64>,
    /// The M and N of each `--partition` of the mutants that these results cover. Empty if there was none.
    pub shares: Vec<(u32, u32)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Mutant {
    /// A digest that survives formatting, moves and edits to other code.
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
    /// For a miss, how many tests ran differently with the mutant, and still passed.
    pub changed_tests: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

/// Code of a measured function that has no mutants, though it has decisions, effects or a result.
#[derive(Clone, Debug, PartialEq)]
pub struct UnmutatedCode {
    pub function: FunctionId,
    pub line: u32,
    pub reason: UnmutatedReason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum UnmutatedReason {
    Unsafe,
    Const,
    /// The code is written inside a macro or an included file, or its file does not parse.
    NotFound,
    /// A decision is written in the arguments of a macro that is not the standard library's.
    InMacroCall,
    /// The function has no fault but that of its result, and no value of the result's type is known.
    NoValueForResult,
    /// A fault of a condition is left out, on the guess that the condition only saves work.
    LooksLikeShortcut,
}

impl MutationResults {
    /// Whether each of the `functions` has all its mutants here.
    pub fn is_whole(&self) -> bool {
        self.diff.is_none() && self.has_all_shares()
    }

    /// Whether no share of a `--partition` is missing.
    pub fn has_all_shares(&self) -> bool {
        let has_all_shares_of =
            |total: u32| self.shares.iter().filter(|(_, other)| *other == total).count() == total as usize;
        self.shares.is_empty() || self.shares.iter().any(|(_, total)| has_all_shares_of(*total))
    }
}

impl Mutant {
    /// Returns the text of which the mutant's id is the start. The `m` tells it from the id of a gap.
    ///
    /// Waivers and baselines contain ids, so this must never change. The digest is hashed again because the digests of
    /// two mutants at one site differ only in their last bit.
    pub fn full_id(&self) -> String {
        format!("m{:016x}", xxhash_rust::xxh3::xxh3_64(&self.digest.to_le_bytes()))
    }

    pub fn is_full_id(text: &str) -> bool {
        let is_digit = |byte: u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        text.strip_prefix('m').is_some_and(|digits| digits.len() == 16 && digits.bytes().all(is_digit))
    }
}

impl MutantStatus {
    pub fn is_caught(self) -> bool {
        matches!(self, MutantStatus::Caught | MutantStatus::Timeout)
    }
}

impl MutantVerdict {
    /// Makes a verdict that names no test.
    pub fn because(status: MutantStatus, why: impl Into<String>) -> MutantVerdict {
        MutantVerdict { status, test: None, why: Some(why.into()), changed_tests: 0 }
    }
}
