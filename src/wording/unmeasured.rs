//! Says why a function cannot be measured.

use crate::model::{ProbeObstacle, UnmeasuredReason};
use std::fmt;

impl fmt::Display for UnmeasuredReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoCounters => write!(out, "rustc gave its body no counters"),
            Self::AsyncClosure => {
                write!(out, "rustc compiles an async closure twice, and one copy loses its counters")
            }
            Self::RewrittenByAttribute { attribute } => {
                write!(out, "`#[{attribute}]` rewrites its body, and rustc gives that no counters")
            }
            Self::UncountedDecision { subject, macro_name: Some(name), line } => {
                write!(out, "rustc has no counter for `{subject}` inside `{name}!` (line {line})")
            }
            Self::UncountedDecision { subject, macro_name: None, line } => {
                write!(out, "rustc has no counter for `{subject}` (line {line})")
            }
            Self::DecisionsFromMacro => {
                write!(out, "a macro puts decisions into it that rustc does not count")
            }
            Self::UncountedInclude { file_name } => {
                write!(out, "rustc has no counters for the decisions that it includes from `{file_name}`")
            }
            Self::IncludeNotFound { call } => {
                write!(out, "the file of `{call}` cannot be found, and may have decisions")
            }
            Self::IncludeDoesNotParse => write!(out, "the code that it includes does not parse"),
            Self::OutcomesNotToldApart { subject, line, column } => write!(
                out,
                "rustc has no counter to tell the outcomes of `{subject}` apart (line {line}, column {column})"
            ),
            Self::IterationsNotToldApart => {
                write!(out, "rustc has no counter to tell the iterations of an endless loop apart")
            }
            Self::RepeatedGuard { line } => {
                write!(out, "the guard at line {line} may run once for each alternative of its pattern")
            }
            // `scripts/corpus.py` looks for "matches no construct" in saved runs.
            Self::UnexplainedBranch { line } => {
                write!(out, "a branch after line {line} matches no construct in the source")
            }
            Self::ShapesNotToldApart => {
                write!(out, "it is compiled in several shapes that its coverage map does not tell apart")
            }
            Self::NoProbes { cause, obstacle } => write!(out, "{cause}, and {obstacle}"),
            Self::FailedSelfCheck { compiler, subject } => {
                write!(out, "{compiler} failed the self-check on {subject}")
            }
            Self::InvalidGraph(error) => write!(out, "its graph is not valid: {error}"),
            Self::UnusableMir(sentence) | Self::Saved(sentence) => out.write_str(sentence),
        }
    }
}

/// Each text is the second half of a sentence, whose first half says why the function needs probes.
impl fmt::Display for ProbeObstacle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::FileDoesNotParse => write!(out, "its file does not parse, so it takes no probes"),
            Self::SharedLine => write!(out, "it shares its line with other code"),
            Self::UnusableInclude(reason) => write!(out, "{reason}"),
            Self::IncludedFileOutOfReach => {
                write!(out, "a generated file, or one with a computed or absolute path, takes no probes")
            }
            Self::IncludedSeveralTimes => {
                write!(out, "a file that is included in several places takes no probes")
            }
            Self::FunctionOnFirstIncludedLine => {
                write!(out, "probes would move the closure or function on that file's first line")
            }
            Self::IncludeInMacroDefinition => write!(out, "a `macro_rules!` takes no probes"),
            Self::IncludeInMacroCall { macro_name } => {
                write!(out, "they take no probes inside `{macro_name}!`")
            }
            Self::ChangesExpansion => write!(out, "probes would change what a macro expands to"),
            Self::ChangesOtherExpansion => {
                write!(out, "probes would change what a macro elsewhere in its crate expands to")
            }
            Self::QuotedByMacro => write!(out, "a macro would show its probes in a text"),
            Self::NoExpansion { rustc_message } => {
                let cause = rustc_message.as_deref().unwrap_or("no message");
                write!(
                    out,
                    "rustc does not print its crate's macro expansion ({cause}), so probes cannot be checked"
                )
            }
            Self::UnreadableExpansion => {
                write!(out, "its crate's macro expansion cannot be read, so probes cannot be checked")
            }
            Self::DoesNotCompile { rustc_message: Some(message) } => {
                write!(out, "it does not compile with probes ({message})")
            }
            Self::DoesNotCompile { rustc_message: None } => write!(out, "it does not compile with probes"),
            Self::TooManyRounds { rounds } => {
                write!(out, "its crate still did not compile with probes after {rounds} tries")
            }
            Self::ChangesSourcePaths => {
                write!(out, "with probes, its crate would see another path for its source files")
            }
            Self::ReadByAbsolutePath => write!(out, "its file is read by an absolute path"),
            Self::StillUnmeasured(reason) => write!(out, "with probes {reason}"),
            Self::ToolError(message) => out.write_str(message),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cached_reason_and_its_obstacle_make_one_sentence() {
        let obstacle = ProbeObstacle::StillUnmeasured(Box::new(UnmeasuredReason::RepeatedGuard { line: 7 }));
        let reason = UnmeasuredReason::NoCounters.without_probes(obstacle);
        let cached: UnmeasuredReason = postcard::from_bytes(&postcard::to_stdvec(&reason).unwrap()).unwrap();
        assert_eq!(
            cached.to_string(),
            "rustc gave its body no counters, and with probes the guard at line 7 may run once for each alternative \
             of its pattern"
        );
    }
}
