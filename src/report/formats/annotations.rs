//! GitHub Actions' workflow commands, which put remarks beside the lines of a pull request.

use super::Checkout;
use super::escape::printable;
use super::findings::{self, FindingKind, FindingLocation, SourceFinding};
use crate::model::Extent;
use crate::report::Report;
use itertools::Itertools;
use std::io::{self, Write};

/// GitHub shows no more than this many annotations of each level for one step.
const MAX_ANNOTATIONS_PER_LEVEL: usize = 10;

pub fn write(report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
    let findings = findings::all(report).filter(|finding| !finding.is_outside_diff).collect_vec();
    let mut levels = vec![
        ("error", &[FindingKind::MissedGate][..]),
        ("warning", &[FindingKind::Suspect, FindingKind::MissedMutant]),
    ];
    // If there is a gate, it says which gaps matter. The other gaps would be noise on every pull request.
    if report.judgement.gates.is_empty() {
        levels.push(("notice", &[FindingKind::MissingPath]));
    }
    for (level, kinds) in levels {
        for finding in
            findings.iter().filter(|finding| kinds.contains(&finding.kind)).take(MAX_ANNOTATIONS_PER_LEVEL)
        {
            let message = finding.message.lines().map(escape_data).join("%0A");
            writeln!(out, "::{level} {}::{message}", properties(finding, checkout))?;
        }
    }
    Ok(())
}

fn properties(finding: &SourceFinding, checkout: &Checkout) -> String {
    let range = match finding.location {
        FindingLocation::Text(Extent { start, end }) if start.line == end.line => {
            format!("line={0},endLine={0},col={1},endColumn={2}", start.line, start.column, end.column)
        }
        FindingLocation::Text(Extent { start, end }) => format!("line={},endLine={}", start.line, end.line),
        FindingLocation::Lines(first, last) => format!("line={first},endLine={last}"),
    };
    let file = escape_property(&checkout.in_repository(finding.file));
    format!("file={file},{range},title={}", finding.kind.title())
}

fn escape_data(text: &str) -> String {
    printable(text).replace('%', "%25")
}

fn escape_property(text: &str) -> String {
    escape_data(text).replace(':', "%3A").replace(',', "%2C")
}
