//! The formats that other tools read.

pub mod annotations;
mod checkout;
mod cobertura;
mod counts;
mod escape;
mod findings;
mod lcov;
mod markdown;
mod markdown_escape;
mod mutation_report;
mod sarif;

use super::{Report, json};
pub use checkout::Checkout;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// RENAME: ReportFormat
pub enum Format {
    Json,
    Lcov,
    Cobertura,
    Sarif,
    Markdown,
    MutationReport,
}

impl Format {
    /// Returns the name of the file that `--output-dir` writes for this format.
    pub fn file_name(self) -> &'static str {
        match self {
            Format::Json => "pathcov.json",
            Format::Lcov => "lcov.info",
            Format::Cobertura => "cobertura.xml",
            Format::Sarif => "pathcov.sarif",
            Format::Markdown => "pathcov.md",
            Format::MutationReport => "mutation-report.json",
        }
    }

    /// Returns a warning if the report is too large for this format, so that a part of it is left out.
    // RENAME: truncation_warning
    pub fn omission(self, report: &Report) -> Option<String> {
        match self {
            Format::Sarif => sarif::truncation_warning(report),
            _ => None,
        }
    }

    pub fn write(self, report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Format::Json => json::write(report, out),
            Format::Lcov => lcov::write(report, out),
            Format::Cobertura => cobertura::write(report, checkout, out),
            Format::Sarif => sarif::write(report, checkout, out),
            Format::Markdown => markdown::write(report, out),
            Format::MutationReport => mutation_report::write(report, checkout, out),
        }
    }
}
