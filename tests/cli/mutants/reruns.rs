//! What one run of the mutants leaves for the next, and runs of a part of them.

use super::{ADULTS, CASES, diff_of_line, list, mutant, report, statuses};
use crate::processes::pathcov_with_ctrl_c;
use crate::project::{BINARY, KNOWS_SHARED_STATE, Output, Project, report_of};
use serde_json::Value;

/// Returns the report, and whether any mutant had to be tried for it.
fn try_mutants(project: &Project, arguments: &[&str]) -> (Value, bool) {
    let output = project.pathcov(&[&["--lib", "--mutants", "--json"], arguments].concat()).exits(0);
    (output.json(), output.stderr.contains("Trying"))
}

fn boundary_status(report: &Value) -> &Value {
    &mutant(report, "is_adult", "boundary")["status"]
}

#[test]
fn verdicts_are_kept_until_the_tests_or_their_data_change() {
    let project = Project::library(ADULTS);
    let (first, was_tried) = try_mutants(&project, &[]);
    assert!(was_tried && boundary_status(&first) == "missed");
    assert_eq!(try_mutants(&project, &[]), (first, false));

    let new_test = "#[test] fn listed() {\n\
                    assert!(is_adult(std::fs::read_to_string(\"age.txt\").unwrap().parse().unwrap()));\n}\n";
    project.write("src/lib.rs", format!("{ADULTS}{new_test}"));
    project.write("age.txt", "18");
    assert_eq!(boundary_status(&try_mutants(&project, &[]).0), "caught");
    assert_eq!(boundary_status(&try_mutants(&project, &["ages"]).0), "missed");
    assert_eq!(boundary_status(&try_mutants(&project, &[]).0), "caught");

    project.write("age.txt", "19");
    assert_eq!(boundary_status(&try_mutants(&project, &[]).0), "missed");
    project.write("target/pathcov/mutant-verdicts", "damaged");
    assert_eq!(boundary_status(&try_mutants(&project, &[]).0), "missed");
}

#[test]
fn verdicts_are_not_kept_in_another_environment() {
    let optional = "#[test] fn strict() { assert!(is_adult(18) || std::env::var(\"STRICT\").is_err()); }\n";
    let project = Project::library(&format!("{ADULTS}{optional}"));
    let strict =
        Output::of(project.command(BINARY).env("STRICT", "1").args(["--lib", "--mutants", "--json"]));
    assert_eq!(boundary_status(&strict.exits(0).json()), "caught");
    assert_eq!(boundary_status(&try_mutants(&project, &[]).0), "missed");
}

#[test]
fn a_test_that_captures_a_backtrace_still_gets_one_under_a_mutant() {
    let test = "use std::backtrace::{Backtrace, BacktraceStatus::Captured};\n\
                #[test] fn traced() { assert!(Backtrace::capture().status() == Captured && is_adult(18)); }\n";
    let project = Project::library(&format!("{ADULTS}{test}"));
    let mut command = project.command(BINARY);
    command.env("RUST_BACKTRACE", "1").env_remove("RUST_LIB_BACKTRACE").args([
        "--lib",
        "--mutants",
        "--json",
    ]);
    assert_eq!(boundary_status(&Output::of(&mut command).exits(0).json()), "caught");
}

#[test]
fn kept_tests_judge_too_and_no_old_verdict_outlives_its_run() {
    let other = "pub fn next(n: u8) -> u8 { n + 1 }\n#[test] fn counts() { assert_eq!(next(1), 2); }\n";
    let project = Project::library(&format!("{ADULTS}{other}"));
    assert_eq!(statuses(&try_mutants(&project, &["--changed"]).0, "next"), ["caught"]);

    project.edit("src/lib.rs", "assert_eq!(next(1), 2);", "next(1);");
    let (report, _) = try_mutants(&project, &["--changed"]);
    assert_eq!(report["kept_tests"], if KNOWS_SHARED_STATE { 1 } else { 0 });
    assert_eq!(statuses(&report, "next"), ["missed"]);
    assert_eq!(statuses(&report, "is_adult"), ["caught", "missed"]);
    assert_eq!(project.json(&["--lib", "--changed"]).get("mutants"), None);
}

