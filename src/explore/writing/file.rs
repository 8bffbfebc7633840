//! Writes the file of new tests, and finds a place for it in the package.

use super::names::first_free_name;
use crate::explore::library::ExploredLibrary;
use crate::explore::outcome::{FileChange, NewTest};
use crate::explore::shape::FAILING_WRITER;
use crate::explore::spans::MeasuredFunctions;
use crate::wording::counted;
use anyhow::{Context, Result};
use itertools::Itertools;
use std::collections::BTreeSet;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

const HEADER: &str = "\
//! Found by `cargo pathcov explore`.
//!
//! Each expected value is what the code gave when the test was written. It records that
//! behaviour, right or wrong: check it before you rely on it.
";

/// The comment above a test describes this many of the mutants that the test catches.
const MAX_LISTED_MUTANTS: usize = 3;

pub struct TestFile<'a> {
    library: &'a ExploredLibrary,
    /// The name of the new test target, which nothing in the package has yet.
    name: String,
    pub edition: String,
    /// The text of the package's `Cargo.toml`.
    manifest: String,
    /// Whether the file needs a `[[test]]` entry, because cargo would not find it otherwise.
    needs_manifest_entry: bool,
    /// Whether the user selected features on the command line, which a plain `cargo test` may not enable.
    has_chosen_features: bool,
    pub allowed_lints: BTreeSet<String>,
}

impl<'a> TestFile<'a> {
    pub fn new(
        library: &'a ExploredLibrary,
        workspace_root: &Path,
        has_chosen_features: bool,
    ) -> Result<Self> {
        let (manifest, manifest_text) = read_manifest(&library.folder)?;
        let edition = find_edition(&manifest, workspace_root)?;
        let listed_tests = manifest.get("test").and_then(toml::Value::as_array).cloned().unwrap_or_default();
        // In the 2015 edition, cargo stops looking for tests once the manifest lists one.
        let discovers_tests = package_setting(&manifest, "autotests")
            .and_then(toml::Value::as_bool)
            .unwrap_or(edition != "2015" || listed_tests.is_empty());
        let name = first_free_name("explored", |name| {
            let path = library.folder.join("tests").join(name);
            let is_listed = listed_tests
                .iter()
                .any(|target| target.get("name").and_then(toml::Value::as_str) == Some(name));
            !is_listed && !path.exists() && !path.with_extension("rs").exists()
        });
        Ok(TestFile {
            library,
            name,
            edition,
            manifest: manifest_text,
            needs_manifest_entry: !discovers_tests,
            has_chosen_features,
            allowed_lints: BTreeSet::new(),
        })
    }

    pub fn text(&self, tests: &[NewTest], subjects: &MeasuredFunctions) -> String {
        let mut parts = vec![HEADER.to_owned()];
        if let Some(condition) = self.feature_condition() {
            parts.push(format!("#![cfg({condition})]\n"));
        }
        if !self.allowed_lints.is_empty() {
            parts.push(format!("#![allow({})]\n", self.allowed_lints.iter().format(", ")));
        }
        if self.edition == "2015" {
            parts.push(format!("extern crate {};\n", self.library.crate_name));
        }
        for test in tests {
            parts.push(test_function(test, subjects));
        }
        if tests.iter().flat_map(|test| &test.statements).any(|line| line.contains("FailingWriter")) {
            parts.push(FAILING_WRITER.to_owned());
        }
        let text = parts.join("\n");
        self.run_rustfmt(&text).unwrap_or(text)
    }

    /// Returns the file's `cfg` condition. The tests may call functions that exist only with the present features.
    fn feature_condition(&self) -> Option<String> {
        let manifest: toml::Table = self.manifest.parse().ok()?;
        let declares_default = manifest.get("features")?.get("default").is_some();
        let enabled = &self.library.features;
        let mut conditions = Vec::new();
        for name in enabled {
            if self.has_chosen_features || name != "default" {
                conditions.push(format!("feature = {name:?}"));
            }
        }
        if self.has_chosen_features && declares_default && !enabled.iter().any(|name| name == "default") {
            conditions.push("not(feature = \"default\")".to_owned());
        }
        match conditions.len() {
            0 | 1 => conditions.pop(),
            _ => Some(format!("all({})", conditions.join(", "))),
        }
    }

