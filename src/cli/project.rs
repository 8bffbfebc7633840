//! The workspace that a command works on, with its settings and its stored run.

use super::exit::{Conclusion, warn};
use super::unread_run;
use crate::collect::Observer;
use crate::coverage::FunctionCoverage;
use crate::gate::settings::Settings;
use crate::gate::{Assessment, functions_for_planning};
use crate::harness::{BuildInputs, CargoOptions, CompilationUnit, Toolchain, UserCompiler, Workspace};
use crate::model::{InputDifference, Run, RunInputs};
use crate::wording::list_at_most;
use crate::{inputs, self_check, store};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub struct Project {
    pub workspace: Workspace,
    /// The settings are loaded on first use, so that a command that needs none works even if they are invalid.
    settings: OnceLock<Settings>,
}

/// Which run a command reads.
#[derive(clap::Args)]
pub struct RunSource {
    /// Read this saved run instead of the stored run
    #[arg(long, value_name = "FILE")]
    pub run: Option<PathBuf>,
}

/// What a run is loaded for. This decides how strictly the stored run must match the present.
#[derive(Clone, Copy, PartialEq)]
pub enum RunPurpose {
    /// The project's files must be unchanged. A changed environment only gets a warning.
    Display,
    /// The compiler, the environment variables and cargo's configuration must be unchanged too.
    Gate,
}

#[derive(clap::Args)]
pub struct CleanArguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn clean(arguments: CleanArguments) -> Result<Conclusion> {
    Project::locate(&arguments.cargo)?.workspace.clean()?;
    Ok(Conclusion::Success)
}

impl Project {
    /// Finds the workspace. This also applies `--color` to all later output.
    pub fn locate(options: &CargoOptions) -> Result<Project> {
        match options.color {
            Some(clap::ColorChoice::Always) => anstream::ColorChoice::Always.write_global(),
            Some(clap::ColorChoice::Never) => anstream::ColorChoice::Never.write_global(),
            _ => {}
        }
        Ok(Project { workspace: Workspace::locate(options)?, settings: OnceLock::new() })
    }

    pub fn root(&self) -> &Path {
        &self.workspace.root
    }

    /// Returns the settings. A command reads `pathcov.toml` only once, so all its steps use the same settings.
    pub fn settings(&self) -> Result<&Settings> {
        if let Some(settings) = self.settings.get() {
            return Ok(settings);
        }
        let settings = Settings::load(self.root())?;
        Ok(self.settings.get_or_init(|| settings))
    }

