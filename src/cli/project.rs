//! The workspace that a command is about, and its stored run.

use super::exit::{Conclusion, warn};
use super::unread_run;
use crate::collect::Observer;
use crate::gate::settings::Settings;
use crate::harness::{CargoOptions, Compiler, Ingredients, Pipeline, Toolchain, Unit, Workspace};
use crate::model::{Difference, Run};
use crate::self_check::{self, Doubts};
use crate::{inputs, store};
use anyhow::{Result, ensure};
use itertools::Itertools;
use std::path::{Path, PathBuf};

pub struct Project {
    pub workspace: Workspace,
}

/// Which run a command reads.
#[derive(clap::Args)]
pub struct RunSource {
    /// Read this saved run, and not the stored one
    #[arg(long, value_name = "FILE")]
    pub run: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct CleanArguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn clean(arguments: CleanArguments) -> Result<Conclusion> {
    Project::locate(&arguments.cargo)?.workspace.clean().map(|()| Conclusion::Success)
}

impl Project {
    pub fn locate(options: &CargoOptions) -> Result<Project> {
        match options.color {
            Some(clap::ColorChoice::Always) => anstream::ColorChoice::Always.write_global(),
            Some(clap::ColorChoice::Never) => anstream::ColorChoice::Never.write_global(),
            _ => {}
        }
        Ok(Project { workspace: Workspace::locate(options)? })
    }

    pub fn root(&self) -> &Path {
        &self.workspace.root
    }

    /// The compiler, once it has passed the self-check.
    pub fn toolchain(&self, target: Option<&str>) -> Result<Toolchain> {
        let compiler = Compiler::find(&self.workspace.options.config)?;
        let toolchain = Toolchain::of(compiler, &self.workspace.state_dir, target)?;
        Project::check(&toolchain).map(|()| toolchain)
    }

    /// Fails if no number from this compiler could be trusted. Lesser doubts are told when the run is complete.
    pub fn check(toolchain: &Toolchain) -> Result<()> {
        Doubts::of(toolchain, Pipeline::default()).map(drop)
    }

    pub fn observer(&self, units: &[Unit]) -> Result<Observer> {
        let observer = Observer::new(&self.workspace.project(), units)?;
        if !Settings::load(self.root())?.requirements.proofs {
            observer.skip_proofs();
        }
        Ok(observer)
    }

    /// Adds to a new run what went into it, and takes out what its compiler cannot be trusted with. The tests
    /// have ended.
    pub fn complete(&self, mut run: Run, toolchain: &Toolchain, ingredients: &Ingredients) -> Result<Run> {
        for warning in self_check::review(&mut run, toolchain)? {
            warn(warning);
        }
        let inputs = inputs::record(&self.workspace, &toolchain.compiler, ingredients);
        let proofs_skipped = !Settings::load(self.root())?.requirements.proofs;
        Ok(Run { toolchain: toolchain.name().to_owned(), inputs, proofs_skipped, ..run })
    }

    pub fn stored_run(&self) -> PathBuf {
        self.workspace.state_dir.join("run.pathcov")
    }

    /// Makes `run` the stored run. `choice_of_tests` is equal for two runs of the same packages, features and tests.
    /// The caller holds the workspace's lock.
    pub fn store(&self, run: &Run, choice_of_tests: &str) -> Result<()> {
        for test in &run.tests {
            test.trace_problem.iter().for_each(|problem| warn(format_args!("{}: {problem}", test.name)));
        }
        store::save(run, &self.stored_run())?;
        unread_run::warn_if_lost(&self.stored_run(), choice_of_tests);
        self.good_runs().keep(run, &self.stored_run())
    }

    pub fn good_runs(&self) -> store::GoodRuns {
        store::GoodRuns { folder: self.workspace.state_dir.join("good") }
    }

    /// The stored run must be of the project as it is. A saved run holds its own sources, and may be of any.
    pub fn load_run(&self, source: &RunSource) -> Result<Run> {
        self.load(source, false)
    }

    /// The same for a gate, which also needs the compiler, variables and settings that the stored run had.
    pub fn load_run_to_gate(&self, source: &RunSource) -> Result<Run> {
        self.load(source, true)
    }

    fn load(&self, source: &RunSource, is_for_gate: bool) -> Result<Run> {
        if let Some(path) = &source.run {
            let run = store::load(path)?;
            let changed = inputs::differences_in_project(&self.workspace, &run);
            if !changed.is_empty() {
                warn(format_args!(
                    "{} was made from other sources than these: {}",
                    path.display(),
                    in_words(&changed)
                ));
            }
            return Ok(run);
        }
        ensure!(self.stored_run().exists(), "there is no stored run yet; run `cargo pathcov` first");
        let run = store::load(&self.stored_run())?;
        unread_run::mark_as_read(&self.stored_run());
        let refuse = |changed: &[Difference]| {
            ensure!(
                changed.is_empty(),
                "the stored run is stale: {}; run `cargo pathcov` again",
                in_words(changed)
            );
            Ok(())
        };
        refuse(&inputs::differences_in_project(&self.workspace, &run))?;
        let changed = inputs::differences_in_surroundings(&self.workspace, &run)?;
        if is_for_gate {
            refuse(&changed)?;
            if run.inputs.digests.is_empty() {
                warn(
                    "the stored run is from an earlier release, so only its measured sources were checked for changes",
                );
            }
        } else if !changed.is_empty() {
            warn(format_args!("since the stored run, {}", in_words(&changed)));
        }
        Ok(run)
    }
}

pub fn in_words(differences: &[Difference]) -> String {
    const MOST_NAMED: usize = 10;
    let named = differences.iter().take(MOST_NAMED).join(", ");
    match differences.len().saturating_sub(MOST_NAMED) {
        0 => named,
        rest => format!("{named}, and {rest} more"),
    }
}
