//! `cargo pathcov`: which base paths of each function the tests do not span.

#![cfg_attr(
    not(target_os = "linux"),
    allow(unused, reason = "`explore` is left out, and with it some callers")
)]

mod changed;
mod cli;
mod collect;
mod compiler;
mod coverage;
mod design;
mod disk;
mod edits;
mod explanation;
#[cfg(target_os = "linux")]
mod explore;
mod feasibility;
mod gate;
mod harness;
mod inputs;
mod model;
mod mutants;
mod paths;
mod planning;
mod report;
mod runs;
mod runtime;
mod self_check;
mod source;
mod store;
mod threads;
mod triage;
mod wording;

fn main() -> std::process::ExitCode {
    env_logger::init_from_env(env_logger::Env::new().filter_or("PATHCOV_LOG", "off"));
    cli::main()
}
