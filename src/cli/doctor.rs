//! `cargo pathcov doctor`.

use super::exit::Conclusion;
use super::output;
use crate::harness::{self, CargoOptions, Compiler, Toolchain, Workspace};
use crate::self_check::{Construct, Doubts};
use anyhow::Result;
use std::env::consts::{ARCH, OS};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

/// It needs no project, and goes on past whatever it can.
pub fn run(Arguments { cargo }: Arguments) -> Result<Conclusion> {
    let mut rows = vec![("cargo-pathcov", format!("{} on {ARCH} {OS}", env!("CARGO_PKG_VERSION")))];
    rows.extend(harness::survey(&cargo.config));
    let workspace = Workspace::locate(&cargo);
    rows.push((
        "workspace",
        workspace
            .as_ref()
            .map_or_else(|error| format!("none: {error:#}"), |found| found.root.display().to_string()),
    ));

    let scratch = tempfile::tempdir()?;
    let state_dir = workspace.map_or_else(|_| scratch.path().to_owned(), |workspace| workspace.state_dir);
    let toolchain =
        Compiler::find(&cargo.config).and_then(|compiler| Toolchain::of(compiler, &state_dir, None));
    let checked = toolchain.and_then(|toolchain| {
        rows.push(("runtime", toolchain.cache_dir.display().to_string()));
        Doubts::afresh(&toolchain)
    });
    if let Ok(doubts) = &checked {
        rows.push(("self-check", "ok     calls, conditions, generics and panics".to_owned()));
        rows.extend(Construct::ALL.map(|(construct, _, words)| match doubts.on(construct) {
            None => ("", format!("ok     {words}")),
            Some(wrong) => ("", format!("WRONG  {words}: {wrong}")),
        }));
    }
    let verdict = match &checked {
        Ok(Doubts(doubts)) if doubts.is_empty() => "ready",
        Ok(_) => "ready, but functions that use what is wrong will be unmeasured",
        Err(_) => "tests cannot be traced here",
    };
    rows.push(("verdict", verdict.to_owned()));
    output::print(|out| {
        let indented = |text: &String| text.replace('\n', &format!("\n{:15}", ""));
        rows.iter().try_for_each(|(name, text)| writeln!(out, "{name:14} {}", indented(text)))
    })?;
    checked.map(|_| Conclusion::Success)
}
