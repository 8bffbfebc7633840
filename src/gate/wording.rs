//! The sentences that say why a gate was missed, and what to do about it.

use super::miss::{
    Counterexample, FunctionGroup, GateMiss, MissReason, MutantsLacking, WaiverFault, WaiverLabel,
};
use crate::wording::counted;
use std::fmt;

impl GateMiss {
    /// Returns what is wrong, and by how much.
    pub fn message(&self) -> String {
        if self.history.is_empty() {
            self.reason.to_string()
        } else {
            format!("{}: {}", self.reason, self.history.join("; "))
        }
    }

    /// Returns what the user can do to make the gate pass.
    pub fn advice(&self) -> &'static str {
        match &self.reason {
            MissReason::HasGaps { .. }
            | MissReason::HasGapsInChangedCode { .. }
            | MissReason::UnderPercentage { .. } => {
                "add a test for each path; if one is impossible, run `cargo pathcov waive ID --reason \"...\"`"
            }
            MissReason::Unmeasured { .. }
            | MissReason::NothingMeasured { .. }
            | MissReason::NewlyUnmeasured { .. } => {
                "set `accept-unmeasured = true` in pathcov.toml, under [gate] or for one [[scope]], \
                 or put `// pathcov: ignore REASON` above the function"
            }
            MissReason::TooComplex { .. } => {
                "split the function (`cargo pathcov plan FUNCTION` shows its parts), or give it a [[scope]] \
                 with a higher `max-complexity` in pathcov.toml"
            }
            MissReason::MoreGapsThanBaseline { .. } | MissReason::GapsNotInBaseline { .. } => {
                "add a test for each new path, or waive it with `cargo pathcov waive ID --reason \"...\"`; \
                 to accept the new gaps, save the baseline again with --save-baseline"
            }
            MissReason::TooFewMutantsCaught { .. } => {
                "add a test that catches each mutant; if one does no harm, run `cargo pathcov waive ID --reason \"...\"`"
            }
            MissReason::NoMutantTested { .. } => {
                "remove what keeps the mutants from being tested, or waive them"
            }
            MissReason::MutantsNotTried(MutantsLacking::OfOtherShares) => {
                "save each share with --no-report --save-run, and check the gate with `cargo pathcov merge`"
            }
            MissReason::MutantsNotTried(_) => {
                "run `cargo pathcov --mutants`, with the same exclusions and the same --in-diff as this gate"
            }
            MissReason::MutantsNotInBaseline { .. } => {
                "add a test that catches each mutant, or waive it with `cargo pathcov waive ID --reason \"...\"`; \
                 to accept the new ones, save the baseline again with --mutants --save-baseline"
            }
            MissReason::InvalidWaiver { waiver: WaiverLabel::OfMutant { .. }, .. } => "remove the waiver",
            MissReason::InvalidWaiver { fault: WaiverFault::Disproved(_), .. } => {
                "remove the waiver, or fix the code if this path must never run"
            }
            MissReason::InvalidWaiver { waiver: WaiverLabel::InSettings { .. }, .. } => {
                "remove the waiver; if its gap has changed, waive the new one"
            }
            MissReason::InvalidWaiver { waiver: WaiverLabel::InComment { .. }, .. } => {
                "put `// pathcov: never REASON` on or just above an arm, a branch or a `?`, and \
                 `// pathcov: ignore REASON` just above a function, impl or mod; or remove the comment"
            }
        }
    }
}

