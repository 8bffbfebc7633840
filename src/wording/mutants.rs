//! The English for what `--mutants` found.

use crate::model::{Lacking, TestReference, UnmutatedReason};
use std::fmt;

impl fmt::Display for UnmutatedReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            UnmutatedReason::Unsafe => "the function has `unsafe` code, in which a fault could do anything",
            UnmutatedReason::NoValueForResult => {
                "the function only returns a value, and no other value of that type is known"
            }
            UnmutatedReason::LooksLikeShortcut => {
                "the condition looks like a shortcut, so some of its faults are left out"
            }
            UnmutatedReason::Const => "it is `const`, so it may run in the compiler",
            UnmutatedReason::NotFound => "it is written inside a macro or an included file",
            UnmutatedReason::InMacroCall => "it is in the arguments of a macro that may depend on their text",
        })
    }
}

impl fmt::Display for TestReference {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.location {
            // The name of a doctest starts with its file, and ends with its line.
            Some((file, line)) if !self.name.starts_with(file) => {
                write!(out, "{} ({file}:{line})", self.name)
            }
            _ => out.write_str(&self.name),
        }
    }
}

impl Lacking {
    /// Returns what the user should write, in a few words.
    pub fn remedy(self) -> &'static str {
        match self {
            Lacking::Assertion => "an assertion is missing",
            Lacking::Input => "an input is missing",
        }
    }
}
