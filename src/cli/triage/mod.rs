//! `cargo pathcov triage`.

mod failed_tests;

use super::exit::Conclusion;
use super::output;
use super::project::{Project, RunSource};
use super::since::{EarlierVersions, SinceOption, triage_against_diff};
use crate::gate::LocatedDiff;
use crate::harness::CargoOptions;
use crate::model::Run;
use crate::report::{self, json};
use crate::store;
use anyhow::Result;
use failed_tests::find_failed_tests;
use itertools::Itertools;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct TriageArguments {
    /// Triage only the failed test of this name, or the failed tests whose names contain it
    #[arg(value_name = "TEST")]
    test: Option<String>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    since: SinceOption,
    /// Find out what changed from this unified diff instead of from an earlier run
    #[arg(long, value_name = "FILE", conflicts_with = "since")]
    in_diff: Option<PathBuf>,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: TriageArguments) -> Result<Conclusion> {
    let (run, project) = arguments.load_run()?;
    let mut triage = if let Some(path) = &arguments.in_diff
        && let Some(project) = &project
    {
        triage_against_diff(project, &run, &LocatedDiff::read(path, project.root())?)?
    } else {
        EarlierVersions::load(&arguments.since, project.as_ref())?.triage(&run, None)?
    };
    if let Some(name) = &arguments.test {
        let failed = triage.failures.iter().map(|failure| failure.test).collect_vec();
        let wanted = find_failed_tests(&run, &failed, name)?;
        triage = triage.narrowed_to(&run, &wanted);
    }
    output::print(|out| {
        if arguments.json {
            json::suspects::write(&run, &triage, out)
        } else {
            report::triage::write_in_full(&run, &triage, out)
        }
    })?;
    Ok(Conclusion::Success)
}

impl TriageArguments {
    /// Returns the run, and the project if there is one. A saved run contains its own sources, so it can be
    /// triaged outside any project.
    fn load_run(&self) -> Result<(Run, Option<Project>)> {
        let error = match Project::locate(&self.cargo) {
            Ok(project) => return Ok((project.load_run(&self.source)?, Some(project))),
            Err(error) => error,
        };
        let needs_project = self.cargo.manifest_path.is_some() || self.in_diff.is_some();
        match &self.source.run {
            Some(path) if !needs_project => Ok((store::load(path)?, None)),
            _ => Err(error),
        }
    }
}
