//! Cargo, the compiler wrappers and the running of tests. Nothing here knows about graphs.
//!
//! Cargo and rustdoc decide what is built and how a test is started. They are given shims (links to
//! this executable) as their compiler wrapper, rustdoc and target runner. The first adds our flags;
//! the others report each command over a socket, so that we can run it under our own supervision.

mod build;
mod finished;
#[cfg(target_os = "linux")]
mod fork_server;
mod process;
mod progress;
mod project;
mod run;
mod shim;

pub use build::ingredients::{Executable, Ingredients};
pub use build::survey::survey;
pub use build::toolchain::{Compiler, Toolchain};
pub use build::{Build, Kind, Target, build, build_without_tests};
pub use finished::Finished;
pub use process::failure::{BuildFailed, Interrupted};
#[cfg(not(target_os = "linux"))]
pub use process::platform::require_tracing;
pub use process::supervisor::Supervisor;
pub use progress::note;
pub use project::options::{CargoOptions, FlakyResult, Isolation, RunOptions, Selection};
pub use project::unit::Unit;
pub use project::workspace::Workspace;
pub use run::external::{external, has_external, show_env};
pub use run::nextest::run_nextest;
pub use run::outliving::OUTLIVING_WORK;
pub use run::suite::run_tests;
pub use shim::run_as_shim;
pub use shim::sample::{Pipeline, Sample};

// Only `explore` uses these, and it is built on Linux alone.
#[cfg(target_os = "linux")]
pub use {
    fork_server::{FORK_SERVER_SOURCE, ForkExit, ForkServer, InputLimits},
    process::effect_sandbox::EffectSandbox,
    process::sandbox::Effect,
    run::libtest::VerdictReader,
};
