//! Why a function cannot be measured.

use crate::paths::GraphError;
use serde::{Deserialize, Serialize};

/// `wording` has the sentence for each variant.
///
/// Only caches store this type as it is. A saved run and the reports have the sentence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum UnmeasuredReason {
    // In the first group, rustc gives some of the function's code no counters.
    NoCounters,
    /// The function is an async closure that has decisions.
    AsyncClosure,
    RewrittenByAttribute {
        attribute: String,
    },
    /// No region lies in the decision that tests `subject`.
    UncountedDecision {
        subject: String,
        /// The outermost macro call that the decision is written in.
        macro_name: Option<String>,
        line: u32,
    },
    /// A macro has moved decisions into the function that the author wrote elsewhere.
    DecisionsFromMacro,
    /// The function takes decisions from another file with `include!`.
    UncountedInclude {
        file_name: String,
    },
    /// `call` is the text of the `include!`.
    IncludeNotFound {
        call: String,
    },
    IncludeDoesNotParse,

    // In the second group, there are counters, but they give no graph that can be trusted.
    /// The body has no blocks. The sentence says why, and usually comes from the reader of MIR.
    UnusableMir(String),
    /// Two outcomes of the decision that tests `subject` have no region.
    OutcomesNotToldApart {
        subject: String,
        line: u32,
        column: u32,
    },
    /// An endless loop has no counter at its start.
    IterationsNotToldApart,
    /// The alternatives of a pattern overlap, so the arm's guard may run again after it has failed.
    RepeatedGuard {
        line: u32,
    },
    /// The graph has a branch that neither a construct nor a macro call explains.
    UnexplainedBranch {
        line: u32,
    },
    /// Two compiled bodies have different decisions, but look the same in a coverage map.
    ShapesNotToldApart,

    /// Probes would have made up for `cause`, but the function cannot have any.
    NoProbes {
        cause: Box<UnmeasuredReason>,
        obstacle: ProbeObstacle,
    },
    /// The function uses a construct, or needs probes, and the self-check got wrong answers for that `subject`.
    FailedSelfCheck {
        compiler: String,
        subject: String,
    },
    /// The sentence that a saved run has. The file keeps only the words, so nothing more is known.
    Saved(String),
    /// This is found when a run is reported, and never cached. Serde numbers the variants wrongly unless a skipped
    /// one comes last.
    #[serde(skip)]
    InvalidGraph(GraphError),
}

impl UnmeasuredReason {
    /// Adds to this reason why probes are no remedy.
    pub fn without_probes(self, obstacle: ProbeObstacle) -> UnmeasuredReason {
        UnmeasuredReason::NoProbes { cause: Box::new(self), obstacle }
    }
}

/// Why a function, or a macro call, that needs probes goes without them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ProbeObstacle {
    // The first group is found in the source.
    FileDoesNotParse,
    /// The attribute that inserts the probes would move other code on its line.
    SharedLine,
    /// The function's `include!` could not be followed, for this reason.
    UnusableInclude(Box<UnmeasuredReason>),
    /// The included file is generated, or its path is computed or absolute.
    IncludedFileOutOfReach,
    IncludedSeveralTimes,
    /// A closure or function starts on the first line of the included file.
    FunctionOnFirstIncludedLine,
    IncludeInMacroDefinition,
    /// The `include!` stands outside functions, in the arguments of this macro.
    IncludeInMacroCall {
        macro_name: String,
    },

    // The second group is found when the crate is expanded with probes.
    ChangesExpansion,
    /// The expansion changes in an item that has no probes.
    ChangesOtherExpansion,
    /// A macro turns the probes into a string, as `stringify!` does.
    QuotedByMacro,
    /// The crate does not expand even without probes.
    NoExpansion {
        rustc_message: Option<String>,
    },
    UnreadableExpansion,

    // The third group is found when the crate is compiled with probes.
    DoesNotCompile {
        rustc_message: Option<String>,
    },
    /// Each round of compilation changed the plan.
    TooManyRounds {
        rounds: usize,
    },
    /// A macro has seen the path of the copy that has the probes.
    ChangesSourcePaths,
    /// rustc read the original file, and not the copy that has the probes.
    ReadByAbsolutePath,
    /// The function has this reason to be unmeasured when it is compiled with probes.
    StillUnmeasured(Box<UnmeasuredReason>),
    /// The tool itself failed with this message, for example because it could not write a file.
    ToolError(String),
}
