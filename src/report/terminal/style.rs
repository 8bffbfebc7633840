//! The colours of the terminal report, and the escaping of text that it did not write itself.

use crate::coverage::CoverageStatus;
use anstyle::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

/// Returns the status as a coloured word, padded so that the names of functions after it line up.
pub fn status_label(status: CoverageStatus) -> String {
    let (style, word) = match status {
        CoverageStatus::Full => (GOOD, "full"),
        CoverageStatus::Partial => (WARNING, "partial"),
        CoverageStatus::Untested => (BAD, "untested"),
        CoverageStatus::Unmeasured => (BAD, "unmeasured"),
    };
    format!("{style}{word:<8}{style:#}")
}

/// Replaces control characters, so that text from sources, tests and settings cannot send commands to the terminal.
pub fn sanitize(text: &str) -> String {
    text.replace(['\n', '\t'], " ").replace(char::is_control, "\u{fffd}")
}
