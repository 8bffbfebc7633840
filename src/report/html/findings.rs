//! The cards about gates, failing tests and waivers, with links to the functions concerned.

use super::failure_message::failure_messages;
use super::page::HtmlPage;
use super::widgets::{Badge, prose};
use crate::explanation::describe_claim;
use crate::gate::GateMiss;
use crate::model::TestId;
use crate::report::triage::since;
use crate::triage::{StatementPatch, Suspect, TestHistory};
use crate::wording::counted;
use itertools::Itertools;
use maud::{Markup, html};

/// Further items of a list are collapsed, so that the tables below are not pushed far down the page.
const MAX_EXPANDED_ITEMS: usize = 3;

pub fn gate_card(page: &HtmlPage) -> Markup {
    let judgement = &page.site.report.judgement;
    let badge = if judgement.misses.is_empty() { Badge::good("passed") } else { Badge::bad("missed") };
    let advice = judgement.misses.iter().map(|miss| miss.advice()).unique();
    html! {
        @if !judgement.gates.is_empty() {
            section.card #gate {
                h2 { "Gate " (badge) " " span.dim { (judgement.gates.iter().join(", ")) } }
                (collapsible_list(judgement.misses.iter().map(|miss| gate_miss(page, miss)).collect()))
                @for advice in advice { p.advice { (prose(advice)) } }
            }
        }
    }
}

fn gate_miss(page: &HtmlPage, miss: &GateMiss) -> Markup {
    let message = prose(&miss.message());
    html! {
        @match miss.function {
            Some(function) => (page.function_link(function, None, message)),
            None => (message),
        }
        " " span.place { (page.line_link(&miss.location.file, miss.location.line)) }
        @if let Some(function) = miss.function.filter(|_| !miss.gaps.is_empty()) {
            p.dim {
                "Gaps"
                @for gap in &miss.gaps {
                    " " (page.function_link(function, Some(&format!("missing-{gap}")), html! { code { (gap) } }))
                }
            }
        }
    }
}

/// Renders a card for each likely cause of failures, with its failing tests and its suspects.
pub fn failure_cards(page: &HtmlPage) -> Markup {
    let triage = &page.site.report.triage;
    let unexplained = triage.failures.iter().filter(|failure| failure.cause.is_none());
    let unexplained = unexplained.map(|failure| failed_test(page, failure.test)).collect_vec();
    html! {
        @if let Some(since) = &triage.since { section.card { (prose(&since::describe_changes(since))) } }
        @for (cause_index, cause) in triage.causes.iter().enumerate() {
            section.card.cause {
                div {
                    @let count = counted(cause.tests.len(), "failing test");
                    h2 { "Likely cause " (cause_index + 1) span.dim { " · " (count) } }
                    (collapsible_list(cause.tests.iter().map(|test| failed_test(page, *test)).collect()))
                    @if let Some(history) = triage.history_of(cause) { p.advice { (prose(&history.explanation)) } }
                }
                div { (suspects(page, cause_index, &cause.suspects)) }
            }
        }
        @if !unexplained.is_empty() {
            section.card { h2 { "Failing tests with no suspect" } (collapsible_list(unexplained)) }
        }
    }
}

fn failed_test(page: &HtmlPage, id: TestId) -> Markup {
    html! {
        (Badge::for_verdict(page.run.test(id).verdict)) " " (page.test_link(id))
        @if let Some(message) = failure_messages(&plain_output(page, id)).last() { pre.message { (message) } }
        @if let Some(failure) = page.site.failure(id) {
            @if let Some(caveat) = failure.caveat { p.dim { (prose(caveat.text())) } }
            // A test that has a cause shares its history with that cause.
            @if let (None, Some(history)) = (failure.cause, &failure.history) { p.dim { (prose(&history.explanation)) } }
        }
    }
}

/// Returns what a test printed, without the codes for a terminal's colours.
pub fn plain_output(page: &HtmlPage, id: TestId) -> String {
    anstream::adapter::strip_str(&page.run.test(id).output).to_string()
}

