//! The sentences that `--changed` prints.

use super::reason::{EditProblem, FullRunReason};
use std::fmt;

/// Stands for the shared state of a test binary that is optimized or whose symbols cannot be read.
pub const UNKNOWN_SHARED_STATE: &str = "state that cannot be ruled out from the symbols of this build";

/// Stands for the shared state of a test binary whose tests may find each other's servers.
pub const SHARED_SOCKET: &str = "a server at a fixed address";

pub fn whole_binary_note(target: &str, shared_state: &str) -> String {
    format!("all tests of `{target}` run, as they may share {shared_state}")
}

/// Writes a clause that completes "every test runs, as ...".
impl fmt::Display for FullRunReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoStoredRun => write!(out, "there is no stored run yet"),
            Self::NoNotes => write!(out, "the stored run does not say which test ran what"),
            Self::DamagedNotes => write!(out, "the stored record of which test ran what is damaged"),
            Self::UnreadableStoredRun(error) => write!(out, "{error:#}"),
            Self::OtherToolVersion => write!(out, "another version of cargo-pathcov made the stored run"),
            Self::OptionsChanged => write!(out, "the options that choose and run the tests changed"),
            Self::VariableChanged { name } => write!(out, "the environment variable {name} changed"),
            Self::InputChanged(difference) => write!(out, "{difference}"),
            Self::SourceAddedOrRemoved { file, unit } => {
                write!(out, "{file} was added to or removed from the sources of {unit}")
            }
            Self::BuildTimeCodeChanged { description } => write!(out, "{description} changed"),
            Self::IncompleteTrace { test } => {
                write!(out, "the stored run has an incomplete trace of `{test}`")
            }
            Self::ProcessOutlivedItsTest => {
                write!(
                    out,
                    "a process outlived the test that started it, and later tests may use that process"
                )
            }
            Self::MirNotComparable => {
                write!(out, "the MIR of this build cannot be compared with the stored run's")
            }
            Self::CompiledDifferently { item } => write!(out, "`{item}` now compiles to different code"),
            Self::UntraceableEdit { edit, file, problem } => {
                write!(out, "{edit} in {file}")?;
                match explain(*problem) {
                    Some(explanation) => write!(out, ", and {explanation}"),
                    None => Ok(()),
                }
            }
            Self::SourceReadAsText { edited_file, reader, reader_file } => {
                write!(
                    out,
                    "{edited_file} changed, and `{reader}` in {reader_file} may read that file as text"
                )
            }
        }
    }
}

/// Returns `None` if the description of the edit says enough, as in "the constant `LIMIT` changed".
fn explain(problem: EditProblem) -> Option<&'static str> {
    match problem {
        EditProblem::OutsideFunctionBody => None,
        EditProblem::UnknownAttribute => Some("it has an attribute whose effect is not known"),
        EditProblem::MayShadowFunction => Some("existing calls may now resolve to it"),
        EditProblem::ConstFunction => Some("it is a `const fn`, which may run at compile time"),
        EditProblem::UnknownCallers => Some("the stored run does not say which tests called it"),
        EditProblem::BodyAffectsOtherCode => {
            Some("its body contains an `impl` or an attribute that can affect other code")
        }
        EditProblem::ConstantUsesReturnType => Some("a constant may depend on its return type"),
    }
}
