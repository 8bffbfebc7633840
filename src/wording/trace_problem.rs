//! Says why a part of what a test ran is not known.

use crate::model::TraceProblem;
use std::fmt;

impl fmt::Display for TraceProblem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            TraceProblem::Saved(sentence) => out.write_str(sentence),
        }
    }
}
