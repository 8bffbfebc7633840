//! A function's page: its paths, its source and its graph, side by side.

use super::choice_lists::ChoiceListBuilder;
use super::line_marks::LineState;
use super::listing::Listing;
use super::page::{HtmlPage, function_name};
use super::widgets::{Badge, meter, prose};
use super::{legend, listing, mutants, proofs};
use crate::coverage::{CoverageTotals, FunctionCoverage, SpanMeasurement};
use crate::report::diagram::FlowDiagram;
use crate::report::{svg, terminal};
use crate::wording::counted;
use itertools::Itertools;
use maud::{Markup, html};

/// A longer list starts collapsed, unless it is urgent or the first on the page.
const MAX_EXPANDED_CHOICES: usize = 8;

pub fn render(page: &HtmlPage, coverage: &FunctionCoverage) -> Markup {
    let (function, measure) = (coverage.function(), coverage.measurement.as_ref().ok());
    let content = html! {
        (heading(page, coverage))
        (mutants::function_notice(page, coverage.id))
        div.panes.unmeasured[measure.is_none()] {
            @if let Some(measure) = measure { (paths_pane(&ChoiceListBuilder { page, coverage, measure })) }
            section.pane #source aria-label="Source" {
                h2 { "Source" @if measure.is_some() { (source_key()) } }
                div.scrolls tabindex="0" { (source(page, coverage)) }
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

fn source_key() -> Markup {
    html! {
        span.key {
            span.sample-path { "chosen path" }
            @for badge in [LineState::PartlyRan, LineState::NeverRan].map(Badge::for_line) { " " (badge) }
        }
    }
}

fn source(page: &HtmlPage, coverage: &FunctionCoverage) -> Markup {
    let function = coverage.function();
    let file = &page.site.source_files[function.file.as_str()];
    let own_marks = file.marks_without_twins_of(coverage);
    let marks = own_marks.as_ref().unwrap_or(&file.marks);
    let mut listing = Listing::new(file.source, function.line..=function.extent.end.line, Some(marks));
    if let Ok(measure) = &coverage.measurement {
        listing.mark_flow(measure);
    }
    for miss in page.site.missed_mutants.get(&coverage.id).into_iter().flatten() {
        listing.mark_mutated(miss.mutant.extent);
    }
    html! { (listing) }
}

fn heading(page: &HtmlPage, coverage: &FunctionCoverage) -> Markup {
    let (function, totals) = (coverage.function(), CoverageTotals::from_functions([coverage]));
    let misses = page.site.report.judgement.misses.iter().filter(|miss| miss.function == Some(coverage.id));
    html! {
        div.heading {
            div {
                p.crumbs {
                    a href=(page.scope_url("crate", &function.package)) { (function.package) } " › "
                    a href=(page.scope_url("module", &function.module)) { (function.module) } " › "
                    (page.line_link(&function.file, function.line))
                }
                h1 { (function_name(function)) }
            }
            div.score {
                (Badge::for_status(coverage.status()))
                @if coverage.measurement.is_ok() {
                    span {
                        @if coverage.lower_bound().is_some() { "at least " }
                        b { (totals.rank) } " of " (counted(totals.target(), "base path"))
                        @for (count, how) in terminal::proved_and_waived_counts(totals) { ", " (count) " more " (how) }
                    }
                    (meter(totals))
                }
                (legend::for_function())
            }
        }
        @if let Err(reason) = &coverage.measurement { p.notice { b { "Unmeasured: " } (prose(&reason.to_string())) } }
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
fn step_templates(measure: &SpanMeasurement) -> Markup {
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

fn graph(coverage: &FunctionCoverage, measure: &SpanMeasurement) -> Markup {
    let mut diagram = FlowDiagram::for_function(coverage.function(), measure);
    let taken = taken_edges(coverage, measure);
    for (label, is_taken) in diagram.edges.iter_mut().zip(taken) {
        if !is_taken && !label.is_empty() {
            label.insert_str(0, "✗ ");
        }
    }
    svg::inline(&diagram)
}

/// Returns, for each edge of the measured flow, whether any test may have taken it.
fn taken_edges(coverage: &FunctionCoverage, measure: &SpanMeasurement) -> Vec<bool> {
    let has_run = !coverage.observed.executions.is_empty();
    let mut taken = measure.flow.edges.iter().map(|edge| has_run && edge.unobservable).collect_vec();
    for edge in coverage.observed.executions.iter().flat_map(|execution| &execution.edges) {
        if let Some(measured_edge) = measure.edge_ids[edge.index()] {
            taken[measured_edge.index()] = true;
        }
    }
    taken
}
