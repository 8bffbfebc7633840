//! Tests that something else ran: under `show-env`, or under cargo-llvm-cov.

use super::exit::Exit;
use super::project::{Project, RunSource};
use crate::analysis::run::Run;
use anyhow::Result;

#[derive(clap::Args)]
pub struct Arguments {}

pub fn show_env(_arguments: Arguments) -> Result<Exit> {
    anyhow::bail!("not built yet")
}

#[derive(clap::Args)]
pub struct ImportOptions {}

impl ImportOptions {
    pub fn run_to_report(&self, project: &Project, source: &RunSource) -> Result<Run> {
        project.load_run(source)
    }
}
