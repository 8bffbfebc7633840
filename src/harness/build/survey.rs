//! The tools that a run would use, in words for a bug report.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use itertools::Itertools;

use super::toolchain::{Compiler, output_of};
use crate::harness::process::launch;

/// Each tool with its version, or with what its absence means. `overrides` are the values of `--config`.
pub fn survey(overrides: &[String]) -> Vec<(&'static str, String)> {
    let mut rows = vec![("cargo", version_of(&mut launch::cargo(), "nothing can be built"))];
    if let Err(error) = add_configured(&mut rows, overrides) {
        rows.push(("problem", format!("{error:#}")));
    }
    rows.push((
        "nextest",
        version_of(launch::cargo().arg("nextest"), "only `cargo pathcov nextest` needs it"),
    ));
    rows
}

fn add_configured(rows: &mut Vec<(&'static str, String)>, overrides: &[String]) -> Result<()> {
    let Compiler { tools, version } = Compiler::find(overrides)?;
    let field = |name| version.lines().find_map(|line| line.strip_prefix(name)).unwrap_or("unknown");
    let host = field("host: ");
    let or_none = |text: String| if text.is_empty() { "none".to_owned() } else { text };
    let linker = tools.linker(host)?.unwrap_or_else(|| PathBuf::from("cc"));
    rows.extend([
        ("rustc", version.lines().next().unwrap_or_default().to_owned()),
        ("LLVM", field("LLVM version: ").to_owned()),
        ("host", host.to_owned()),
        ("rustdoc", version_of(&mut Command::new(tools.rustdoc()), "doctests need it")),
        ("linker", version_of(&mut Command::new(linker), "nothing can be linked")),
        ("wrapper", or_none(tools.rustc_wrapper().iter().map(|path| path.display()).join(""))),
        ("runner", or_none(tools.runner(host)?.iter().map(|word| word.display()).join(" "))),
        ("rustflags", or_none(tools.rustflags(host).join(" "))),
    ]);
    Ok(())
}

fn version_of(command: &mut Command, consequence: &str) -> String {
    match output_of(command.arg("--version")) {
        Ok(text) => text.lines().next().unwrap_or_default().to_owned(),
        Err(_) => format!("missing; {consequence}"),
    }
}
