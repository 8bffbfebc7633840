//! The saved form of what `--mutants` found.

use super::{Extent, convert_all};
use crate::model;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct MutationResults {
    mutants: Vec<Mutant>,
    unmutated: Vec<UnmutatedCode>,
    functions: Vec<usize>,
    diff: Option<u64>,
    shares: Vec<(u32, u32)>,
}

#[derive(Serialize, Deserialize)]
struct Mutant {
    digest: u64,
    function: usize,
    kind: MutantKind,
    extent: Extent,
    replacement: String,
    description: String,
    status: MutantStatus,
    test: Option<TestReference>,
    why: Option<String>,
    #[serde(default)]
    changed_tests: usize,
}

#[derive(Serialize, Deserialize)]
struct TestReference {
    name: String,
    location: Option<(String, u32)>,
}

#[derive(Serialize, Deserialize)]
struct UnmutatedCode {
    function: usize,
    line: u32,
    reason: UnmutatedReason,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum MutantStatus {
    Caught,
    Timeout,
    LacksAssertion,
    LacksInput,
    Unreached,
    Equivalent,
    Untested,
}

wire_enum!(MutantKind = MutantKind {
    ConditionTrue = ConditionTrue,
    ConditionFalse = ConditionFalse,
    Boundary = Boundary,
    DroppedStatement = DroppedStatement,
    IgnoredError = IgnoredError,
    SwappedArguments = SwappedArguments,
    SwappedFields = SwappedFields,
    OneSideOfMinMax = OneSideOfMinMax,
    Operator = Operator,
    StopAfterFirstIteration = StopAfterFirstIteration,
    SkipFirstIteration = SkipFirstIteration,
    ContinueToBreak = ContinueToBreak,
    BreakToContinue = BreakToContinue,
    ReplacedResult = ReplacedResult,
});

wire_enum!(UnmutatedReason = UnmutatedReason {
    Unsafe = Unsafe,
    Const = Const,
    NotFound = NotFound,
    InMacroCall = InMacroCall,
    NoValueForResult = NoValueForResult,
    LooksLikeShortcut = LooksLikeShortcut,
});

impl From<model::MutationResults> for MutationResults {
    fn from(results: model::MutationResults) -> Self {
        MutationResults {
            mutants: convert_all(results.mutants),
            unmutated: convert_all(results.unmutated),
            functions: results.functions.iter().map(|id| id.0).collect(),
            diff: results.diff,
            shares: results.shares,
        }
    }
}

impl From<MutationResults> for model::MutationResults {
    fn from(results: MutationResults) -> Self {
        model::MutationResults {
            mutants: convert_all(results.mutants),
            unmutated: convert_all(results.unmutated),
            functions: results.functions.into_iter().map(model::FunctionId).collect(),
            diff: results.diff,
            shares: results.shares,
        }
    }
}

impl From<model::Mutant> for Mutant {
    fn from(mutant: model::Mutant) -> Self {
        let model::MutantVerdict { status, test, why, changed_tests } = mutant.verdict;
        Mutant {
            digest: mutant.digest,
            function: mutant.function.0,
            kind: mutant.kind.into(),
            extent: mutant.extent.into(),
            replacement: mutant.replacement,
            description: mutant.description,
            status: status.into(),
            test: test.map(|model::TestReference { name, location }| TestReference { name, location }),
            why,
            changed_tests,
        }
    }
}

impl From<Mutant> for model::Mutant {
    fn from(mutant: Mutant) -> Self {
        let test =
            mutant.test.map(|TestReference { name, location }| model::TestReference { name, location });
        model::Mutant {
            digest: mutant.digest,
            function: model::FunctionId(mutant.function),
            kind: mutant.kind.into(),
            extent: mutant.extent.into(),
            replacement: mutant.replacement,
            description: mutant.description,
            verdict: model::MutantVerdict {
                status: mutant.status.into(),
                test,
                why: mutant.why,
                changed_tests: mutant.changed_tests,
            },
        }
    }
}

impl From<model::MutantStatus> for MutantStatus {
    fn from(status: model::MutantStatus) -> Self {
        match status {
            model::MutantStatus::Caught => Self::Caught,
            model::MutantStatus::Timeout => Self::Timeout,
            model::MutantStatus::Missed(model::Lacking::Assertion) => Self::LacksAssertion,
            model::MutantStatus::Missed(model::Lacking::Input) => Self::LacksInput,
            model::MutantStatus::Unreached => Self::Unreached,
            model::MutantStatus::Equivalent => Self::Equivalent,
            model::MutantStatus::Untested => Self::Untested,
        }
    }
}

impl From<MutantStatus> for model::MutantStatus {
    fn from(status: MutantStatus) -> Self {
        match status {
            MutantStatus::Caught => Self::Caught,
            MutantStatus::Timeout => Self::Timeout,
            MutantStatus::LacksAssertion => Self::Missed(model::Lacking::Assertion),
            MutantStatus::LacksInput => Self::Missed(model::Lacking::Input),
            MutantStatus::Unreached => Self::Unreached,
            MutantStatus::Equivalent => Self::Equivalent,
            MutantStatus::Untested => Self::Untested,
        }
    }
}

impl From<model::UnmutatedCode> for UnmutatedCode {
    fn from(model::UnmutatedCode { function, line, reason }: model::UnmutatedCode) -> Self {
        UnmutatedCode { function: function.0, line, reason: reason.into() }
    }
}

impl From<UnmutatedCode> for model::UnmutatedCode {
    fn from(UnmutatedCode { function, line, reason }: UnmutatedCode) -> Self {
        model::UnmutatedCode { function: model::FunctionId(function), line, reason: reason.into() }
    }
}
