//! What `--mutants` found: the score, the missed mutants, and the code that has no verdict.

use super::findings::{collapsible_list, findings_list};
use super::page::HtmlPage;
use super::widgets::{Badge, prose, ratio_meter};
use crate::gate::{AssessedMutant, ReportedStatus};
use crate::model::{FunctionId, TestReference};
use crate::report::terminal::describe_mutant_totals;
use crate::wording::{counted, percentage};
use itertools::Itertools;
use maud::{Markup, html};

pub fn score_card(page: &HtmlPage) -> Markup {
    let Some(assessment) = &page.site.report.mutants else { return html! {} };
    let totals = assessment.totals();
    html! {
        div.card {
            h2 { "Mutants caught" }
            @if totals.scored() > 0 {
                p.figure { (percentage(totals.caught, totals.scored())) }
                (ratio_meter(totals.caught, totals.scored()))
            }
            p.dim { (describe_mutant_totals(assessment)) }
        }
    }
}

/// Renders the overview's list of misses, the best first.
pub fn misses_card(page: &HtmlPage) -> Markup {
    let Some(assessment) = &page.site.report.mutants else { return html! {} };
    let mut items = Vec::new();
    for miss in assessment.misses_to_show() {
        items.push(html! { p { (page.named_function_link(miss.mutant.function, None)) } (describe_miss(page, miss)) });
    }
    html! {
        @if !items.is_empty() {
            section.card #mutants {
                h2 { "Missed mutants " span.dim { "small faults that no test notices" } }
                (collapsible_list(items))
            }
        }
    }
}

/// Renders the list of untested mutants, and of code that has no mutants. It starts collapsed.
pub fn without_verdict_card(page: &HtmlPage) -> Markup {
    let Some(assessment) = &page.site.report.mutants else { return html! {} };
    let item = |function: FunctionId, line: u32, text: String| {
        html! { (page.named_function_link(function, None)) " " span.place { "line " (line) } p.dim { (prose(&text)) } }
    };
    let mut items = Vec::new();
    for each in assessment.mutants.iter().filter(|each| each.status() == ReportedStatus::Untested) {
        let text =
            format!("Untested: {}, because {}", each.mutant.description, each.why().unwrap_or_default());
        items.push(item(each.mutant.function, each.line(), text));
    }
    for code in &assessment.unmutated {
        items.push(item(code.function, code.line, format!("No mutants, because {}", code.reason)));
    }
    html! {
        @if !items.is_empty() {
            section.card {
                h2 { "Not checked by mutants" }
                details { summary { (counted(items.len(), "place")) } (findings_list(&items)) }
            }
        }
    }
}

/// Renders the misses of one function, for the top of its page. The list starts collapsed, so that the source, in
/// which they are marked, stays in sight.
pub fn function_notice(page: &HtmlPage, function: FunctionId) -> Markup {
    let Some(misses) = page.site.missed_mutants.get(&function) else { return html! {} };
    let items = misses.iter().sorted_by_key(|miss| miss.line()).map(|miss| describe_miss(page, miss));
    html! {
        details.notice.mutants {
            summary {
                b { (counted(misses.len(), "missed mutant")) }
                @if let Some(best) = misses.first() {
                    ": " (prose(&best.mutant.description)) " (line " (best.line()) ")"
                    @if misses.len() > 1 { ", …" }
                }
            }
            (findings_list(&items.collect_vec()))
        }
    }
}

fn describe_miss(page: &HtmlPage, miss: &AssessedMutant) -> Markup {
    html! {
        p {
            (prose(&miss.mutant.description))
            " " span.place { (page.line_link(&miss.function.file, miss.line())) " · " (miss.id) }
        }
        (marked_line(page, miss))
        (remedy(page, miss))
    }
}

/// Renders a miss for its file's page, on which it stands below its line.
pub fn note_in_file(page: &HtmlPage, miss: &AssessedMutant) -> Markup {
    html! {
        div.note.finding.mutant id={ "mutant-" (miss.id) } {
            (Badge { css_class: "mutant", sign: "≈", word: "missed mutant" }) " "
            (prose(&miss.mutant.description)) " " span.place { (miss.id) }
            (remedy(page, miss))
        }
    }
}

fn remedy(page: &HtmlPage, miss: &AssessedMutant) -> Markup {
    html! {
        p.dim {
            @if let (Some(why), Some(lacking)) = (miss.why(), miss.lacking()) {
                (prose(why)) ", so " (lacking.remedy()) "."
            }
            @if let Some(test) = &miss.mutant.verdict.test { " Nearest test: " (nearest_test(page, test)) }
        }
    }
}

/// A mutant knows its test only by name and place, so there is a link only if just one test of the run fits those.
fn nearest_test(page: &HtmlPage, reference: &TestReference) -> Markup {
    let mut fitting = page.site.tests_by_name.get(reference.name.as_str()).cloned().unwrap_or_default();
    if let Some((file, _)) = &reference.location {
        fitting.retain(|id| {
            page.site.test_sources[id.0].as_ref().is_some_and(|source| source.file.name == *file)
        });
    }
    match fitting[..] {
        [id] => page.test_source_link(id),
        _ => html! { (reference) },
    }
}

/// Renders the first line of the mutant's code, with the text that it replaces marked.
fn marked_line(page: &HtmlPage, miss: &AssessedMutant) -> Markup {
    let Some(source) = page.run.sources.get(&miss.function.file) else { return html! {} };
    let (line, bytes) = source.first_line_of(miss.mutant.extent);
    let (before, rest) = line.split_at(bytes.start);
    let (replaced, after) = rest.split_at(bytes.len());
    html! { pre { (before.trim_start()) mark { (replaced) } (after) } }
}
