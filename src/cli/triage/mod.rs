//! `cargo pathcov triage`.

use super::exit::Conclusion;
use super::output;
use super::project::{Project, RunSource};
use super::report::gates::read_changes;
use super::since::{Past, SinceOption};
use crate::harness::CargoOptions;
use crate::model::{Run, TestId, Verdict};
use crate::report::{self, json};
use crate::store;
use crate::triage::Triage;
use anyhow::{Result, bail};
use itertools::Itertools;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the failed test of this name, or those whose names contain it
    #[arg(value_name = "TEST")]
    test: Option<String>,
    /// Report as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    since: SinceOption,
    /// Take what has changed from this unified diff, and not from an earlier run
    #[arg(long, value_name = "FILE", conflicts_with = "since")]
    in_diff: Option<PathBuf>,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(Arguments { test, json, since, in_diff, source, cargo }: Arguments) -> Result<Conclusion> {
    let (run, project) = match (Project::locate(&cargo), &source.run) {
        // A saved run holds its own sources, so it can be read outside any project.
        (Err(_), Some(saved)) if cargo.manifest_path.is_none() && in_diff.is_none() => {
            (store::load(saved)?, None)
        }
        (Err(error), _) => return Err(error),
        (Ok(project), _) => (project.load_run(&source)?, Some(project)),
    };
    let past = Past::open(&since, project.as_ref())?;
    let mut triage = match in_diff.zip(project.as_ref()) {
        Some((diff, project)) => past.triage_by_diff(&run, Some(&read_changes(&diff, project.root())?))?,
        None => past.triage(&run, None)?,
    };
    if let Some(name) = test {
        let wanted = failures_named(&run, &triage, &name)?;
        triage = triage.narrowed_to(&run, &wanted);
    }
    let write = if json { json::suspects::write } else { report::triage::write_in_full };
    output::print(|out| write(&run, &triage, out)).map(|()| Conclusion::Success)
}

fn failures_named(run: &Run, triage: &Triage, name: &str) -> Result<Vec<TestId>> {
    const MOST_NAMED: usize = 10;
    let failed = triage.failures.iter().map(|failure| failure.test);
    let exact = run.tests.iter().find(|test| test.name == name);
    let is_meant = |test: &TestId| {
        let whole = &run.test(*test).name;
        if exact.is_some() { whole == name } else { whole.contains(name) }
    };
    let found = failed.clone().filter(is_meant).collect_vec();
    match exact.map(|test| test.verdict) {
        _ if !found.is_empty() => Ok(found),
        Some(Verdict::Passed) => bail!("`{name}` passed, so there is nothing to triage"),
        Some(Verdict::Ignored) => bail!("`{name}` was ignored, so there is nothing to triage"),
        _ if triage.failures.is_empty() => bail!("no failed test is named `{name}`: no test failed"),
        _ => {
            let names = failed.map(|test| &run.test(test).name);
            let nearest =
                names.sorted_by_cached_key(|other| strsim::levenshtein(name, other)).take(MOST_NAMED);
            bail!("no failed test is named `{name}`; the nearest are: {}", nearest.format(", "))
        }
    }
}
