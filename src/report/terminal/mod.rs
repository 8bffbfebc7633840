//! The report for a person at a terminal.

use super::Report;
use std::io::{self, Write};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {}

pub fn write(report: &Report, _options: &Options, out: &mut dyn Write) -> io::Result<()> {
    for coverage in &report.functions {
        match &coverage.measure {
            Ok(measure) => {
                writeln!(out, "{} {} of {}", coverage.function().name, measure.rank(), measure.complexity())?
            }
            Err(reason) => writeln!(out, "{} unmeasured: {reason}", coverage.function().name)?,
        }
    }
    super::triage::write_summary(report, out)
}
