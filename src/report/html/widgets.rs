//! Small pieces that several pages show. Each state has a sign and a word as well as a colour.

use crate::coverage::{Status, Totals};
use crate::model::Verdict;
use maud::{Markup, html};

pub const STATUSES: [Status; 4] = [Status::Full, Status::Partial, Status::Untested, Status::Unmeasured];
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
    pub fn for_status(status: Status) -> Badge {
        match status {
            Status::Full => Badge::good("full"),
            Status::Partial => Badge { css_class: "doubtful", sign: "◐", word: "partial" },
            Status::Untested => Badge { css_class: "bad", sign: "○", word: "untested" },
            Status::Unmeasured => Badge { css_class: "neutral", sign: "?", word: "unmeasured" },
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

pub fn meter(totals: Totals) -> Markup {
    html! { span.meter style={ "--filled:" (totals.percent_text()) } {} }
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
        input #filter type="search" placeholder="Filter  ( / )" aria-label="Filter by name";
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
