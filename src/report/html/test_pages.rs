//! The list of tests, and each test's page with the functions that it reaches.

use super::page::HtmlPage;
use super::widgets::{self, Badge, VERDICTS, prose};
use super::{findings, overview};
use crate::model::{Test, TestId};
use crate::wording::counted;
use maud::{Markup, html};

pub fn render_list(page: &HtmlPage) -> Markup {
    let mut tests: Vec<_> = page.run.tests.iter().zip((0..).map(TestId)).collect();
    tests.sort_by_key(|(test, _)| !test.verdict.is_failure());
    let rows = html! {
        @for (test, id) in tests {
            tr data-state=(Badge::for_verdict(test.verdict).word) {
                td { (page.test_link(id)) }
                td.place { (test.package) " · " (test.binary) }
                td { (badges(test)) }
                td.number { (page.site.reached[id.0].len()) }
            }
        }
    };
    let content = html! {
        div.toolbar { h1 { "Tests" } (widgets::filters(VERDICTS.map(Badge::for_verdict))) }
        (widgets::table("tests", &["Test", "Binary", "Outcome", "#Functions"], rows))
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
        @if let Some(problem) = &test.trace_problem {
            p.notice { b { "Incomplete trace: " } (prose(&problem.to_string())) }
        }
        @if !test.output.is_empty() {
            section.card { h2 { "Output" } pre { (anstream::adapter::strip_str(&test.output).to_string()) } }
        }
        @if let Some(caveat) = failure.and_then(|failure| failure.caveat) {
            p.notice { b { "Note: " } (prose(caveat.text())) }
        }
        @if let Some(history) = failure.and_then(|failure| failure.history.as_ref()) {
            section.card { (findings::history(page, history)) }
        }
        @if let Some(failure) = failure.filter(|failure| !failure.suspects.is_empty()) {
            section.card { (findings::suspects(page, &failure.suspects)) }
        }
        div.toolbar {
            h2 { "Reaches " (counted(reached.len(), "function")) }
            (widgets::filters(widgets::STATUSES.map(Badge::for_status)))
        }
        (overview::function_table(page, reached.iter().copied(), Some(&page.test_choice_id(id))))
    };
    page.frame(&test.name, content)
}

fn badges(test: &Test) -> Markup {
    html! {
        (Badge::for_verdict(test.verdict))
        @if test.flaky { " " (Badge::warning("flaky")) }
        @if test.is_group() { " " (Badge::neutral("several tests")) }
    }
}
