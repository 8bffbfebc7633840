//! Adds waivers to `pathcov.toml`, and leaves the rest of it as it was saved.

use super::file::FORMAT;
use crate::coverage::Gap;
use crate::disk;
use crate::model::Function;
use anyhow::{Context, Result};
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, Value, value};

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The new text of the settings. `saved` is the old file, if there is one.
pub fn with_waivers(
    saved: Option<Vec<u8>>,
    gaps: &[(&Function, &Gap, String)],
    reason: &str,
) -> Result<String> {
    let saved = saved.unwrap_or_else(|| format!("format = {FORMAT}\n").into());
    let entries = gaps.iter().map(|(function, gap, claim)| entry(function, gap, claim, reason)).collect();
    Ok(in_style_of(&saved, &with_entries(&disk::decode(&saved)?, entries)?))
}

fn entry(function: &Function, gap: &Gap, claim: &str, reason: &str) -> Table {
    let mut table = Table::new();
    table["id"] = value(&gap.id);
    table["function"] = value(&function.key);
    table["file"] = value(&function.file);
    table["claim"] = value(claim);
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
