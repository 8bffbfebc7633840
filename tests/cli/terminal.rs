//! What the terminal report draws, folds and notes, and in which order.

use crate::project::{Project, STORED_RUN, function, report_of};

/// The lines of one function in the report on `fixtures/output`.
fn section(name: &str) -> String {
    let report = Project::measured("output").pathcov(&["report"]).exits(0).stdout;
    let is_its = |section: &&str| section.lines().next().unwrap_or_default().contains(&format!("::{name} "));
    report.split("\n\n").find(is_its).unwrap_or_else(|| panic!("no {name} in:\n{report}")).to_owned()
}

#[test]
fn a_gap_leads_with_its_why_and_folds_what_the_nearest_test_shares() {
    let text = section("freight");
    assert!(text.lines().nth(1).unwrap().ends_with("`zone > 3` is true (line 13) never ran"), "{text}");
    assert!(text.contains("if is_express") && text.contains("3 shared steps not drawn"), "{text}");
    assert!(!text.contains("weight == 0") && !text.contains("is_fragile"), "{text}");
}

#[test]
fn a_step_that_sets_what_the_new_step_tests_is_not_folded() {
    let text = section("surcharge");
    assert!(text.contains("if is_member") && !text.contains("not drawn"), "{text}");
}

#[test]
fn explain_draws_every_step() {
    let text = Project::measured("output").pathcov(&["explain", "freight"]).exits(0).stdout;
    let missing = text.split_once("Missing").unwrap().1;
    assert!(missing.contains("if weight == 0") && missing.contains("if is_fragile"), "{missing}");
}

#[test]
fn an_uncalled_function_takes_a_line_for_each_gap() {
    let text = section("uncalled");
    assert_eq!(text.lines().count(), 3, "{text}");
    assert!(text.contains("the function never ran; it needs a call where `a` is true (line 41)"), "{text}");
    assert!(text.ends_with("a call where `a` is false (line 41)"), "{text}");
}

#[test]
fn a_claim_tells_equal_conditions_apart() {
    let report = report_of("output");
    let id = function(&report, "twice")["missing"][0]["id"].as_str().unwrap();
    let waived = Project::measured_copy("output").pathcov(&["waive", id, "--reason", "one source"]).exits(0);
    waived.prints("(line 29, column 17) exactly when `read()` is").prints("(line 29, column 54)");
}

#[test]
fn a_rank_that_rests_on_one_call_of_many_is_noted_with_its_test() {
    let report = Project::measured("output").pathcov(&["report"]).exits(0);
    report
        .prints("the rank of 1 function rests on")
        .prints("output::rarely: 1 of 2000 calls in many_numbers");
}

#[test]
fn a_tie_that_looks_forced_comes_last_and_a_large_report_leaves_it_out() {
    let project = Project::fixture("output");
    let filler = (0..40).map(|index| format!("pub fn unused_{index}() {{}}\n")).collect::<String>();
    project.write("src/lib.rs", project.read("src/lib.rs") + &filler);
    let short = project.pathcov(&["--lib"]).exits(0).prints("output::freight").stdout;
    assert!(!short.contains("output::twice"), "{short}");
    let all = project.pathcov(&["report", "--show-all"]).exits(0).stdout;
    let last_with_gaps =
        all.lines().rfind(|line| line.starts_with("partial") || line.starts_with("untested"));
    assert!(last_with_gaps.unwrap().contains("output::twice"), "{all}");
}

#[test]
fn a_tie_gives_each_way_to_break_it_and_a_path_the_iteration_that_it_needs() {
    (Project::measured("proofs").pathcov(&["report", "--show-all"]).exits(0))
        .prints("= either: `a` is ")
        .prints("= or: `b` is ")
        .prints("= the only way: `n > 10` is true (line 36) but `n > 20` is false (line 37)")
        .prints("^ in an earlier iteration: true");
}

