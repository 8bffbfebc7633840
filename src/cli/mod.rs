//! The command line: arguments, one file or folder for each command, and exit codes.

mod changed;
mod doctor;
mod exit;
mod experiment;
mod explain;
#[cfg_attr(not(target_os = "linux"), path = "explore_elsewhere.rs")]
mod explore;
mod external;
mod good_runs;
mod graph;
mod html;
mod merge;
mod mutants;
mod nextest_arguments;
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
use std::ffi::OsString;
use std::process::ExitCode;

/// Find the base paths of each function that the tests do not span
///
/// Builds the project with LLVM source-based coverage, traces every call that its tests make, and reports
/// the fewest paths that still need a test.
#[derive(Parser)]
#[command(name = "cargo-pathcov", bin_name = "cargo pathcov", version, max_term_width = 110)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true, after_long_help = exit::HELP)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<PathcovCommand>,
    #[command(flatten)]
    test: test::TestArguments,
}

#[derive(Subcommand)]
enum PathcovCommand {
    /// Like `cargo pathcov`, but run the tests with nextest
    Nextest(test::NextestArguments),
    /// Report on the stored run and check the gates, without building or testing
    Report(report::ReportArguments),
    /// Show base paths, blocks, loops and design flaws, without running tests
    Plan(plan::PlanArguments),
    /// Show one function in full: its paths, the tests that ran them, and what is missing and why
    Explain(explain::ExplainArguments),
    /// Show the code that most likely caused the failures in the stored run
    Triage(triage::TriageArguments),
    /// Search for inputs that close gaps, and offer them as tests
    Explore(explore::ExploreArguments),
    /// Record that a gap cannot be closed
    Waive(waive::WaiveArguments),
    /// Merge saved runs, and make the result the stored run
    Merge(merge::MergeArguments),
    /// Show the base paths of any flow graph, given in DOT or JSON
    Graph(graph::GraphArguments),
    /// Print the environment variables that a script needs in order to run traced tests
    ShowEnv(external::ShowEnvArguments),
    /// Remove the instrumented build and the stored run
    Clean(project::CleanArguments),
    /// Check the toolchain, and print what a bug report needs
    Doctor(doctor::DoctorArguments),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// Runs a command, or a shim if cargo started this program as one.
///
/// The compiler wrapper parses the same source as the commands do, so the shims too need the deep stack and the
/// handling of panics.
pub fn main() -> ExitCode {
    exit::report_panics_as_our_fault();
    let result = std::panic::catch_unwind(|| threads::with_deep_stack(run_shim_or_command));
    result.unwrap_or(Conclusion::OurFault.into())
}

fn run_shim_or_command() -> ExitCode {
    if let Some(code) = harness::run_as_shim() {
        return code;
    }
    let command_line = CommandLine::parse_from(words_for_clap());
    match run_command(command_line) {
        Ok(conclusion) => conclusion.into(),
        Err(error) => exit::report_error(&error).into(),
    }
}

/// Returns this process's arguments in the form that clap can parse.
fn words_for_clap() -> Vec<OsString> {
    let mut words: Vec<_> = std::env::args_os().collect();
    // Cargo runs `cargo pathcov ARGS` as `cargo-pathcov pathcov ARGS`.
    if words.get(1).is_some_and(|word| word == "pathcov") {
        words.remove(1);
    }
    if words.get(1).is_some_and(|word| word == "nextest")
        && let Some(nextest) = CommandLine::command().find_subcommand("nextest")
    {
        let arguments = words.split_off(2);
        words.extend(nextest_arguments::move_own_flags_first(nextest, arguments));
    }
    words
}

fn run_command(command_line: CommandLine) -> Result<Conclusion> {
    let Some(command) = command_line.command else {
        return test::run(command_line.test);
    };
    match command {
        PathcovCommand::Nextest(arguments) => test::run_nextest(arguments),
        PathcovCommand::Report(arguments) => report::run(arguments),
        PathcovCommand::Plan(arguments) => plan::run(arguments),
        PathcovCommand::Explain(arguments) => explain::run(arguments),
        PathcovCommand::Triage(arguments) => triage::run(arguments),
        PathcovCommand::Explore(arguments) => explore::run(arguments),
        PathcovCommand::Waive(arguments) => waive::run(arguments),
        PathcovCommand::Merge(arguments) => merge::run(arguments),
        PathcovCommand::Graph(arguments) => graph::run(arguments),
        PathcovCommand::ShowEnv(arguments) => external::show_env(arguments),
        PathcovCommand::Clean(arguments) => project::clean(arguments),
        PathcovCommand::Doctor(arguments) => doctor::run(arguments),
        PathcovCommand::Completions { shell } => print_completions(shell),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<Conclusion> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "cargo-pathcov", &mut script);
    // The script for bash escapes the hyphen in the program's name in two different ways, so that the options of
    // subcommands are never completed: https://github.com/clap-rs/clap/issues/6421. We make the two agree.
    let script = String::from_utf8_lossy(&script).replace("cargo__subcmd__pathcov", "cargo__pathcov");
    output::print(|out| out.write_all(script.as_bytes()))?;
    Ok(Conclusion::Success)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_pass_claps_own_checks() {
        CommandLine::command().debug_assert();
    }
}
