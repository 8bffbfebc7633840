//! Picks the compiler's warnings that point to design flaws.

use crate::model::{Run, Warning};

pub struct DesignLint<'a> {
    pub kind: LintKind,
    pub warning: &'a Warning,
}

#[derive(Clone, Copy)]
pub enum LintKind {
    DeadCode,
    UnusedValue,
}

pub fn find_lints(run: &Run) -> impl Iterator<Item = DesignLint<'_>> {
    run.warnings.iter().filter_map(|warning| Some(DesignLint { kind: classify(warning)?, warning }))
}

fn classify(warning: &Warning) -> Option<LintKind> {
    match warning.lint.as_str() {
        // rustc uses this lint for fields that are never read, too. Only its message tells the two apart.
        "dead_code" if warning.message.ends_with("never read") => Some(LintKind::UnusedValue),
        "dead_code" | "unreachable_code" | "unreachable_patterns" => Some(LintKind::DeadCode),
        "unused_variables" | "unused_assignments" | "unused_must_use" => Some(LintKind::UnusedValue),
        _ => None,
    }
}
