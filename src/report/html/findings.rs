//! What the gates, the failing tests and the waivers have to say, with links to the places.

use super::page::Page;
use super::widgets::{Badge, prose};
use crate::explanation::describe_claim;
use crate::gate::GateMiss;
use crate::model::TestId;
use crate::report::triage::since;
use crate::triage::{History, Patch, Suspect};
use crate::wording::counted;
use itertools::Itertools;
use maud::{Markup, html};

/// More than this are folded away, so that the tables stay in reach.
const MOST_UNFOLDED: usize = 3;

pub fn gate(page: &Page) -> Markup {
    let judgement = &page.site.report.judgement;
    let badge = if judgement.misses.is_empty() { Badge::good("passed") } else { Badge::bad("missed") };
    let advice = judgement.misses.iter().map(|miss| miss.advice()).unique();
    html! {
        @if !judgement.gates.is_empty() {
            section.card #gate {
                h2 { "Gate " (badge) " " span.dim { (judgement.gates.iter().join(", ")) } }
                (folded(judgement.misses.iter().map(|each| miss(page, each)).collect()))
                @for advice in advice { p.advice { (prose(advice)) } }
            }
        }
    }
}

fn miss(page: &Page, miss: &GateMiss) -> Markup {
    let message = prose(&miss.message());
    html! {
        @match miss.function {
            Some(function) => (page.function_link(function, "", message)),
            None => (message),
        }
        " " span.place { (miss.location.file) ":" (miss.location.line) }
        @if let Some(function) = miss.function.filter(|_| !miss.gaps.is_empty()) {
            p.dim {
                "Gaps"
                @for gap in &miss.gaps {
                    " " (page.function_link(function, &format!("missing-{gap}"), html! { code { (gap) } }))
                }
            }
        }
    }
}

/// The failing tests by likely cause, each cause with its suspects.
pub fn failures(page: &Page) -> Markup {
    let triage = &page.site.report.triage;
    let unexplained = triage.failures.iter().filter(|failure| failure.cause.is_none());
    let unexplained = unexplained.map(|failure| failed_test(page, failure.test)).collect_vec();
    html! {
        @if let Some(since) = &triage.since { section.card { (prose(&since::in_words(since))) } }
        @for (cause, number) in triage.causes.iter().zip(1..) {
            section.card.cause {
                div {
                    @let count = counted(cause.tests.len(), "failing test");
                    h2 { "Likely cause " (number) span.dim { " · " (count) } }
                    (folded(cause.tests.iter().map(|test| failed_test(page, *test)).collect()))
                    @if let Some(history) = triage.history_of(cause) { p.advice { (prose(&history.story)) } }
                }
                div { (suspects(page, &cause.suspects)) }
            }
        }
        @if !unexplained.is_empty() {
            section.card { h2 { "Failing tests with no suspect" } (folded(unexplained)) }
        }
    }
}

fn failed_test(page: &Page, id: TestId) -> Markup {
    html! {
        (Badge::of_verdict(page.run.test(id).verdict)) " " (page.test_link(id))
        @if let Some(caveat) = page.site.failure(id).and_then(|failure| failure.caveat) {
            p.dim { (prose(caveat.text())) }
        }
    }
}

pub fn suspects(page: &Page, suspects: &[Suspect]) -> Markup {
    let item = |suspect: &Suspect| {
        let file = &page.run.function(suspect.function).function.file;
        html! {
            (page.named_function_link(suspect.function, &suspect_choice(suspect)))
            " " span.place { (file) ", " (lines(suspect)) " · score " (format!("{:.2}", suspect.score)) }
            @if let Some(evidence) = suspect.evidence.first() { p.dim { (prose(evidence)) } }
            @for each in &suspect.patches { (patch(each)) }
        }
    };
    html! { h2 { "Suspects " span.dim { "best first" } } (folded(suspects.iter().map(item).collect())) }
}

fn patch(patch: &Patch) -> Markup {
    html! {
        pre {
            @for (sign, line, text) in patch.rows() {
                @let row = format!("{line:>4} {sign} {text}\n");
                @if sign == '-' { del { (row) } } @else { ins { (row) } }
            }
        }
    }
}

/// A failed test's story, and the places where its paths differ from the earlier ones.
pub fn history(page: &Page, history: &History) -> Markup {
    let departure = |each| prose(&since::departure_in_words(page.run, each));
    html! {
        h2 { "Then and now" }
        p { (prose(&history.story)) }
        @if history.departures.len() > 1 {
            p.dim { "After that, probably as consequences" }
            (folded(history.departures[1..].iter().map(departure).collect()))
        }
    }
}

pub fn suspect_choice(suspect: &Suspect) -> String {
    format!("suspect-{}-{}", suspect.line, suspect.end_line)
}

pub fn lines(suspect: &Suspect) -> String {
    match (suspect.line, suspect.end_line) {
        (first, last) if first == last => format!("line {first}"),
        (first, last) => format!("lines {first}–{last}"),
    }
}

pub fn waivers(page: &Page) -> Markup {
    let measures =
        page.site.report.functions.iter().filter_map(|each| Some((each.id, each.measure.as_ref().ok()?)));
    let waivers =
        measures.flat_map(|(id, measure)| measure.waived.iter().map(move |waived| (id, measure, waived)));
    let items = waivers.map(|(function, measure, waived)| {
        html! {
            (page.named_function_link(function, &format!("waiver-{}", waived.id))) " " code { (waived.id) }
            p { (prose(&describe_claim(&measure.flow, &waived.claim))) }
            p.dim { (waived.reason) }
        }
    });
    let items = items.collect_vec();
    html! { @if !items.is_empty() { section.card #waivers { h2 { "Waivers" } (folded(items)) } } }
}

fn folded(items: Vec<Markup>) -> Markup {
    let (shown, rest) = items.split_at(items.len().min(MOST_UNFOLDED));
    let list = |items: &[Markup]| html! { ul.findings { @for item in items { li { (item) } } } };
    html! {
        (list(shown))
        @if !rest.is_empty() { details { summary { (rest.len()) " more" } (list(rest)) } }
    }
}
