//! `cargo pathcov doctor`.

use super::exit::Conclusion;
use super::output;
use crate::harness::{self, CargoOptions, Toolchain, UserCompiler, Workspace};
use crate::self_check::{self, CheckResult};
use anyhow::Result;
use itertools::Itertools;
use std::env::consts::{ARCH, OS};
use std::io::{self, Write};
use std::path::Path;

#[derive(clap::Args)]
pub struct DoctorArguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

/// A label, and the text beside it.
type Row = (&'static str, String);

/// Prints as much as can be found out, even outside a project or with a broken toolchain.
pub fn run(DoctorArguments { cargo }: DoctorArguments) -> Result<Conclusion> {
    let mut rows = vec![("cargo-pathcov", format!("{} on {ARCH} {OS}", env!("CARGO_PKG_VERSION")))];
    rows.extend(harness::describe_tools(&cargo.config));

    let scratch = tempfile::tempdir()?;
    let state_dir = match Workspace::locate(&cargo) {
        Ok(workspace) => {
            rows.push(("workspace", workspace.root.display().to_string()));
            workspace.state_dir
        }
        Err(error) => {
            rows.push(("workspace", format!("none: {error:#}")));
            scratch.path().to_owned()
        }
    };

    let checked = check_toolchain(&cargo, &state_dir, &mut rows);
    let verdict = match &checked {
        Ok(results) => verdict(results),
        Err(_) => "tests cannot be traced here".to_owned(),
    };
    rows.push(("verdict", verdict));
    output::print(|out| write_rows(&rows, out))?;
    checked?;
    Ok(Conclusion::Success)
}

/// Builds the runtime and runs the self-check. Adds rows for as many steps as succeed.
fn check_toolchain(cargo: &CargoOptions, state_dir: &Path, rows: &mut Vec<Row>) -> Result<Vec<CheckResult>> {
    let compiler = UserCompiler::find(&cargo.config)?;
    let toolchain = Toolchain::prepare(compiler, state_dir, None)?;
    rows.push(("runtime", toolchain.cache_dir.display().to_string()));

    let results = self_check::run_every_check(&toolchain)?;
    for (index, CheckResult { subject, failure }) in results.iter().enumerate() {
        let label = if index == 0 { "self-check" } else { "" };
        let text = match failure {
            None => format!("ok     {subject}"),
            Some(failure) => format!("WRONG  {subject}: {}", failure.symptom),
        };
        rows.push((label, text));
    }
    Ok(results)
}

fn verdict(results: &[CheckResult]) -> String {
    let failures = results.iter().filter_map(|result| result.failure.as_ref());
    let mut verdict = "ready".to_owned();
    for consequence in failures.map(|failure| failure.consequence).unique() {
        verdict += &format!("; {consequence}");
    }
    verdict
}

fn write_rows(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    const LABEL_WIDTH: usize = 14;
    let indented_newline = format!("\n{:LABEL_WIDTH$} ", "");
    for (label, text) in rows {
        writeln!(out, "{label:LABEL_WIDTH$} {}", text.replace('\n', &indented_newline))?;
    }
    Ok(())
}
