//! The schema's version, and the names that the model's enums have in JSON. Users depend on them, so they must not
//! change.

use crate::model::{ExecutionKind, FunctionKind, Verdict};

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

pub fn execution_kind(kind: ExecutionKind) -> &'static str {
    match kind {
        ExecutionKind::Path => "path",
        ExecutionKind::Iteration => "cycle",
        ExecutionKind::Sum => "sum",
        ExecutionKind::Cut => "cut",
        ExecutionKind::Blend => "blend",
    }
}
