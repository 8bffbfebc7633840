//! Builds the user's project with instrumentation, and runs its tests. Nothing here knows about graphs.
//!
//! Cargo and rustdoc decide what is built and how a test is started. We give them *shims*, which are links to this
//! executable, as their compiler wrapper, their rustdoc and their target runner. The compiler wrapper adds our flags.
//! The other shims report each command over a socket, so that we can run the command under our own supervision.
//!
//! | Folder | Its job |
//! |---|---|
//! | `process` | Starts, watches and ends other programs |
//! | `fork_server` | Runs many inputs through one confined program, each batch in a fork of it |
//! | `options` | The command-line options for cargo and for running tests |
//! | `workspace` | The user's packages, and our folder inside their target folder |
//! | `rustc` | What goes into one call of the compiler, and what comes out |
//! | `toolchain` | Finds the user's compiler, and builds our runtime with it |
//! | `shim` | What this executable does when cargo or rustdoc calls it |
//! | `build` | Runs the instrumented `cargo test` or `cargo build` |
//! | `run` | Runs the tests of a build |
//! | `external` | Collects what ran under the variables of `show-env` |

mod build;
mod command_output;
mod external;
mod files;
mod finished_test;
#[cfg(target_os = "linux")]
mod fork_server;
mod invocation;
mod options;
mod process;
mod progress;
mod run;
mod rustc;
mod shim;
mod test_names;
mod toolchain;
mod workspace;

pub use build::inputs::{BuildInputs, TestExecutable};
pub use build::instrumented_build::InstrumentedBuild;
pub use build::test_suite::{TestTarget, TestTargetKind};
pub use build::{build, build_altered, build_without_tests};
pub use external::{collect_external_run, has_external_traces, show_env};
pub use finished_test::FinishedTest;
pub use options::{BuildSelection, CargoOptions, FlakyResult, Isolation, RunOptions};
pub use process::failure::{BuildFailed, Interrupted};
pub use process::supervisor::Supervisor;
pub use progress::{print_note, suggest_isolation};
pub use run::nextest::run_nextest;
pub use run::replay::{ReplayableTest, Replayer};
pub use run::suites::run_tests;
pub use rustc::embedded_crate::EmbeddedCrate;
pub use rustc::unit::CompilationUnit;
pub use shim::run_as_shim;
pub use shim::sample::{SampleBuildOptions, SampleProgram};
pub use test_names::{BACKGROUND_WORK_GROUP, DoctestName, belongs_to_doctests, is_macro_expansion};
pub use toolchain::versions::describe_tools;
pub use toolchain::{Toolchain, UserCompiler};
pub use workspace::Workspace;
pub use workspace::target_label::TargetLabel;

// Only `explore` uses these, and it is built on Linux alone.
#[cfg(target_os = "linux")]
pub use {
    fork_server::{FORK_SERVER_SOURCE, ForkExit, ForkServer, InputLimits},
    process::effect_sandbox::EffectSandbox,
    process::sandbox::Effect,
    run::libtest::VerdictReader,
};