    /// Formats `text` with the project's own settings. Returns `None` if rustfmt is missing or fails.
    fn run_rustfmt(&self, text: &str) -> Option<String> {
        let mut input = tempfile::tempfile_in(&self.library.work_folder).ok()?;
        input.write_all(text.as_bytes()).ok()?;
        input.rewind().ok()?;
        let output = Command::new(std::env::var_os("RUSTFMT").unwrap_or("rustfmt".into()))
            .args(["--edition", &self.edition])
            .current_dir(&self.library.folder)
            .stdin(input)
            .stderr(Stdio::null())
            .output()
            .ok()?;
        if !output.status.success() || output.stdout.is_empty() {
            return None;
        }
        String::from_utf8(output.stdout).ok()
    }

    /// Returns the changes that add a test file with this text to the package.
    pub fn changes(&self, text: String) -> Vec<FileChange> {
        let folder = &self.library.folder;
        let mut changes = Vec::new();
        if self.needs_manifest_entry {
            changes.push(FileChange {
                path: folder.join("Cargo.toml"),
                old: Some(self.manifest.clone()),
                new: format!("{}\n[[test]]\nname = \"{}\"\n", self.manifest, self.name),
            });
        }
        changes.push(FileChange {
            path: folder.join(format!("tests/{}.rs", self.name)),
            old: None,
            new: text,
        });
        changes
    }
}

fn test_function(test: &NewTest, subjects: &MeasuredFunctions) -> String {
    let mut text = String::new();
    for mutant in test.catches.iter().take(MAX_LISTED_MUTANTS) {
        let function = &subjects.function(mutant.function).name;
        let description = mutant.description.split_whitespace().join(" ");
        text += &format!("// Catches mutant {} in `{function}`: {description}.\n", mutant.id);
    }
    if test.catches.len() > MAX_LISTED_MUTANTS {
        text += &format!("// Catches {}.\n", counted(test.catches.len() - MAX_LISTED_MUTANTS, "more mutant"));
    }
    for (id, count) in &test.closes {
        text += &format!("// Closes {} in `{}`.\n", counted(*count, "gap"), subjects.function(*id).name);
    }
    text += &format!("#[test]\nfn {}() {{\n", test.name);
    for statement in &test.statements {
        text += &format!("    {statement}\n");
    }
    text + "}\n"
}

/// Returns the content of the folder's `Cargo.toml`, both parsed and as text.
fn read_manifest(folder: &Path) -> Result<(toml::Value, String)> {
    let path = folder.join("Cargo.toml");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok((toml::Value::Table(text.parse()?), text))
}

fn package_setting<'a>(table: &'a toml::Value, name: &str) -> Option<&'a toml::Value> {
    table.get("package")?.get(name)
}

fn find_edition(manifest: &toml::Value, workspace_root: &Path) -> Result<String> {
    let mut edition = package_setting(manifest, "edition").cloned();
    // A table stands for `edition.workspace = true`.
    if let Some(toml::Value::Table(_)) = edition {
        let (root_manifest, _) = read_manifest(workspace_root)?;
        edition =
            root_manifest.get("workspace").and_then(|shared| package_setting(shared, "edition")).cloned();
    }
    Ok(edition.as_ref().and_then(toml::Value::as_str).unwrap_or("2015").to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample;

    #[test]
    fn the_file_gets_a_free_name_and_an_entry_if_cargo_would_not_find_it() {
        let (folder, library) =
            sample::library(&[("Cargo.toml", "[package]\n[[test]]\nname = 'explored'\n")]);
        let changes = TestFile::new(&library, folder.path(), false).unwrap().changes(String::new());
        assert!(changes[0].new.ends_with("[[test]]\nname = \"explored_2\"\n"));
        assert_eq!(changes[1].path, folder.path().join("tests/explored_2.rs"));
    }

    #[test]
    fn the_file_follows_the_inherited_edition_and_the_chosen_features() {
        let manifest =
            "package.edition.workspace = true\nworkspace.package.edition = '2021'\nfeatures.default = []";
        let (folder, mut library) = sample::library(&[("Cargo.toml", manifest)]);
        library.features.push("fast".to_owned());
        let file = TestFile::new(&library, folder.path(), true).unwrap();
        assert_eq!(file.edition, "2021");
        assert_eq!(file.changes(String::new()).len(), 1);
        assert_eq!(file.feature_condition().unwrap(), r#"all(feature = "fast", not(feature = "default"))"#);
    }
}
