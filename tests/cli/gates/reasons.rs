//! Why a gap exists, and how the terminal shows it.

use super::{gaps, report};
use crate::project::{Project, span};

#[test]
fn each_gap_is_explained_by_what_the_tests_did() {
    let json = Project::measured("gap-reasons").json(&["report", "--ignore-run-fail"]);
    let expected: [(&str, &[&str]); 8] = [
        ("opposite", &["`a` (line 5) and `b` (line 8) always went opposite ways (2 calls)"]),
        (
            "three",
            &[
                "over 4 calls, `c` is true (line 22) exactly when either `a` is true (line 16) or `b` is true (line 19), but not both",
            ],
        ),
        ("cut_short", &["the arm `Some(divisor)` (line 30) ran only in calls that were cut short"]),
        ("only_failing", &["the branch where `a` is true (line 36) ran only in failing tests"]),
        (
            "nested",
            &[
                "the branch where `a` is true (line 40) never ran, so this path never got to the branch where `b` is true (line 41)",
                "the branch where `a` is true (line 40) never ran, so this path never got to the branch where `b` is false (line 41)",
            ],
        ),
        ("uncalled", &["the function never ran", "the branch where `a` is false (line 47) never ran"]),
        ("count_large", &["the branch where `*item > 100` is true (line 68) never ran"]),
        (
            "at_compile_time",
            &[
                "the function never ran; a `const fn` may run only at compile time, which no test can see: waive it if so",
            ],
        ),
    ];
    for (name, whys) in expected {
        assert_eq!(gaps(&json, name, "why"), whys, "{name}");
    }
    assert!(gaps(&json, "serve", "why").iter().any(|why| why.contains("leads only into an endless loop")));
}

#[test]
fn the_terminal_draws_a_path_on_the_source() {
    report(&Project::measured("demo"), &[]).exits(0).prints(
        "\
partial  shop::price  2 of 3 base paths  src/lib.rs:3
gap 968d51: `is_member` (line 5) and `has_coupon` (line 8) always went the same way (2 calls)
 --> src/lib.rs:8:8
5 |     if is_member {
  |        --------- true
...
8 |     if has_coupon {
  |        ^^^^^^^^^^ false
  = nearest test: tests::discounts, which differs only at line 8
",
    );
    report(&Project::measured("gap-reasons"), &[])
        .exits(100)
        .prints("^^^ in one iteration: true")
        .prints("^^^ this arm");
}

#[test]
fn settings_choose_whether_errors_and_panics_are_required() {
    let project = Project::measured_copy("gap-reasons");
    let json = |settings: &str| {
        project.write("pathcov.toml", settings);
        project.json(&["report", "--ignore-run-fail"])
    };
    assert_eq!(span(&json(""), "doubled"), (2, 3));
    assert_eq!(span(&json("[require]\npanic-arms = true"), "doubled"), (2, 4));
    let without_errors = json("[require]\nerror-paths = false");
    assert_eq!(span(&without_errors, "doubled"), (1, 2));
    assert!(
        gaps(&without_errors, "doubled", "why")[0]
            .ends_with("only in calls that left by a way that is not required")
    );
}

#[test]
fn a_gap_that_only_unfinished_calls_reach_can_be_waived_but_not_one_that_a_test_closed() {
    let project = Project::measured_copy("gap-reasons");
    let json = project.json(&["report", "--ignore-run-fail"]);
    let waive =
        |name| project.pathcov(&["waive", &gaps(&json, name, "id")[0], "--reason", "it cannot finish"]);
    waive("cut_short").exits(0);
    waive("only_failing").exits(2).complains("disproved by fails");
    report(&project, &["--ignore-run-fail", "--show-all"])
        .exits(0)
        .prints("cut_short  1 of 2 base paths, 1 waived");
}