#[test]
fn the_shares_of_a_partition_merge_into_the_whole_run() {
    let project = Project::fixture(CASES);
    project.write("pathcov.toml", "");
    let mut count = 0;
    for share in ["1", "2"] {
        let share = project.json(&["--mutants", &format!("--partition=hash:{share}/2"), "--save-run", share]);
        assert!(!list(&share["mutants"]).is_empty());
        count += list(&share["mutants"]).len();
    }
    let (merged, whole) = (project.json(&["merge", "1", "2"]), report_of(CASES));
    assert_eq!(count, list(&whole["mutants"]).len());
    for (merged, whole) in list(&merged["mutants"]).iter().zip(list(&whole["mutants"])) {
        for field in ["id", "lacking", "why", "shown", "nearest_test"] {
            assert_eq!(merged[field], whole[field], "{merged:#}");
        }
    }
    assert_eq!(merged["mutant_totals"], whole["mutant_totals"]);
    report(&project, &["--save-baseline=all.toml"]).exits(0);
    assert!(project.read("all.toml").contains("[mutants]"));

    let half = project.pathcov(&["merge", "1", "--save-baseline=half.toml"]);
    half.complains("may change its score for mutants").complains("half.toml was not saved");
    project.pathcov(&["merge", "1", "--fail-under-mutants=1"]).exits(1).prints("some shares");
    project.pathcov(&["merge", "1", "2", "--fail-under-mutants=1"]).exits(0);
}

#[test]
fn a_diff_limits_the_mutants_and_their_run_passes_no_gate_on_other_lines() {
    let checked = "pub fn is_child(age: u32) -> bool {\n    age < 13\n}\n\
                   #[test] fn children() { assert_eq!([12, 13].map(is_child), [true, false]); }\n";
    let project = Project::library(&format!("{ADULTS}{checked}"));
    project.write("child.diff", diff_of_line(&project, "age < 13"));
    project.write("adult.diff", diff_of_line(&project, "age >= 18"));
    let gate = "--fail-under-mutants=100";
    let (limited, _) = try_mutants(&project, &[gate, "--in-diff=child.diff", "--save-run=child"]);
    assert_eq!([statuses(&limited, "is_child"), statuses(&limited, "is_adult")], [vec!["caught"], vec![]]);

    report(&project, &[gate, "--in-diff=child.diff"]).exits(0);
    report(&project, &[gate, "--in-diff=adult.diff"]).exits(1).prints("only the mutants of a diff");
    report(&project, &[gate]).exits(1).prints("only the mutants of a diff");
    report(&project, &["--save-baseline=base.toml"]).complains("base.toml was not saved");

    project
        .pathcov(&["--lib", gate, "--in-diff=adult.diff", "--save-run=adult"])
        .exits(1)
        .prints("catch 2 of 3");
    project.pathcov(&["merge", "child", "adult"]).exits(2).complains("give both the same --in-diff");
}

/// The second test asks for Ctrl-C when it meets the first mutant of `second`.
const INTERRUPTING: &str = r#"
pub fn first(number: u32) -> bool { number > 1 }
pub fn second(number: u32) -> u32 { number + 1 }

#[test]
fn checks_first() {
    assert_eq!([1, 2].map(first), [false, true]);
}

#[test]
fn interrupts() {
    if second(1) != 2 {
        if std::fs::exists("target/interrupt").unwrap() {
            std::fs::write("target/ctrl-c", "").unwrap();
            std::thread::sleep(std::time::Duration::from_secs(60));
        }
        panic!();
    }
}
"#;

#[test]
fn ctrl_c_keeps_the_catches_and_leaves_a_run_that_passes_no_gate_on_mutants() {
    let project = Project::library(INTERRUPTING);
    let run = || pathcov_with_ctrl_c(&project, &["--lib", "--mutants", "--json", "--", "--test-threads=1"]);
    project.write("target/interrupt", "");
    run().exits(130);
    report(&project, &["--fail-under-mutants=1"]).exits(1).prints("without --mutants");

    std::fs::remove_file(project.path("target/interrupt")).unwrap();
    let resumed = run().exits(0);
    let report = resumed.complains("Trying 1 mutant\n").json();
    assert_eq!([statuses(&report, "first"), statuses(&report, "second")], [["caught"], ["caught"]]);
}
