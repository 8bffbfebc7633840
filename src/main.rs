//! `cargo pathcov`: which base paths of each function the tests do not span.

mod analysis;
mod cli;
mod compiler;
mod harness;
mod paths;
mod report;
mod runtime;
mod source;

fn main() -> std::process::ExitCode {
    harness::run_as_shim().unwrap_or_else(cli::main)
}
