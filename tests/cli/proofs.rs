//! Paths that the code rules out leave the target, and no drawing contradicts the code.

use crate::project::{Project, fixture_path, function, report_of};
use serde_json::Value;

fn texts(steps: &Value) -> Vec<&str> {
    steps.as_array().unwrap().iter().map(|step| step["text"].as_str().unwrap()).collect()
}

/// Each function must have full span and lose no proof, and proves what a `// proves N` above it says, or else nothing.
#[track_caller]
fn check_proofs(fixture: &str, least_functions: usize) {
    let report = report_of(fixture);
    let functions = report["functions"].as_array().unwrap().iter();
    let (mut checked, mut wrong) = (0, Vec::new());
    for own in functions.filter(|own| own["kind"] == "function" && own["file"] != "src/drawings.rs") {
        let source =
            std::fs::read_to_string(fixture_path(fixture).join(own["file"].as_str().unwrap())).unwrap();
        let comment = source.lines().nth(own["line"].as_u64().unwrap() as usize - 2).unwrap().trim();
        let expected = comment.strip_prefix("// proves ").map_or(0, |count| count.parse().unwrap());
        let (proved, status, withdrawn) = (&own["proved"], &own["status"], &own["withdrawn_proofs"]);
        let is_spanned = status == "full" || own["complexity"] == 1;
        if proved != expected || !is_spanned || withdrawn[0] != Value::Null {
            wrong
                .push(format!("{} proves {proved} and is {status}, with {withdrawn} withdrawn", own["name"]));
        }
        let impossible = own["base"].as_array().unwrap().iter().filter(|path| path["impossible"] == true);
        assert_eq!((&own["waived"], proved), (proved, &Value::from(impossible.count())), "{}", own["name"]);
        checked += 1;
    }
    assert!(wrong.is_empty() && checked >= least_functions, "of {checked}: {wrong:#?}");
}

#[test]
fn all_that_no_input_can_take_is_proved_and_nothing_else() {
    check_proofs("proofs", 50);
}

#[test]
fn nothing_is_proved_from_a_namesake_or_past_a_hidden_write() {
    check_proofs("proof-names", 35);
}

#[test]
fn a_proof_gives_its_reason_in_the_words_of_the_source() {
    let report = report_of("proofs");
    let reason = |name| &function(&report, name)["proofs"][0]["reason"];
    assert_eq!(reason("negated"), "`loud` does not change between lines 19 and 21");
    assert_eq!(reason("narrower"), "line 8 is reached only when `n > LIMIT` is true (line 7)");
    assert_eq!(reason("chosen"), "`matches!(moved, Unit::Bits)` (line 34) follows from `small` (line 32)");
}

#[test]
fn a_missing_path_matches_one_value_alike_each_time() {
    let report = report_of("proofs");
    let missing = function(&report, "twice_matched")["missing"].as_array().unwrap();
    assert_eq!(missing.len(), 3);
    for steps in missing.iter().map(|path| texts(&path["steps"]).join("; ")) {
        assert!(!(steps.contains("Small") && steps.contains("Large")), "{steps}");
    }
}

#[test]
fn a_missing_path_holds_the_iteration_that_it_needs() {
    let report = report_of("proofs");
    let missing = function(&report, "any_set")["missing"].as_array().unwrap().iter();
    let mut found = missing
        .map(|path| texts(&path["steps"]))
        .filter(|steps| steps.contains(&"`found` is true"))
        .peekable();
    assert!(found.peek().is_some() && found.all(|steps| steps.contains(&"`item` is true")));
}

#[test]
fn a_tie_lists_the_ways_to_break_it_that_can_run() {
    let report = report_of("proofs");
    let ways = |name| function(&report, name)["missing"][0]["ways"].as_array().unwrap();
    assert_eq!(ways("two_flags").len(), 2);
    assert_eq!(ways("two_limits"), &["`n > 10` is true (line 36) but `n > 20` is false (line 37)"]);
}

