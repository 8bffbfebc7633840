//! Tests that something else ran: under `show-env`, or under cargo-llvm-cov.

use super::exit::{Conclusion, warn};
use super::output;
use super::project::{Project, RunSource};
use crate::collect::import::{Export, import};
use crate::disk;
use crate::harness::{self, CargoOptions, Selection};
use crate::model::{Run, Test, TestKind};
use crate::store;
use anyhow::{Context, Result};
use itertools::Itertools;
use std::path::PathBuf;

/// The name under which a run holds all that ran under `show-env`.
const SCRIPT: &str = "the tests under show-env";

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn show_env(arguments: Arguments) -> Result<Conclusion> {
    let project = Project::locate(&arguments.cargo)?;
    let _lock = project.workspace.lock()?;
    let mut script = Vec::new();
    for (name, value) in harness::show_env(&project.workspace, &project.toolchain(None)?)? {
        let value = shlex::bytes::try_quote(value.as_os_str().as_encoded_bytes())
            .with_context(|| format!("the value of {name} cannot be given to a shell"))?;
        script.extend([b"export ", name.as_bytes(), b"=", &value, b"\n"].concat());
    }
    output::print_verbatim(|out| out.write_all(&script)).map(|()| Conclusion::Success)
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "The run")]
#[command(mut_group("Selection", |selection| selection.requires("llvm_cov_json")))]
pub struct ImportOptions {
    /// Report on these exports of `cargo llvm-cov --json`; give the packages and features that it was given
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "run")]
    llvm_cov_json: Vec<PathBuf>,
    /// Also save the run here, for `merge` or `report --run`
    #[arg(long, value_name = "FILE")]
    save_run: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
}

impl ImportOptions {
    /// Exports and waiting traces replace the stored run.
    pub fn run_to_report(&self, project: &Project, source: &RunSource, is_for_gate: bool) -> Result<Run> {
        let run = if !self.llvm_cov_json.is_empty() {
            self.import(project)?
        } else if source.run.is_none()
            && let Some(run) = digest(project)?
        {
            run
        } else if is_for_gate {
            project.load_run_to_gate(source)?
        } else {
            project.load_run(source)?
        };
        warn_of_missing_verdicts(&run);
        self.save_run.iter().try_for_each(|path| store::save(&run, path))?;
        crate::inputs::note_outputs(&project.workspace, &self.save_run);
        Ok(run)
    }

    fn import(&self, project: &Project) -> Result<Run> {
        let read = |path: &PathBuf| Export::parse(path.display().to_string(), &disk::read_text(path)?);
        let exports: Vec<_> = self.llvm_cov_json.iter().map(read).try_collect()?;
        let _lock = project.workspace.lock()?;
        let toolchain = project.toolchain(self.selection.target.as_deref())?;
        let build = harness::build_without_tests(&project.workspace, &toolchain, &self.selection)?;
        let run = import(&project.observer(&build.units)?.into_catalog(), project.root(), &exports)?;
        let run =
            project.complete(Run { warnings: build.warnings, ..run }, &toolchain, &build.ingredients)?;
        project.store(&run, "an import")?;
        warn(
            "llvm-cov's totals give only a lower bound on rank, and credit failed tests too; `cargo pathcov` is exact",
        );
        Ok(run)
    }
}

/// Makes the stored run out of the traces that wait, if any do.
fn digest(project: &Project) -> Result<Option<Run>> {
    if !harness::has_external(&project.workspace) {
        return Ok(None);
    }
    // Before the traces are looked at: another `report` may be about to use them up.
    let _lock = project.workspace.lock()?;
    let Some(external) = harness::external(&project.workspace)? else { return Ok(None) };
    let toolchain = project.toolchain(None)?;
    let observer = project.observer(&external.units)?;
    observer.observe_group(Test { kind: TestKind::Script, ..Test::group(SCRIPT) }, &external.traces);
    let run = project.complete(observer.finish(), &toolchain, &external.ingredients)?;
    project.store(&run, SCRIPT)?;
    external.discard()?;
    Ok(Some(run))
}

pub fn warn_of_missing_verdicts(run: &Run) {
    if run.tests.iter().any(|test| test.kind == TestKind::Script) {
        warn(format_args!(
            "{SCRIPT} have no verdicts: a process that crashed or exited with 101 earns nothing, and any other is credited"
        ));
    }
}
