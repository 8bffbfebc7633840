//! The ways in which a run can miss a gate. `wording.rs` has the sentence and the advice for each.

use super::kind::GateKind;
use crate::coverage::{FunctionCoverage, Gap};
use crate::model::FunctionId;

/// One reason why a gate did not pass.
pub struct GateMiss {
    pub gate: GateKind,
    pub reason: MissReason,
    pub function: Option<FunctionId>,
    /// The line of the function or of the waiver that is at fault.
    pub location: FileLine,
    /// The ids of the function's gaps that are at fault.
    pub gaps: Vec<String>,
    /// The ids of the mutants that are at fault, those most worth a test first.
    pub mutants: Vec<String>,
    /// How the gaps came about since an earlier run, where such a run is known.
    pub history: Vec<String>,
}

#[derive(Clone)]
pub struct FileLine {
    /// The path from the workspace root.
    pub file: String,
    pub line: u32,
}

/// Each `function` is a function's key, and each `cause` says why that function is unmeasured.
pub enum MissReason {
    HasGaps {
        function: String,
        gaps: usize,
        base_paths: usize,
    },
    HasGapsInChangedCode {
        function: String,
        gaps: usize,
    },
    Unmeasured {
        function: String,
        cause: String,
    },
    UnderPercentage {
        group: FunctionGroup,
        spanned: usize,
        base_paths: usize,
        required_percent: f64,
        /// How many more base paths the tests must span.
        shortfall: usize,
        /// The key of the function that has the most gaps.
        worst_function: String,
    },
    /// A percentage is required, but there is no measured function to compute it from.
    NothingMeasured {
        first_function: String,
    },
    TooComplex {
        function: String,
        complexity: usize,
        ceiling: usize,
    },
    MoreGapsThanBaseline {
        function: String,
        gaps: usize,
        allowed: usize,
    },
    GapsNotInBaseline {
        function: String,
        gaps: usize,
    },
    /// The function is unmeasured, and the baseline does not list it as such.
    NewlyUnmeasured {
        function: String,
        cause: String,
    },
    TooFewMutantsCaught {
        group: FunctionGroup,
        caught: usize,
        scored: usize,
        required_percent: f64,
        /// How many more mutants the tests must catch.
        shortfall: usize,
    },
    /// A percentage is required, but no mutant has a verdict to compute it from.
    NoMutantTested {
        untested: usize,
    },
    MutantsNotTried(MutantsLacking),
    MutantsNotInBaseline {
        function: String,
        count: usize,
    },
    InvalidWaiver {
        waiver: WaiverLabel,
        fault: WaiverFault,
    },
}

/// The mutants that a gate needs, and that the run does not have.
pub enum MutantsLacking {
    All,
    OutsideOfDiff,
    /// The run has only some shares of a `--partition`.
    OfOtherShares,
    OfFunction(String),
}

/// The functions over which a percentage is computed.
pub enum FunctionGroup {
    All,
    TouchedByDiff,
    /// Only the code that the diff adds or changes.
    ChangedByDiff,
    /// The functions of the `[[scope]]` that has these patterns.
    InScope(String),
}

/// What a message needs in order to name a waiver.
#[derive(Clone)]
pub enum WaiverLabel {
    InSettings { id: String, function: String, reason: String },
    OfMutant { id: String, function: String, reason: String },
    InComment { keyword: String, reason: String },
}

pub enum WaiverFault {
    /// The word after `pathcov:` is neither `never` nor `ignore`.
    UnknownKeyword,
    NoReason,
    MatchesNothing,
    Disproved(Counterexample),
}

/// A test, passing or not, that did what a waiver says cannot happen.
pub enum Counterexample {
    /// The test took an outcome that a `never` claim rules out.
    TookOutcome { test: String, outcome: String },
    /// The test ran code that a `never` claim rules out, and that no decision leads to.
    RanCode { test: String },
    /// The test took an odd number of the outcomes of an `even` claim.
    BrokeParity { test: String },
    /// The test caught a mutant that the waiver says no test need catch.
    CaughtMutant { test: String },
}

impl GateMiss {
    pub(super) fn at_location(gate: GateKind, location: FileLine, reason: MissReason) -> GateMiss {
        GateMiss {
            gate,
            reason,
            function: None,
            location,
            gaps: Vec::new(),
            mutants: Vec::new(),
            history: Vec::new(),
        }
    }

    pub(super) fn in_function(gate: GateKind, coverage: &FunctionCoverage, reason: MissReason) -> GateMiss {
        let function = coverage.function();
        let location = FileLine { file: function.file.clone(), line: function.line };
        GateMiss { function: Some(coverage.id), ..GateMiss::at_location(gate, location, reason) }
    }

    pub(super) fn with_gaps<'a>(mut self, gaps: impl IntoIterator<Item = &'a Gap>) -> GateMiss {
        self.gaps = gaps.into_iter().map(|gap| gap.id.clone()).collect();
        self
    }
}
