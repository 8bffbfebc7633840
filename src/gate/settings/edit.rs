//! Appends waivers to `pathcov.toml`, and keeps the rest of the file as the user wrote it.

use super::file::FORMAT;
use crate::coverage::Gap;
use crate::disk;
use crate::gate::mutants::AssessedMutant;
use crate::model::Function;
use anyhow::{Context, Result};
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, Value, value};

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Returns the `[[waiver]]` table for a mutant.
pub fn mutant_waiver_entry(assessed: &AssessedMutant, reason: &str) -> Table {
    let claim = format!("no test need notice: {}", assessed.mutant.description);
    let mut table = common_keys(&assessed.id, assessed.function, None, &claim, reason);
    table["mutant"] = value(assessed.mutant.full_id());
    table
}

fn common_keys(id: &str, function: &Function, cfg: Option<&str>, claim: &str, reason: &str) -> Table {
    let mut table = Table::new();
    table["id"] = value(id);
    table["function"] = value(&function.key);
    table["file"] = value(&function.file);
    if let Some(cfg) = cfg {
        table["cfg"] = value(cfg);
    }
    table["claim"] = value(claim);
    table["reason"] = value(reason);
    table
}

/// Returns the `[[waiver]]` table for a gap.
pub fn waiver_entry(function: &Function, cfg: Option<&str>, gap: &Gap, claim: &str, reason: &str) -> Table {
    let claim_key = if gap.is_unreached { "never" } else { "even" };
    let mut table = common_keys(&gap.id, function, cfg, claim, reason);
    table[claim_key] = value(Array::from_iter(&gap.keys));
    table
}

/// Returns the new text of the settings file. `old_file` is `None` if there is no such file yet.
pub fn append_waivers(old_file: Option<Vec<u8>>, entries: Vec<Table>) -> Result<String> {
    let old_file = old_file.unwrap_or_else(|| format!("format = {FORMAT}\n").into());
    let mut document: DocumentMut = disk::decode(&old_file)?.parse()?;
    append_to_document(&mut document, entries)?;
    Ok(restore_file_style(&old_file, &document.to_string()))
}

fn append_to_document(document: &mut DocumentMut, mut entries: Vec<Table>) -> Result<()> {
    if let Some(inline_array) = document.get_mut("waiver").and_then(Item::as_array_mut) {
        inline_array.extend(entries.into_iter().map(|entry| Value::from(entry.into_inline_table())));
        return Ok(());
    }
    // Comments at the end of the file are about the settings above them, so the first waiver goes below them.
    if !document.contains_key("waiver")
        && let Some(first) = entries.first_mut()
    {
        let comments = document.trailing().as_str().unwrap_or_default().trim_end();
        let prefix = if comments.is_empty() { "\n".to_owned() } else { format!("{comments}\n\n") };
        first.decor_mut().set_prefix(prefix);
        document.set_trailing("");
    }
    let waivers = document.entry("waiver").or_insert(ArrayOfTables::new().into());
    waivers.as_array_of_tables_mut().context("`waiver` is not a list of tables")?.extend(entries);
    Ok(())
}

/// Gives `text` the line endings and the byte-order mark that the old file had.
fn restore_file_style(old_file: &[u8], text: &str) -> String {
    let mark = if old_file.starts_with(BYTE_ORDER_MARK.as_bytes()) { BYTE_ORDER_MARK } else { "" };
    let line_ending = if old_file.contains(&b'\r') { "\r\n" } else { "\n" };
    format!("{mark}{}", text.replace('\n', line_ending))
}
