//! What the gates, the failing tests and the waivers have to say, with links to the places.

use super::page::Page;
use super::widgets::{Badge, counted, prose};
use crate::analysis::gate::Miss;
use crate::analysis::run::TestId;
use crate::analysis::triage::Suspect;
use itertools::Itertools;
use maud::{Markup, html};

/// More than this are folded away, so that the tables stay in reach.
const MOST_UNFOLDED: usize = 5;

pub fn gate(page: &Page) -> Markup {
    let verdict = &page.site.report.verdict;
    html! {
        @if !verdict.gates.is_empty() {
            section.card #gate {
                h2 {
                    "Gate " (if verdict.misses.is_empty() { Badge::good("held") } else { Badge::bad("missed") })
                    " " span.dim { (verdict.gates.join(", ")) }
                }
                (folded(verdict.misses.iter().map(|each| miss(page, each)).collect()))
            }
        }
    }
}

fn miss(page: &Page, miss: &Miss) -> Markup {
    html! {
        @if let Some(function) = miss.function {
            (page.named_function_link(function, ""))
            @for gap in &miss.gaps {
                " " (page.function_link(function, &format!("missing-{gap}"), html! { code { (gap) } }))
            }
        }
        @if let Some((file, line)) = &miss.place { " " span.place { (file) ":" (line) } }
        p { (prose(&miss.message)) }
        p.dim { (prose(&miss.advice)) }
    }
}

pub fn failures(page: &Page) -> Markup {
    let tests = (0..page.run.tests.len()).map(TestId);
    let failed = tests.filter(|&id| page.run.test(id).outcome.is_failure());
    let failed =
        failed.map(|id| html! { (Badge::of_outcome(page.run.test(id).outcome)) " " (page.test_link(id)) });
    let failed = failed.collect_vec();
    html! {
        @if !failed.is_empty() {
            section.card #failures { h2 { (counted(failed.len(), "failing test")) } (folded(failed)) }
        }
        (suspects(page, &page.site.report.triage.suspects))
    }
}

pub fn suspects(page: &Page, suspects: &[Suspect]) -> Markup {
    let item = |suspect: &Suspect| {
        let file = &page.run.function(suspect.function).function.file;
        html! {
            (page.named_function_link(suspect.function, &suspect_choice(suspect)))
            " " span.place { (file) ", " (lines(suspect)) " · score " (format!("{:.2}", suspect.score)) }
            @for evidence in &suspect.evidence { p.dim { (prose(evidence)) } }
        }
    };
    html! {
        @if !suspects.is_empty() {
            section.card #suspects {
                h2 { "Suspects " span.dim { "best first" } }
                (folded(suspects.iter().map(item).collect()))
            }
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
    let waivers = measures.flat_map(|(id, measure)| measure.waived.iter().map(move |waived| (id, waived)));
    let items = waivers.map(|(function, waived)| {
        html! {
            (page.named_function_link(function, &format!("waiver-{}", waived.id))) " " code { (waived.id) }
            p { (prose(&waived.claim)) }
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
