//! Where failing tests point.

mod experiment;

use crate::project::Project;
use itertools::Itertools;
use serde_json::Value;

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value:#} is no list"))
}

#[track_caller]
fn failure<'a>(findings: &'a Value, test: &str) -> &'a Value {
    let found = list(&findings["failures"]).iter().find(|failure| failure["test"] == test);
    found.unwrap_or_else(|| panic!("{test} did not fail in {findings:#}"))
}

fn lines(suspect: &Value) -> std::ops::RangeInclusive<usize> {
    suspect["line"].as_u64().unwrap() as usize..=suspect["end_line"].as_u64().unwrap() as usize
}

/// The suspect's source text.
fn code(project: &Project, suspect: &Value) -> String {
    let text = project.read(suspect["file"].as_str().unwrap());
    text.lines().take(*lines(suspect).end()).skip(lines(suspect).start() - 1).join("\n")
}

/// Checks that a test's first suspect contains the line marked `fault: NAME`, and that its evidence has the reasons.
#[track_caller]
fn check<'a>(project: &Project, findings: &'a Value, test: &str, fault: &str, reasons: &[&str]) -> &'a Value {
    let suspect = &failure(findings, test)["suspects"][0];
    assert!(code(project, suspect).contains(&format!("fault: {fault}")), "{suspect:#}");
    let evidence = list(&suspect["evidence"]).iter().filter_map(Value::as_str).join("\n");
    for reason in reasons {
        assert!(evidence.contains(reason), "no {reason:?} in {suspect:#}");
    }
    suspect
}

fn check_faulty(test: &str, fault: &str, reasons: &[&str]) {
    let project = Project::measured("faulty");
    check(&project, &project.json(&["triage"]), test, fault, reasons);
}

/// The findings of a run in which a test fails.
fn triaged(project: &Project, arguments: &[&str]) -> Value {
    project.pathcov(&[&["--lib", "--json"], arguments].concat()).exits(100).json()
}

#[test]
fn an_arm_that_only_failing_tests_take_comes_first() {
    let reasons = [
        "only failing tests take this arm (2 of 2): guard `is_leap` is true",
        "outside the span of the passing calls",
        "leaves the path of passing test `tests::long_and_short_months`",
    ];
    check_faulty("tests::leap_month", "arm", &reasons);
}

#[test]
fn a_new_combination_of_well_tested_arms_is_found() {
    let reasons = [
        "a combination of branches here that no passing call takes",
        "the last measured code to finish in `tests::price_for_members_",
    ];
    check_faulty("tests::price_for_members_with_coupon", "combination", &reasons);
}

#[test]
fn a_panic_points_at_its_line() {
    check_faulty("tests::initials_with_two_spaces", "panic", &["stopped here", "panicked at line 4"]);
}

#[test]
fn a_stack_overflow_points_at_the_recursion() {
    check_faulty("tests::odd_depth", "recursion", &["the recursion at line 11 overflowed the stack"]);
}

#[test]
fn each_fault_gets_its_own_list_and_a_place_at_the_top_of_the_joint_one() {
    let project = Project::measured("faulty");
    let findings = project.json(&["triage"]);
    let causes = list(&findings["causes"]);
    assert_eq!(causes.iter().map(|cause| list(&cause["tests"]).len()).collect_vec(), [2, 1, 1, 1]);
    assert_eq!(causes[0]["modules"][0]["module"], "faulty::calendar");
    let top = list(&findings["suspects"])[..4].iter().map(|suspect| code(&project, suspect)).join("\n");
    assert_eq!(top.matches("// fault: ").count(), 4, "{top}");
}

#[test]
fn a_failure_in_test_code_alone_gets_no_suspect() {
    let project = Project::measured("faulty");
    let findings = project.json(&["triage", "arithmetic"]);
    assert_eq!(failure(&findings, "tests::arithmetic")["caveat"], "test-code-alone");
    assert_eq!([list(&findings["suspects"]).len(), list(&findings["causes"]).len()], [0, 0]);
    project.pathcov(&["triage", "arithmetic"]).exits(0).prints("inside test code alone").prints("right: 3");
}

#[test]
fn the_report_ends_with_the_short_list() {
    let report = Project::measured("faulty").pathcov(&["report"]).exits(100);
    let report = report.prints("triage: 6 tests failed, with 4 likely causes").prints("usual + 2");
    report.prints("by module: faulty::calendar 100%").prints("and 1 more cause\n");
}

