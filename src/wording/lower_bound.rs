//! Says why the tests may span more paths of a function than its rank says.

use crate::model::LowerBoundReason;
use std::fmt;

impl fmt::Display for LowerBoundReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            LowerBoundReason::Saved(sentence) => out.write_str(sentence),
        }
    }
}
