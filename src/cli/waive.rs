//! `cargo pathcov waive`.

use super::exit::Exit;
use super::project::{Project, RunSource};
use super::report::{self, SETTINGS_FILE, SETTINGS_FORMAT, Settings};
use super::{input, output};
use crate::analysis::coverage::{Coverage, Gap};
use crate::analysis::gate::Waivers;
use crate::analysis::storage::replace_file;
use crate::harness::CargoOptions;
use crate::source::Function;
use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, Value, value};

const BYTE_ORDER_MARK: &str = "\u{feff}";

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

pub fn run(arguments: Arguments) -> Result<Exit> {
    let reason = arguments.reason.trim();
    ensure!(reason.contains(char::is_alphanumeric), "--reason must say why no test can take the path");
    let project = Project::locate(&arguments.cargo)?;
    let settings = Settings::load(project.root())?;
    let run = project.load_run(&arguments.source)?;
    let functions = report::coverage(&project, &run)?;

    let (mut entries, mut lines) = (Vec::new(), Vec::new());
    for id in arguments.ids.iter().map(|id| id.to_lowercase()).unique() {
        match find_gap(&functions, &id)? {
            Some((function, gap)) => {
                entries.push(entry(function, gap, reason));
                lines.push(format!("waived {} of {}: {}", gap.id, function.name, gap.claim));
            }
            None if settings.waivers.iter().any(|waiver| waiver.id == id) => {
                lines.push(format!("{id} is waived already"))
            }
            None => bail!("no gap has the id {id}; `cargo pathcov report --show-all` lists the gaps"),
        }
    }

    if !entries.is_empty() {
        let path = project.root().join(SETTINGS_FILE);
        let saved = if path.exists() {
            input::read_bytes(&path)?
        } else {
            format!("format = {SETTINGS_FORMAT}\n").into()
        };
        let text = with_entries(&input::decode(&saved)?, entries)?;
        let new = Settings::parse(&text)?.waivers.split_off(settings.waivers.len());
        let faults = Waivers::of(&run, &new, &settings.requirements, project.root()).faults;
        if let Some(fault) =
            faults.iter().find(|fault| fault.place.as_ref().is_some_and(|(file, _)| file == SETTINGS_FILE))
        {
            bail!("{}, so nothing was waived", fault.message);
        }
        replace_file(&path, |out| Ok(out.write_all(in_style_of(&saved, &text).as_bytes())?))?;
    }
    output::print(|out| writeln!(out, "{}", lines.join("\n")))?;
    Ok(Exit::Success)
}

/// An id may have grown or shrunk since it was printed, as it came to clash with another or ceased to.
fn find_gap<'a>(functions: &'a [Coverage], id: &str) -> Result<Option<(&'a Function, &'a Gap)>> {
    let gaps =
        functions.iter().flat_map(|coverage| coverage.gaps().iter().map(|gap| (coverage.function(), gap)));
    gaps.filter(|(_, gap)| id.starts_with(gap.short_id()) && gap.digest.starts_with(id))
        .at_most_one()
        .or_else(|gaps| {
            bail!(
                "{id} may be {}",
                gaps.map(|(function, gap)| format!("{} of {}", gap.id, function.name)).join(" or ")
            )
        })
}

fn entry(function: &Function, gap: &Gap, reason: &str) -> Table {
    let mut table = Table::new();
    table["id"] = value(&gap.id);
    table["function"] = value(&function.key);
    table["file"] = value(&function.file);
    table["claim"] = value(&gap.claim);
    table["reason"] = value(reason);
    table[if gap.is_unreached { "never" } else { "even" }] = value(Array::from_iter(&gap.keys));
    table
}

fn with_entries(text: &str, mut entries: Vec<Table>) -> Result<String> {
    let mut document: DocumentMut = text.parse()?;
    if let Some(inline) = document.get_mut("waiver").and_then(Item::as_array_mut) {
        inline.extend(entries.into_iter().map(|entry| Value::from(entry.into_inline_table())));
        return Ok(document.to_string());
    }
    // The comments at the end are about what is above them, so the first entry of a file goes below them.
    if !document.contains_key("waiver") {
        let trailing = document.trailing().as_str().unwrap_or_default().trim_end();
        entries[0].decor_mut().set_prefix(if trailing.is_empty() {
            "\n".to_owned()
        } else {
            format!("{trailing}\n\n")
        });
        document.set_trailing("");
    }
    let waivers = document.entry("waiver").or_insert(ArrayOfTables::new().into());
    waivers.as_array_of_tables_mut().context("`waiver` is not a list of tables")?.extend(entries);
    Ok(document.to_string())
}

/// Keeps the line ends and the byte-order mark of the file as it was saved.
fn in_style_of(saved: &[u8], text: &str) -> String {
    let mark = if saved.starts_with(BYTE_ORDER_MARK.as_bytes()) { BYTE_ORDER_MARK } else { "" };
    format!("{mark}{}", text.replace('\n', if saved.contains(&b'\r') { "\r\n" } else { "\n" }))
}
