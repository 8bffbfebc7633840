use super::*;
use crate::changed::test_project::{API, LIB, TestProject, api_binary, measured_functions};
use crate::model::{TestKind, TraceProblem};
use crate::runs::test_runs::{describe_hits, one_decision, run_with};

const LIB_SOURCE: &str = "\
fn add() -> u8 { 1 + 1 }
/// An example.
fn sub() -> u8 { 2 - 2 }
";

const API_SOURCE: &str = "\
#[test] fn adds() { assert_eq!(add(), 2) }
#[test] fn subtracts() { assert_eq!(sub(), 0) }
";

const DOCTEST: &str = "src/lib.rs - sub (line 2)";

fn project() -> TestProject {
    let mut project = TestProject::new(LIB_SOURCE, API_SOURCE);
    project.add_test("api", "adds", &["adds", "add"]);
    project.add_test("api", "subtracts", &["subtracts", "sub"]);
    project.add_test("demo", DOCTEST, &["sub"]);
    project
}

/// A stored run and a new build. A test may change either before it asks for the plan.
struct Scenario {
    run: Run,
    files: EditedFiles,
    functions: Vec<Function>,
    binary: TestBinary,
}

impl Scenario {
    fn new(project: TestProject, file: &str, old: &str, new: &str) -> Scenario {
        let files = project.edit(file, old, new);
        let run = project.stored_run;
        let functions = measured_functions(files.edited.get(LIB).map_or(&run.sources[LIB], |file| &file.new));
        Scenario { run, files, functions, binary: api_binary() }
    }

    fn unedited() -> Scenario {
        Scenario::new(project(), LIB, "", "")
    }

    fn plan(self) -> RerunPlan {
        let library_changed =
            self.files.edited.get(LIB).is_some_and(|file| !file.comparison.edits.is_empty());
        let build = BuildSummary {
            binaries: vec![self.binary],
            difference: CodeDifference {
                outside_test_builds: if library_changed { [1].into() } else { [].into() },
                ..CodeDifference::default()
            },
            files_only_for_tests: [API.to_owned()].into(),
            functions: &self.functions,
            regions: self.functions.iter().map(|function| vec![function.extent]).collect(),
        };
        RerunPlan::from_edits(self.run, self.files, &build).unwrap()
    }

    fn reruns(self) -> Vec<&'static str> {
        ask_about(&self.plan(), &["adds", "subtracts", "doctests"])
    }
}

