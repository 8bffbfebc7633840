//! Small pieces that several pages show. Each state has a sign and a word as well as a colour.

use super::line_marks::LineState;
use crate::coverage::{CoverageStatus, CoverageTotals};
use crate::model::Verdict;
use crate::wording::percentage;
use maud::{Markup, html};

pub const STATUSES: [CoverageStatus; 4] =
    [CoverageStatus::Full, CoverageStatus::Partial, CoverageStatus::Untested, CoverageStatus::Unmeasured];
pub const VERDICTS: [Verdict; 5] =
    [Verdict::Passed, Verdict::Failed, Verdict::Crashed, Verdict::TimedOut, Verdict::Ignored];

#[derive(Clone, Copy)]
pub struct Badge {
    /// The CSS class that gives the badge its colour.
    pub css_class: &'static str,
    pub sign: &'static str,
    pub word: &'static str,
}

impl Badge {
    pub fn for_status(status: CoverageStatus) -> Badge {
        match status {
            CoverageStatus::Full => Badge::good("full"),
            CoverageStatus::Partial => Badge { css_class: "doubtful", sign: "◐", word: "partial" },
            CoverageStatus::Untested => Badge { css_class: "bad", sign: "○", word: "untested" },
            CoverageStatus::Unmeasured => Badge { css_class: "neutral", sign: "?", word: "unmeasured" },
        }
    }

    pub fn for_verdict(verdict: Verdict) -> Badge {
        match verdict {
            Verdict::Passed => Badge::good("passed"),
            Verdict::Failed => Badge::bad("failed"),
            Verdict::Crashed => Badge::bad("crashed"),
            Verdict::TimedOut => Badge::bad("timed out"),
            Verdict::Ignored => Badge::neutral("ignored"),
        }
    }

    pub fn for_line(state: LineState) -> Badge {
        match state {
            LineState::Ran => Badge::good("ran"),
            LineState::PartlyRan => Badge { css_class: "doubtful", sign: "◐", word: "partly ran" },
            LineState::NeverRan => Badge::bad("never ran"),
            LineState::NotRequired => Badge::neutral("not required"),
            LineState::NotBuilt => Badge { css_class: "neutral", sign: "∅", word: "not built" },
            LineState::Unmeasured => Badge::for_status(CoverageStatus::Unmeasured),
        }
    }

    pub fn flaky() -> Badge {
        Badge::warning("flaky")
    }

    pub fn good(word: &'static str) -> Badge {
        Badge { css_class: "good", sign: "✓", word }
    }

    pub fn warning(word: &'static str) -> Badge {
        Badge { css_class: "doubtful", sign: "○", word }
    }

    pub fn bad(word: &'static str) -> Badge {
        Badge { css_class: "bad", sign: "✗", word }
    }

    pub fn neutral(word: &'static str) -> Badge {
        Badge { css_class: "neutral", sign: "–", word }
    }
}

impl maud::Render for Badge {
    fn render(&self) -> Markup {
        html! {
            span class={ "badge " (self.css_class) } { span aria-hidden="true" { (self.sign) " " } (self.word) }
        }
    }
}

pub fn meter(totals: CoverageTotals) -> Markup {
    ratio_meter(totals.rank, totals.target())
}

pub fn ratio_meter(part: usize, whole: usize) -> Markup {
    html! { span.meter style={ "--filled:" (percentage(part, whole)) } {} }
}

/// Renders a Rust path so that the line may wrap after each `::`.
pub fn rust_path(path: &str) -> Markup {
    html! { span.name { @for piece in path.split_inclusive("::") { (piece) wbr; } } }
}

/// Renders a message, with the parts between backticks as code. If the backticks are unbalanced, the message
/// is shown as it is.
pub fn prose(text: &str) -> Markup {
    html! {
        @if text.matches('`').count() % 2 == 1 {
            (text)
        } @else {
            @for (index, piece) in text.split('`').enumerate() {
                @if index % 2 == 1 { code { (piece) } } @else { (piece) }
            }
        }
    }
}

/// Renders the search box and the menu of states that filter the page's tables.
pub fn filters(states: impl IntoIterator<Item = Badge>) -> Markup {
    html! {
        span #scope {}
        input #filter type="search" placeholder="Filter  ( / )" aria-label="Filter by text";
        select #state aria-label="Filter by state" {
            option value="" { "Any state" }
            @for state in states { option { (state.word) } }
        }
    }
}

/// Renders a table that `tables.js` sorts and filters. Start a heading with `#` to mark a column of numbers.
pub fn table(view: &str, headings: &[&str], rows: Markup) -> Markup {
    html! {
        div.card.scrolls data-view=(view) {
            table.sortable aria-label=(view) {
                thead { tr {
                    @for heading in headings {
                        th.number[heading.starts_with('#')] scope="col" {
                            button type="button" { (heading.trim_start_matches('#')) }
                        }
                    }
                } }
                tbody { (rows) }
            }
        }
    }
}
