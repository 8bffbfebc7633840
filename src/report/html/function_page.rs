//! A function's page: its paths, its source and its graph, side by side.

use super::choice_lists::ChoiceListBuilder;
use super::page::{HtmlPage, function_name};
use super::widgets::{Badge, meter, prose};
use super::{listing, mutants, proofs};
use crate::coverage::{Coverage, Measure, Totals};
use crate::report::diagram::Diagram;
use crate::report::{svg, terminal};
use crate::wording::counted;
use maud::{Markup, html};

/// A longer list starts collapsed, unless it is urgent or the first on the page.
const MAX_EXPANDED_CHOICES: usize = 8;

pub fn render(page: &HtmlPage, coverage: &Coverage) -> Markup {
    let (function, measure) = (coverage.function(), coverage.measure.as_ref().ok());
    let content = html! {
        (heading(page, coverage))
        (mutants::function_notice(page, coverage.id))
        div.panes.unmeasured[measure.is_none()] {
            @if let Some(measure) = measure { (paths_pane(&ChoiceListBuilder { page, coverage, measure })) }
            section.pane #source aria-label="Source" {
                h2 { "Source" @if measure.is_some() { span.key { span.unrun { "✗ never ran" } } } }
                div.scrolls tabindex="0" { (listing::render(page.run, coverage)) }
            }
            @if let Some(measure) = measure {
                section.pane #graph aria-label="Flow graph" {
                    h2 { "Flow graph" span.key { "✗ never taken   ╌ next iteration" } }
                    div.scrolls tabindex="0" { (graph(coverage, measure)) }
                }
            }
        }
    };
    page.frame(&function.name, content)
}

fn heading(page: &HtmlPage, coverage: &Coverage) -> Markup {
    let (function, totals) = (coverage.function(), Totals::of([coverage]));
    let misses = page.site.report.judgement.misses.iter().filter(|miss| miss.function == Some(coverage.id));
    html! {
        div.heading {
            div {
                p.crumbs {
                    a href=(page.scope_url("crate", &function.package)) { (function.package) } " › "
                    a href=(page.scope_url("module", &function.module)) { (function.module) } " › "
                    a href=(page.scope_url("file", &function.file)) { (function.file) } ":" (function.line)
                }
                h1 { (function_name(function)) }
            }
            p.score {
                (Badge::for_status(coverage.status()))
                @if coverage.measure.is_ok() {
                    span {
                        @if coverage.lower_bound().is_some() { "at least " }
                        b { (totals.rank) } " of " (counted(totals.target(), "base path"))
                        @for (count, how) in terminal::off_target(totals) { ", " (count) " more " (how) }
                    }
                    (meter(totals))
                }
            }
        }
        @if let Err(reason) = &coverage.measure { p.notice { b { "Unmeasured: " } (prose(&reason.to_string())) } }
        @if let Some(reason) = coverage.lower_bound() { p.notice { b { "Lower bound: " } (prose(&reason.to_string())) } }
        (proofs::withdrawn_notices(page, coverage))
        @for miss in misses { p.notice.bad { b { "Misses " (miss.gate.name()) ": " } (prose(&miss.message())) } }
    }
}

fn paths_pane(builder: &ChoiceListBuilder) -> Markup {
    // The urgent lists ask the reader to act, so they come first and are always expanded.
    let urgent_lists = [
        ("Suspects", builder.suspects()),
        ("Failing paths", builder.failing_paths()),
        ("Missing paths", builder.missing_paths()),
    ];
    let other_lists = [
        ("Proofs", builder.proofs()),
        ("Waivers", builder.waivers()),
        ("Base paths", builder.base_paths()),
        ("Observed paths", builder.observed_paths()),
        ("Tests", builder.tests()),
    ];
    let mut sections = Vec::new();
    sections.extend(urgent_lists.map(|(title, list)| (title, list, true)));
    sections.extend(other_lists.map(|(title, list)| (title, list, false)));
    sections.retain(|(_, list, _)| !list.choices.is_empty());

    let function = builder.coverage.function();
    html! {
        section.pane #paths aria-label="Paths" {
            h2 { "Paths" span.key { kbd { "j" } kbd { "k" } " choose  " kbd { "esc" } " clear" } }
            div.scrolls {
                @for (index, (title, list, is_urgent)) in sections.into_iter().enumerate() {
                    @let is_open = is_urgent || index == 0 || list.choices.len() <= MAX_EXPANDED_CHOICES;
                    details.urgent[is_urgent] open[is_open] {
                        summary { (title) span.count { (list.choices.len() + list.omitted) } }
                        ul { @for choice in &list.choices { (choice) } }
                        @if list.omitted > 0 {
                            p.dim {
                                (list.omitted) " more: "
                                code { "cargo pathcov explain " (function.file) ":" (function.line) }
                            }
                        }
                    }
                }
            }
            (step_templates(builder.measure))
        }
    }
}

/// Renders the text of each outcome once. `paths.js` copies these to list the steps of the chosen path, which
/// keeps a page with many paths small.
fn step_templates(measure: &Measure) -> Markup {
    html! {
        template #steps {
            @for (id, outcome) in listing::explicit_outcomes(measure) {
                li data-step=(id) {
                    button type="button" { (outcome.at.start.line) }
                    span { (prose(&outcome.text)) }
                }
            }
        }
    }
}

fn graph(coverage: &Coverage, measure: &Measure) -> Markup {
    let mut diagram = Diagram::of_function(coverage.function(), measure);
    let taken = listing::taken_edges(coverage, measure);
    for (label, is_taken) in diagram.edges.iter_mut().zip(taken) {
        if !is_taken && !label.is_empty() {
            label.insert_str(0, "✗ ");
        }
    }
    svg::inline(&diagram)
}
