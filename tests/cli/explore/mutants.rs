//! The new tests notice faults: those that the existing tests miss, and some on each path that they claim.

use super::{explore, list, report_after, statements};
use crate::project::{Output, Project};
use serde_json::{Value, json};

fn missed_ids(project: &Project) -> Vec<Value> {
    let report = project.pathcov(&["--mutants", "--json", "--tests"]).exits(0).json();
    let missed = list(&report, "mutants").filter(|mutant| mutant["status"] == "missed");
    missed.map(|mutant| mutant["id"].clone()).collect()
}

fn run_new_tests(project: &Project) -> Output {
    Output::of(project.command("cargo").args(["test", "--test=explored"]))
}

#[test]
fn each_miss_that_changes_a_result_a_state_or_a_panic_gets_a_test() {
    let project = Project::fixture("explore-mutants");
    let mut missed = missed_ids(&project);
    let report = report_after(&project, 20_000, &["--mutants", "--write"]);
    assert_eq!(report["mutants"], json!({ "missed": 5, "in_reach": 5, "caught": 4 }), "{report:#}");

    let tests = Vec::from_iter(list(&report, "tests").map(statements));
    assert_eq!(tests.len(), 3, "{tests:#?}");
    assert_eq!(tests[0], "assert_eq!(depot::share(0, 0), 0);");
    assert!(tests[1].starts_with("assert!(!depot::is_bulky("), "{tests:#?}");
    assert_eq!(
        tests[2],
        "let mut shelf = depot::Shelf::default(); shelf.add(1); assert_eq!(shelf.count(), 1);"
    );

    run_new_tests(&project).exits(0).prints("3 passed");
    let claimed = Vec::from_iter(list(&report, "tests").flat_map(|test| list(test, "catches")));
    missed.retain(|id| claimed.iter().all(|mutant| mutant["id"] != *id));
    assert_eq!(missed.len(), 1);
    assert_eq!(missed_ids(&project), missed);
}

#[test]
fn a_function_or_a_diff_limits_the_mutants_that_are_sought() {
    let project = Project::fixture("explore-mutants");
    let output = explore(&project, &["--mutants", "share"]).exits(0);
    output.complains("1 new test catches 1 of 1 missed mutant;").prints("`people == 0` replaced by `false`");

    let line = "    number.wrapping_mul(2)";
    let number = project.read("src/lib.rs").lines().position(|each| each == line).unwrap() + 1;
    let diff =
        format!("--- a/src/lib.rs\n+++ b/src/lib.rs\n@@ -{number} +{number} @@\n-    number\n+{line}\n");
    project.write("change.diff", diff);
    let output = explore(&project, &["--mutants", "--in-diff=change.diff"]).exits(0);
    assert_eq!(output.complains("The tests miss no mutant in the code that they run.").stdout, "");
}

#[test]
fn a_mutant_that_hangs_or_tries_an_effect_harms_nothing_and_gets_no_test() {
    let source = r#"
        pub fn guarded(level: u8) -> u8 {
            if level == 200 { return 0; }
            if level == 200 && level / 2 == 100 { std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/harm"), "").unwrap(); }
            1
        }
        pub fn spins(level: u8) -> u8 {
            if level == 9 { return 0; }
            while level == 9 {}
            1
        }
        #[test]
        fn plain() { assert_eq!((guarded(1), spins(1)), (1, 1)); }
    "#;
    let project = Project::library(source);
    let report = report_after(&project, 2000, &["--mutants", "--allow-effects"]);
    assert!(!project.path("harm").exists());
    let caught = Vec::from_iter(list(&report, "tests").flat_map(|test| list(test, "catches")));
    assert!(report["mutants"]["missed"].as_u64().unwrap() >= 2, "{report:#}");
    for description in ["`level == 200` replaced by `false`", "`level == 9` replaced by `false`"] {
        assert!(caught.iter().all(|mutant| mutant["description"] != description), "{report:#}");
    }
}

#[test]
fn a_gap_gets_a_test_only_if_that_test_can_show_a_fault_there() {
    let source = r#"
        pub fn masked(number: u8) -> u8 { hidden(number); 7 }
        fn hidden(number: u8) -> u8 { if number > 9 { 1 } else { 2 } }

        pub struct Meter(u8);
        impl Meter {
            pub fn start() -> Meter { Meter(0) }
            pub fn feed(&mut self, is_full: bool) -> bool { if is_full { self.0 = 9; } true }
            pub fn read(&self) -> u8 { self.0 }
        }

        pub fn greet(out: &mut impl std::fmt::Write, is_known: bool) -> std::fmt::Result {
            out.write_str(if is_known { "hello again" } else { "hello" })
        }
    "#;
    let project = Project::library(source);
    let output = explore(&project, &["--time=600", "--inputs=5000", "--write"]).exits(0);
    output.complains("No test is offered for 3 gaps: calls take those paths");
    assert!(!project.read("tests/explored.rs").contains("masked"));
    run_new_tests(&project).exits(0);
    for (right, wrong) in [("self.0 = 9", "self.0 = 8"), ("hello again", "hello there")] {
        project.edit("src/lib.rs", right, wrong);
        run_new_tests(&project).exits(101).prints("FAILED");
        project.edit("src/lib.rs", wrong, right);
    }
}