    /// Returns the run's functions with the exclusions and the waivers applied.
    pub fn coverage<'a>(&self, run: &'a Run) -> Result<Vec<FunctionCoverage<'a>>> {
        Ok(Assessment::new(run, self.settings()?, self.root()).functions)
    }

    /// Returns the same functions as [`Project::coverage`], but with their plans only.
    pub fn plans<'a>(&self, run: &'a Run) -> Result<Vec<FunctionCoverage<'a>>> {
        Ok(functions_for_planning(run, self.settings()?, self.root()))
    }

    /// Returns the toolchain, or fails if it does not pass the self-check.
    pub fn checked_toolchain(&self, target: Option<&str>) -> Result<Toolchain> {
        let compiler = UserCompiler::find(&self.workspace.options.config)?;
        let toolchain = Toolchain::prepare(compiler, &self.workspace.state_dir, target)?;
        self_check::require_supported(&toolchain)?;
        Ok(toolchain)
    }

    pub fn observer(&self, units: &[CompilationUnit]) -> Result<Observer> {
        let observer = Observer::new(&self.workspace.project(), units)?;
        if !self.settings()?.requirements.proofs {
            observer.skip_proofs();
        }
        Ok(observer)
    }

    /// Adds the toolchain and the inputs to a new run, and removes the results that its compiler cannot be trusted
    /// with. Call this after the tests have ended.
    pub fn complete_run(&self, run: Run, toolchain: &Toolchain, ingredients: &BuildInputs) -> Result<Run> {
        let inputs = inputs::record(&self.workspace, &toolchain.compiler, ingredients);
        self.complete_run_with_inputs(run, toolchain, inputs)
    }

    /// Does the same as [`Project::complete_run`], with inputs that were recorded after the tests ended.
    pub fn complete_run_with_inputs(
        &self,
        mut run: Run,
        toolchain: &Toolchain,
        inputs: RunInputs,
    ) -> Result<Run> {
        for warning in self_check::remove_untrusted_results(&mut run, toolchain)? {
            warn(warning);
        }
        run.toolchain = toolchain.name().to_owned();
        run.inputs = inputs;
        run.proofs_skipped = !self.settings()?.requirements.proofs;
        Ok(run)
    }

    pub fn stored_run_path(&self) -> PathBuf {
        self.workspace.state_dir.join("run.pathcov")
    }

    /// Makes `run` the stored run. The caller must have locked the workspace.
    ///
    /// `choice_of_tests` is any text that is equal for two runs of the same packages, features and tests.
    pub fn store_run(&self, run: &Run, choice_of_tests: &str) -> Result<()> {
        for test in &run.tests {
            if let Some(problem) = &test.trace_problem {
                warn(format_args!("{}: {problem}", test.name));
            }
        }
        let path = self.stored_run_path();
        store::save(run, &path)?;
        unread_run::warn_if_lost(&path, choice_of_tests);
        self.good_runs().keep_if_good(run, &path)
    }

    pub fn good_runs(&self) -> store::GoodRuns {
        store::GoodRuns { folder: self.workspace.state_dir.join("good") }
    }

    /// Loads a run that no gate will check.
    pub fn load_run(&self, source: &RunSource) -> Result<Run> {
        self.load_run_for(RunPurpose::Display, source)
    }

    pub fn load_run_for(&self, purpose: RunPurpose, source: &RunSource) -> Result<Run> {
        match &source.run {
            Some(path) => self.load_saved_run(path),
            None => self.load_stored_run(purpose),
        }
    }

    /// A saved run contains its own sources, so it may be of any version of the project.
    fn load_saved_run(&self, path: &Path) -> Result<Run> {
        let run = store::load(path)?;
        let differences = inputs::differences_in_project(&self.workspace, &run);
        if !differences.is_empty() {
            let list = list_differences(&differences);
            warn(format_args!("the project has changed since {} was made: {list}", path.display()));
        }
        Ok(run)
    }

    /// The stored run must be of the project as it is now.
    fn load_stored_run(&self, purpose: RunPurpose) -> Result<Run> {
        let path = self.stored_run_path();
        ensure!(path.exists(), "there is no stored run yet; run `cargo pathcov` first");
        let run = store::load(&path)?;
        unread_run::mark_as_read(&path);
        require_no_differences(&inputs::differences_in_project(&self.workspace, &run))?;

        let environment_differences = inputs::differences_in_environment(&self.workspace, &run)?;
        if purpose == RunPurpose::Gate {
            require_no_differences(&environment_differences)?;
            if run.inputs.digests.is_empty() {
                warn(
                    "the stored run is from an earlier release, so only its measured sources were checked for changes",
                );
            }
        } else if !environment_differences.is_empty() {
            warn(format_args!("since the stored run, {}", list_differences(&environment_differences)));
        }
        Ok(run)
    }
}

fn require_no_differences(differences: &[InputDifference]) -> Result<()> {
    ensure!(
        differences.is_empty(),
        "the stored run is stale: {}; run `cargo pathcov` again",
        list_differences(differences)
    );
    Ok(())
}

pub fn list_differences(differences: &[InputDifference]) -> String {
    const MAX_DIFFERENCES: usize = 10;
    list_at_most(differences, MAX_DIFFERENCES, ", ")
}
