//! The list of tests, and each test's page with the functions that it reaches.

use super::page::Page;
use super::widgets::{self, Badge, VERDICTS, prose};
use super::{findings, overview};
use crate::model::{Test, TestId};
use crate::wording::counted;
use maud::{Markup, html};

pub fn list(page: &Page) -> Markup {
    let mut tests: Vec<_> = page.run.tests.iter().zip((0..).map(TestId)).collect();
    tests.sort_by_key(|(test, _)| !test.verdict.is_failure());
    let rows = html! {
        @for (test, id) in tests {
            tr data-state=(Badge::of_verdict(test.verdict).word) {
                td { (page.test_link(id)) }
                td.place { (test.package) " · " (test.binary) }
                td { (badges(test)) }
                td.number { (page.site.reached[id.0].len()) }
            }
        }
    };
    let content = html! {
        div.toolbar { h1 { "Tests" } (widgets::filters(VERDICTS.map(Badge::of_verdict))) }
        (widgets::table("tests", &["Test", "Binary", "Outcome", "#Functions"], rows))
    };
    page.frame("Tests", content)
}

pub fn one(page: &Page, id: TestId) -> Markup {
    let (test, reached) = (page.run.test(id), &page.site.reached[id.0]);
    let failure = page.site.failure(id);
    let content = html! {
        p.crumbs { (test.package) " › " (test.binary) }
        h1 { span.name { (test.name) } " " (badges(test)) }
        @if let Some(problem) = &test.trace_problem {
            p.notice { b { "Not traced in full: " } (prose(&problem.to_string())) }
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
            (widgets::filters(widgets::STATUSES.map(Badge::of_status)))
        }
        (overview::functions(page, reached.iter().copied(), &page.test_choice(id)))
    };
    page.frame(&test.name, content)
}

fn badges(test: &Test) -> Markup {
    html! {
        (Badge::of_verdict(test.verdict))
        @if test.flaky { " " (Badge::lacking("flaky")) }
        @if test.is_group() { " " (Badge::neutral("several tests")) }
    }
}
