//! Where a call was when it was cut short.

use crate::compiler::FunctionPath;
use crate::model::Position;
use crate::source::{Counting, MarkId};
use itertools::Itertools;
use std::cmp::Reverse;

#[derive(Clone)]
pub struct StopLocation {
    /// The position in the source of the call's own function.
    pub position: Option<Position>,
    /// Whether the call may have been anywhere on the line of `position`.
    pub has_only_line: bool,
    pub callee: ActiveCallee,
}

/// The function that a call had called, and was waiting for, when it stopped. Each name is a demangled symbol.
#[derive(Clone)]
pub enum ActiveCallee {
    /// There is no backtrace, or the function is in another module, such as the C library.
    Unknown,
    /// The call stopped in its own code.
    None,
    /// The callee is a measured function. `never_returns` says that its return type is `!`.
    Measured { name: String, never_returns: bool },
    /// The callee is any other function of the same module.
    Unmeasured { name: String },
}

impl StopLocation {
    pub const UNKNOWN: StopLocation =
        StopLocation { position: None, has_only_line: false, callee: ActiveCallee::Unknown };

    /// Returns the marks of the regions that contain the position, starting with the innermost region.
    pub fn enclosing_marks(&self, counting: &Counting) -> Vec<MarkId> {
        let Some(position) = self.position else { return Vec::new() };
        let regions = counting.regions.iter().zip(&counting.legs.marks);
        if self.has_only_line {
            // Only a line on which all code has the same mark says where the call was.
            let on_line =
                regions.filter(|(region, _)| (region.start.line..=region.end.line).contains(&position.line));
            return Vec::from_iter(on_line.map(|(_, mark)| *mark).all_equal_value().ok().flatten());
        }
        regions
            .filter(|(region, _)| region.contains(position))
            .sorted_by_key(|(region, _)| Reverse(region.start))
            .filter_map(|(_, mark)| *mark)
            .collect()
    }
}

impl ActiveCallee {
    pub fn is_known_never_to_return(&self) -> bool {
        match self {
            ActiveCallee::Unknown | ActiveCallee::None => false,
            ActiveCallee::Measured { never_returns, .. } => *never_returns,
            ActiveCallee::Unmeasured { name } => {
                let path = FunctionPath::parse(name);
                path.is_std_panic() || path.is_std_exit()
            }
        }
    }
}
