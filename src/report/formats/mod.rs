//! The formats that other tools read.

pub mod annotations;
mod checkout;
mod cobertura;
pub(super) mod counts;
mod escape;
mod findings;
mod lcov;
mod markdown;
mod markdown_escape;
mod mutation_report;
mod sarif;
mod scrutinees;

use super::{Report, json};
pub use checkout::Checkout;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportFormat {
    Json,
    Lcov,
    Cobertura,
    Sarif,
    Markdown,
    MutationReport,
}

impl ReportFormat {
    /// Returns the name of the file that `--output-dir` writes for this format.
    pub fn file_name(self) -> &'static str {
        match self {
            ReportFormat::Json => "pathcov.json",
            ReportFormat::Lcov => "lcov.info",
            ReportFormat::Cobertura => "cobertura.xml",
            ReportFormat::Sarif => "pathcov.sarif",
            ReportFormat::Markdown => "pathcov.md",
            ReportFormat::MutationReport => "mutation-report.json",
        }
    }

    /// Returns a warning if the report is too large for this format, so that a part of it is left out.
    pub fn truncation_warning(self, report: &Report) -> Option<String> {
        match self {
            ReportFormat::Sarif => sarif::truncation_warning(report),
            _ => None,
        }
    }

    pub fn write(self, report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
        match self {
            ReportFormat::Json => json::write(report, out),
            ReportFormat::Lcov => lcov::write(report, out),
            ReportFormat::Cobertura => cobertura::write(report, checkout, out),
            ReportFormat::Sarif => sarif::write(report, checkout, out),
            ReportFormat::Markdown => markdown::write(report, out),
            ReportFormat::MutationReport => mutation_report::write(report, checkout, out),
        }
    }
}