/// Asks about each test as the harness does, and returns the tests that must run.
fn ask_about(plan: &RerunPlan, tests: &[&'static str]) -> Vec<&'static str> {
    let target = |name: &str, kind| TestTarget { package: "demo".to_owned(), name: name.to_owned(), kind };
    let should_run = |test: &&str| match *test {
        "doctests" => plan.should_run(&target("demo", TestTargetKind::Doctests), None),
        name => plan.should_run(&target("api", TestTargetKind::Libtest), Some(name)),
    };
    tests.iter().copied().filter(should_run).collect()
}

#[test]
fn only_the_tests_that_ran_an_edited_function_run_again() {
    assert_eq!(Scenario::unedited().reruns(), [""; 0]);
    assert_eq!(Scenario::new(project(), LIB, "1 + 1", "2").reruns(), ["adds"]);
    assert_eq!(Scenario::new(project(), LIB, "2 - 2", "0").reruns(), ["subtracts", "doctests"]);
    assert_eq!(Scenario::new(project(), API, "(), 2", "(), 3").reruns(), ["adds"]);
}

#[test]
fn a_new_test_runs() {
    assert_eq!(ask_about(&Scenario::unedited().plan(), &["adds", "new"]), ["new"]);
}

#[test]
fn a_new_module_runs_the_other_tests_of_its_binary_only_if_it_may_affect_them() {
    let with_module = |code| Scenario::new(project(), API, "", code);
    assert_eq!(with_module("mod new { const N: u8 = 1; #[test] fn t() {} }").reruns(), [""; 0]);
    assert_eq!(with_module("mod new { impl Drop for A {} }").reruns(), ["adds", "subtracts"]);

    let mut scenario = with_module("mod new {}");
    scenario.binary.shared_state = Some("the static `CACHE`".to_owned());
    assert_eq!(scenario.reruns(), ["adds", "subtracts"]);
}

#[test]
fn failed_and_flaky_tests_are_never_kept() {
    let mut scenario = Scenario::unedited();
    scenario.run.tests[0].verdict = Verdict::TimedOut;
    scenario.run.tests[1].flaky = true;
    assert_eq!(scenario.reruns(), ["adds", "subtracts"]);
}

#[test]
fn the_tests_of_an_unknown_binary_are_never_kept() {
    let mut scenario = Scenario::unedited();
    scenario.binary.target = "another".to_owned();
    assert_eq!(scenario.reruns(), ["adds", "subtracts"]);
}

#[test]
fn a_test_is_not_kept_if_a_function_that_it_ran_has_another_graph_or_other_regions() {
    let mut scenario = Scenario::unedited();
    scenario.functions[0].flow = Ok(one_decision("other", 1));
    assert_eq!(scenario.reruns(), ["adds"]);

    let mut scenario = Scenario::unedited();
    scenario.run.functions[0].regions.push((Extent::default(), 0));
    assert_eq!(scenario.reruns(), ["adds"]);
}

#[test]
fn shared_state_runs_the_whole_binary_and_a_note_says_why() {
    let mut scenario = Scenario::new(project(), LIB, "1 + 1", "2");
    scenario.binary.shared_state = Some("the static `CACHE`".to_owned());
    let plan = scenario.plan();
    assert_eq!(ask_about(&plan, &["adds", "subtracts", "doctests"]), ["adds", "subtracts"]);
    assert_eq!(plan.notes, ["all tests of `api` run, as they may share the static `CACHE`"]);

    let mut scenario = Scenario::new(project(), API, "", "#[test] fn new() {}\n");
    scenario.binary.shared_state = Some("the static `CACHE`".to_owned());
    assert_eq!(scenario.reruns(), ["adds", "subtracts"]);
}

#[test]
fn an_unknown_macro_in_an_integration_test_runs_its_whole_binary() {
    assert_eq!(Scenario::new(project(), API, "assert_eq!", "unknown!").reruns(), ["adds", "subtracts"]);
}

#[test]
fn doctests_run_if_they_may_read_or_compile_differently() {
    assert_eq!(Scenario::new(project(), LIB, "An example", "Another").reruns(), ["doctests"]);
    assert_eq!(Scenario::new(project(), LIB, "", "fn unheard_of() {}\n").reruns(), ["doctests"]);

    let mut with_no_run = project();
    with_no_run.add_test("demo", "src/lib.rs - add (line 1)", &[]);
    assert_eq!(Scenario::new(with_no_run, LIB, "1 + 1", "2").reruns(), ["adds", "doctests"]);
}

#[test]
fn rustdoc_is_not_started_for_a_crate_that_still_has_no_doctests() {
    let without_doctests = || TestProject::new(LIB_SOURCE, API_SOURCE);
    let plan = Scenario::new(without_doctests(), LIB, "1 + 1", "2").plan();
    assert_eq!(ask_about(&plan, &["doctests"]), [""; 0]);
    let plan = Scenario::new(without_doctests(), LIB, "An example", "Another").plan();
    assert_eq!(ask_about(&plan, &["doctests"]), ["doctests"]);
}

#[test]
fn a_removed_test_is_dropped_and_a_moved_doctest_is_renamed() {
    let scenario = Scenario::new(project(), LIB, "", "\n\n");
    let new_run = run_with(scenario.functions.clone(), &[]);
    let plan = scenario.plan();
    assert_eq!(ask_about(&plan, &["subtracts", "doctests"]), [""; 0]);
    let run = plan.add_kept_tests(new_run);
    assert_eq!(run.kept_tests, 2);
    assert_eq!(describe_hits(&run, 0), [""; 0]);
    assert_eq!(
        describe_hits(&run, 1),
        ["subtracts took [0, 2] x1", "src/lib.rs - sub (line 4) took [0, 2] x1"]
    );
}

#[test]
fn a_run_that_may_have_missed_some_work_runs_every_test() {
    let mut run = run_with([], &["a", BACKGROUND_WORK_GROUP]);
    assert!(require_complete_footprints(&run).is_ok());
    run.tests[1].kind = TestKind::Group;
    assert!(matches!(require_complete_footprints(&run), Err(FullRunReason::ProcessOutlivedItsTest)));
    run.tests[0].trace_problem = Some(TraceProblem::Saved("it was cut off".to_owned()));
    let reason = require_complete_footprints(&run).unwrap_err();
    assert_eq!(reason.to_string(), "the stored run has an incomplete trace of `a`");
}
