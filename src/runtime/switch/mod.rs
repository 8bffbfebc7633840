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

macro_rules! files_in_runtime {
    ($($path:literal),*) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

/// The path and the text of each of the guest's files. The first is the root of the crate.
pub const SWITCH_SOURCES: &[(&str, &str)] = files_in_runtime![
    "switch/guest/lib.rs",
    "switch/guest/control.rs",
    "switch/guest/format.rs",
    "switch/guest/operand.rs",
    "switch/guest/recording.rs",
    "switch/guest/steps.rs",
    "switch/guest/sys/environment_linux.rs",
    "switch/guest/sys/environment_macos.rs",
    "switch/guest/sys/mod.rs",
    "switch/guest/sys/posix.rs",
    "switch/guest/sys/windows.rs",
    "guest/sys/windows/ancestors.rs"
];
