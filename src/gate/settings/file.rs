//! The layout of `pathcov.toml`. When you add a key here, add it to `known_keys.rs` too. `mod.rs` reads the keys,
//! except that `cli/test.rs` merges those under `[run]` with the flags.

use super::known_keys::suggest_key;
use crate::gate::diff::DiffScope;
use crate::harness::FlakyResult;
use anyhow::{Result, anyhow, ensure};
use serde::Deserialize;
use std::path::PathBuf;
use std::str::FromStr;
use toml::Spanned;

pub const FORMAT: i64 = 1;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SettingsFile {
    #[serde(rename = "format")]
    _format: i64,
    pub gate: GateTable,
    pub scope: Vec<Spanned<ScopeTable>>,
    pub exclude: ExcludeTable,
    pub require: RequireTable,
    pub run: RunTable,
    pub waiver: Vec<Spanned<WaiverTable>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a [gate] table")]
pub struct GateTable {
    pub require_full_span: Option<bool>,
    pub fail_under_paths: Option<Percent>,
    pub fail_under_mutants: Option<Percent>,
    pub max_complexity: Option<usize>,
    pub accept_unmeasured: Option<bool>,
    pub baseline: Option<PathBuf>,
    pub diff_scope: Option<DiffScope>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a [[scope]] table")]
pub struct ScopeTable {
    pub packages: StringList,
    pub files: StringList,
    pub functions: StringList,
    pub require_full_span: Option<bool>,
    pub fail_under_paths: Option<Percent>,
    pub fail_under_mutants: Option<Percent>,
    pub max_complexity: Option<usize>,
    pub accept_unmeasured: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "an [exclude] table")]
pub struct ExcludeTable {
    pub packages: StringList,
    pub files: StringList,
    pub functions: StringList,
    pub filename_regex: StringList,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a [require] table")]
pub struct RequireTable {
    pub panic_arms: Option<bool>,
    pub error_paths: Option<ErrorPaths>,
    pub proofs: Option<bool>,
    pub opaque_macros: StringList,
}

/// Which error sides of `?` the tests must take.
#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "expected true, false or \"own\"")]
pub enum ErrorPaths {
    AllOrNone(bool),
    Only(ErrorOrigin),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorOrigin {
    Own,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case", expecting = "a [run] table")]
pub struct RunTable {
    pub retries: Option<u32>,
    pub flaky_result: Option<FlakyResult>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[waiver]] table")]
pub struct WaiverTable {
    pub id: String,
    pub function: String,
    pub file: String,
    pub cfg: Option<String>,
    /// The claim in words, for readers of the file. The tool does not use it.
    #[serde(default, rename = "claim")]
    _claim: String,
    #[serde(default)]
    pub reason: String,
    #[serde(default)]
    pub never: StringList,
    #[serde(default)]
    pub even: StringList,
    pub mutant: Option<String>,
}

/// A list of strings. A list of one may be written as a plain string.
#[derive(Default, Deserialize)]
#[serde(from = "OneOrMany")]
pub struct StringList(pub Vec<String>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl From<OneOrMany> for StringList {
    fn from(strings: OneOrMany) -> StringList {
        match strings {
            OneOrMany::One(string) => StringList(vec![string]),
            OneOrMany::Many(strings) => StringList(strings),
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Percent(pub f64);

const NOT_A_PERCENTAGE: &str = "expected a percentage from 0 to 100, such as 87.5";

impl TryFrom<f64> for Percent {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Percent, Self::Error> {
        if (0.0..=100.0).contains(&number) { Ok(Percent(number)) } else { Err(NOT_A_PERCENTAGE) }
    }
}

impl FromStr for Percent {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Percent, Self::Err> {
        let number: f64 = text.trim_end_matches('%').parse().map_err(|_| NOT_A_PERCENTAGE)?;
        Percent::try_from(number)
    }
}

impl SettingsFile {
    pub fn parse(text: &str) -> Result<SettingsFile> {
        // A later format may have keys that this version does not know, so the format is checked first.
        let table: toml::Table = text.parse()?;
        let format = table.get("format").and_then(toml::Value::as_integer).unwrap_or(FORMAT);
        ensure!(format == FORMAT, "it has format {format}; this version reads format {FORMAT}");
        toml::from_str(text).map_err(|error| explain_error(error, text))
    }
}

/// Replaces serde's message about an unknown key by one that suggests a known key. Other errors stay as they are.
fn explain_error(error: toml::de::Error, text: &str) -> anyhow::Error {
    if let Some(rest) = error.message().strip_prefix("unknown field `")
        && let Some(span) = error.span()
    {
        let (key, expected_keys) = rest.split_once("`, ").unwrap_or((rest, ""));
        let line = line_at(text, span.start);
        return anyhow!(
            "line {line}: unknown key `{key}`; did you mean {}?",
            suggest_key(key, expected_keys)
        );
    }
    error.into()
}

/// Returns the number, from 1, of the line that contains this byte offset.
pub fn line_at(text: &str, offset: usize) -> u32 {
    let newlines = text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
    newlines as u32 + 1
}