#[test]
fn proofs_are_counted_apart_from_waivers_and_given_with_their_reasons() {
    const REASON: &str = "`loud` does not change between lines 19 and 21";
    let (project, proved) = (Project::measured("proofs"), &report_of("proofs")["totals"]["proved"]);
    (project.pathcov(&["report", "--show-all"]).exits(0))
        .prints("negated  3 of 4 base paths, 1 proved impossible  src/retests.rs:17\n  proved: ")
        .prints(REASON)
        .prints(&format!("; {proved} more proved impossible\n"));
    for command in ["plan", "explain"] {
        let arguments = [command, "negated", "--run", STORED_RUN];
        let text = project.pathcov(&arguments).exits(0).prints(REASON).stdout;
        assert_eq!(text.matches("impossible, by proof").count(), 1, "{text}");
        assert!(project.json(&arguments).to_string().contains(REASON));
    }
}

#[test]
fn no_stub_is_written_for_an_impossible_path() {
    let project =
        Project::library("pub fn twice(a: bool) -> u8 { (if a { 1 } else { 2 }) + if a { 4 } else { 8 } }");
    assert_eq!(project.pathcov(&["plan", "--skeleton"]).exits(0).stdout.matches("#[test]").count(), 2);
}

/// The prover is led astray by a write that Rust forbids, and that a build without optimization carries out.
#[test]
fn a_proof_that_a_test_contradicts_is_withdrawn_with_a_warning() {
    let project = Project::library(
        "pub fn twice(a: &bool, between: &dyn Fn()) -> u8 {
            let first = if *a { 1 } else { 2 };
            between();
            first + if *a { 4 } else { 8 }
        }
        #[test] fn flips() {
            let flag = std::cell::Cell::new(true);
            assert_eq!(twice(unsafe { &*flag.as_ptr() }, &|| flag.set(false)), 9);
        }",
    );
    let output = project.pathcov(&["--lib", "--html"]).exits(0).complains("flips contradicts this: `*a` is");
    output.complains("fault of cargo-pathcov").prints("twice  1 of 3 base paths  src");
    project.pathcov(&["explain", "twice"]).exits(0).complains("are withdrawn");
    assert!(project.read("target/pathcov/html/index.html").contains("Proof withdrawn in"));
}

#[test]
fn logic_comes_before_start_up_and_logging() {
    let project = Project::library(
        "pub fn logs(a: bool) { if a { eprintln!(\"odd\"); } }
        pub mod startup { pub fn port(a: bool) -> u8 { if a { return 1; } 0 } }
        pub fn adds(a: bool, n: &mut u8) { if a { *n += 1; } }
        pub fn refuses(a: bool) -> Result<(), u8> { if a { return Err(1); } Ok(()) }
        #[test] fn t() { logs(false); startup::port(false); adds(false, &mut 0); refuses(false).unwrap(); }",
    );
    let text = project.pathcov(&["--lib"]).exits(0).stdout;
    let names = Vec::from_iter(
        text.lines().filter_map(|line| line.strip_prefix("partial  demo::")?.split(' ').next()),
    );
    assert_eq!(names, ["refuses", "adds", "startup::port", "logs"]);
}

#[test]
fn the_first_screen_has_eight_items_in_under_80_lines_even_if_gates_are_missed() {
    let body = "(a: u8, b: u8) -> u8 {\nif a > 1 {\nif b > 2 {\nreturn 1;\n}\n}\n0\n}\n";
    let functions = String::from_iter((0..12).map(|index| format!("pub fn f{index}{body}")));
    let calls = String::from_iter((0..12).map(|index| format!("f{index}(0, 0); f{index}(2, 0);")));
    let project = Project::library(&format!("{functions}#[test] fn t() {{ {calls} }}"));
    project.pathcov(&["--lib", "--mutants", "--no-report"]).exits(0);
    for gates in [&[][..], &["--require-full-span", "--max-complexity=1", "--fail-under-mutants=100"]] {
        let text = project.pathcov(&[&["report"], gates].concat()).stdout;
        let items = text.lines().filter(|line| line.starts_with("gap ") || line.starts_with("missed "));
        assert!(text.lines().count() < 80 && items.count() == 8, "{text}");
    }
}
