//! The schema's version, and the names that the model's enums have in JSON. Users depend on them, so they must not
//! change.

use crate::model::{ExecutionKind, FunctionKind, Lacking, MutantKind, Verdict};

pub const SCHEMA: u32 = 1;

pub fn function_kind(kind: FunctionKind) -> &'static str {
    match kind {
        FunctionKind::Function => "function",
        FunctionKind::Closure => "closure",
    }
}

pub fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Passed => "passed",
        Verdict::Failed => "failed",
        Verdict::Crashed => "crashed",
        Verdict::TimedOut => "timed-out",
        Verdict::Ignored => "ignored",
    }
}

pub fn mutant_kind(kind: MutantKind) -> &'static str {
    match kind {
        MutantKind::ConditionTrue => "condition-true",
        MutantKind::ConditionFalse => "condition-false",
        MutantKind::Boundary => "boundary",
        MutantKind::DroppedStatement => "dropped-statement",
        MutantKind::IgnoredError => "ignored-error",
        MutantKind::SwappedArguments => "swapped-arguments",
        MutantKind::SwappedFields => "swapped-fields",
        MutantKind::OneSideOfMinMax => "one-side-of-min-max",
        MutantKind::Operator => "operator",
        MutantKind::StopAfterFirstIteration => "stop-after-first-iteration",
        MutantKind::SkipFirstIteration => "skip-first-iteration",
        MutantKind::ContinueToBreak => "continue-to-break",
        MutantKind::BreakToContinue => "break-to-continue",
        MutantKind::ReplacedResult => "replaced-result",
    }
}

pub fn lacking(lacking: Lacking) -> &'static str {
    match lacking {
        Lacking::Assertion => "assertion",
        Lacking::Input => "input",
    }
}

pub fn execution_kind(kind: ExecutionKind) -> &'static str {
    match kind {
        ExecutionKind::Path => "path",
        ExecutionKind::Iteration => "cycle",
        ExecutionKind::Sum => "sum",
        ExecutionKind::Cut => "cut",
        ExecutionKind::Blend => "blend",
    }
}
