//! Gaps and why they exist, the terminal report, gates, settings, waivers and baselines.

mod baselines;
mod changed_lines;
mod diffs;
mod errors;
mod reasons;
mod settings;
mod staleness;
mod unchecked;
mod waivers;

use crate::project::{Output, Project, STORED_RUN, function};
use serde_json::Value;

fn report(project: &Project, flags: &[&str]) -> Output {
    project.pathcov(&[&["report"], flags].concat())
}

/// One field of each of a function's gaps.
fn gaps(report: &Value, name: &str, field: &str) -> Vec<String> {
    let missing = function(report, name)["missing"].as_array().unwrap();
    missing.iter().map(|gap| gap[field].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_missed_gate_names_the_function_the_why_and_the_remedy() {
    let project = Project::measured("demo");
    report(&project, &[]).exits(0);
    report(&project, &["--require-full-span"])
        .exits(1)
        .prints("src/lib.rs:3: shop::price lacks 1 of 3 base paths")
        .prints("968d51  `is_member` (line 5) and `has_coupon` (line 8) always went the same way")
        .prints("help: add a test for each path");
}

#[test]
fn misses_reach_standard_error_beside_a_machine_format() {
    let output = report(&Project::measured("demo"), &["--require-full-span", "--json"]).exits(1);
    assert_eq!(output.complains("shop::price lacks 1 of 3 base paths").json()["schema"], 1);
}

#[test]
fn a_percentage_and_a_ceiling_hold_up_to_their_exact_value() {
    let project = Project::measured("demo");
    report(&project, &["--fail-under-paths", "70", "--max-complexity", "4"]).exits(0).prints("Gate passed");
    report(&project, &["--fail-under-paths", "70.1"]).exits(1).prints("70.1% needs 1 more");
    report(&project, &["--max-complexity", "3"]).exits(1).prints("parse_quantity has complexity 4");
    for wrong in ["101", "NaN", "most"] {
        report(&project, &["--fail-under-paths", wrong]).exits(2).complains("from 0 to 100");
    }
}

#[test]
fn a_bad_file_is_refused_before_anything_is_built() {
    let project = Project::library("this does not compile");
    project.write("notes.txt", "neither a diff nor a baseline\n");
    project.pathcov(&["--baseline", "notes.txt"]).exits(2).complains("notes.txt is not a usable baseline");
    project.pathcov(&["--baseline", "absent"]).exits(2).complains("--save-baseline absent");
    project.pathcov(&["--in-diff", "notes.txt"]).exits(2).complains("not a unified diff");
    project.write("pathcov.toml", "[gate\n");
    project.pathcov(&[]).exits(2).complains("pathcov.toml is not valid");
}

#[test]
fn a_large_project_gets_its_most_important_gaps_and_a_table_on_request() {
    let untested = (0..60).map(|index| format!("pub fn unused_{index}() {{}}\n")).collect::<String>();
    let project = Project::fixture("demo");
    project.write("src/lib.rs", project.read("src/lib.rs") + &untested);
    let short = project.pathcov(&["--lib"]).exits(0).prints("54 more untested functions").stdout;
    assert!(short.starts_with("partial  shop::") && short.lines().count() < 80, "{short}");
    assert!(!short.contains("Base paths  Spanned"), "{short}");
    report(&project, &["--show-files"]).prints("Base paths  Spanned");
    report(&project, &["--show-all"]).prints("untested shop::unused_59");
}

#[test]
fn files_of_format_1_open_and_give_the_recorded_results() {
    let project = Project::fixture("formats-1");
    let flags = ["--run", "run.pathcov", "--baseline", "baseline.toml"];
    let json = report(&project, &[&flags[..], &["--json"]].concat()).exits(0).json();
    let totals =
        ["functions", "complexity", "rank", "waived"].map(|field| json["totals"][field].as_u64().unwrap());
    assert_eq!(totals, [3, 10, 7, 2]);
    report(&project, &[&flags[..], &["--save-baseline", "again.toml"]].concat()).exits(0);
    assert_eq!(project.read("again.toml"), project.read("baseline.toml"));

    project.pathcov(&["--baseline", "baseline.toml"]).exits(0).prints("7 of 8 spanned");
}

/// Fields may be added to the JSON report, but each one that an earlier release wrote must keep its value.
#[track_caller]
fn assert_keeps_fields(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (name, value) in old {
                let path = format!("{path}.{name}");
                assert_keeps_fields(value, new.get(name).unwrap_or_else(|| panic!("{path} is gone")), &path);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                assert_keeps_fields(old, new, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn files_of_format_1_with_proofs_open_and_give_the_recorded_report() {
    let project = Project::fixture("formats-1-with-proofs");
    let recorded: Value = serde_json::from_str(&project.read("report.json")).unwrap();
    let opened = report(&project, &["--run=run.pathcov", "--json", "--save-baseline=again.toml"]).exits(0);
    assert_eq!(opened.stderr, "");
    assert_keeps_fields(&recorded, &opened.json(), "report");
    assert_eq!(project.read("again.toml"), project.read("baseline.toml"));

    let measured_again = project.json(&["--lib", "--baseline=baseline.toml"]);
    assert_keeps_fields(&recorded["totals"], &measured_again["totals"], "totals");
    assert_eq!(function(&measured_again, "first_weight")["missing"][0]["id"], "146fe2");
}
