//! Triage against an earlier run or a diff.

use crate::project::Project;
use serde_json::{Value, json};

const LIBRARY: &str = "\
const LONG: u32 = 29;

pub fn is_leap(year: u32) -> bool {
    if year % 4 == 0 {
        return year % 100 != 0;
    }
    false
}

pub fn february(year: u32) -> u32 {
    if is_leap(year) { LONG } else { 28 }
}

pub fn total(years: &[u32]) -> u32 {
    let mut sum = 0;
    for year in years {
        sum += february(*year);
    }
    sum
}

pub fn share(days: u32, people: u32) -> u32 {
    days / people
}

pub fn each(days: u32, guests: u32) -> u32 {
    share(days, guests + 1)
}

pub fn has_leap(years: &[u32]) -> bool {
    for year in years {
        if days_of(*year) > 365 {
            return true;
        }
    }
    false
}

fn days_of(year: u32) -> u32 {
    365 + u32::from(year == 2024)
}

#[test] fn found() { assert!(has_leap(&[2023, 2024, 2025])) }
#[test] fn leap_year() { assert_eq!(total(&[2024]), 29) }
#[test] fn common_year() { assert_eq!(total(&[2025]), 28) }
#[test] fn alone() { assert_eq!(each(6, 0), 6) }
";

const FILE: &str = "src/lib.rs";

/// The library, with a good run that is also saved as `good`.
fn passing(arguments: &[&str]) -> Project {
    let project = Project::library(LIBRARY);
    project.pathcov(&[&["--lib", "--save-run=good"], arguments].concat()).exits(0);
    project
}

/// The findings once the library reads like this.
fn broken_by(project: &Project, edits: &[(&str, &str)]) -> Value {
    project.write(FILE, LIBRARY);
    edits.iter().for_each(|(old, new)| project.edit(FILE, old, new));
    project.pathcov(&["--lib", "--json"]).exits(100).json()
}

#[track_caller]
fn says(text: &Value, expected: &str) {
    assert!(text.to_string().contains(expected), "no {expected:?} in {text:#}");
}

const HARMLESS: [(&str, &str); 4] = [
    ("let mut sum = 0;", "let mut days = 0;"),
    ("sum += february(*year);", "let length = february(*year); days += length;"),
    ("    sum\n", "    days\n"),
    ("if is_leap(year) { LONG } else { 28 }", "if !is_leap(year) { 28 } else { LONG }"),
];
const FAULT: (&str, &str) = ("year % 4 == 0", "year % 7 == 0");

#[test]
fn a_fault_among_harmless_edits_is_told_in_every_format() {
    let project = passing(&[]);
    let findings = broken_by(&project, &[&HARMLESS[..], &[FAULT]].concat());
    let story = "`leap_year` passed in the last good run, where `year % 4 == 0` (src/lib.rs:4) was true. \
        Now `year % 7 == 0` is false, and line 4 has changed.";
    let history = &findings["failures"].as_array().unwrap().last().unwrap()["history"];
    assert_eq!((&history["before"], &history["story"]), (&json!("passed"), &json!(story)));
    let places: Vec<_> =
        history["divergences"].as_array().unwrap().iter().map(|each| &each["line"]).collect();
    assert_eq!(places, [4, 11], "{history:#}");
    let side = |text| json!({"file": FILE, "line": 4, "lines": [text]});
    let change = json!({"kind": "altered", "old": side("    if year % 4 == 0 {"), "new": side("    if year % 7 == 0 {")});
    assert_eq!(findings["suspects"][0]["changes"], json!([change]));

    let report = project.pathcov(&["report"]).exits(100).prints(story);
    report.prints("4 - if year % 4 == 0 {").prints("4 + if year % 7 == 0 {").prints("changed in 3 functions");
    let markdown =
        project.pathcov(&["report", "--markdown"]).exits(100).prints("passed in the last good run");
    markdown.prints("```diff\n- if year % 4 == 0 {\n+ if year % 7 == 0 {\n```");
    project.pathcov(&["report", "--html", "--output-dir=out"]).exits(100);
    let page = project.read("out/index.html");
    assert!(page.contains("passed in the last good run") && page.contains("- if year % 4 == 0 {\n</del>"));

    // A run of another test passes, and must not be taken for the one in which this test passed.
    project.pathcov(&["--lib", "--", "alone"]).exits(0);
    project.pathcov(&["--lib", "--save-run=bad"]).exits(100).prints(story);

    let elsewhere = Project::empty();
    let [good, bad] = ["good", "bad"].map(|name| project.path(name).to_str().unwrap().to_owned());
    elsewhere.pathcov(&["triage", "--run", &bad, "--since", &good]).exits(0).prints("and line 4 has changed");
    assert!(elsewhere.json(&["triage", "--run", &bad]).get("since").is_none());
    project.pathcov(&["merge", "bad", "--since=good"]).exits(100).prints("`leap_year` passed in good, where");
    project
        .pathcov(&["--lib", "--since=absent"])
        .exits(2)
        .complains("cannot use --since: cannot read absent");

    let diff =
        "--- a/src/lib.rs\n+++ b/src/lib.rs\n@@ -4 +4 @@\n-    if year % 4 == 0 {\n+    if year % 7 == 0 {\n";
    project.write("diff", diff);
    assert_eq!(project.json(&["triage", "--in-diff=diff"])["suspects"][0]["changes"], json!([change]));
    project.write("diff", diff.replace("% 7", "% 9"));
    project.pathcov(&["triage", "--in-diff=diff"]).exits(2).complains("does not match the sources");
}

