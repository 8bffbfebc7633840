//! The list of tests, and each test's page with its source and the functions that it reaches.

use super::failure_message::failure_messages;
use super::listing::Listing;
use super::page::HtmlPage;
use super::widgets::{self, Badge, VERDICTS, prose};
use super::{findings, overview};
use crate::model::{TestId, TestRecord};
use crate::wording::counted;
use maud::{Markup, html};

/// One macro call can make hundreds of tests, each of whose pages would repeat all of it.
const MAX_SOURCE_LINES: u32 = 300;

pub fn render_list(page: &HtmlPage) -> Markup {
    let mut tests: Vec<_> = page.run.tests.iter().zip((0..).map(TestId)).collect();
    tests.sort_by_key(|(test, _)| (!test.verdict.is_failure(), !test.flaky));
    let rows = html! {
        @for (test, id) in tests {
            tr data-state={ (Badge::for_verdict(test.verdict).word) @if test.flaky { "," (Badge::flaky().word) } } {
                td { (page.test_link(id)) }
                td.place { (test.package) " · " (test.binary) }
                td { (badges(test)) }
                td.number { (page.site.reached[id.0].len()) }
            }
        }
    };
    let states = VERDICTS.map(Badge::for_verdict).into_iter().chain([Badge::flaky()]);
    let content = html! {
        section #tables {
            div.toolbar { h1 { "Tests" } (widgets::filters(states)) }
            (widgets::table("tests", &["Test", "Binary", "Outcome", "#Functions"], rows))
        }
    };
    page.frame("Tests", content)
}

pub fn render_test(page: &HtmlPage, id: TestId) -> Markup {
    let test = page.run.test(id);
    let reached = &page.site.reached[id.0];
    let failure = page.site.failure(id);
    let content = html! {
        p.crumbs { (test.package) " › " (test.binary) }
        h1 { span.name { (test.name) } " " (badges(test)) }
        @if test.flaky { p.notice { b { "Flaky: " } "this test failed, then passed when it was run again." } }
        @if let Some(problem) = &test.trace_problem {
            p.notice { b { "Incomplete trace: " } (prose(&problem.to_string())) }
        }
        (output_card(page, id))
        @if let Some(failure) = failure {
            @if let Some(caveat) = failure.caveat { p.notice { b { "Note: " } (prose(caveat.text())) } }
            @if let Some(history) = &failure.history { section.card { (findings::history(page, history)) } }
            @if let Some(cause_index) = failure.cause.filter(|_| !failure.suspects.is_empty()) {
                section.card { (findings::suspects(page, cause_index, &failure.suspects)) }
            }
        }
        (source_card(page, id))
        section #tables {
            div.toolbar {
                h2 { "Reaches " (counted(reached.len(), "function")) }
                (widgets::filters(widgets::STATUSES.map(Badge::for_status)))
            }
            (overview::function_table(page, reached.iter().copied(), Some(id)))
        }
    };
    page.frame(&test.name, content)
}

/// Renders why the test failed, and below that all that it printed, collapsed.
fn output_card(page: &HtmlPage, id: TestId) -> Markup {
    let output = findings::plain_output(page, id);
    html! {
        @if !output.trim().is_empty() {
            section.card #output {
                h2 { "Failure" }
                @for message in failure_messages(&output) { pre.message { (message) } }
                details {
                    summary { "All output, " (counted(output.lines().count(), "line")) }
                    pre.log { (output) }
                }
            }
        }
    }
}

fn source_card(page: &HtmlPage, id: TestId) -> Markup {
    let Some(source) = &page.site.test_sources[id.0] else { return html! {} };
    let (first, last) = source.lines.clone().into_inner();
    let last_shown = last.min(first.saturating_add(MAX_SOURCE_LINES - 1));
    html! {
        section.card.test-source #source {
            h2 { "Source " span.place { (page.line_link(&source.file.name, first)) } }
            div.scrolls tabindex="0" { (Listing::new(&source.file.text, first..=last_shown, None)) }
            @if last_shown < last { p.dim { "and " (counted(last - last_shown, "more line")) } }
        }
    }
}

fn badges(test: &TestRecord) -> Markup {
    html! {
        (Badge::for_verdict(test.verdict))
        @if test.flaky { " " (Badge::flaky()) }
        @if test.is_group() { " " (Badge::neutral("several tests")) }
    }
}
