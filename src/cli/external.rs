//! Tests that another program ran: a script under `show-env`, or cargo-llvm-cov.

use super::exit::{Conclusion, warn};
use super::output;
use super::project::{Project, RunPurpose, RunSource};
use crate::collect::import::{LlvmCovExport, import};
use crate::harness::{self, BuildSelection, CargoOptions};
use crate::model::{Run, TestKind, TestRecord};
use crate::{disk, inputs, store};
use anyhow::{Context, Result};
use std::path::PathBuf;

/// All that ran under `show-env` counts as one test, which has this name.
const SCRIPT_TEST_NAME: &str = "the tests under show-env";

#[derive(clap::Args)]
pub struct ShowEnvArguments {
    /// Print commands for PowerShell, and not for `sh`
    #[arg(long)]
    pwsh: bool,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn show_env(arguments: ShowEnvArguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let _lock = project.workspace.lock()?;
    let toolchain = project.checked_toolchain(None)?;
    let mut script = Vec::new();
    for (name, value) in harness::show_env(&project.workspace, &toolchain)? {
        if arguments.pwsh {
            script.extend(powershell_assignment(name, &value.to_string_lossy()).bytes());
            continue;
        }
        let value = shlex::bytes::try_quote(value.as_os_str().as_encoded_bytes())
            .with_context(|| format!("the value of {name} cannot be quoted for a shell"))?;
        script.extend([b"export ", name.as_bytes(), b"=", &value, b"\n"].concat());
    }
    output::print_verbatim(|out| out.write_all(&script))?;
    Ok(Conclusion::Success)
}

/// The line is ASCII, because PowerShell decodes a program's output with the console's code page.
fn powershell_assignment(name: &str, value: &str) -> String {
    let mut quoted = String::new();
    for unit in value.encode_utf16() {
        match u8::try_from(unit).map(char::from) {
            Ok(special @ ('$' | '`' | '"')) => quoted.extend(['`', special]),
            Ok(plain @ ' '..='~') => quoted.push(plain),
            _ => quoted += &format!("$([char]{unit:#x})"),
        }
    }
    format!("$env:{name} = \"{quoted}\"\n")
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "The run")]
#[command(mut_args(require_export_for_build_flag))]
pub struct ImportOptions {
    /// Report on these exports of `cargo llvm-cov --json`; select the same packages and features as for the export
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "run")]
    llvm_cov_json: Vec<PathBuf>,
    /// Also save the run to this file, for `merge` or `report --run`
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    selection: BuildSelection,
}

/// The flags that choose targets, features and a profile mean something only where `report` builds, for an export.
fn require_export_for_build_flag(flag: clap::Arg) -> clap::Arg {
    let selection = <BuildSelection as clap::Args>::augment_args(clap::Command::new("selection"));
    let is_of_selection = selection.get_arguments().any(|other| other.get_id() == flag.get_id());
    let chooses_packages = matches!(flag.get_id().as_str(), "package" | "workspace" | "exclude");
    if is_of_selection && !chooses_packages { flag.requires("llvm_cov_json") } else { flag }
}

impl ImportOptions {
    /// Returns the selection if it names packages, and the run to report on is not built from it.
    pub fn package_filter(&self) -> Option<&BuildSelection> {
        let names_packages = self.selection.workspace || !self.selection.package.is_empty();
        if names_packages && self.llvm_cov_json.is_empty() { Some(&self.selection) } else { None }
    }

    /// Returns the run that `report` is about. Exports, or traces left under `show-env`, first replace the stored run.
    pub fn run_to_report(&self, project: &Project, source: &RunSource, purpose: RunPurpose) -> Result<Run> {
        let run = if !self.llvm_cov_json.is_empty() {
            self.import_exports(project)?
        } else if source.run.is_none()
            && let Some(run) = collect_script_traces(project)?
        {
            run
        } else {
            project.load_run_for(purpose, source)?
        };
        warn_of_missing_verdicts(&run);
        if let Some(path) = &self.save_run {
            store::save(&run, path)?;
            inputs::register_outputs(&project.workspace, [path]);
        }
        Ok(run)
    }

    fn import_exports(&self, project: &Project) -> Result<Run> {
        let mut exports = Vec::new();
        for path in &self.llvm_cov_json {
            exports.push(LlvmCovExport::parse(path.display().to_string(), &disk::read_text(path)?)?);
        }
        let _lock = project.workspace.lock()?;
        let toolchain = project.checked_toolchain(self.selection.target.as_deref())?;
        let build = harness::build_without_tests(&project.workspace, &toolchain, &self.selection)?;
        let catalog = project.observer(&build.units)?.into_catalog();
        let run = Run { warnings: build.warnings, ..import(&catalog, project.root(), &exports)? };
        let run = project.complete_run(run, &toolchain, &build.inputs)?;
        project.store_run(&run, "an import")?;
        warn(
            "llvm-cov's totals give only a lower bound on rank, and also count failed tests; \
             run `cargo pathcov` for exact numbers",
        );
        Ok(run)
    }
}

/// Turns the traces that were left under `show-env` into the stored run. Returns `None` if there are no traces.
fn collect_script_traces(project: &Project) -> Result<Option<Run>> {
    if !harness::has_external_traces(&project.workspace) {
        return Ok(None);
    }
    // Another `report` may be about to consume the same traces, so we look again once we have the lock.
    let _lock = project.workspace.lock()?;
    let Some(external) = harness::collect_external_run(&project.workspace)? else { return Ok(None) };
    let toolchain = project.checked_toolchain(None)?;
    let observer = project.observer(&external.units)?;
    let test = TestRecord { kind: TestKind::Script, ..TestRecord::group(SCRIPT_TEST_NAME) };
    observer.observe_group(test, &external.traces);
    let run = project.complete_run(observer.finish(), &toolchain, &external.inputs)?;
    project.store_run(&run, SCRIPT_TEST_NAME)?;
    external.discard()?;
    Ok(Some(run))
}

pub fn warn_of_missing_verdicts(run: &Run) {
    if run.tests.iter().any(|test| test.kind == TestKind::Script) {
        warn(format_args!(
            "{SCRIPT_TEST_NAME} have no verdicts: every process counts as passed, unless it crashed or exited with 101"
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_for_powershell_is_escaped() {
        assert_eq!(powershell_assignment("A", r"C:\é's $x"), "$env:A = \"C:\\$([char]0xe9)'s `$x\"\n");
    }
}
