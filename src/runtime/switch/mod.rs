//! The switches through which one build of a crate can act as any of its mutants, and the file that sets them.
//!
//! `guest/` is a crate of its own. It travels as source, because it must be built by the same compiler as the code
//! under test.

mod control_file;
#[path = "guest/format.rs"]
#[allow(dead_code, reason = "some words of the file are for the guest alone")]
mod format;
mod sighting;

pub use control_file::{ControlFile, StepLimit};
pub use format::CONTROL_FILE_VARIABLE;
pub use sighting::{NearestOperands, OperandType, Sighting};

/// The name under which a crate with switches knows the guest.
pub const SWITCH_CRATE: &str = "__pathcov_switch";

/// The guest's files by name. The first is the root of the crate.
pub const SWITCH_SOURCES: &[(&str, &str)] = &[
    ("lib.rs", include_str!("guest/lib.rs")),
    ("control.rs", include_str!("guest/control.rs")),
    ("format.rs", include_str!("guest/format.rs")),
    ("operand.rs", include_str!("guest/operand.rs")),
    ("recording.rs", include_str!("guest/recording.rs")),
    ("steps.rs", include_str!("guest/steps.rs")),
    ("sys.rs", include_str!("guest/sys.rs")),
];
