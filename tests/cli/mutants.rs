//! `--mutants`.

mod gates;
mod harm;
mod reports;
mod reruns;
mod verdicts;

use crate::project::{Output, Project};
use serde_json::Value;
use std::collections::BTreeSet;

/// The fixture whose shared run has mutants. Each of its functions has full span.
const CASES: &str = "mutants-cases";

/// A library with three mutants: both forced conditions are caught, and the boundary is missed.
const ADULTS: &str = "pub fn is_adult(age: u32) -> bool {\n    if age >= 18 { return true; }\n    false\n}\n\
                      #[test]\nfn ages() {\n    assert_eq!([5, 40].map(is_adult), [false, true]);\n}\n";

#[test]
fn included_code_is_gated_and_listed_and_code_that_cfg_rules_out_has_no_mutants() {
    let project = Project::library(
        "pub fn size(n: u8) -> u8 { include!(\"size.rs\") }\n\
         pub fn width(mut n: u8) -> u8 {\n    if cfg!(target_os = \"none\") { n += 7; }\n    n\n}\n\
         #[test] fn both() { assert_eq!((size(0), width(1)), (2, 1)); }\n",
    );
    project.write("src/size.rs", "if n > 1 { 1 } else { 2 }\n");
    let json = project.json(&["--lib", "--mutants"]);
    assert_eq!(mutants_of(&json, "width"), Vec::<&Value>::new());
    assert!(text(&json["unmutated"][0]["reason"]).contains("included file"), "{:#}", json["unmutated"]);

    let diff = "--- a/src/size.rs\n+++ b/src/size.rs\n@@ -1 +1 @@\n-2\n+if n > 1 { 1 } else { 2 }\n";
    project.write("change.diff", diff);
    report(&project, &["--in-diff=change.diff"]).exits(1).prints("::size lacks 1");
}

/// A private copy of [`CASES`] and its run, with no settings.
fn measured_cases() -> Project {
    let project = Project::measured_copy(CASES);
    project.write("pathcov.toml", "");
    project
}

fn report(project: &Project, arguments: &[&str]) -> Output {
    project.pathcov(&[&["report"], arguments].concat())
}

#[track_caller]
fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("not a list: {value}"))
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}"))
}

/// The mutants of the function whose path ends in `name`.
fn mutants_of<'a>(report: &'a Value, name: &str) -> Vec<&'a Value> {
    let suffix = format!("::{name}");
    list(&report["mutants"]).iter().filter(|mutant| text(&mutant["function"]).ends_with(&suffix)).collect()
}

/// The first mutant of this kind in the function.
#[track_caller]
fn mutant<'a>(report: &'a Value, function: &str, kind: &str) -> &'a Value {
    let found = mutants_of(report, function).into_iter().find(|mutant| mutant["kind"] == kind);
    found.unwrap_or_else(|| panic!("{function} has no {kind} mutant in {:#}", report["mutants"]))
}

/// The different statuses of the function's mutants, in alphabetical order.
fn statuses<'a>(report: &'a Value, function: &str) -> Vec<&'a str> {
    let statuses = mutants_of(report, function).into_iter().map(|mutant| text(&mutant["status"]));
    Vec::from_iter(BTreeSet::from_iter(statuses))
}

/// A diff that changes the first line of `src/lib.rs` which contains `code`.
fn diff_of_line(project: &Project, code: &str) -> String {
    let source = project.read("src/lib.rs");
    let (number, line) = (1..).zip(source.lines()).find(|(_, line)| line.contains(code)).unwrap();
    format!("--- a/src/lib.rs\n+++ b/src/lib.rs\n@@ -{number} +{number} @@\n-old\n+{line}\n")
}

/// Compares the mutants that start on each line of the files with the comment at its end:
///
/// - `caught` or `caught by TEST`: there are some, and all are caught, by a test whose name contains `TEST`;
/// - `quiet`: none is missed;
/// - `none`: there are none;
/// - any other status: one of them has it.
#[track_caller]
fn check_comments(project: &Project, report: &Value, files: &[&str]) {
    let mut wrong = Vec::new();
    for file in files {
        let mut checked_lines = 0;
        for (number, line) in (1..).zip(project.read(file).lines()) {
            let Some((_, comment)) = line.trim_start().split_once(" // ") else { continue };
            if comment.contains("memory limit") && !cfg!(target_os = "linux") {
                continue;
            }
            let on_line = |mutant: &&Value| mutant["file"] == *file && mutant["line"] == number;
            let mutants = Vec::from_iter(list(&report["mutants"]).iter().filter(on_line));
            if !is_as_expected(&mutants, comment) {
                wrong.push(format!("{file}:{number} should be {comment}: {mutants:#?}"));
            }
            checked_lines += 1;
        }
        assert!(checked_lines > 0, "{file} expects nothing");
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn is_as_expected(mutants: &[&Value], comment: &str) -> bool {
    let has_status = |status: &str| mutants.iter().any(|mutant| mutant["status"] == status);
    match comment.split([' ', ':']).next().unwrap() {
        "caught" => {
            let test = comment.strip_prefix("caught by ").unwrap_or_default();
            let is_caught =
                |mutant: &&Value| mutant["caught_by"].as_str().is_some_and(|name| name.contains(test));
            !mutants.is_empty() && mutants.iter().all(is_caught)
        }
        "quiet" => !has_status("missed"),
        "none" => mutants.is_empty(),
        status => has_status(status),
    }
}
