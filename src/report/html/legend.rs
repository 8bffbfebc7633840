//! The legend, which explains the report's words and marks on the page that uses them.

use super::line_marks::LineState;
use super::widgets::Badge;
use maud::{Markup, html};

pub fn for_overview() -> Markup {
    legend(html! {
        (span_terms())
        dt { "Lines, branches" }
        dd { "Those that ran in any test, passing or not, as in the LCOV report." }
    })
}

pub fn for_file() -> Markup {
    legend(html! {
        (line_states())
        dt { span.mutated { "wavy line" } }
        dd { "Text that a missed mutant changes, with no test noticing." }
        (span_terms())
    })
}

pub fn for_function() -> Markup {
    legend(html! {
        dt { span.sample-path { "blue path" } }
        dd {
            "The entry that is chosen under Paths, at first the most urgent one. "
            "For a missing path, blue is what a new test must run, not what ran."
        }
        (span_terms())
        (line_states())
    })
}

fn legend(terms: Markup) -> Markup {
    html! { details #legend { summary { "Legend" } dl.card { (terms) } } }
}

fn span_terms() -> Markup {
    html! {
        dt { "Base paths" }
        dd { "A smallest set of paths from which every path through a function can be combined. Complexity is their number." }
        dt { "Span" }
        dd { "The paths that passing tests ran, and all that can be combined from those." }
        dt { "Rank" }
        dd { "How many independent paths the passing tests ran: the 11 in “11 of 20 base paths”. ≥ marks a lower bound." }
        dt { "Missing" }
        dd { "A path outside the span, or a gap. A test that runs it raises the rank by one." }
    }
}

fn line_states() -> Markup {
    html! {
        @for state in LineState::ALL {
            dt { (Badge::for_line(state)) }
            dd { (meaning(state)) }
        }
    }
}

fn meaning(state: LineState) -> &'static str {
    match state {
        LineState::Ran => "The number says how often, in all tests, passing or not.",
        LineState::PartlyRan => "The line ran, but an outcome or the marked code on it never did.",
        LineState::NeverRan => "No test ran the line.",
        LineState::NotRequired => {
            "With a 0: code that never ran, and only panics or is waived, impossible or left out by a setting. \
             Without: test code, or excluded."
        }
        LineState::NotBuilt => "The measured build does not have this code, as under a cfg that is off.",
        LineState::Unmeasured => "The function has no counts. Its page says why.",
    }
}
