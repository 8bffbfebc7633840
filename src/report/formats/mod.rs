//! The formats that other tools read.

pub mod annotations;
mod cobertura;
mod counts;
mod findings;
mod lcov;
mod markdown;
mod sarif;

use super::{Report, json};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Lcov,
    Cobertura,
    Sarif,
    Markdown,
}

/// Where the workspace lies, for readers that name files from somewhere else.
pub struct Checkout<'a> {
    pub workspace_root: &'a Path,
    /// The way from the root of the repository to that of the workspace.
    pub subfolder: PathBuf,
}

impl Checkout<'_> {
    /// The name by which a code host knows a file of the workspace.
    fn in_repository(&self, file: &str) -> String {
        let (mut folder, mut rest) = (self.subfolder.clone(), file);
        while let Some(outside) = rest.strip_prefix("../")
            && folder.pop()
        {
            rest = outside;
        }
        folder.join(rest).to_string_lossy().into_owned()
    }
}

impl Format {
    pub fn file_name(self) -> &'static str {
        match self {
            Format::Json => "pathcov.json",
            Format::Lcov => "lcov.info",
            Format::Cobertura => "cobertura.xml",
            Format::Sarif => "pathcov.sarif",
            Format::Markdown => "pathcov.md",
        }
    }

    pub fn write(self, report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Format::Json => json::write(report, out),
            Format::Lcov => lcov::write(report, out),
            Format::Cobertura => cobertura::write(report, checkout, out),
            Format::Sarif => sarif::write(report, checkout, out),
            Format::Markdown => markdown::write(report, out),
        }
    }
}

/// Spells out, as Rust does, each character that would end a line or that XML cannot hold.
fn printable(text: &str) -> String {
    let mut printed = String::new();
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}') {
            printed.extend(character.escape_default());
        } else {
            printed.push(character);
        }
    }
    printed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_beside_the_workspace_is_named_from_the_repository() {
        let checkout = Checkout { workspace_root: Path::new("/repo/rust"), subfolder: "rust".into() };
        assert_eq!(checkout.in_repository("src/lib.rs"), "rust/src/lib.rs");
        assert_eq!(checkout.in_repository("../shared/a.rs"), "shared/a.rs");
        assert_eq!(checkout.in_repository("../../b.rs"), "../b.rs");
    }
}
