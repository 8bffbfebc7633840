//! Says why a function cannot be measured.

use crate::model::UnmeasuredReason;
use std::fmt;

impl fmt::Display for UnmeasuredReason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            UnmeasuredReason::Saved(sentence) => out.write_str(sentence),
        }
    }
}
