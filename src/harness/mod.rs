//! Cargo, the compiler wrappers and the running of tests. Nothing here knows about graphs.
//!
//! Cargo and rustdoc decide what is built and how a test is started. They are given shims (links to
//! this executable) as their compiler wrapper, rustdoc and target runner. The first adds our flags;
//! the others report each command over a socket, so that we can run it under our own supervision.

mod archive;
mod build;
mod cargo;
mod compiler_arguments;
mod doctests;
mod external;
mod failure;
mod invocation;
mod ledger;
mod libtest;
mod nextest;
mod options;
mod partition;
mod progress;
mod session;
mod shared_process;
mod shim;
mod suite;
mod supervisor;
mod switchboard;
mod toolchain;
mod unit;
mod user_tools;
mod verdict;
mod workspace;
mod wrapper;

pub use build::{Build, build, build_without_tests};
pub use cargo::Warning;
pub use external::{External, external, show_env};
pub use failure::{BuildFailed, Interrupted};
pub use nextest::run_nextest;
pub use options::{CargoOptions, RunOptions, Selection};
pub use shim::run_as_shim;
pub use suite::run_tests;
#[cfg(test)]
pub use toolchain::Probe;
pub use toolchain::Toolchain;
pub use unit::Unit;
pub use verdict::{Finished, Outcome};
pub use workspace::Workspace;