#[test]
fn a_name_selects_failures_and_a_wrong_one_is_explained() {
    let project = Project::measured("faulty");
    let findings = project.json(&["triage", "leap_"]);
    assert_eq!(findings["causes"][0]["tests"], serde_json::json!(["tests::leap_month", "tests::leap_year"]));
    assert!(list(&findings["suspects"]).iter().all(|suspect| suspect["file"] == "src/calendar.rs"));
    assert_eq!(project.json(&["triage", "odd_depth"])["failures"][0]["cause"], 0);
    project.pathcov(&["triage", "tests::even_depth"]).exits(2).complains("`tests::even_depth` passed");
    project.pathcov(&["triage", "tests::leap_yaer"]).exits(2).complains("the nearest are: tests::leap_year");
}

#[test]
fn there_is_nothing_to_say_without_a_failure_or_a_run() {
    Project::measured("demo").pathcov(&["triage"]).exits(0).prints("no test failed");
    Project::library("").pathcov(&["triage"]).exits(2).complains("there is no stored run yet");
}

#[test]
fn without_a_passing_test_only_a_stop_is_suspect_even_outside_the_project() {
    let project = Project::fixture("faulty");
    let findings = triaged(&project, &["--save-run=saved", "--", "leap_month", "two_spaces"]);
    let unexplained = failure(&findings, "tests::leap_month");
    assert_eq!(unexplained["caveat"], "no-passing-test");
    assert!(list(&unexplained["suspects"]).is_empty());
    check(&project, &findings, "tests::initials_with_two_spaces", "panic", &["stopped here"]);

    let elsewhere = Project::empty().pathcov(&["triage", "--run", project.path("saved").to_str().unwrap()]);
    elsewhere.exits(0).prints("no passing test to compare").prints("// fault: panic");
}

#[test]
fn a_binary_run_whole_serves_as_a_passing_test() {
    let project = Project::fixture("faulty");
    let findings = triaged(&project, &["--isolation=binary", "--", "leap_month", "short_months"]);
    assert_eq!(list(&findings["failures"]).len(), 1);
    check(&project, &findings, "tests::leap_month", "arm", &["only failing tests take this arm"]);
}

#[test]
fn a_hang_points_at_the_loop_that_spins_and_not_at_those_that_end() {
    let project = Project::library(
        "fn double(n: u32) -> u32 {
            let mut sum = 0;
            for _ in 0..n { sum += 2; }
            sum
        }
        pub fn count_down(mut n: u64) {
            for _ in 0..3 { double(1); }
            for _ in 0..2 {
                while n != 0 { // fault: spin
                    n = n.wrapping_sub(double(1).into());
                }
            }
        }
        pub fn wait() {
            let (_sender, receiver) = std::sync::mpsc::channel::<u8>();
            for _ in 0..5 { double(1); }
            let _ = receiver.recv(); // fault: wait
        }
        #[test] fn even() { count_down(4) }
        #[test] fn odd() { count_down(3) }
        #[test] fn blocked() { wait() }",
    );
    let findings = triaged(&project, &["--timeout=2"]);
    let spinning = check(&project, &findings, "odd", "spin", &["this loop was still running"]);
    assert_eq!((&spinning["kind"], *lines(spinning).start()), (&"loop".into(), 9));
    check(&project, &findings, "blocked", "wait", &["stopped here: `blocked` timed out at line 17"]);
}

#[test]
fn a_long_block_is_cut_into_windows_and_hundreds_of_failures_share_them() {
    let steps = (0..40).map(|step| format!("        sum += {step};")).join("\n");
    let tests = (0..200).map(|n| format!("#[test] fn t{n}() {{ assert_eq!(total({n}), 0) }}")).join("\n");
    let project = Project::library(&format!(
        "pub fn total(n: u32) -> u32 {{\n    let mut sum = 0;\n    if n > 0 {{\n{steps}\n    }}\n    sum\n}}\n{tests}"
    ));
    let findings = triaged(&project, &[]);
    assert_eq!([list(&findings["failures"]).len(), list(&findings["causes"]).len()], [199, 1]);
    let suspects = list(&findings["suspects"]);
    assert!(suspects.iter().all(|suspect| lines(suspect).count() <= 15), "{suspects:#?}");
    assert!(suspects.iter().flat_map(lines).all_unique(), "{suspects:#?}");
    assert!(suspects.is_sorted_by(|a, b| a["score"].as_f64() >= b["score"].as_f64()), "{suspects:#?}");
    assert!(suspects.iter().filter_map(|suspect| suspect["score"].as_f64()).sum::<f64>() < 1.001);
    assert!((4..=43).all(|line| suspects[..3].iter().any(|suspect| lines(suspect).contains(&line))));
}
