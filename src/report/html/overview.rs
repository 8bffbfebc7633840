//! The first page: the totals, what needs attention, and tables by function, file, module and crate.

use super::page::Page;
use super::widgets::{self, Badge, STATUSES, meter};
use super::{File, findings, proofs};
use crate::coverage::{Coverage, Totals};
use crate::model::Function;
use crate::model::LowerBoundReason;
use crate::wording::counted;
use crate::wording::describe_filtered_tests;
use crate::wording::describe_kept_tests;
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;

pub fn render(page: &Page) -> Markup {
    let report = page.site.report;
    let content = html! {
        h1 { "Base-path coverage" }
        (summary(page))
        @for coverage in &report.functions { (proofs::withdrawn(page, coverage)) }
        (findings::failures(page))
        (findings::gate(page))
        section {
            div.toolbar {
                nav.tabs aria-label="List by" {
                    @for view in ["functions", "files", "modules", "crates"] {
                        a href={ "#view=" (view) } data-tab=(view) { (view) }
                    }
                }
                (widgets::filters(STATUSES.map(Badge::of_status)))
            }
            (functions(page, report.functions.iter(), ""))
            (groups(page, "file", |function| &function.file))
            (groups(page, "module", |function| &function.module))
            (groups(page, "crate", |function| &function.package))
        }
        (findings::waivers(page))
        (proofs::all(page))
        footer.dim { "cargo-pathcov " (env!("CARGO_PKG_VERSION")) " · " (page.run.toolchain) }
    };
    page.frame("Overview", content)
}

fn summary(page: &Page) -> Markup {
    let (report, totals) = (page.site.report, page.site.report.totals());
    let bounded = report.functions.iter().filter(|coverage| coverage.lower_bound().is_some()).count();
    let tests = page.run.tests.iter().filter(|test| !test.is_group()).collect_vec();
    html! {
        div.summary {
            div.card {
                h2 { "Base paths spanned" }
                p.figure { @if bounded > 0 { "≥ " } (totals.percent_text()) }
                (meter(totals))
                p.dim {
                    (totals.rank) " of " (totals.target())
                    @if totals.proved > 0 { " · " a href="#proofs" { (totals.proved) " proved impossible" } }
                    @if let waived @ 1.. = totals.waived - totals.proved {
                        " · " a href="#waivers" { (waived) " waived" }
                    }
                    @if bounded > 0 { " · a lower bound in " (counted(bounded, "function")) }
                }
            }
            div.card {
                h2 { "Functions" }
                p.figure { (totals.functions) }
                p.shares {
                    @for status in STATUSES {
                        @let count = report.functions.iter().filter(|each| each.status() == status).count();
                        (share(page.url(File::Overview), Badge::of_status(status), count))
                    }
                }
            }
            div.card {
                h2 { "Tests" }
                p.figure { (tests.len()) }
                @if let Some(kept) = describe_kept_tests(page.run) { p { (kept) } }
                @if let Some(filtered) = describe_filtered_tests(&page.run.filtered_out) { p { (filtered) } }
                p.shares {
                    @for outcome in widgets::VERDICTS {
                        @let count = tests.iter().filter(|test| test.verdict == outcome).count();
                        (share(page.url(File::Tests), Badge::of_verdict(outcome), count))
                    }
                }
            }
        }
    }
}

fn share(url: String, badge: Badge, count: usize) -> Markup {
    let state = badge.word.replace(' ', "+");
    html! { @if count > 0 { a href={ (url) "#state=" (state) } { (badge) " " (count) } } }
}

/// Those that miss the most paths come first. Each link opens its page with `choice` lit.
pub fn functions<'a>(page: &Page, functions: impl Iterator<Item = &'a Coverage<'a>>, choice: &str) -> Markup {
    let rows = functions.map(|coverage| (coverage, Totals::of([coverage])));
    let rows = html! {
        @for (coverage, totals) in rows.sorted_by_key(|(_, totals)| Reverse(missing(*totals))) {
            @let (function, status) = (coverage.function(), Badge::of_status(coverage.status()));
            tr data-crate=(function.package) data-module=(function.module) data-file=(function.file)
                data-state=(status.word) {
                td { (page.named_function_link(coverage.id, choice)) }
                td.place { (function.file) ":" (function.line) }
                td title=[coverage.measure.as_ref().err().map(ToString::to_string)] { (status) }
                (numbers(totals, coverage.lower_bound()))
            }
        }
    };
    let headings = ["Function", "Place", "Status", "#Complexity", "#Rank", "#Missing", "#Spanned"];
    widgets::table("functions", &headings, rows)
}

fn groups(page: &Page, scope: &str, name_of: fn(&Function) -> &String) -> Markup {
    let groups = page.site.report.functions.iter().into_group_map_by(|each| name_of(each.function()));
    let groups =
        groups.into_iter().map(|(name, members)| (name, Totals::of(members.iter().copied()), members));
    let groups = groups.sorted_by_key(|(name, totals, _)| (Reverse(missing(*totals)), *name));
    let rows = html! {
        @for (name, totals, members) in groups {
            @let states = members.iter().map(|each| Badge::of_status(each.status()).word).unique().join(",");
            tr data-state=(states) {
                td { a.name href=(page.scope_url(scope, name)) { (name) } }
                td.number { (totals.functions) }
                td.number { (totals.full) }
                (numbers(totals, members.iter().find_map(|each| each.lower_bound())))
            }
        }
    };
    let headings = [scope, "#Functions", "#Full", "#Complexity", "#Rank", "#Missing", "#Spanned"];
    widgets::table(&format!("{scope}s"), &headings, rows)
}

fn numbers(totals: Totals, lower_bound: Option<LowerBoundReason>) -> Markup {
    let lower_bound = lower_bound.map(|reason| reason.to_string());
    html! {
        @if totals.unmeasured == totals.functions {
            @for _ in 0..4 { td.number.dim { "–" } }
        } @else {
            td.number { (totals.complexity) }
            td.number title=[&lower_bound] { @if lower_bound.is_some() { "≥ " } (totals.rank) }
            td.number { (missing(totals)) }
            td.number { (totals.percent_text()) (meter(totals)) }
        }
    }
}

fn missing(totals: Totals) -> usize {
    totals.target().saturating_sub(totals.rank)
}