pub fn flaky_tests_card(page: &HtmlPage) -> Markup {
    let flaky = page.run.tests.iter().positions(|test| test.flaky);
    let items = flaky.map(|index| page.test_link(TestId(index))).collect_vec();
    html! {
        @if !items.is_empty() {
            section.card #flaky {
                h2 { "Flaky tests " span.dim { "failed, then passed when run again" } }
                (collapsible_list(items))
            }
        }
    }
}

pub fn suspects(page: &HtmlPage, cause_index: usize, suspects: &[Suspect]) -> Markup {
    let items = suspects.iter().map(|suspect| suspect_item(page, cause_index, suspect)).collect();
    html! { h2 { "Suspects " span.dim { "most likely first" } } (collapsible_list(items)) }
}

fn suspect_item(page: &HtmlPage, cause_index: usize, suspect: &Suspect) -> Markup {
    let file = &page.run.function(suspect.function).function.file;
    html! {
        (page.named_function_link(suspect.function, Some(&suspect_choice_id(cause_index, suspect))))
        " " span.place { (file) ", " (describe_lines(suspect)) " · score " (format!("{:.2}", suspect.score)) }
        (evidence(suspect))
    }
}

pub fn evidence(suspect: &Suspect) -> Markup {
    html! {
        @for sentence in &suspect.evidence { p.evidence { (prose(sentence)) } }
        @for patch in &suspect.patches { (patch_diff(patch)) }
    }
}

fn patch_diff(patch: &StatementPatch) -> Markup {
    html! {
        pre {
            @for (sign, line, text) in patch.rows() {
                @let row = format!("{line:>4} {sign} {text}\n");
                @if sign == '-' { del { (row) } } @else { ins { (row) } }
            }
        }
    }
}

/// Renders what changed for a failing test since an earlier run, and where its paths now differ.
pub fn history(page: &HtmlPage, history: &TestHistory) -> Markup {
    // `history.story` already describes the first departure.
    let mut other_departures = Vec::new();
    for departure in history.divergences.iter().skip(1) {
        other_departures.push(prose(&since::describe_divergence(page.run, departure)));
    }
    html! {
        h2 { "Then and now" }
        p { (prose(&history.explanation)) }
        @if !other_departures.is_empty() {
            p.dim { "Other differences" }
            (collapsible_list(other_departures))
        }
    }
}

/// The id names the cause, because several causes may point to the same lines, each for reasons of its own.
pub fn suspect_choice_id(cause_index: usize, suspect: &Suspect) -> String {
    format!("suspect-{}-{}-cause-{}", suspect.line, suspect.end_line, cause_index + 1)
}

pub fn describe_lines(suspect: &Suspect) -> String {
    if suspect.line == suspect.end_line {
        format!("line {}", suspect.line)
    } else {
        format!("lines {}–{}", suspect.line, suspect.end_line)
    }
}

pub fn waivers_card(page: &HtmlPage) -> Markup {
    let mut items = Vec::new();
    for coverage in &page.site.report.functions {
        let Ok(measure) = &coverage.measurement else { continue };
        for waived in &measure.waived {
            let choice_id = format!("waiver-{}", waived.id);
            items.push(html! {
                (page.named_function_link(coverage.id, Some(&choice_id))) " " code { (waived.id) }
                p { (prose(&describe_claim(&measure.flow, &waived.claim))) }
                p.dim { (waived.reason) }
            });
        }
    }
    html! { @if !items.is_empty() { section.card #waivers { h2 { "Waivers" } (collapsible_list(items)) } } }
}

pub fn collapsible_list(items: Vec<Markup>) -> Markup {
    let (shown, rest) = items.split_at(items.len().min(MAX_EXPANDED_ITEMS));
    html! {
        (findings_list(shown))
        @if !rest.is_empty() { details { summary { (rest.len()) " more" } (findings_list(rest)) } }
    }
}

pub fn findings_list(items: &[Markup]) -> Markup {
    html! { ul.findings { @for item in items { li { (item) } } } }
}
