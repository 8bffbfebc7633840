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

/// Runs the tests of `good`, which pass, and returns the findings once they fail through the edits.
fn regression_in(good: &str, edits: &[(&str, &str)]) -> Value {
    let project = Project::library(good);
    // One test may wait for another.
    project.pathcov(&["--lib", "--test-threads=2"]).exits(0);
    for (old, new) in edits {
        project.edit(FILE, old, new);
    }
    project.pathcov(&["--lib", "--test-threads=2", "--json"]).exits(100).json()
}

fn story(findings: &Value) -> &Value {
    &findings["failures"][0]["history"]["story"]
}

const LIST: &str = "\
pub fn list(numbers: &[u32]) -> String {
    let mut text = String::new();
    for (i, n) in numbers.iter().enumerate() {
        if i > 0 { text.push(',') }
        text += &word(*n);
    }
    text
}
fn word(n: u32) -> String {
    if n > 100 { return String::new() }
    n.to_string()
}
#[test] fn one() { assert_eq!(list(&[1]), \"1\") }
#[test] fn two() { for _ in 0..3 { assert_eq!(list(&[1, 2]), \"1,2\") } }
";

#[test]
fn a_condition_is_cleared_only_if_no_other_order_of_its_outcomes_is_possible() {
    // The test stops after its first call, so each of its totals is lower than before.
    let findings = regression_in(LIST, &[("i > 0", "i > 1"), ("n > 100", "n > 200")]);
    says(story(&findings), "a run keeps only totals, so a decision may still go another way");
    assert_eq!(findings["suspects"][0]["function"], "demo::list");
    says(&findings["suspects"][0]["evidence"][0], "cannot tell whether the condition decides differently");
    says(
        &findings["suspects"],
        "line 10 has changed, but in `two` the condition always leads to the same code",
    );

    // Here all the totals are the same, and only the order differs.
    let once = LIST.replace("0..3", "0..1").replace("#[test] fn one", "fn _one");
    let findings = regression_in(&once, &[("i > 0", "i < 1")]);
    says(story(&findings), "a run keeps only totals");
    says(&findings["suspects"][0]["evidence"][0], "cannot tell whether the condition decides differently");
}

#[test]
fn the_changed_token_of_a_long_condition_is_shown() {
    let good = "\
pub fn fits(the_number_of_parcels_in_the_van: u32, the_number_of_parcels_that_it_holds: u32) -> u32 {
    if the_number_of_parcels_in_the_van + 1 <= the_number_of_parcels_that_it_holds - 1 { 1 } else { 0 }
}
#[test] fn full() { assert_eq!(fits(3, 5), 1) }
";
    let findings = regression_in(good, &[("<=", "<")]);
    says(story(&findings), "line 2 has changed from `...");
    says(story(&findings), "+ 1 <= the_number");
    says(story(&findings), "+ 1 < the_number");
}

#[test]
fn a_change_that_only_a_shared_thread_runs_is_a_suspect_and_no_path_is_denied() {
    let good = "\
pub fn double(n: u32) -> u32 {
    n * 2
}
#[cfg(test)]
fn ask(n: u32) -> u32 {
    use std::sync::{LazyLock, mpsc};
    static POOL: LazyLock<mpsc::Sender<(u32, mpsc::Sender<u32>)>> = LazyLock::new(|| {
        let (sender, jobs) = mpsc::channel::<(u32, mpsc::Sender<u32>)>();
        std::thread::spawn(move || jobs.iter().for_each(|(n, reply)| reply.send(double(n)).unwrap()));
        sender
    });
    let (reply, answer) = mpsc::channel();
    POOL.send((n, reply)).unwrap();
    answer.recv().unwrap()
}
#[cfg(test)]
static HAS_POOL: std::sync::OnceLock<()> = std::sync::OnceLock::new();
#[test] fn starts_the_pool() { assert_eq!(ask(0), 0); HAS_POOL.get_or_init(|| ()); }
#[test] fn seven() {
    // This test must never be the one that starts the pool, even if it runs alone.
    let start = std::time::Instant::now();
    while HAS_POOL.get().is_none() {
        assert!(start.elapsed().as_secs() < 10);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert_eq!(ask(7), 14)
}
";
    let findings = regression_in(good, &[("    n * 2", "    if n == 7 { return 0 }\n    n * 2")]);
    says(story(&findings), "cannot be compared; `--isolation test`");
    assert!(!story(&findings).to_string().contains("no new path"));
    assert_eq!(findings["suspects"][0]["function"], "demo::double");
    says(&findings["suspects"][0]["evidence"][0], "may have run for `seven`");
}

#[test]
fn times_of_different_threads_give_no_order() {
    let good = "\
pub fn sum(count: u32) -> u32 { (0..count).map(one).sum::<u32>() + limit() }
fn one(_: u32) -> u32 { 1 }
fn limit() -> u32 { 0 + 0 }
pub fn sign(n: u32) -> u32 { if n > 50 { 1 } else { 0 } }
#[test] fn small() {
    let n = std::thread::spawn(|| sum(50)).join().unwrap();
    assert_eq!(sign(n), 0);
}
";
    // On its own thread's clock, `limit` runs long after the time at which `sign` diverges on the other.
    let findings = regression_in(good, &[("0 + 0", "0 + 1")]);
    assert_eq!(findings["suspects"][0]["function"], "demo::limit");
    says(&findings["suspects"][0]["evidence"][0], "either before or after leaving its earlier path");
}

#[test]
fn a_new_call_and_a_change_in_a_closure_are_not_denied() {
    let good = "\
pub fn pick(numbers: &[u32]) -> u32 {
    if numbers.iter().any(|n| n.is_power_of_two()) { first(numbers) } else { 0 }
}
pub fn first(numbers: &[u32]) -> u32 { numbers[0] }
pub fn last(numbers: &[u32]) -> u32 { numbers[numbers.len() - 1] }
#[test] fn picks() { assert_eq!(pick(&[4, 5]), 4) }
";
    let findings = regression_in(good, &[("{ first(numbers) }", "{ last(numbers) }")]);
    says(story(&findings), "Now it calls `demo::last`, which it did not call then.");
    let findings = regression_in(good, &[("n.is_power_of_two()", "n.is_multiple_of(3)")]);
    says(story(&findings), "and line 2 has changed");
}
