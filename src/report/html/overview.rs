//! The first page: the totals, what needs attention, and tables by function, file, module and crate.

use super::page::HtmlPage;
use super::widgets::{self, Badge, STATUSES, meter, ratio_meter};
use super::{SiteFile, findings, legend, mutants, proofs};
use crate::coverage::{CoverageTotals, FunctionCoverage};
use crate::model::{Function, LowerBoundReason, TestId};
use crate::report::formats::counts::HitRatio;
use crate::wording::{counted, describe_filtered_tests, describe_kept_tests, percentage};
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;

pub fn render(page: &HtmlPage) -> Markup {
    let report = page.site.report;
    let content = html! {
        div.heading { h1 { "Base-path coverage" } (legend::for_overview()) }
        (summary(page))
        @for coverage in &report.functions { (proofs::withdrawn_notices(page, coverage)) }
        (findings::failure_cards(page))
        (findings::gate_card(page))
        (findings::flaky_tests_card(page))
        (mutants::misses_card(page))
        section #tables {
            div.toolbar {
                nav.tabs aria-label="List by" {
                    @for view in ["functions", "files", "modules", "crates"] {
                        a href={ "#view=" (view) } data-tab=(view) { (view) }
                    }
                }
                (widgets::filters(STATUSES.map(Badge::for_status)))
            }
            (function_table(page, report.functions.iter(), None))
            (group_table(page, "file", |function| &function.file))
            (group_table(page, "module", |function| &function.module))
            (group_table(page, "crate", |function| &function.package))
        }
        (findings::waivers_card(page))
        (proofs::proofs_card(page))
        (mutants::without_verdict_card(page))
        footer.dim { "cargo-pathcov " (env!("CARGO_PKG_VERSION")) " · " (page.run.toolchain) }
    };
    page.frame("Overview", content)
}

fn summary(page: &HtmlPage) -> Markup {
    let report = page.site.report;
    let totals = report.totals();
    // `totals.waived` includes the paths that are proved impossible.
    let waived = totals.waived - totals.proved;
    let lower_bounds = report.functions.iter().filter(|coverage| coverage.lower_bound().is_some()).count();
    let tests = page.run.tests.iter().filter(|test| !test.is_group()).collect_vec();
    html! {
        div.summary {
            div.card {
                h2 { "Base paths spanned" }
                p.figure { @if lower_bounds > 0 { "≥ " } (totals.percent_text()) }
                (meter(totals))
                p.dim {
                    (totals.rank) " of " (totals.target())
                    @if totals.proved > 0 { " · " a href="#proofs" { (totals.proved) " proved impossible" } }
                    @if waived > 0 {
                        " · " a href="#waivers" { (waived) " waived" }
                    }
                    @if lower_bounds > 0 { " · a lower bound in " (counted(lower_bounds, "function")) }
                }
            }
            (lines_card(page))
            (mutants::score_card(page))
            div.card {
                h2 { "Functions" }
                p.figure { (totals.functions) }
                p.shares {
                    @for status in STATUSES {
                        @let count = report.functions.iter().filter(|coverage| coverage.status() == status).count();
                        (state_link(page.url(SiteFile::Overview), Badge::for_status(status), count))
                    }
                }
            }
            div.card {
                h2 { "Tests" }
                p.figure { (tests.len()) }
                @if let Some(kept) = describe_kept_tests(page.run) { p { (kept) } }
                @if let Some(filtered) = describe_filtered_tests(&page.run.filtered_out) { p { (filtered) } }
                p.shares {
                    @for verdict in widgets::VERDICTS {
                        @let count = tests.iter().filter(|test| test.verdict == verdict).count();
                        (state_link(page.url(SiteFile::Tests), Badge::for_verdict(verdict), count))
                    }
                    (state_link(page.url(SiteFile::Tests), Badge::flaky(), tests.iter().filter(|test| test.flaky).count()))
                }
            }
        }
    }
}

fn lines_card(page: &HtmlPage) -> Markup {
    let (mut lines, mut branches) = (HitRatio::default(), HitRatio::default());
    for file in page.site.source_files.values() {
        for (total, ratio) in [(&mut lines, file.marks.line_ratio), (&mut branches, file.marks.branch_ratio)]
        {
            total.hit += ratio.hit;
            total.found += ratio.found;
        }
    }
    html! {
        @if lines.found > 0 {
            div.card #lines {
                h2 { "Lines run" }
                p.figure { (percentage(lines.hit, lines.found)) }
                (ratio_meter(lines.hit, lines.found))
                p.dim {
                    (lines.hit) " of " (lines.found) " · " (branches.hit) " of " (branches.found) " branches · "
                    a href="#view=files" { "by file" }
                }
            }
        }
    }
}

/// Renders a badge and a count, linked to the table at `url` filtered by the badge's state.
fn state_link(url: String, badge: Badge, count: usize) -> Markup {
    let state = badge.word.replace(' ', "+");
    html! { @if count > 0 { a href={ (url) "#state=" (state) } { (badge) " " (count) } } }
}