#[test]
fn wrong_values_removed_statements_and_old_faults_are_found() {
    let project = passing(&[]);
    let findings = broken_by(&project, &[&HARMLESS[..], &[("= 29;", "= 30;")]].concat());
    says(&findings["failures"][0]["history"]["story"], "takes no new path before it fails");
    says(&findings["suspects"][0]["evidence"][0], "line 11 uses `LONG`, which has changed");

    let findings = broken_by(&project, &[HARMLESS[3], ("sum += february(*year);", "")]);
    says(&findings["suspects"][0]["changes"][0], "removed");
    says(&findings["suspects"][0]["changes"][0]["old"], "sum += february");

    // The divergence is the condition inside the loop. That the loop now runs to its end is only a consequence.
    let findings = broken_by(&project, &[("365 + u32", "364 + u32")]);
    says(
        &findings["failures"][0]["history"]["story"],
        "where `days_of(*year) > 365` (src/lib.rs:32) was true. Now it is false, although line 32 has not changed.",
    );
    assert_eq!(findings["suspects"][0]["function"], "demo::days_of");

    // A changed caller exposes the division, and so does a new test.
    let findings = broken_by(&project, &[("guests + 1", "guests")]);
    let mut first_two = [0, 1].map(|rank| findings["suspects"][rank]["function"].as_str().unwrap());
    first_two.sort();
    assert_eq!(first_two, ["demo::each", "demo::share"]);
    let test =
        ("#[test] fn alone", "#[test] fn century() { assert_eq!(total(&[2000]), 29) }\n#[test] fn alone");
    let findings = broken_by(&project, &[&HARMLESS[..], &[test]].concat());
    says(&findings["failures"][0]["history"]["story"], "`century` is not in the last good run");
    says(&json!(findings["suspects"].as_array().unwrap()[..3]), "demo::is_leap");
}

#[test]
fn a_missed_baseline_names_the_test_or_the_edit_that_lost_the_path() {
    let project = passing(&["--save-baseline=baseline"]);
    let missed = |old, new| {
        project.write(FILE, LIBRARY);
        project.edit(FILE, old, new);
        project.pathcov(&["--lib", "--baseline=baseline", "--since=good"]).exits(1)
    };
    missed("#[test] fn leap_year", "fn _leap_year")
        .prints("`leap_year` took the missing path in good, but is not in this run");
    let again = project.pathcov(&["report", "--baseline=baseline"]).exits(1);
    again.prints("`leap_year` took the missing path in the last good run, but is not in this run");
    missed("if is_leap(year) {", "if year == 2024 && is_leap(year) {").prints(
        "`common_year` took the missing path in good, but no longer does, most likely because src/lib.rs:11 changed",
    );
    missed("    days / people", "    if people == 0 { return 0; }\n    days / people")
        .prints("`if people == 0 {` was added at src/lib.rs:23 since good, and no test takes the new path");
}
