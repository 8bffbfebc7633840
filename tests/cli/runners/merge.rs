//! `--partition`, `--save-run` and `merge`.

use super::verdicts;
use crate::project::{Project, span};
use serde_json::{Value, json};

#[test]
fn merged_shards_report_the_same_bytes_as_one_run() {
    let project = Project::fixture("runners");
    let formats = ["--json", "--lcov", "--cobertura", "--sarif", "--markdown", "--output-dir=out"];
    let reports = |arguments: &[&str]| {
        let terminal = project.pathcov(&[arguments, &formats].concat()).exits(100).stdout;
        let files = ["pathcov.json", "lcov.info", "cobertura.xml", "pathcov.sarif", "pathcov.md"];
        (terminal, files.map(|file| project.read(&format!("out/{file}"))))
    };
    let whole = reports(&["--features=strict"]);
    for (share, file) in [("1", "a"), ("2", "b"), ("3", "c"), ("4", "d"), ("4", "d again")] {
        let partition = format!("--partition=hash:{share}/4");
        let shard = ["--features=strict", &partition, "--save-run", file, "--ignore-run-fail"];
        assert!(span(&project.json(&shard), "two_ifs").0 < 3, "one shard ran all the tests");
    }
    assert!(!project.path("target/pathcov/good").exists(), "a shard that passed was kept as a good run");
    assert_eq!(reports(&["merge", "a", "b", "c", "d", "--save-run=all"]), whole);
    assert_eq!(reports(&["report"]), whole);
    assert_eq!(reports(&["report", "--run=all"]), whole);
    assert_eq!(reports(&["merge", "c", "d again", "a", "d", "b", "a"]), whole);
    assert!(!project.pathcov(&["report"]).stderr.contains("partitions"));
    project.pathcov(&["merge", "d", "a"]).complains("of 4 partitions this run has only 1/4, 4/4;");

    project.edit("src/lib.rs", "sum += 2", "sum += 1 + 1");
    project.pathcov(&["--save-run=edited", "--no-report"]).exits(0);
    let refusal = "edited and a were made from different sources; they differ in src/lib.rs";
    project.pathcov(&["merge", "a", "edited"]).exits(2).complains(refusal);
    project.pathcov(&["merge", "a", "Cargo.toml"]).exits(2).complains("Cargo.toml is not a usable saved run");
}

#[test]
fn feature_sets_merge_with_each_shape_and_each_verdict_kept_apart() {
    let project = Project::fixture("runners");
    project.pathcov(&["--save-run=plain", "--no-report"]).exits(0);
    let strict = project.pathcov(&["--save-run=strict", "--features=strict", "--json"]).exits(100).json();
    let merged = project.pathcov(&["merge", "plain", "strict", "--json"]).exits(100).json();
    assert_eq!(project.pathcov(&["merge", "strict", "plain", "--json"]).exits(100).json(), merged);

    let named = |name: &str, field: &str| {
        let functions = merged["functions"].as_array().unwrap().iter();
        let values =
            functions.filter(|function| function["name"] == name).map(|function| function[field].to_string());
        Vec::from_iter(values.collect::<std::collections::BTreeSet<_>>())
    };
    assert_eq!(named("runners::clamp", "complexity"), ["2", "3"]);
    assert_eq!([named("runners::clamp", "key").len(), named("runners::clamp", "variant").len()], [2, 2]);
    assert_eq!(named("runners::limit", "key"), [r#""runners::limit""#, r#""runners::limit#2""#]);
    assert_eq!(span(&merged, "two_ifs"), (3, 3));
    assert_eq!(span(&merged, "sign"), (1, 2), "what the failing build ran earns nothing");

    let verdicts = verdicts(&merged);
    let verdicts = verdicts.as_array().unwrap();
    assert_eq!(verdicts.len(), 6);
    for outcome in ["passed", "failed"] {
        assert!(verdicts.contains(&json!(["tests::fails_if_strict", outcome, false])));
    }
    let failed = |report: &Value| report["failures"][0]["test"].clone();
    assert_eq!(failed(&merged), failed(&strict));
}

#[test]
fn a_panic_keeps_its_place_when_merging_renumbers_the_functions() {
    let project = Project::fixture("runners");
    project.edit("src/lib.rs", "{ -1 } else { 1 }\n}", "{ None.unwrap() } else { 1 }\n}");
    project.pathcov(&["--save-run=plain", "--no-report"]).exits(0);
    project.pathcov(&["--save-run=strict", "--features=strict", "--no-report"]).exits(100);
    let merged = project.pathcov(&["merge", "plain", "strict", "--json"]).exits(100).json();
    assert_eq!(merged["failures"][0]["suspects"][0]["function"], "runners::sign");
}

#[test]
fn a_run_that_replaces_an_unread_one_of_other_tests_names_merge() {
    let project = Project::fixture("runners");
    let warning_of = |arguments: &[&str]| {
        let stderr = project.pathcov(&[&["--lib", "--quiet"], arguments].concat()).exits(0).stderr;
        stderr.lines().find(|line| line.contains("`cargo pathcov merge`")).map(str::to_owned)
    };
    assert_eq!(warning_of(&["--no-report", "both"]), None);
    assert_eq!(warning_of(&["--no-report", "both"]), None, "the same tests ran again");
    let other_features = warning_of(&["--no-report", "both", "--features=strict"]).unwrap();
    assert!(other_features.contains("`cargo pathcov --lib --quiet --no-report both`"), "{other_features}");
    assert!(warning_of(&["--no-report", "neither", "--features=strict"]).is_some());

    project.pathcov(&["report"]).exits(0);
    assert_eq!(warning_of(&["--no-report", "both", "--save-run=saved"]), None, "the last run was reported");
    assert_eq!(warning_of(&["neither"]), None, "the last run was saved");
    assert_eq!(warning_of(&["both"]), None);
}

#[test]
fn shards_become_a_good_run_once_all_are_merged() {
    let project = Project::fixture("runners");
    let has_good_run = || project.path("target/pathcov/good").exists();
    project.pathcov(&["--lib", "--partition=hash:1/2", "--save-run=1", "--no-report"]).exits(0);
    project.pathcov(&["--lib", "--partition=hash:2/2", "--save-run=2", "--no-report"]).exits(0);
    project.pathcov(&["merge", "2"]).exits(0);
    assert!(!has_good_run());
    project.pathcov(&["merge", "1", "2"]).exits(0);
    assert!(has_good_run());
}
