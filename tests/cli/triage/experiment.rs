//! `--mutants` on tests that fail.

use super::{code, list};
use crate::project::Project;
use serde_json::json;

/// The callee returns a wrong value, and its caller panics much later. Every test runs the same lines of the callee.
const WRONG_CALLEE: &str = "
pub fn rows(items: usize, width: usize) -> usize {
    let full = items / width;
    full + usize::from(items % width > 1) // fault
}

pub fn layout(items: usize, width: usize) -> Vec<usize> {
    let mut table = vec![0; rows(items, width)];
    for item in 0..items {
        table[item / width] += 1;
    }
    table
}

#[test] fn full_rows() { assert_eq!(layout(6, 3), [3, 3]); }
#[test] fn two_left_over() { assert_eq!(layout(5, 3), [3, 2]); }
#[test] fn one_left_over() { assert_eq!(layout(4, 3), [3, 1]); }
#[test] fn one_item() { assert_eq!(layout(1, 2), [1]); }
";

#[test]
fn a_change_that_makes_the_tests_pass_puts_its_line_first_and_can_be_checked() {
    let project = Project::library(WRONG_CALLEE);
    project.pathcov(&["--lib", "--no-report"]).exits(100);
    let plain = project.json(&["triage"]);
    assert!(!code(&project, &plain["suspects"][0]).contains("// fault"), "{plain:#}");
    assert!(plain.get("experiment").is_none());

    let output = project.pathcov(&["triage", "--mutants", "--runs", "500"]).exits(0);
    output.prints("both failing tests pass and no other test fails").prints("a clue, not a fix");
    assert_eq!(project.read("src/lib.rs"), WRONG_CALLEE);

    // The stored run keeps the experiment.
    let findings = project.json(&["triage"]);
    let trial = &findings["suspects"][0]["trials"][0];
    assert_eq!(trial["repaired_tests"], json!(["one_item", "one_left_over"]));
    assert_eq!((&trial["line"], &trial["breaks_a_test"]), (&json!(4), &json!(false)));

    let line = WRONG_CALLEE.lines().nth(3).unwrap();
    let [start, end] = ["column", "end_column"].map(|field| trial[field].as_u64().unwrap() as usize - 1);
    let repaired = format!("{}{}{}", &line[..start], trial["replacement"].as_str().unwrap(), &line[end..]);
    project.edit("src/lib.rs", line, &repaired);
    project.pathcov(&["--lib", "--no-report"]).exits(0);
}

#[test]
fn a_test_run_with_mutants_flips_a_single_evaluation_and_lists_no_repair_as_a_mutant() {
    let project = Project::library(
        "pub fn words(text: &str) -> String {
            let mut kept = String::new();
            for letter in text.chars() {
                if letter.is_alphabetic() {
                    kept.push(letter);
                }
            }
            kept
        }
        #[test] fn spaces_go() { assert_eq!(words(\"a b\"), \"ab\"); }
        #[test] fn a_digit_stays() { assert_eq!(words(\"a b1c\"), \"ab1c\"); }",
    );
    let report = project.pathcov(&["--lib", "--mutants", "--runs", "500", "--json"]).exits(100).json();
    let suspect = &report["suspects"][0];
    assert_eq!(suspect["trials"][0]["evaluation_from_last"], 2, "{suspect:#}");
    let evidence = suspect["evidence"][0].as_str().unwrap();
    assert!(evidence.ends_with("line 4 for only one evaluation, the last but 1, the failing test passes"));
    assert!(list(&report["mutants"]).iter().all(|mutant| mutant["replacement"] != "!letter.is_alphabetic()"));
}

#[test]
fn a_lone_failing_doctest_and_a_hang_get_their_repairs() {
    let project = Project::library(
        "/// ```\n/// assert_eq!(demo::clamp(9), 5);\n/// ```
        pub fn clamp(size: u32) -> u32 { size.max(5) }
        pub fn halvings(mut size: i32) -> u32 {
            let mut count = 0_u32;
            while size >= 0 {
                size /= 2;
                count = count.wrapping_add(1);
            }
            count
        }
        #[test] fn eight() { assert_eq!(halvings(8), 4); }",
    );
    project.pathcov(&["--no-report", "--timeout", "2"]).exits(100);
    let output = project.pathcov(&["triage", "--mutants", "--runs", "500"]).exits(0);
    output
        .prints("with `max` replaced by `min`")
        .prints("with `>=` replaced by `>` in `size >= 0` on line 7, `eight` passes");
}

#[test]
fn a_repair_that_disturbs_another_test_through_a_static_is_not_called_harmless() {
    let project = Project::library(
        "use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
        pub static ERRORS: AtomicU32 = AtomicU32::new(0);
        pub fn is_error(code: i32) -> bool {
            if code > 5 { ERRORS.fetch_add(1, SeqCst); return true; }
            false
        }
        #[test] fn a_five() { assert!(is_error(5)); }
        #[test] fn b_one() { assert!(!is_error(1)); assert_eq!(ERRORS.load(SeqCst), 0); }",
    );
    project.pathcov(&["--lib", "--no-report", "--", "--test-threads=1"]).exits(100);
    let output = project
        .pathcov(&["triage", "--mutants", "--runs", "500"])
        .exits(0)
        .prints("the failing test passes, but");
    assert!(!output.stdout.contains("no other test fails"), "{}", output.stdout);
}

#[test]
fn a_change_that_ends_the_process_before_the_assertion_is_no_repair() {
    let project = Project::library(
        "pub fn times_seven(n: i32) -> i32 {
            if n > 5 { std::process::exit(0); }
            n * 7
        }
        #[test] fn five() { assert_eq!(times_seven(5), 1234); }
        #[test] fn zero() { assert_eq!(times_seven(0), 0); }",
    );
    let output = project.pathcov(&["--lib", "--mutants", "--runs", "500"]).exits(100).prints("suspect 1");
    assert!(!output.stdout.contains("the failing test passes"), "{}", output.stdout);
}

#[test]
fn the_first_run_that_was_saved_with_an_experiment_still_opens_whole() {
    let project = Project::fixture("formats-1-with-experiment");
    let output = project.pathcov(&["triage", "--run=run.pathcov"]).exits(0);
    output.prints("with `1` replaced by `0` on line 2, the failing test passes and no other test fails");
    // The run also says which `?` passes on a dependency's error, which these settings take off the target.
    let report = project.json(&["report", "--run=run.pathcov", "--ignore-run-fail"]);
    assert_eq!(crate::project::span(&report, "size_of"), (1, 1));
}

#[test]
fn options_for_an_experiment_need_mutants() {
    let project = Project::library("");
    project.pathcov(&["triage", "--time", "5"]).exits(2).complains("without --mutants");
    project.pathcov(&["triage", "--mutants", "--time", "0"]).exits(2);
}
