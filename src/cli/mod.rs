//! Arguments, settings and exit codes.

mod changed;
mod doctor;
mod exit;
mod explain;
#[cfg_attr(not(target_os = "linux"), path = "explore_elsewhere.rs")]
mod explore;
mod external;
mod graph;
mod html;
mod merge;
mod output;
mod plan;
mod project;
mod report;
mod since;
mod test;
mod triage;
mod unread_run;
mod waive;

use crate::{harness, threads};
use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use exit::Conclusion;
use std::process::ExitCode;

/// Which base paths through each function do the tests not span?
///
/// Builds the project under LLVM source-based coverage, watches every call that its tests make, and reports
/// the fewest paths that are still to be tested.
#[derive(Parser)]
#[command(name = "cargo-pathcov", bin_name = "cargo pathcov", version, max_term_width = 110)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true, after_long_help = exit::HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    test: test::Arguments,
}

#[derive(Subcommand)]
enum Command {
    /// The same as with no command, with nextest running the tests
    Nextest(test::NextestArguments),
    /// Report and gate on the stored run, without building or testing
    Report(report::Arguments),
    /// Show base paths, blocks, loops and design flaws; runs no test
    Plan(plan::Arguments),
    /// Show one function in full: its paths, who ran them, what is missing and why
    Explain(explain::Arguments),
    /// Show where the failing tests of the stored run point
    Triage(triage::Arguments),
    /// Search for inputs that close gaps, and offer them as tests
    Explore(explore::Arguments),
    /// Record that a gap cannot be closed
    Waive(waive::Arguments),
    /// Join saved runs into the stored run
    Merge(merge::Arguments),
    /// Apply the method to any flow graph, in DOT or JSON
    Graph(graph::Arguments),
    /// Print the variables under which tests that a script starts are traced
    ShowEnv(external::Arguments),
    /// Remove the instrumented build and the stored run
    Clean(project::CleanArguments),
    /// Check the toolchain, and print what a bug report needs
    Doctor(doctor::Arguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// The shims start here too, since the compiler wrapper parses the same source as the commands do.
pub fn main() -> ExitCode {
    exit::report_panics_as_our_fault();
    let shim_or_command = || match harness::run_as_shim() {
        Some(code) => code,
        None => Conclusion::of(run()).into(),
    };
    std::panic::catch_unwind(|| threads::with_deep_stack(shim_or_command))
        .unwrap_or(Conclusion::OurFault.into())
}

fn run() -> Result<Conclusion> {
    let mut words: Vec<_> = std::env::args_os().collect();
    // Cargo passes the subcommand's own name on.
    if words.get(1).is_some_and(|word| word == "pathcov") {
        words.remove(1);
    }
    if let Some(nextest) = Arguments::command()
        .find_subcommand("nextest")
        .filter(|_| words.get(1).is_some_and(|word| word == "nextest"))
    {
        let rest = words.split_off(2);
        words.extend(test::own_flags_first(nextest, rest));
    }
    let arguments = Arguments::parse_from(words);
    match arguments.command {
        None => test::run(arguments.test),
        Some(Command::Nextest(arguments)) => test::run_nextest(arguments),
        Some(Command::Report(arguments)) => report::run(arguments),
        Some(Command::Plan(arguments)) => plan::run(arguments),
        Some(Command::Explain(arguments)) => explain::run(arguments),
        Some(Command::Triage(arguments)) => triage::run(arguments),
        Some(Command::Explore(arguments)) => explore::run(arguments),
        Some(Command::Waive(arguments)) => waive::run(arguments),
        Some(Command::Merge(arguments)) => merge::run(arguments),
        Some(Command::Graph(arguments)) => graph::run(arguments),
        Some(Command::ShowEnv(arguments)) => external::show_env(arguments),
        Some(Command::Clean(arguments)) => project::clean(arguments),
        Some(Command::Doctor(arguments)) => doctor::run(arguments),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "cargo-pathcov", &mut script);
            // The generator for bash spells the hyphen in the program's name in two ways.
            let script = String::from_utf8_lossy(&script).replace("cargo__subcmd__pathcov", "cargo__pathcov");
            output::print(|out| out.write_all(script.as_bytes())).map(|()| Conclusion::Success)
        }
    }
}
