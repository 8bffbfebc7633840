//! Mutants in the reports, and in the files that outlive a version.

use super::{ADULTS, CASES, list, measured_cases, mutant, report, text};
use crate::project::{BINARY, Output, Project, STORED_RUN, report_of};
use serde_json::{Value, json};
use std::fs;

fn shown_misses(report: &Value) -> Vec<&Value> {
    list(&report["mutants"]).iter().filter(|mutant| mutant["shown"] == true).collect()
}

#[test]
fn every_format_for_people_shows_one_miss_for_a_line() {
    let (project, json) = (Project::measured(CASES), report_of(CASES));
    let mut missed_lines = Vec::new();
    for miss in list(&json["mutants"]).iter().filter(|mutant| mutant["status"] == "missed") {
        missed_lines.push(&miss["line"]);
    }
    missed_lines.dedup();
    assert_eq!(Vec::from_iter(shown_misses(&json).iter().map(|miss| &miss["line"])), missed_lines);

    for format in ["--show-all", "--markdown", "--sarif"] {
        let output = report(&project, &[format]).exits(0).prints("the nearest were 5 and 21");
        for mutant in list(&json["mutants"]) {
            assert_eq!(mutant["shown"], output.stdout.contains(text(&mutant["id"])), "{format}: {mutant:#}");
        }
    }
}

#[test]
fn sarif_and_annotations_point_at_the_replaced_text() {
    let (project, json) = (Project::measured(CASES), report_of(CASES));
    let miss = mutant(&json, "thumbnail", "swapped-arguments");
    let [line, column, end_column] = ["line", "column", "end_column"].map(|field| &miss[field]);

    let sarif = report(&project, &["--sarif"]).exits(0).json();
    let results = list(&sarif["runs"][0]["results"]);
    let result = results.iter().find(|result| text(&result["message"]["text"]).contains(text(&miss["id"])));
    assert_eq!(result.unwrap()["ruleId"], "missed-mutant");
    assert_eq!(
        result.unwrap()["locations"][0]["physicalLocation"]["region"],
        json!({ "startLine": line, "startColumn": column, "endLine": line, "endColumn": end_column })
    );
    assert!(
        list(&sarif["runs"][0]["tool"]["driver"]["rules"]).iter().any(|rule| rule["id"] == "missed-mutant")
    );

    let annotated = Output::of(project.command(BINARY).env("GITHUB_ACTIONS", "true").arg("report")).exits(0);
    annotated.prints(&format!(
        "::warning file=src/lib.rs,line={line},endLine={line},col={column},endColumn={end_column},title=Missed mutant::"
    ));
}

#[test]
fn the_mutation_report_has_every_mutant_under_the_status_that_viewers_know() {
    let (project, json) = (Project::measured(CASES), report_of(CASES));
    let viewed = report(&project, &["--mutation-report"]).exits(0).json();
    let file = &viewed["files"]["src/lib.rs"];
    assert_eq!(file["source"], project.read("src/lib.rs"));
    assert_eq!(list(&file["mutants"]).len(), list(&json["mutants"]).len());
    for (theirs, ours) in list(&file["mutants"]).iter().zip(list(&json["mutants"])) {
        let status = match text(&ours["status"]) {
            "caught" => "Killed",
            "timeout" => "Timeout",
            "missed" => "Survived",
            "equivalent" => "Ignored",
            other => panic!("the cases have no {other} mutant"),
        };
        assert_eq!(json!([theirs["id"], theirs["status"]]), json!([ours["id"], status]));
        assert_eq!(theirs["location"]["start"], json!({ "line": ours["line"], "column": ours["column"] }));
    }
}

#[test]
fn mutants_change_no_measurement_and_no_later_run_without_them() {
    let project = Project::library(ADULTS);
    let formats = ["--show-all", "--json", "--lcov", "--sarif", "--markdown"];
    let plain_reports = || {
        let stderr = project.pathcov(&["--lib"]).exits(0).stderr;
        assert!(!stderr.contains("mutant"), "{stderr}");
        formats.map(|format| report(&project, &[format]).exits(0).stdout)
    };
    let before = plain_reports();
    assert!(!before.concat().to_lowercase().contains("mutant"), "{before:#?}");

    let mut json = project.json(&["--lib", "--mutants"]);
    for field in ["mutants", "mutant_totals", "unmutated"] {
        json.as_object_mut().unwrap().remove(field).unwrap();
    }
    assert_eq!(json, serde_json::from_str::<Value>(&before[1]).unwrap());
    assert_eq!(plain_reports(), before);
}

#[test]
fn a_damaged_run_is_refused() {
    let project = measured_cases();
    let whole = fs::read(project.path(STORED_RUN)).unwrap();
    for tenths in [2, 5, 9] {
        let position = whole.len() * tenths / 10;
        let mut flipped = whole.clone();
        flipped[position] ^= 0x10;
        for damaged in [&whole[..position], &flipped] {
            project.write(STORED_RUN, damaged);
            report(&project, &["--fail-under-mutants=0"]).exits(2).complains("run.pathcov");
        }
    }
}

#[test]
fn the_first_files_with_mutants_still_open_and_their_ids_still_fit() {
    let project = Project::fixture("formats-1-with-mutants");
    let arguments = ["--run=run.pathcov", "--json", "--baseline=baseline.toml", "--save-baseline=again.toml"];
    let opened = report(&project, &arguments).exits(0);
    assert_eq!(opened.stderr, "");
    assert_eq!(project.read("again.toml"), project.read("baseline.toml"));

    let measured_again = project.json(&["--lib", "--baseline=baseline.toml"]);
    for json in [opened.json(), measured_again] {
        for (function, kind, id, status) in PINNED_MUTANTS {
            let mutant = mutant(&json, function, kind);
            assert_eq!([&mutant["id"], &mutant["status"]], [id, status], "{mutant:#}");
        }
    }
}

/// Users' waivers and baselines contain such ids, so they must never change.
const PINNED_MUTANTS: [(&str, &str, &str, &str); 6] = [
    ("shipping", "condition-true", "mdc7059", "caught"),
    ("shipping", "condition-false", "m53e124", "caught"),
    ("shipping", "boundary", "medb780", "waived"),
    ("total", "stop-after-first-iteration", "mba4909", "missed"),
    ("total", "dropped-statement", "ma7e396", "caught"),
    ("larger", "boundary", "mcdba38", "equivalent"),
];