/// Renders a table of functions, in the order of the terminal report. Each row links to the function's
/// page. If the table is for a test's page, that test is then selected there.
pub fn function_table<'a>(
    page: &HtmlPage,
    functions: impl Iterator<Item = &'a FunctionCoverage<'a>>,
    test: Option<TestId>,
) -> Markup {
    let choice_id = test.map(|test| page.test_choice_id(test));
    let mut functions =
        functions.map(|coverage| (coverage, CoverageTotals::from_functions([coverage]))).collect_vec();
    functions.sort_by_key(|(coverage, _)| {
        page.site.ranking.get(&coverage.id).map_or(usize::MAX, |(place, _)| *place)
    });
    let rows = html! {
        @for (coverage, totals) in functions {
            @let (function, status) = (coverage.function(), Badge::for_status(coverage.status()));
            // The tables of tests make up most of a report's size, so only the overview has scopes and links to lines.
            @let scopes = if test.is_none() { Some(scopes_of(&[coverage])) } else { None };
            tr data-scopes=[scopes] data-state=(status.word) {
                td { (page.named_function_link(coverage.id, choice_id.as_deref())) }
                td.place {
                    @if test.is_none() { (page.line_link(&function.file, function.line)) }
                    @else { (function.file) ":" (function.line) }
                }
                td title=[coverage.measurement.as_ref().err().map(ToString::to_string)] { (status) }
                (number_cells(totals, coverage.lower_bound()))
            }
        }
    };
    let headings = ["Function", "Place", "Status", "#Complexity", "#Rank", "#Missing", "#Spanned"];
    widgets::table("functions", &headings, rows)
}

/// Renders a table with a row for each file, module or crate. `scope` says which of those `name_of` returns.
fn group_table(page: &HtmlPage, scope: &str, name_of: fn(&Function) -> &String) -> Markup {
    let by_name =
        page.site.report.functions.iter().into_group_map_by(|coverage| name_of(coverage.function()));
    let mut groups = Vec::new();
    for (name, members) in by_name {
        groups.push((name, CoverageTotals::from_functions(members.iter().copied()), members));
    }
    groups.sort_by_key(|(name, totals, _)| (Reverse(missing_paths(*totals)), *name));
    let rows = html! {
        @for (name, totals, members) in groups {
            @let states = members.iter().map(|coverage| Badge::for_status(coverage.status()).word).unique().join(",");
            @let functions_url = page.scope_url(scope, name);
            @let file = page.site.source_files.get(name.as_str()).filter(|_| scope == "file");
            tr data-scopes=(scopes_of(&members)) data-state=(states) {
                @let url = file.map(|file| page.url(SiteFile::Source(file.name)));
                td { a.name href=(url.as_ref().unwrap_or(&functions_url)) { (name) } }
                td.number { a href=(functions_url) { (totals.functions) } }
                td.number { (totals.full) }
                @if let Some(file) = file { (ratio_cell(file.marks.line_ratio)) (ratio_cell(file.marks.branch_ratio)) }
                (number_cells(totals, members.iter().find_map(|coverage| coverage.lower_bound())))
            }
        }
    };
    let mut headings = vec![scope, "#Functions", "#Full"];
    if scope == "file" {
        headings.extend(["#Lines", "#Branches"]);
    }
    headings.extend(["#Complexity", "#Rank", "#Missing", "#Spanned"]);
    widgets::table(&format!("{scope}s"), &headings, rows)
}

/// Lists the crates, modules and files that the functions are in, one to a line, as in `file=src/lib.rs`.
fn scopes_of(functions: &[&FunctionCoverage]) -> String {
    let scopes = functions.iter().map(|coverage| coverage.function()).flat_map(|function| {
        [("crate", &function.package), ("module", &function.module), ("file", &function.file)]
    });
    scopes.unique().map(|(scope, name)| format!("{scope}={name}")).join("\n")
}

fn ratio_cell(HitRatio { hit, found }: HitRatio) -> Markup {
    html! {
        @if found == 0 { td.number.dim { "–" } }
        @else { td.number title={ (hit) " of " (found) } { (percentage(hit, found)) } }
    }
}

fn number_cells(totals: CoverageTotals, lower_bound: Option<LowerBoundReason>) -> Markup {
    let lower_bound = lower_bound.map(|reason| reason.to_string());
    html! {
        @if totals.unmeasured == totals.functions {
            @for _ in 0..4 { td.number.dim { "–" } }
        } @else {
            td.number { (totals.complexity) }
            td.number title=[&lower_bound] { @if lower_bound.is_some() { "≥ " } (totals.rank) }
            td.number { (missing_paths(totals)) }
            td.number { (totals.percent_text()) (meter(totals)) }
        }
    }
}

fn missing_paths(totals: CoverageTotals) -> usize {
    totals.target().saturating_sub(totals.rank)
}
