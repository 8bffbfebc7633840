//! A mutant is caught exactly if the tests would fail with it in the source.

use super::{CASES, check_comments, list, mutant, statuses, text};
use crate::project::{Output, Project, report_of};
use serde_json::json;

const ENGINE_FILES: [&str; 4] =
    ["engine/src/bin/greet.rs", "engine/src/runaways.rs", "engine/src/skipped.rs", "engine/src/state.rs"];

#[test]
fn the_known_cases_have_their_verdicts_and_say_what_is_lacking() {
    let report = report_of(CASES);
    check_comments(&Project::measured(CASES), &report, &["src/lib.rs"]);

    let boundary = mutant(&report, "has_good_length", "boundary");
    assert_eq!(boundary["lacking"], "input");
    assert!(text(&boundary["why"]).contains("the nearest were 5 and 21"), "{boundary:#}");
    assert_eq!(boundary["nearest_test"], json!({ "name": "lengths", "file": "src/lib.rs", "line": 22 }));
    let unchecked = mutant(&report, "discount", "condition-false");
    assert_eq!(unchecked["lacking"], "assertion");
    assert!(text(&unchecked["why"]).contains("`asserts_nothing`"), "{unchecked:#}");
    assert_eq!(statuses(&report, "larger"), ["caught", "equivalent"]);
}

#[test]
fn plain_cargo_test_passes_with_all_the_shown_misses_in_the_source() {
    let (project, report) = (Project::fixture(CASES), report_of(CASES));
    let mut lines = Vec::from_iter(project.read("src/lib.rs").lines().map(String::from));
    let mut functions = Vec::new();
    for miss in list(&report["mutants"]).iter().filter(|mutant| mutant["shown"] == true) {
        // Two faults in one function could add up to one that is noticed.
        if miss["line"] == miss["end_line"] && !functions.contains(&&miss["function"]) {
            functions.push(&miss["function"]);
            let [line, start, end] =
                ["line", "column", "end_column"].map(|field| miss[field].as_u64().unwrap() as usize - 1);
            assert_eq!(lines[line][start..end], miss["original"]);
            lines[line].replace_range(start..end, text(&miss["replacement"]));
        }
    }
    assert!(functions.len() >= 7, "{functions:?}");
    project.write("src/lib.rs", lines.join("\n"));
    Output::of(project.command("cargo").args(["test", "--lib"])).exits(0);
}

#[test]
fn every_kind_of_code_and_of_test_in_a_workspace_gives_true_verdicts() {
    let project = Project::fixture("mutants");
    let report = project.json(&["--mutants", "--workspace", "--", "--test-threads=1"]);
    check_comments(&project, &report, &ENGINE_FILES);
    check_comments(&project, &report, &["engine/src/places.rs", "attribute/src/lib.rs", "user/src/lib.rs"]);
    // Only a test that fails alone runs this function, so only its whole binary can judge.
    assert_eq!(mutant(&report, "load", "condition-true")["status"], "missed");
    assert_eq!(mutant(&report, "load", "condition-false")["caught_by"], "in_order");

    let unmutated = list(&report["unmutated"]);
    assert_eq!(unmutated.len(), 2, "{unmutated:#?}");
    for (code, (function, reason)) in unmutated.iter().zip([("byte_at", "`unsafe`"), ("is_round", "`const`")])
    {
        assert!(
            text(&code["function"]).ends_with(function) && text(&code["reason"]).contains(reason),
            "{code}"
        );
    }

    super::report(&project, &["--fail-under-mutants=1"])
        .exits(0)
        .complains("untested mutant")
        .complains("code in 2 functions that cannot be mutated");
    project.write("pathcov.toml", "[[scope]]\npackages = ['attribute']\nfail-under-mutants = 1\n");
    super::report(&project, &[]).exits(1).prints("there is no score");
}

