//! What `--mutants` found: the score, the missed mutants, and the code that has no verdict.

use super::findings::{collapsible_list, findings_list};
use super::page::HtmlPage;
use super::widgets::prose;
use crate::gate::{AssessedMutant, ReportedStatus};
use crate::model::FunctionId;
use crate::report::terminal::describe_mutant_totals;
use crate::wording::{counted, percentage};
use itertools::Itertools;
use maud::{Markup, html};

pub fn score_card(page: &HtmlPage) -> Markup {
    let Some(assessment) = &page.site.report.mutants else { return html! {} };
    let totals = assessment.totals();
    let score = percentage(totals.caught, totals.scored());
    html! {
        div.card {
            h2 { "Mutants caught" }
            @if totals.scored() > 0 {
                p.figure { (score) }
                span.meter style={ "--filled:" (score) } {}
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

/// Renders the misses of one function, for the top of its page.
pub fn function_notice(page: &HtmlPage, function: FunctionId) -> Markup {
    let Some(misses) = page.site.missed_mutants.get(&function) else { return html! {} };
    let items = misses.iter().sorted_by_key(|miss| miss.line()).map(|miss| describe_miss(page, miss));
    html! {
        details.notice.mutants open {
            summary { b { (counted(misses.len(), "missed mutant")) } }
            (findings_list(&items.collect_vec()))
        }
    }
}

fn describe_miss(page: &HtmlPage, miss: &AssessedMutant) -> Markup {
    html! {
        p {
            (prose(&miss.mutant.description))
            span.place { (miss.function.file) ":" (miss.line()) " · " (miss.id) }
        }
        (marked_line(page, miss))
        p.dim {
            @if let (Some(why), Some(lacking)) = (miss.why(), miss.lacking()) {
                (prose(why)) ", so " (lacking.remedy()) "."
            }
            @if let Some(test) = &miss.mutant.verdict.test { " Nearest test: " (test) }
        }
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
