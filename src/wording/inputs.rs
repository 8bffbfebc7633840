//! Says how an input differs from what a run saw.

use crate::model::{InputChange, InputDifference, InputKind};
use std::fmt;

impl fmt::Display for InputDifference {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let noun = match self.input.kind {
            InputKind::Source | InputKind::Manifest | InputKind::Data | InputKind::Toolchain => "",
            InputKind::Mode => "the mode or link target of ",
            InputKind::Target => "the target ",
            InputKind::Setting => "cargo's setting ",
            InputKind::Variable => "the variable ",
            InputKind::Unit => "the build of ",
        };
        let verb = match self.change {
            InputChange::Edited => "changed",
            InputChange::Added => "is new",
            InputChange::Removed => "is gone",
        };
        write!(out, "{noun}{} {verb}", self.input.name)
    }
}