#[test]
#[ignore = "needs cargo-nextest"]
fn under_nextest_only_the_tests_that_it_ran_judge_and_each_has_its_own_process() {
    let project = Project::library(
        "use std::sync::atomic::{AtomicU32, Ordering::SeqCst};\n\
         static OPEN: AtomicU32 = AtomicU32::new(0);\n\
         pub fn visit(age: u32) -> bool {\n\
             OPEN.fetch_add(1, SeqCst);\n\
             OPEN.fetch_sub(1, SeqCst); // missed\n\
             age >= 18 // missed\n\
         }\n\
         pub fn is_child(age: u32) -> bool {\n\
             age < 13 // caught by c_knows_its_runner\n\
         }\n\
         #[test] fn a_visits() { assert_eq!([5, 40].map(visit), [false, true]); }\n\
         #[test] fn b_finds_nothing_open() { assert!(OPEN.load(SeqCst) != 2); }\n\
         #[test] fn c_knows_its_runner() {\n\
             assert_eq!(std::env::var(\"NEXTEST_EXECUTION_MODE\").unwrap(), \"process-per-test\");\n\
             assert_eq!([12, 13].map(is_child), [true, false]);\n\
         }\n\
         #[test] fn left_out() { assert!(visit(18)); }\n",
    );
    let report = project.json(&["nextest", "--mutants", "-E", "not test(left_out)"]);
    check_comments(&project, &report, &["src/lib.rs"]);
}

/// Each test runs one function, checks nothing of it, and fails by how often it has run.
const UNRELIABLE: &str = r#"
pub fn alternating(number: u32) -> bool { number > 1 }
pub fn mostly_failing(number: u32) -> bool { number > 2 }
pub fn failing(number: u32) -> bool { number > 3 }
pub fn also_checked(number: u32) -> bool { number > 4 }

#[cfg(test)]
fn earlier_runs(name: &str) -> usize {
    let path = format!("target/{name}.runs");
    let runs = std::fs::read_to_string(&path).unwrap_or_default();
    std::fs::write(path, format!("{runs}.")).unwrap();
    runs.len()
}

#[test]
fn fails_every_other_time() {
    let _ = [1, 2].map(alternating);
    assert!(earlier_runs("alternating") % 2 == 0);
}

#[test]
fn fails_two_times_in_three() {
    let _ = ([2, 3].map(mostly_failing), [4, 5].map(also_checked));
    assert!(earlier_runs("mostly") % 3 == 0);
}

#[test]
fn fails_always() {
    assert_eq!([3, 4].map(failing), [true, true]);
}

#[test]
fn checks() {
    assert_eq!([4, 5].map(also_checked), [false, true]);
}
"#;

#[test]
fn a_flaky_or_a_failing_test_catches_nothing() {
    let project = Project::library(UNRELIABLE);
    let output =
        project.pathcov(&["--lib", "--mutants", "--json", "--ignore-run-fail", "--", "--test-threads=1"]);
    let report = output.exits(0).json();
    for function in ["alternating", "mostly_failing"] {
        let statuses = statuses(&report, function);
        assert!(
            matches!(statuses[..], ["missed"] | ["untested"] | ["missed", "untested"]),
            "{function}: {statuses:?}"
        );
    }
    assert_eq!(statuses(&report, "failing"), ["unreached"]);
    assert_eq!(mutant(&report, "also_checked", "boundary")["caught_by"], "checks");
}

#[test]
fn a_test_whose_only_call_panics_or_that_only_reads_a_lazy_static_judges_too() {
    let project = Project::library(
        "pub fn check(age: u32) -> u8 {\n\
             [1][if age == 0 { 1 } else { 0 }] // caught\n\
         }\n\
         #[test] #[should_panic] fn panics() { check(0); }\n\
         #[test] fn returns() { check(1); }\n\
         pub fn is_big(number: u32) -> bool {\n\
             number > 2 // caught by b_checks\n\
         }\n\
         pub static BIG: std::sync::LazyLock<[bool; 2]> = std::sync::LazyLock::new(|| [2, 3].map(is_big));\n\
         #[test] fn a_starts() { let _ = *BIG; }\n\
         #[test] fn b_checks() { assert_eq!(*BIG, [false, true]); }\n\
         #[test] fn keeps_the_binary_from_judging() { panic!(); }\n",
    );
    let report = project.json(&["--lib", "--mutants", "--ignore-run-fail", "--", "--test-threads=1"]);
    check_comments(&project, &report, &["src/lib.rs"]);
}
