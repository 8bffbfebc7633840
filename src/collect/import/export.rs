//! Parses the JSON that `llvm-cov export` writes, and that `cargo llvm-cov --json` passes on.

use crate::disk::PortablePath;
use crate::model::Extent;
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::path::PathBuf;

const EXPORT_TYPE: &str = "llvm.coverage.json.export";
/// The kind of a region of ordinary code.
const CODE_REGION: u64 = 0;
/// A function's own file is the first in its list of files.
const OWN_FILE: u64 = 0;

/// The totals of one instantiation of a function.
pub struct ExportedFunction {
    /// The name without module, type or generic arguments. A closure has the name of the function around it.
    pub short_name: String,
    pub file: PathBuf,
    /// There is at least one region.
    pub regions: Vec<ExportedRegion>,
}

pub struct ExportedRegion {
    /// The columns count bytes.
    pub extent: Extent,
    /// This is `None` if llvm-cov computed a negative count.
    pub count: Option<u64>,
}

#[derive(Deserialize)]
struct JsonExport {
    #[serde(rename = "type")]
    kind: String,
    data: Vec<JsonData>,
}

#[derive(Deserialize)]
struct JsonData {
    functions: Option<Vec<JsonFunction>>,
}

#[derive(Deserialize)]
struct JsonFunction {
    name: String,
    filenames: Vec<PathBuf>,
    regions: Vec<JsonRegion>,
}

/// A region is an array of numbers, which [`ExportedFunction::from_json`] names.
type JsonRegion = (u32, u32, u32, u32, u64, u64, u64, u64);

pub fn parse(text: &str) -> Result<Vec<ExportedFunction>> {
    let export: JsonExport =
        serde_json::from_str(text).context("the file is not the output of `cargo llvm-cov --json`")?;
    ensure!(
        export.kind == EXPORT_TYPE,
        "the file's \"type\" is {:?}, but must be {EXPORT_TYPE:?}",
        export.kind
    );
    let mut functions = Vec::new();
    for data in export.data {
        let listed = data.functions.context(
            "the export lists no functions; export again without --summary-only and --skip-functions",
        )?;
        functions.extend(listed.into_iter().filter_map(ExportedFunction::from_json));
    }
    Ok(functions)
}

impl ExportedFunction {
    /// Returns `None` if the function has no code in its own file.
    fn from_json(function: JsonFunction) -> Option<ExportedFunction> {
        let mut regions = Vec::new();
        for (line, column, end_line, end_column, count, file, _expanded_file, kind) in function.regions {
            if file != OWN_FILE || kind != CODE_REGION {
                continue;
            }
            // A negative count wraps around, and the export then caps it at `i64::MAX`.
            let count = if count < i64::MAX as u64 { Some(count) } else { None };
            regions.push(ExportedRegion { extent: [line, column, end_line, end_column].into(), count });
        }
        if regions.is_empty() {
            return None;
        }
        let file = function.filenames.first()?.slash_name().into();
        Some(ExportedFunction { short_name: short_name(&function.name), file, regions })
    }

    pub fn has_run(&self) -> bool {
        self.regions.iter().any(|region| region.count != Some(0))
    }

    /// Returns the smallest extent that contains all regions.
    pub fn extent(&self) -> Extent {
        self.regions.iter().fold(self.regions[0].extent, |whole, region| whole.join(region.extent))
    }
}

/// Returns the last segment of the symbol's path that is a name, unlike `{closure#0}`.
fn short_name(symbol: &str) -> String {
    // The arrow in a function type would look like a closing bracket.
    let path = format!("{:#}", rustc_demangle::demangle(symbol)).replace("->", "");
    let path = without_angle_brackets(&path);
    let name = path.rsplit("::").find(|segment| !segment.is_empty() && !segment.starts_with('{'));
    name.unwrap_or_default().to_owned()
}

/// Removes each pair of angle brackets, with all that lies between them.
fn without_angle_brackets(path: &str) -> String {
    let mut outside = String::new();
    let mut depth = 0_usize;
    for character in path.chars() {
        match character {
            '<' => depth += 1,
            '>' if depth > 0 => depth -= 1,
            _ if depth == 0 => outside.push(character),
            _ => {}
        }
    }
    outside
}
