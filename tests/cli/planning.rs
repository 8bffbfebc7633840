//! `cargo pathcov plan` and `cargo pathcov explain`.

use crate::project::{Output, Project, function};
use itertools::Itertools;
use serde_json::{Value, json};

const STORED_RUN: &str = "--run=target/pathcov/run.pathcov";

fn measured(arguments: &[&str]) -> Output {
    Project::measured("planning").pathcov(&[arguments, &[STORED_RUN]].concat())
}

fn each(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[test]
fn a_plan_needs_no_test_and_finds_exactly_the_marked_flaws() {
    let project = Project::fixture("planning");
    project.edit(
        "src/lib.rs",
        "#[cfg(test)]\nmod tests {",
        "#[cfg(test)]\nmod tests {\n    compile_error!(\"built\");",
    );
    let plans = project.json(&["plan"]);
    assert_eq!(
        each(&function(&plans, "total")["base"], "lap"),
        json!([null, ["19a", "20a"], ["19a", "20b"]])
    );

    let source = project.read("src/flawed.rs");
    let marked =
        (1..).zip(source.lines()).filter_map(|(line, text)| Some((line, text.split_once(" // ")?.1)));
    let marked = marked.map(|(line, kind)| json!(["src/flawed.rs", line, kind])).collect_vec();
    let found = plans["flaws"]
        .as_array()
        .unwrap()
        .iter()
        .map(|flaw| json!([flaw["file"], flaw["line"], flaw["kind"]]));
    assert_eq!((marked.len(), found.collect_vec()), (8, marked));
}

#[test]
fn a_functions_plan_has_its_parts_and_its_base_in_source_words() {
    let plan = measured(&["plan", "total"]).exits(0).prints("complexity 3").prints("1 + 2 = 3 ✓");
    plan.prints("loop at lines 19–22").prints("(19a 20b) 19b").prints("↻ 20b  `price > 100` is false");
    let flaw = "`!text.is_empty()` is false can never run: `text.is_empty()` does not change between lines 26 and 29";
    measured(&["plan", "after_guard"])
        .exits(0)
        .prints(flaw)
        .prints("--> src/flawed.rs:29:8")
        .prints("1 design flaw ");
}

#[test]
fn many_functions_get_an_overview() {
    let overview = measured(&["plan"]).exits(0).prints("The most complex functions").prints("warning[jump]");
    assert!(!overview.stdout.contains("Base paths"));
    measured(&["plan", "--show-all"]).exits(0).prints("`is_night` is false");
}

#[test]
fn a_function_over_the_limit_is_told_what_to_split_off() {
    let advice = "complexity 3 is over the limit of 2; splitting off the block at lines 8–10 would leave 2";
    measured(&["plan", "planning::fare", "--max-complexity=2"]).exits(0).prints(advice);
    measured(&["plan", "planning::fare", "--max-complexity=3"]).exits(0).prints("No design flaws");
}

#[test]
fn a_function_is_found_by_the_end_of_its_path_or_by_a_line() {
    for (wanted, name) in [
        ("sound::fare", "planning::sound::fare"),
        ("crate::fare", "planning::fare"),
        ("Meter::default", "planning::<Meter<T> as Default>::default"),
        ("src/lib.rs:9", "planning::fare"),
        ("./src/lib.rs:21:13", "planning::total"),
        ("sound.rs:5", "planning::sound::fare"),
    ] {
        assert_eq!(measured(&["explain", wanted, "--json"]).exits(0).json()["name"], name);
    }
    measured(&["plan", "fare"]).exits(2).complains("could be 2 functions").complains("src/sound.rs:5");
    measured(&["plan", "totl"]).exits(2).complains("the nearest are:\n  planning::total  src/lib.rs:17");
    measured(&["plan", "src/lib.rs:16"]).exits(2).complains("no function is at src/lib.rs:16");
    measured(&["plan", "--dot"]).exits(2).complains("a diagram shows one function");
}

#[test]
fn a_functions_paths_are_rejected_and_handed_in_by_their_printed_names() {
    let plan = |arguments: &[&str]| measured(&[&["plan", "--json"], arguments].concat()).exits(0).json();
    let replaced = plan(&["planning::fare", "--reject", "8a 11a"]);
    assert_eq!(
        each(&replaced["functions"][0]["substitution"]["substitutes"], "edges"),
        json!([["8b", "11b"]])
    );

    let own = plan(&["total", "--path", "19a 20b 19a 20b 19b", "--path", "19b"]);
    let found = &own["functions"][0]["assessment"];
    assert_eq!((&found["rank"], each(&found["paths"], "dependent")), (&json!(2), json!([false, true])));
    assert_eq!(each(&found["short"], "text"), json!(["block at lines 20–22"]));
}

#[test]
fn stubs_compile_and_after_a_run_are_for_the_missing_paths_only() {
    let project = Project::fixture("planning");
    let stubs = project.pathcov(&["plan", "--skeleton"]).exits(0).prints("fn fare_path_3() {");
    let stubs = stubs.prints("    // line 20, in one iteration: `price > 100` is true\n").stdout;
    project.write("stubs.rs", &stubs);
    Output::of(project.command("rustc").args(["--test", "--emit=metadata", "-Dwarnings", "stubs.rs"]))
        .exits(0);

    let stubs = |name| project.pathcov(&["plan", name, "--skeleton"]).exits(0);
    project.pathcov(&["--no-report", "--lib"]).exits(0);
    assert_eq!(stubs("total").prints("fn total_missing_").stdout.matches("#[test]").count(), 1);
    stubs("planning::fare").prints("No path is left to test");
    project.edit("src/lib.rs", "300;", "301;");
    assert_eq!(stubs("total").complains("stale").stdout.matches("#[test]").count(), 3);
}

#[test]
fn explain_gives_a_base_path_that_never_ran_as_a_sum_of_those_that_did() {
    let text = Project::measured("planning").pathcov(&["explain", "planning::fare"]).exits(0);
    text.prints("8a 11a   spanned: P1 + P2 + P3").prints("run by tests::children_pay_less");
}

#[test]
fn explain_lists_iterations_calls_cut_short_and_gaps() {
    let found = measured(&["explain", "total", "--json"]).exits(0).json();
    let observed = &found["observed"];
    assert_eq!(each(observed, "kind"), json!(["path", "cycle", "cut"]));
    assert_eq!(
        (each(observed, "count"), each(observed, "credited")),
        (json!([1, 3, 1]), json!([true, true, false]))
    );
    assert_eq!(each(&observed[2]["tests"], "name"), json!(["tests::one_price_is_fatal"]));
    assert_eq!(each(&found["base"], "sum"), json!([["P1"], null, ["I1"]]));
    assert_eq!(each(&found["missing"], "lap"), json!([["19a", "20a"]]));
    measured(&["explain", "total"])
        .exits(0)
        .prints("Calls cut short")
        .prints("not spanned")
        .prints("pathcov waive");
    measured(&["explain", "tone"]).exits(0).prints("No test called this function");
}

#[test]
fn a_functions_diagram_asks_its_conditions() {
    measured(&["plan", "total", "--mermaid"])
        .exits(0)
        .prints("{{\"price #62; 100\"}}")
        .prints("|\"next item\"|");
    measured(&["explain", "total", "--plantuml"]).exits(0).prints("[price > 100\\n→ true]");
    measured(&["explain", "tone", "--svg"]).exits(0).prints("&lt;/script");

    let folder = Project::empty();
    let file = folder.path("tone.dot");
    measured(&["plan", "tone", "--dot", "--output-path", file.to_str().unwrap()]).exits(0);
    assert_eq!(folder.json(&["graph", "tone.dot"])["complexity"], 5);
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_a_functions_diagram() {
    let folder = Project::empty();
    folder.write("tone.dot", measured(&["plan", "tone", "--dot"]).exits(0).stdout);
    Output::of(folder.command("dot").args(["-Tsvg", "tone.dot"])).exits(0).prints("&lt;/script&gt;");
}

#[test]
fn the_settings_give_the_ceiling_and_the_waivers() {
    let project = Project::library(
        "pub fn pick(a: Option<u8>, b: Option<u8>, is_long: bool) -> Option<u8> {
            let first = if is_long {
                a?.checked_add(b?)?
            } else {
                a?
            };
            first.checked_add(1)
        }
        pub fn never(n: u8) -> u8 { if n > 9 { 1 } else { 2 } }
        #[test]
        fn small() { assert_eq!(never(1), 2) }",
    );
    project.write("pathcov.toml", "[gate]\nmax-complexity = 5\n");
    project.pathcov(&["--no-report", "--lib"]).exits(0);
    let advice =
        "over the limit of 5; splitting off the branch where `is_long` is true (line 2) would leave 4";
    project.pathcov(&["plan", "pick", STORED_RUN]).exits(0).prints(advice);
    project.write(
        "pathcov.toml",
        "[gate]\nmax-complexity = 5\n[[scope]]\nfunctions = 'pick'\nmax-complexity = 6\n",
    );
    project.pathcov(&["plan", "pick", STORED_RUN]).exits(0).prints("No design flaws");

    let gap = project.json(&["explain", "never"])["missing"][0]["id"].clone();
    project.pathcov(&["waive", gap.as_str().unwrap(), "--reason", "inputs are digits"]).exits(0);
    project.pathcov(&["explain", "never"]).exits(0).prints("Waivers").prints("reason: inputs are digits");
}

#[test]
fn functions_that_share_a_name_are_told_apart_by_a_number() {
    let project = Project::library(
        "pub fn outer(n: u8) -> u8 {
            ({ fn inner() -> u8 { 1 } inner() }) + { fn inner(n: u8) -> u8 { if n > 1 { 2 } else { 3 } } inner(n) }
        }",
    );
    project.pathcov(&["plan", "inner"]).exits(2).complains("inner#1  src").complains("inner#2  src");
    project.pathcov(&["plan", "inner#1"]).exits(0).prints("complexity 1");
    project.pathcov(&["plan", "inner#2"]).exits(0).prints("complexity 2");
}

#[test]
fn a_control_character_in_a_condition_does_not_reach_the_terminal() {
    let project =
        Project::library("pub fn rings(text: &str) -> u8 { if text == \"\x1b[2J\x07\" { 1 } else { 2 } }");
    project.pathcov(&["plan", "rings"]).exits(0).prints("`text == \"\u{fffd}[2J\u{fffd}\"` is true");
}
