//! Complexity, rank and wording, against the comments in the fixtures.

use crate::project::{Project, fixture_path, function, report_of};
use serde_json::Value;
use std::collections::BTreeSet;

/// Every function must have a comment, and every comment a function.
fn check(fixture: &str, files: &[&str]) {
    let report = report_of(fixture);
    let mut faults = Vec::new();
    for file in files {
        let source = std::fs::read_to_string(fixture_path(fixture).join(file)).unwrap();
        let mut unclaimed: Vec<_> = report["functions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|function| function["file"] == *file)
            .collect();
        for Expectation { name, answer, words } in expectations(&source) {
            let Some(index) =
                unclaimed.iter().position(|function| text(&function["name"]).ends_with(&format!("::{name}")))
            else {
                faults.push(format!("{name} is not reported"));
                continue;
            };
            let function = unclaimed.remove(index);
            if answer_of(function) != answer {
                faults.push(format!(
                    "{name} {}, and not: {answer} ({})",
                    answer_of(function),
                    function["reason"]
                ));
            }
            if words.is_some_and(|words| words != words_of(function)) {
                faults.push(format!("{name} is worded {:?}", words_of(function)));
            }
        }
        faults
            .extend(unclaimed.iter().map(|function| format!("{} should not be reported", function["name"])));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

struct Expectation<'a> {
    name: &'a str,
    answer: &'a str,
    words: Option<BTreeSet<&'a str>>,
}

fn expectations(source: &str) -> Vec<Expectation<'_>> {
    let mut found: Vec<Expectation> = Vec::new();
    let mut lines = source.lines().map(str::trim);
    while let Some(line) = lines.next() {
        let Some(comment) = line.strip_prefix("// ") else { continue };
        if let Some(words) = comment.strip_prefix("words: ") {
            found.last_mut().unwrap().words = Some(words.split("; ").collect());
        } else if let Some(start) =
            ["spans ", "at least ", "is unmeasured"].iter().find_map(|verb| comment.find(verb))
        {
            let next_function =
                || lines.clone().find_map(|line| line.split_once("fn ")?.1.split(['(', '<']).next());
            let name = if start == 0 {
                next_function().unwrap().trim_start_matches("r#")
            } else {
                comment[..start].trim()
            };
            found.push(Expectation { name, answer: &comment[start..], words: None });
        }
    }
    assert!(!found.is_empty());
    found
}

fn answer_of(function: &Value) -> String {
    match (text(&function["status"]), function["exact"] == true) {
        ("unmeasured", _) => "is unmeasured".to_owned(),
        (_, true) => format!("spans {} of {}", function["rank"], function["complexity"]),
        (_, false) => format!("at least {} of {}", function["rank"], function["complexity"]),
    }
}

fn words_of(function: &Value) -> BTreeSet<&str> {
    let steps =
        function["base"].as_array().unwrap().iter().flat_map(|path| path["steps"].as_array().unwrap());
    steps.map(|step| text(&step["text"])).collect()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn each_operand_and_question_mark_is_a_decision() {
    check("constructs", &["src/conditions.rs"]);
}

#[test]
fn each_arm_is_one_outcome_whatever_its_pattern() {
    check("constructs", &["src/patterns.rs"]);
}

#[test]
fn each_iteration_is_a_vector_of_its_own() {
    check("constructs", &["src/loops.rs"]);
}

#[test]
fn calls_never_blend_and_one_cut_short_gives_no_path() {
    check("constructs", &["src/calls.rs"]);
}

#[test]
fn polls_are_joined_only_where_the_pairing_is_forced() {
    check("constructs", &["src/futures.rs"]);
}

#[test]
fn a_macro_is_a_decision_only_if_it_leaves_or_picks_a_block() {
    check("constructs", &["src/macros.rs"]);
}

#[test]
fn each_source_function_is_listed_once_and_test_code_never() {
    check("constructs", &["src/items.rs"]);
}

#[test]
fn well_known_macros_are_measured_or_said_not_to_be() {
    check("macros", &["src/lib.rs"]);
}

#[test]
fn probes_count_the_bodies_that_attribute_macros_rewrite() {
    check("overlay", &["src/attributes.rs"]);
}

#[test]
fn probes_count_the_functions_that_macros_make_of_their_arguments() {
    check("overlay", &["src/arguments.rs"]);
}

#[test]
fn probes_change_no_drop_and_no_place() {
    check("overlay", &["src/behaviour.rs"]);
}

#[test]
fn only_the_function_at_fault_goes_without_probes() {
    check("overlay", &["src/obstacles.rs"]);
}

#[test]
fn probes_that_would_change_an_expansion_are_left_out() {
    check("overlay", &["src/expansions.rs"]);
}

#[test]
fn included_decisions_are_measured_or_said_not_to_be() {
    check("overlay", &["src/included.rs"]);
}

#[test]
fn base_and_missing_paths_add_up() {
    let report = report_of("constructs");
    for function in report["functions"].as_array().unwrap() {
        let number = |field: &str| function[field].as_u64().unwrap() as usize;
        let length = |field: &str| function[field].as_array().unwrap().len();
        assert_eq!(
            (length("base"), length("missing")),
            (number("complexity"), number("complexity") - number("rank") - number("waived")),
            "{function}"
        );
    }
}

#[test]
fn a_function_whose_builds_differ_in_shape_is_listed_for_each() {
    let project = Project::new(&[
        (
            "src/lib.rs",
            "pub fn f(a: bool) -> u8 { #[cfg(test)] if a { return 2 } 1 }\n#[test] fn unit() { assert_eq!(f(true), 2); }",
        ),
        ("tests/outer.rs", "#[test] fn outer() { assert_eq!(demo::f(true), 1); }"),
    ]);
    let report = project.json(&["--tests"]);
    let answers: Vec<_> = report["functions"].as_array().unwrap().iter().map(answer_of).collect();
    assert_eq!(answers, ["spans 1 of 1", "spans 1 of 2"]);
    project.pathcov(&["report"]).prints("with cfg(test)");
}

#[test]
fn a_crate_that_has_std_only_in_its_tests_is_measured() {
    let project = Project::new(&[
        (
            "src/lib.rs",
            r#"#![cfg_attr(not(test), no_std)] #![recursion_limit = "64"]
            macro_rules! constant { ($value:expr) => { pub fn constant() -> u8 { $value } } }
            constant!(1);
            pub fn f(n: u8) -> u8 { match n { 0 => 1, 1 => panic!("one"), _ => 2 } }
            #[test] fn unit() { assert_eq!(f(0), 1); }"#,
        ),
        ("tests/outer.rs", "#[test] fn outer() { assert_eq!(demo::f(2), 2); }"),
    ]);
    let report = project.json(&["--tests"]);
    assert_eq!(answer_of(function(&report, "f")), "spans 2 of 2");
    assert_eq!(answer_of(function(&report, "constant")), "spans 0 of 1");
}

#[test]
fn a_file_that_is_declared_twice_hangs_where_it_is_compiled() {
    let project = Project::new(&[
        (
            "src/lib.rs",
            r#"#[cfg(feature = "off")] mod twice; #[cfg(not(feature = "off"))] pub mod twice;
            #[cfg(test)] #[path = "twice.rs"] mod only_in_tests;
            #[test] fn calls() { twice::inner::f() }"#,
        ),
        ("src/twice.rs", r#"#[path = "inner.rs"] pub mod inner;"#),
        ("src/inner.rs", "pub fn f() {}"),
    ]);
    let report = project.json(&["--lib"]);
    let functions = report["functions"].as_array().unwrap().iter();
    let answers: Vec<_> = functions.map(|function| (text(&function["name"]), answer_of(function))).collect();
    assert_eq!(answers, [("demo::twice::inner::f", "spans 1 of 1".to_owned())]);
}

#[test]
fn the_report_says_which_ranks_are_lower_bounds_and_which_outcomes_earn_no_credit() {
    let report = Project::measured("overlay").pathcov(&["report", "--show-all"]).exits(0);
    let report = report.prints("Base paths  at least ").prints("is a lower bound: ");
    let report = report.prints("rustc's counters cannot see the arm `_`").prints("its own arm");
    assert!(!report.stdout.contains("no test can close this gap"), "{}", report.stdout);
}
