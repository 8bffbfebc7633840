//! A function's page: its paths, its source and its graph, side by side.

use super::choices::Choices;
use super::page::{Page, function_name};
use super::widgets::{Badge, meter, prose};
use super::{listing, proofs};
use crate::coverage::{Coverage, Measure, Totals};
use crate::report::diagram::Diagram;
use crate::report::{svg, terminal};
use crate::wording::counted;
use maud::{Markup, html};
use std::iter::repeat;

/// A longer list starts folded, unless it is urgent or the first.
const MOST_UNFOLDED: usize = 8;

pub fn render(page: &Page, coverage: &Coverage) -> Markup {
    let (function, measure) = (coverage.function(), coverage.measure.as_ref().ok());
    let content = html! {
        (heading(page, coverage))
        div.panes.unmeasured[measure.is_none()] {
            @if let Some(measure) = measure { (paths(&Choices { page, coverage, measure })) }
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

fn heading(page: &Page, coverage: &Coverage) -> Markup {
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
                (Badge::of_status(coverage.status()))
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
        (proofs::withdrawn(page, coverage))
        @for miss in misses { p.notice.bad { b { "Misses " (miss.gate.name()) ": " } (prose(&miss.message())) } }
    }
}

fn paths(choices: &Choices) -> Markup {
    let urgent = [
        ("Suspects", choices.suspects()),
        ("Failing paths", choices.failing()),
        ("Missing paths", choices.missing()),
    ];
    let others = [
        ("Proofs", choices.proofs()),
        ("Waivers", choices.waivers()),
        ("Base paths", choices.base()),
        ("Observed paths", choices.observed()),
        ("Tests", choices.tests()),
    ];
    let sections = urgent.iter().zip(repeat(true)).chain(others.iter().zip(repeat(false)));
    let sections = sections.filter(|((_, list), _)| !list.choices.is_empty());
    html! {
        section.pane #paths aria-label="Paths" {
            h2 { "Paths" span.key { kbd { "j" } kbd { "k" } " choose  " kbd { "esc" } " clear" } }
            div.scrolls {
                @for (index, ((title, list), is_urgent)) in sections.enumerate() {
                    @let is_open = is_urgent || index == 0 || list.choices.len() <= MOST_UNFOLDED;
                    details.urgent[is_urgent] open[is_open] {
                        summary { (title) span.count { (list.choices.len() + list.left_out) } }
                        ul { @for choice in &list.choices { (choice) } }
                        @if list.left_out > 0 {
                            @let function = choices.coverage.function();
                            p.dim {
                                (list.left_out) " more: "
                                code { "cargo pathcov explain " (function.file) ":" (function.line) }
                            }
                        }
                    }
                }
            }
            (steps(choices.measure))
        }
    }
}

/// Each outcome in words, once. The script makes a path's steps of them, which keeps large pages small.
fn steps(measure: &Measure) -> Markup {
    let outcomes =
        measure.flow.edges.iter().enumerate().filter_map(|(id, edge)| Some((id, edge.outcome.as_deref()?)));
    html! {
        template #steps {
            @for (id, outcome) in outcomes.filter(|(_, outcome)| !outcome.is_implied()) {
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
    for (label, _) in diagram.edges.iter_mut().zip(taken).filter(|(label, taken)| !taken && !label.is_empty())
    {
        label.insert_str(0, "✗ ");
    }
    svg::inline(&diagram)
}
