//! Describes the tools that a run would use, for `cargo pathcov doctor` and for bug reports.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use itertools::Itertools;

use super::UserCompiler;
use crate::compiler::HOST;
use crate::harness::command_output::output_of;
use crate::harness::process::launch;

/// Returns rows with a label and a text: each tool with its version, or with what its absence means. `overrides` are
/// the values of `--config`.
pub fn describe_tools(overrides: &[String]) -> Vec<(&'static str, String)> {
    let mut rows = vec![("cargo", version_of(&mut launch::cargo(), "nothing can be built"))];
    match describe_configured_tools(overrides) {
        Ok(configured) => rows.extend(configured),
        Err(error) => rows.push(("problem", format!("{error:#}"))),
    }
    let nextest = version_of(launch::cargo().arg("nextest"), "only `cargo pathcov nextest` needs it");
    rows.push(("nextest", nextest));
    rows
}

/// Returns the rows for the tools that cargo's configuration can choose.
fn describe_configured_tools(overrides: &[String]) -> Result<Vec<(&'static str, String)>> {
    let compiler = UserCompiler::find(overrides)?;
    let tools = &compiler.tools;
    let host = compiler.version_field("host").unwrap_or("unknown");
    let linker = match (tools.linker(host)?, HOST.default_linker) {
        (configured, Some(default)) => {
            let program = configured.unwrap_or_else(|| PathBuf::from(default));
            version_of(&mut Command::new(program), "nothing can be linked")
        }
        (Some(configured), None) => configured.display().to_string(),
        (None, None) => "the one that rustc finds".to_owned(),
    };
    let wrapper = tools.rustc_wrapper().unwrap_or_default();
    Ok(vec![
        ("rustc", compiler.name().to_owned()),
        ("LLVM", compiler.version_field("LLVM version").unwrap_or("unknown").to_owned()),
        ("host", host.to_owned()),
        ("rustdoc", version_of(&mut Command::new(tools.rustdoc()), "doctests need it")),
        ("linker", linker),
        ("wrapper", or_none(wrapper.display().to_string())),
        ("runner", or_none(tools.runner(host)?.iter().map(|word| word.display()).join(" "))),
        ("rustflags", or_none(tools.rustflags(host).join(" "))),
    ])
}

/// Returns the first line that `command` prints for `--version`. If the command fails, returns a text that ends with
/// `consequence_if_missing`.
fn version_of(command: &mut Command, consequence_if_missing: &str) -> String {
    match output_of(command.arg("--version")) {
        Ok(text) => text.lines().next().unwrap_or_default().to_owned(),
        Err(_) => format!("missing; {consequence_if_missing}"),
    }
}

fn or_none(text: String) -> String {
    if text.is_empty() { "none".to_owned() } else { text }
}