#[test]
fn a_setting_turns_proofs_off_and_the_waiver_that_it_then_takes_is_later_noted_as_needless() {
    let project = Project::measured_copy("proofs");
    project.write("pathcov.toml", "[require]\nproofs = false\n");
    let report = project.json(&["report"]);
    assert_eq!(report["totals"]["proved"], 0);
    let id = function(&report, "negated")["missing"][0]["id"].as_str().unwrap();
    project.pathcov(&["report", "--save-baseline", "base.toml"]).exits(0);
    project.pathcov(&["waive", id, "--reason", "one flag"]).exits(0);

    project.edit("pathcov.toml", "proofs = false", "");
    let report = project.json(&["report"]);
    let negated = function(&report, "negated");
    assert_eq!((&negated["waived"], &negated["needless_waivers"][0]), (&Value::from(1), &Value::from(id)));
    (project.pathcov(&["report", "--baseline", "base.toml"]).exits(0))
        .complains(&format!("1 waiver can be removed, since its claim is proved: {id}"))
        .complains("the baseline allows gaps that are now closed or proved impossible");
}

#[test]
fn plan_reports_dead_outcomes_and_repeated_tests() {
    (Project::measured("proofs").pathcov(&["plan"]).exits(0))
        .prints("the branch where `n < LIMIT / 2` is true can never run")
        .prints("`!loud` only repeats an earlier decision: `loud` does not change between lines 19 and 21");
}

#[test]
fn a_merged_run_keeps_only_what_holds_in_every_build() {
    let project = Project::library(
        "#[cfg(feature = \"strict\")] const MOST: u8 = 255;
        #[cfg(not(feature = \"strict\"))] const MOST: u8 = 9;
        pub fn over(n: u8) -> u8 { if n > MOST { 0 } else { 1 } }
        #[test] fn small() { assert_eq!(over(0), 1) }",
    );
    project.write("Cargo.toml", project.read("Cargo.toml") + "\n[features]\nstrict = []\n");
    let proved = |arguments: &[&str]| function(&project.json(arguments), "over")["proved"].clone();
    assert_eq!(proved(&["--features=strict", "--save-run", "strict.run"]), 1);
    assert_eq!(proved(&["--save-run=plain.run"]), 0);
    assert_eq!(proved(&["merge", "strict.run", "plain.run"]), 0);
}

#[test]
fn a_crate_with_a_namesake_of_a_primitive_has_no_proofs() {
    let source = "pub mod u8 { pub const MAX: u8 = 9; }
        pub fn over(n: u8) -> u8 { if n > u8::MAX { 1 } else { 2 } }
        #[test] fn small() { assert_eq!(over(0), 2) }";
    assert_eq!(function(&Project::library(source).json(&["--lib"]), "over")["proved"], 0);
}

#[test]
fn a_generated_file_may_declare_a_namesake_of_the_library() {
    let build = r#"fn main() {
        let module = "pub mod core { pub mod option { pub enum Option { Some, None, Other } } }";
        std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", module).unwrap();
    }"#;
    let source = r#"include!(concat!(env!("OUT_DIR"), "/made.rs"));
        pub fn first(made: core::option::Option) -> u8 {
            let moved = made;
            if moved as u8 == 2 { 1 } else { 2 }
        }
        #[test] fn none() { assert_eq!(first(core::option::Option::None), 2) }"#;
    let report = Project::new(&[("build.rs", build), ("src/lib.rs", source)]).json(&["--lib"]);
    assert_eq!(function(&report, "first")["proved"], 0);
}

#[test]
fn an_edit_to_a_callee_changes_the_proofs_of_its_caller() {
    let project = Project::library(
        "fn is_high(n: u8) -> bool { n > 9 }
        pub fn twice(n: u8) -> u8 { (if n > 5 { 1 } else { 0 }) + if is_high(n) { 2 } else { 0 } }
        #[test] fn runs() { assert_eq!(twice(1), 0) }",
    );
    let proved = || function(&project.json(&["--lib"]), "twice")["proved"].clone();
    assert_eq!(proved(), 0);
    project.edit("src/lib.rs", "n > 9", "n > 5");
    assert_eq!(proved(), 1);
}
