//! Has rustc expand a crate's macros with probes and without, so that the overlay can compare the two.
//!
//! Only `-Zunpretty=expanded` prints an expansion. `RUSTC_BOOTSTRAP` allows it on a stable compiler, for this crate and
//! these commands alone. Nothing that they make is linked or run.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use anyhow::{Context, Result, anyhow, bail};

use super::messages;
use crate::disk::{lossy_text, read_bytes};
use crate::harness::process::launch::logged;
use crate::harness::rustc::arguments::CompilerArguments;
use crate::model::ProbeObstacle;
use crate::source::{CrateBuild, Expansion, ExpansionComparison, Overlay};
use crate::threads;

/// A macro that iterates over a small `HashMap` may expand in the same way several times by chance.
const STABILITY_CHECKS: usize = 6;

pub struct ExpansionChecker<'a> {
    plain_arguments: &'a CompilerArguments,
    command: &'a dyn Fn(&CompilerArguments) -> Command,
    build: &'a CrateBuild,
    /// The expansion without probes, once it has been needed.
    plain: Option<Expansion>,
}

/// One call of rustc, and the file that it prints to. Procedural macros may print to its standard output.
struct ExpansionCommand {
    command: Command,
    file: PathBuf,
}

impl<'a> ExpansionChecker<'a> {
    pub fn new(
        plain_arguments: &'a CompilerArguments,
        command: &'a dyn Fn(&CompilerArguments) -> Command,
        build: &'a CrateBuild,
    ) -> Self {
        ExpansionChecker { plain_arguments, command, build, plain: None }
    }

    /// Returns whether the probes leave every expansion as it is. If they do not, the overlay has lost those at fault.
    pub fn check(&mut self, overlay: &mut Overlay, altered_arguments: &CompilerArguments) -> Result<bool> {
        if !overlay.needs_comparison() {
            return Ok(true);
        }
        let mut altered = self.expansion_command(altered_arguments, "probed-expansion");
        let (plain, output) = match self.plain.take() {
            Some(plain) => (plain, altered.run()),
            None => {
                let mut plain = self.plain_command();
                let (plain, output) = threads::both(|| plain.expand(), || altered.run());
                (plain?, output)
            }
        };
        let output = output?;
        let comparison = if output.status.success() {
            overlay.compare(&plain, &altered.read()?)
        } else {
            log::debug!("the altered crate does not expand:\n{}", String::from_utf8_lossy(&output.stderr));
            overlay.drop_failing_sites(&messages::refusals(&output.stderr));
            ExpansionComparison::SitesDropped
        };
        if matches!(comparison, ExpansionComparison::DiffersElsewhere) && self.is_stable(&plain)? {
            bail!(ProbeObstacle::ChangesOtherExpansion);
        }
        self.plain = Some(plain);
        Ok(!matches!(comparison, ExpansionComparison::SitesDropped))
    }

    /// Whether the crate expands to the same code each time. If not, a difference is no sign of the probes.
    fn is_stable(&self, plain: &Expansion) -> Result<bool> {
        for _ in 0..STABILITY_CHECKS {
            if !self.plain_command().expand()?.is_equal_to(plain) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn plain_command(&self) -> ExpansionCommand {
        self.expansion_command(self.plain_arguments, "plain-expansion")
    }

    fn expansion_command(&self, arguments: &CompilerArguments, extension: &str) -> ExpansionCommand {
        let mut arguments = arguments.clone();
        for option in ["--emit", "--out-dir", "--cap-lints", "--error-format", "--json", "--color"] {
            arguments.take(option);
        }
        arguments.remove_codegen("incremental");
        let file = self.build.mir.with_extension(extension);
        let mut command = (self.command)(&arguments);
        command.args(["--cap-lints=allow", "--error-format=json", "-Zunpretty=expanded", "-o"]).arg(&file);
        if std::env::var_os("RUSTC_BOOTSTRAP").is_none_or(|value| value != "1") {
            command.env("RUSTC_BOOTSTRAP", &self.build.crate_name);
        }
        ExpansionCommand { command, file }
    }
}

impl ExpansionCommand {
    fn run(&mut self) -> Result<Output> {
        logged(&mut self.command).stdin(Stdio::null()).output().context("cannot run the compiler")
    }

    fn read(&self) -> Result<Expansion> {
        Expansion::parse(lossy_text(read_bytes(&self.file)?))
            .ok_or_else(|| anyhow!(ProbeObstacle::UnreadableExpansion))
    }

    fn expand(&mut self) -> Result<Expansion> {
        let output = self.run()?;
        if !output.status.success() {
            let errors = messages::refusals(&output.stderr);
            bail!(ProbeObstacle::NoExpansion {
                rustc_message: errors.first().map(|error| error.message.clone())
            });
        }
        self.read()
    }
}

impl Drop for ExpansionCommand {
    fn drop(&mut self) {
        // The file is missing if the compiler failed.
        let _ = fs::remove_file(&self.file);
    }
}