impl fmt::Display for MissReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            MissReason::HasGaps { function, gaps, base_paths } => {
                write!(out, "{function} lacks {gaps} of {}", counted(*base_paths, "base path"))
            }
            MissReason::HasGapsInChangedCode { function, gaps } => {
                write!(out, "{function} has {} in the code that the diff changes", counted(*gaps, "gap"))
            }
            MissReason::GapsNotInBaseline { function, gaps } => {
                write!(out, "{function} has {} that the baseline does not list", counted(*gaps, "gap"))
            }
            MissReason::Unmeasured { function, cause } => write!(out, "{function} is unmeasured: {cause}"),
            MissReason::UnderPercentage {
                group,
                spanned,
                base_paths,
                required_percent,
                shortfall,
                worst_function,
            } => {
                write!(out, "{spanned} of {} are spanned", counted(*base_paths, "base path"))?;
                match group {
                    FunctionGroup::All => {}
                    FunctionGroup::TouchedByDiff => write!(out, " in the functions that the diff touches")?,
                    FunctionGroup::ChangedByDiff => write!(out, " in the code that the diff changes")?,
                    FunctionGroup::InScope(patterns) => write!(out, " in {patterns}")?,
                }
                write!(
                    out,
                    "; {required_percent}% needs {shortfall} more, and {worst_function} has the most gaps"
                )
            }
            MissReason::NothingMeasured { first_function } => {
                write!(out, "none of the gated functions could be measured, starting with {first_function}")
            }
            MissReason::TooComplex { function, complexity, ceiling } => {
                write!(out, "{function} has complexity {complexity}, over the ceiling of {ceiling}")
            }
            MissReason::MoreGapsThanBaseline { function, gaps, allowed } => {
                write!(out, "{function} has {}, but the baseline allows {allowed}", counted(*gaps, "gap"))
            }
            MissReason::NewlyUnmeasured { function, cause } => {
                write!(out, "{function} is newly unmeasured: {cause}")
            }
            MissReason::TooFewMutantsCaught { group, caught, scored, required_percent, shortfall } => {
                write!(out, "the tests catch {caught} of {}", counted(*scored, "mutant"))?;
                match group {
                    FunctionGroup::All => {}
                    FunctionGroup::TouchedByDiff | FunctionGroup::ChangedByDiff => {
                        write!(out, " on the lines that the diff touches")?
                    }
                    FunctionGroup::InScope(patterns) => write!(out, " in {patterns}")?,
                }
                write!(out, "; {required_percent}% needs {shortfall} more")
            }
            MissReason::NoMutantTested { untested } => {
                write!(
                    out,
                    "there is no score, as the gate has only {}",
                    counted(*untested, "untested mutant")
                )
            }
            MissReason::MutantsNotTried(MutantsLacking::All) => {
                out.write_str("this gate checks mutants, but the run was made without --mutants")
            }
            MissReason::MutantsNotTried(MutantsLacking::OutsideOfDiff) => {
                out.write_str("the run has only the mutants of a diff, and this gate checks other lines")
            }
            MissReason::MutantsNotTried(MutantsLacking::OfOtherShares) => {
                out.write_str("the run lacks the mutants of some shares of its partition")
            }
            MissReason::MutantsNotTried(MutantsLacking::OfFunction(function)) => {
                write!(out, "{function} was left out when the mutants were tried")
            }
            MissReason::MutantsNotInBaseline { function, count } => {
                write!(
                    out,
                    "{function} has {} that the baseline does not list",
                    counted(*count, "uncaught mutant")
                )
            }
            MissReason::InvalidWaiver { waiver, fault } => write_invalid_waiver(waiver, fault, out),
        }
    }
}

fn write_invalid_waiver(waiver: &WaiverLabel, fault: &WaiverFault, out: &mut fmt::Formatter) -> fmt::Result {
    match fault {
        WaiverFault::UnknownKeyword => write!(out, "{waiver} is neither `never` nor `ignore`"),
        WaiverFault::NoReason => write!(out, "{waiver} gives no reason"),
        WaiverFault::MatchesNothing if matches!(waiver, WaiverLabel::InSettings { .. }) => {
            write!(out, "{waiver} matches nothing: the function or one of the decisions is gone")
        }
        WaiverFault::MatchesNothing if matches!(waiver, WaiverLabel::OfMutant { .. }) => {
            write!(out, "{waiver} matches nothing: the code of its mutant has changed or is gone")
        }
        WaiverFault::MatchesNothing => write!(out, "{waiver} matches nothing"),
        WaiverFault::Disproved(counterexample) => write!(out, "{waiver} is disproved by {counterexample}"),
    }
}

impl fmt::Display for WaiverLabel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            WaiverLabel::InSettings { id, function, reason }
            | WaiverLabel::OfMutant { id, function, reason } => {
                write!(out, "waiver {id} of {function} (\"{reason}\")")
            }
            WaiverLabel::InComment { keyword, reason } => {
                let text = format!("{keyword} {reason}");
                write!(out, "`pathcov: {}`", text.trim())
            }
        }
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Counterexample::TookOutcome { test, outcome } => write!(out, "{test}, in which {outcome}"),
            Counterexample::RanCode { test } => write!(out, "{test}, in which the waived code ran"),
            Counterexample::BrokeParity { test } => out.write_str(test),
            Counterexample::CaughtMutant { test } => write!(out, "{test}, which catches the mutant"),
        }
    }
}
