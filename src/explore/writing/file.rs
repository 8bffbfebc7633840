//! The file that holds the new tests, and its place in the package.

use crate::explore::library::Library;
use crate::explore::outcome::{Change, NewTest};
use crate::explore::shape::FAILING_WRITER;
use crate::explore::spans::Subjects;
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

pub struct TestFile<'a> {
    library: &'a Library,
    /// Of the cargo target. No file of the package has it yet.
    name: String,
    pub edition: String,
    manifest: String,
    /// Cargo would not find the file by itself.
    needs_listing: bool,
    /// The features were chosen on the command line, so plain `cargo test` may not have them.
    is_for_features: bool,
    pub allowed_lints: BTreeSet<String>,
}

impl<'a> TestFile<'a> {
    pub fn new(library: &'a Library, workspace_root: &Path, is_for_features: bool) -> Result<Self> {
        let read = |folder: &Path| {
            let path = folder.join("Cargo.toml");
            let text =
                std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
            anyhow::Ok((toml::Value::Table(text.parse()?), text))
        };
        let (own, manifest) = read(&library.folder)?;
        let setting = |table: &toml::Value, name: &str| table.get("package")?.get(name).cloned();
        let edition = match setting(&own, "edition") {
            Some(toml::Value::Table(_)) => {
                read(workspace_root)?.0.get("workspace").and_then(|shared| setting(shared, "edition"))
            }
            edition => edition,
        };
        let edition = edition.as_ref().and_then(toml::Value::as_str).unwrap_or("2015").to_owned();
        let listed = own.get("test").and_then(toml::Value::as_array).map_or(&[][..], Vec::as_slice);
        let finds_tests = setting(&own, "autotests").and_then(|value| value.as_bool());
        let is_free = |name: &String| {
            let path = library.folder.join("tests").join(name);
            let is_listed =
                listed.iter().any(|target| target.get("name").and_then(toml::Value::as_str) == Some(name));
            !(is_listed || path.exists() || path.with_extension("rs").exists())
        };
        let mut names =
            ["explored".to_owned()].into_iter().chain((2..).map(|number| format!("explored_{number}")));
        Ok(TestFile {
            library,
            name: names.find(is_free).unwrap_or_default(),
            needs_listing: !finds_tests.unwrap_or(edition != "2015" || listed.is_empty()),
            edition,
            manifest,
            is_for_features,
            allowed_lints: BTreeSet::new(),
        })
    }

    pub fn text(&self, tests: &[NewTest], subjects: &Subjects) -> String {
        let mut parts = vec![HEADER.to_owned()];
        parts.extend(self.condition().map(|condition| format!("#![cfg({condition})]\n")));
        parts.extend(
            (!self.allowed_lints.is_empty())
                .then(|| format!("#![allow({})]\n", self.allowed_lints.iter().format(", "))),
        );
        parts
            .extend((self.edition == "2015").then(|| format!("extern crate {};\n", self.library.crate_name)));
        for test in tests {
            let closed = test.closes.iter().map(|(id, count)| {
                format!("// Closes {} in `{}`.\n", counted(*count, "gap"), subjects.function(*id).name)
            });
            let body = test.statements.iter().map(|statement| format!("    {statement}\n")).join("");
            parts.push(format!("{}#[test]\nfn {}() {{\n{body}}}\n", closed.format(""), test.name));
        }
        let uses_writer =
            tests.iter().flat_map(|test| &test.statements).any(|line| line.contains("FailingWriter"));
        parts.extend(uses_writer.then(|| FAILING_WRITER.to_owned()));
        let text = parts.join("\n");
        self.formatted(&text).unwrap_or(text)
    }

    /// The tests may call functions that exist only with the library's present features.
    fn condition(&self) -> Option<String> {
        let features = &self.library.features;
        let needed = features.iter().filter(|name| self.is_for_features || *name != "default");
        let mut parts = needed.map(|name| format!("feature = {name:?}")).collect_vec();
        let has_default =
            self.manifest.parse::<toml::Table>().ok()?.get("features")?.get("default").is_some();
        if self.is_for_features && has_default && !features.iter().any(|name| name == "default") {
            parts.push("not(feature = \"default\")".to_owned());
        }
        match parts.len() {
            0 | 1 => parts.pop(),
            _ => Some(format!("all({})", parts.join(", "))),
        }
    }

    /// By the project's own settings. None without rustfmt.
    fn formatted(&self, text: &str) -> Option<String> {
        let mut input = tempfile::tempfile_in(&self.library.workshop).ok()?;
        input.write_all(text.as_bytes()).and_then(|()| input.rewind()).ok()?;
        let mut rustfmt = Command::new(std::env::var_os("RUSTFMT").unwrap_or("rustfmt".into()));
        rustfmt
            .args(["--edition", &self.edition])
            .current_dir(&self.library.folder)
            .stdin(input)
            .stderr(Stdio::null());
        let output =
            rustfmt.output().ok().filter(|output| output.status.success() && !output.stdout.is_empty())?;
        String::from_utf8(output.stdout).ok()
    }

    pub fn changes(&self, text: String) -> Vec<Change> {
        let (folder, name) = (&self.library.folder, &self.name);
        let listing = self.needs_listing.then(|| Change {
            path: folder.join("Cargo.toml"),
            old: Some(self.manifest.clone()),
            new: format!("{}\n[[test]]\nname = \"{name}\"\n", self.manifest),
        });
        listing
            .into_iter()
            .chain([Change { path: folder.join(format!("tests/{name}.rs")), old: None, new: text }])
            .collect()
    }
}
