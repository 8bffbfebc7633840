//! The gates that there are, and their names.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GateKind {
    /// No function may have a gap or be unmeasured.
    RequireFullSpan,
    /// The tests must span a given percentage of all base paths.
    FailUnderPaths,
    /// The tests must catch a given percentage of the mutants.
    FailUnderMutants,
    /// No function may have more than a given number of base paths.
    MaxComplexity,
    /// No function may have more gaps than a saved baseline allows.
    Baseline,
    /// Limits the gates above to the functions or lines that a diff touches. If none of them checks paths, this gate
    /// requires full span.
    InDiff,
    /// Every waiver must be valid. This gate has no flag: it applies whenever there is a waiver.
    Waivers,
}

impl GateKind {
    /// Returns the gate's flag without the dashes, which is also its name in JSON and in every other report.
    pub const fn name(self) -> &'static str {
        match self {
            GateKind::RequireFullSpan => "require-full-span",
            GateKind::FailUnderPaths => "fail-under-paths",
            GateKind::FailUnderMutants => "fail-under-mutants",
            GateKind::MaxComplexity => "max-complexity",
            GateKind::Baseline => "baseline",
            GateKind::InDiff => "in-diff",
            GateKind::Waivers => "waivers",
        }
    }
}

impl fmt::Display for GateKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}
