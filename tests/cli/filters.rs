//! A run says how many tests its filters left out.

use crate::project::Project;

const LIBRARY: &str = "/// ```\n/// demo::alpha();\n/// ```\npub fn alpha() {}\n\
    /// ```edition2021\n/// demo::beta();\n/// ```\npub fn beta() {}\n\
    #[cfg(test)] mod tests { #[test] fn one() {} #[test] fn one_more() {} #[test] #[ignore] fn slow() {} }";

fn project() -> Project {
    Project::new(&[("src/lib.rs", LIBRARY), ("tests/api.rs", "#[test] fn heavy() {}")])
}

#[test]
fn each_kind_of_filter_is_counted_in_the_run_and_in_later_reports() {
    let project = project();
    let summary = "2 passed, 1 ignored; 1 test and all doctests filtered out\n";
    project.pathcov(&["test"]).exits(0).prints(summary).complains("filtered out");
    project.pathcov(&["report"]).exits(0).prints(summary);
    project.pathcov(&["report", "--markdown"]).prints("- Not run: 1 test and all doctests filtered out");
    let report = project.json(&["report"]);
    assert_eq!((&report["filtered_tests"], &report["doctests_filtered"]), (&1.into(), &true.into()));

    let skipping = ["--", "--skip", "a", "--skip", "more"];
    project.pathcov(&skipping).exits(0).prints("1 passed, 1 ignored; 4 tests filtered out\n");
    let changed = [&["--changed"], &skipping[..]].concat();
    project.pathcov(&changed).exits(0).prints("; 4 tests filtered out");
    project.pathcov(&["--doc", "beta"]).exits(0).prints("1 passed; 1 test filtered out\n");
    project.pathcov(&["--tests", "--", "--ignored"]).exits(0).prints("1 passed; 3 tests filtered out\n");
    project.pathcov(&["--lib", "absent"]).prints("none; 3 tests filtered out\n");

    let exact = ["--tests", "--save-run=1", "--", "--exact", "tests::one"];
    project.pathcov(&exact).exits(0).prints("1 passed; 3 tests filtered out\n");
    project.pathcov(&["--tests", "--save-run=2", "--", "--skip=one"]).exits(0);
    project.pathcov(&["merge", "1", "2"]).exits(0).prints("; 1 test filtered out\n");

    let share = project.pathcov(&["--tests", "--partition=hash:1/2"]).exits(0);
    assert!(!share.stdout.contains("filtered"), "{}", share.stdout);
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextests_filters_are_counted_too() {
    let project = project();
    project.pathcov(&["nextest", "-E", "test(more)"]).exits(0).prints("1 passed; 2 tests filtered out\n");
    project.pathcov(&["nextest", "-m", "Cargo.toml"]).exits(0).prints("3 passed\n");
}
