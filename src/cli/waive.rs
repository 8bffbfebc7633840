//! `cargo pathcov waive`.

use super::exit::Conclusion;
use super::output;
use super::project::{Project, RunSource};
use super::report;
use crate::coverage::{Coverage, Gap};
use crate::disk::{self, replace_file};
use crate::explanation::describe_claim;
use crate::gate::Waivers;
use crate::gate::settings::{self, Settings};
use crate::harness::CargoOptions;
use crate::model::{Flow, Function};
use anyhow::{Result, bail, ensure};
use itertools::Itertools;

#[derive(clap::Args)]
pub struct Arguments {
    /// The gaps, by the ids that the report gives them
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

pub fn run(arguments: Arguments) -> Result<Conclusion> {
    let reason = arguments.reason.trim();
    ensure!(reason.contains(char::is_alphanumeric), "--reason must say why no test can take the path");
    let project = Project::locate(&arguments.cargo)?;
    // Another `waive` would write over ours. It may have another target folder, so that lock will not do.
    let _lock = disk::lock_folder(project.root());
    let settings = Settings::load(project.root())?;
    let run = project.load_run(&arguments.source)?;
    let functions = report::coverage(&project, &run)?;

    let (mut entries, mut lines) = (Vec::new(), Vec::new());
    for id in arguments.ids.iter().map(|id| id.to_lowercase()).unique() {
        match find_gap(&functions, &id)? {
            Some((function, flow, gap)) => {
                let claim = describe_claim(flow, &gap.claim);
                lines.push(format!("waived {} of {}: {claim}", gap.id, function.name));
                entries.push((function, gap, claim));
            }
            None if settings.waivers.iter().any(|waiver| waiver.id == id) => {
                lines.push(format!("{id} is waived already"))
            }
            None => bail!("no gap has the id {id}; `cargo pathcov report --show-all` lists the gaps"),
        }
    }

    if !entries.is_empty() {
        let path = project.root().join(settings::FILE_NAME);
        let saved = path.exists().then(|| disk::read_bytes(&path)).transpose()?;
        let text = settings::with_waivers(saved, &entries, reason)?;
        let new = Settings::parse(&disk::decode(text.as_bytes())?)?.waivers.split_off(settings.waivers.len());
        let faults = Waivers::of(&run, &new, &settings.requirements, project.root()).faults;
        if let Some(fault) = faults
            .iter()
            .find(|fault| fault.place.as_ref().is_some_and(|(file, _)| file == settings::FILE_NAME))
        {
            bail!("{}, so nothing was waived", fault.message);
        }
        replace_file(&path, |out| Ok(out.write_all(text.as_bytes())?))?;
    }
    output::print(|out| writeln!(out, "{}", lines.join("\n")))?;
    Ok(Conclusion::Success)
}

/// An id may have grown or shrunk since it was printed, as it came to clash with another or ceased to.
fn find_gap<'a>(functions: &'a [Coverage], id: &str) -> Result<Option<(&'a Function, &'a Flow, &'a Gap)>> {
    let measured =
        functions.iter().filter_map(|coverage| Some((coverage.function(), coverage.measure.as_ref().ok()?)));
    let gaps = measured
        .flat_map(|(function, measure)| measure.gaps.iter().map(move |gap| (function, &*measure.flow, gap)));
    gaps.filter(|(_, _, gap)| id.starts_with(gap.short_id()) && gap.digest.starts_with(id))
        .at_most_one()
        .or_else(|gaps| {
            bail!(
                "{id} may be {}",
                gaps.map(|(function, _, gap)| format!("{} of {}", gap.id, function.name)).join(" or ")
            )
        })
}
