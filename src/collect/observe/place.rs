//! Where a call stood when it was cut short.

use crate::compiler::FunctionPath;
use crate::model::Position;
use crate::source::{Counting, MarkId};
use itertools::Itertools;
use std::cmp::Reverse;

/// The default is a place of which nothing is known.
#[derive(Clone, Default)]
pub struct Place {
    pub position: Option<Position>,
    pub callee: Callee,
}

/// The function that the call was waiting for. A name is the demangled symbol.
#[derive(Clone, Default)]
pub enum Callee {
    /// There is no backtrace, or the function is in another module, such as the C library.
    #[default]
    Unknown,
    /// The call stopped in its own code.
    None,
    /// One of the measured functions. `never_returns` says that its return type is `!`.
    Measured {
        name: String,
        never_returns: bool,
    },
    Named(String),
}

impl Place {
    /// The marks of the regions around its position, that of the innermost first.
    pub fn marks(&self, counting: &Counting) -> Vec<MarkId> {
        let Some(position) = self.position else { return Vec::new() };
        let regions = counting.regions.iter().zip(&counting.legs.marks);
        let around = regions.filter(|(region, _)| region.contains(position));
        around.sorted_by_key(|(region, _)| Reverse(region.start)).filter_map(|(_, mark)| *mark).collect()
    }
}

impl Callee {
    pub fn is_known_never_to_return(&self) -> bool {
        match self {
            Callee::Unknown | Callee::None => false,
            Callee::Measured { never_returns, .. } => *never_returns,
            Callee::Named(name) => {
                let path = FunctionPath::parse(name);
                path.is_std_panic() || path.is_std_exit()
            }
        }
    }
}
