//! `cargo pathcov waive`.

use super::exit::Conclusion;
use super::output;
use super::project::{Project, RunSource};
use crate::disk;
use crate::gate::{AssessedMutant, Assessment, FunctionGap, ReportedStatus, find_gap, record_waivers};
use crate::harness::CargoOptions;
use anyhow::{Result, bail, ensure};
use itertools::Itertools;

#[derive(clap::Args)]
pub struct WaiveArguments {
    /// The ids of the gaps or the mutants, as the report shows them
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
    /// Why no test can take these paths, or need catch these mutants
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
    let assessment = Assessment::new(&run, settings, project.root());

    let mut gaps = Vec::new();
    let mut mutants = Vec::new();
    let mut messages = Vec::new();
    for id in arguments.ids.iter().map(|id| id.to_lowercase()).unique() {
        if id.starts_with('m') {
            let mutant = find_mutant(&assessment, &id)?;
            if mutant.is_open() && !mutants.iter().any(|other: &&AssessedMutant| other.id == mutant.id) {
                messages.push(format!(
                    "waived {} of {}: {}",
                    mutant.id, mutant.function.name, mutant.mutant.description
                ));
                mutants.push(mutant);
            } else {
                messages.push(format!("{id} is waived already"));
            }
        } else if let Some(found) = find_gap(&assessment.functions, &id)? {
            let FunctionGap { function, gap, .. } = found;
            messages.push(format!("waived {} of {}: {}", gap.id, function.name, found.claim()));
            gaps.push(found);
        } else if settings.waivers.iter().any(|waiver| waiver.id == id) {
            messages.push(format!("{id} is waived already"));
        } else {
            bail!("no gap has the id {id}; `cargo pathcov report --show-all` lists the gaps");
        }
    }
    record_waivers(&gaps, &mutants, reason, &run, settings, project.root())?;
    output::print(|out| writeln!(out, "{}", messages.join("\n")))?;
    Ok(Conclusion::Success)
}

/// Returns a mutant that is waived, or can be.
fn find_mutant<'a>(assessment: &'a Assessment, id: &str) -> Result<&'a AssessedMutant<'a>> {
    let Some(mutants) = &assessment.mutants else {
        bail!("{id} would be a mutant, but the run has none; run `cargo pathcov --mutants` first");
    };
    let Some(mutant) = mutants.find(id)? else {
        bail!("no mutant has the id {id}; `cargo pathcov report --show-all` lists the missed ones");
    };
    match mutant.status() {
        ReportedStatus::Caught | ReportedStatus::Timeout => {
            bail!("a test catches {id}, so it needs no waiver")
        }
        ReportedStatus::Equivalent => bail!("{id} changes nothing, so it needs no waiver"),
        _ => Ok(mutant),
    }
}
