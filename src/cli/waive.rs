//! `cargo pathcov waive`.

use super::exit::Conclusion;
use super::output;
use super::project::{Project, RunSource};
use crate::disk;
use crate::gate::{FunctionGap, find_gap, record_waivers};
use crate::harness::CargoOptions;
use anyhow::{Result, bail, ensure};
use itertools::Itertools;

#[derive(clap::Args)]
pub struct WaiveArguments {
    /// The ids of the gaps, as the report shows them
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
    /// Why no test can take these paths
    #[arg(long, value_name = "TEXT")]
    reason: String,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: WaiveArguments) -> Result<Conclusion> {
    let reason = arguments.reason.trim();
    ensure!(reason.contains(char::is_alphanumeric), "--reason must say why no test can take the path");
    let project = Project::locate(&arguments.cargo)?;
    // Two `waive` commands at once would overwrite each other's waivers. They may use different target folders,
    // and so different workspace locks. So we lock the folder of the settings, before we first read them.
    let _lock = disk::lock_folder(project.root());
    let settings = project.settings()?;
    let run = project.load_run(&arguments.source)?;
    let functions = project.coverage(&run)?;

    let mut gaps = Vec::new();
    let mut messages = Vec::new();
    for id in arguments.ids.iter().map(|id| id.to_lowercase()).unique() {
        if let Some(found) = find_gap(&functions, &id)? {
            let FunctionGap { function, gap, .. } = found;
            messages.push(format!("waived {} of {}: {}", gap.id, function.name, found.claim()));
            gaps.push(found);
        } else if settings.waivers.iter().any(|waiver| waiver.id == id) {
            messages.push(format!("{id} is waived already"));
        } else {
            bail!("no gap has the id {id}; `cargo pathcov report --show-all` lists the gaps");
        }
    }
    record_waivers(&gaps, reason, &run, settings, project.root())?;
    output::print(|out| writeln!(out, "{}", messages.join("\n")))?;
    Ok(Conclusion::Success)
}
