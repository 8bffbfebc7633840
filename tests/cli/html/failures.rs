//! Failing and flaky tests on the overview and on the pages of tests and functions.

use super::browser::{assert_on_each_screen, browse};
use super::page;
use crate::project::Project;
use regex::Regex;
use serde_json::json;
use std::collections::BTreeMap;
use std::fs;

fn failing_project() -> Project {
    let project = Project::fixture("html-failures");
    project.pathcov(&["--lib", "--retries=1", "--html", "--output-dir=site"]).exits(100);
    project
}

#[test]
fn a_suspect_that_two_causes_share_has_the_evidence_of_each() {
    let project = failing_project();
    let suspect = Regex::new(r##"<li><a href="([^"#]*)#(suspect-[^"]*)">(.*?)</li>"##).unwrap();
    let sentence = Regex::new(r#"<p class="evidence">.*?</p>"#).unwrap();
    let evidence_in = |html: &str| String::from_iter(sentence.find_iter(html).map(|found| found.as_str()));

    let mut evidence_by_lines = BTreeMap::<_, Vec<String>>::new();
    for found in suspect.captures_iter(&project.read("site/index.html")) {
        let (function_page, id, evidence) = (&found[1], &found[2], evidence_in(&found[3]));
        let target = project.read(&format!("site/{function_page}"));
        let choice = target.split_once(&format!(" id=\"{id}\"")).unwrap().1.split_once("</li>").unwrap().0;
        assert!(!evidence.is_empty());
        assert_eq!(evidence_in(choice), evidence, "{id}");
        let lines = id.split_once("-cause").unwrap().0.to_owned();
        evidence_by_lines.entry((function_page.to_owned(), lines)).or_default().push(evidence);
    }
    let differs = |evidence: &Vec<String>| matches!(&evidence[..], [first, second] if first != second);
    assert!(evidence_by_lines.values().any(differs), "{evidence_by_lines:#?}");
    let file_page = fs::read_to_string(page(project.path("site/files"), "src-lib")).unwrap();
    assert!(["cause 1", "cause 2"].iter().all(|cause| file_page.contains(&format!("suspect of {cause}"))));
}

#[test]
#[ignore = "needs Chromium"]
fn a_failures_message_comes_first_and_a_flaky_test_can_be_found() {
    let project = failing_project();
    let script = r#"const message = one(".message");
        return [isInSight(message), message.textContent.split("\n").slice(1), one(".log").checkVisibility(),
            one(".log").textContent.includes("log line 299")];"#;
    let message = ["assertion `left == right` failed: half price", "  left: 66", " right: 134"];
    let halves = page(project.path("site/tests"), "halves_200");
    assert_on_each_screen(&halves, "", script, json!([true, message, false, true]));

    let script = r##"return [all(".cause").map((cause) => cause.querySelector(".message").textContent)
        .map((text) => text.match(/\w+ price/)[0]).sort(),
        texts("#flaky a"), all(".shares a").at(-1).getAttribute("href")];"##;
    let expected = json!([["double price", "half price"], ["warms_up"], "tests.html#state=flaky"]);
    assert_eq!(browse(&project.path("site/index.html"), "", script), expected);
    let script = r#"return [texts("tbody td:first-child"), state.value];"#;
    assert_eq!(
        browse(&project.path("site/tests.html"), "state=flaky", script),
        json!([["warms_up"], "flaky"])
    );
}
