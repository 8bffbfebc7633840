//! The ways in which coverage tools are known to go wrong for their users, one test for each.

#[cfg(unix)]
use crate::cargo_world::write_script;
use crate::cargo_world::{CHOICE, host, names, report_with};
use crate::faults::{processes, verdicts};
use crate::project::{BINARY, Output, Project, files_below, function, report_of, span};
use serde_json::Value;

fn reported() -> Value {
    report_of("field-reports")
}

/// The last step of each missing path: its column and its words.
fn last_steps<'a>(report: &'a Value, name: &str) -> Vec<(u64, &'a str)> {
    let missing = function(report, name)["missing"].as_array().unwrap().iter();
    let steps = missing.map(|path| path["steps"].as_array().unwrap().last().unwrap());
    steps.map(|step| (step["column"].as_u64().unwrap(), step["text"].as_str().unwrap())).collect()
}

#[test]
fn a_call_that_a_panic_cut_short_earns_nothing() {
    assert_eq!(span(&reported(), "after_a_panic"), (0, 2));
}

#[test]
fn a_function_that_loses_its_counters_to_a_macro_is_measured() {
    assert_eq!(span(&reported(), "rewritten"), (1, 2));
}

#[test]
fn the_instantiations_of_a_generic_are_one_function() {
    assert_eq!(span(&reported(), "generic"), (2, 2));
}

#[test]
fn the_test_and_ordinary_builds_are_one_function_and_the_totals_agree() {
    let report = reported();
    assert_eq!(span(&report, "in_both_builds"), (2, 2));
    for field in ["rank", "complexity"] {
        let functions = report["functions"].as_array().unwrap().iter();
        assert_eq!(
            report["totals"][field],
            functions.map(|function| function[field].as_u64().unwrap()).sum::<u64>()
        );
    }
}

#[test]
fn derives_test_modules_assertions_and_unreachable_arms_are_not_required() {
    let report = reported();
    assert_eq!(span(&report, "with_assertions"), (2, 2));
    assert!(!names(&report).iter().any(|name| name.contains("Derived") || name.contains("tests::")));
}

#[test]
fn each_question_mark_is_named_by_its_column() {
    let expected =
        [(26, "`left.parse::<u8>()?` returns early"), (49, "`right.parse::<u8>()?` returns early")];
    assert_eq!(last_steps(&reported(), "two_questions"), expected);
}

#[test]
fn the_missing_side_of_an_if_without_else_is_said_in_words() {
    assert_eq!(last_steps(&reported(), "without_else"), [(8, "`value > 9` is false")]);
}

#[test]
fn columns_after_wide_text_count_characters() {
    assert_eq!(last_steps(&reported(), "after_wide_text"), [(28, "`größe > 1` is true")]);
    Project::measured("field-reports").pathcov(&["report"]).exits(0).prints("\"日本語 🦀\"; if größe > 1");
}

#[test]
fn merged_and_separate_doctests_all_count() {
    assert_eq!(span(&reported(), "documented"), (3, 3));
}

#[test]
fn the_finished_calls_of_a_killed_server_count() {
    assert_eq!(span(&processes(), "in_killed_server"), (2, 2));
}

#[cfg(unix)]
#[test]
fn parent_and_child_of_a_fork_each_finish_their_call() {
    assert_eq!(span(&processes(), "across_fork"), (2, 2));
}

#[test]
fn a_child_with_a_cleared_environment_is_traced_and_leaves_no_file() {
    assert_eq!(span(&processes(), "in_cleared_environment"), (2, 2));
    for file in files_below(&Project::measured("processes").root) {
        let extension = file.extension().unwrap_or_default();
        assert!(extension != "profraw" && extension != "trace", "{}", file.display());
    }
}

#[test]
fn a_shared_library_that_a_test_loads_and_closes_is_traced() {
    assert_eq!(span(&processes(), "in_plugin"), (2, 2));
}

#[cfg(target_os = "linux")]
#[test]
fn a_truncated_trace_is_named_by_its_test_and_the_others_are_kept() {
    let second = "#[test] fn second() { choose(false); }";
    let project = Project::library(&format!("{CHOICE}{second}"));
    write_script(
        &project,
        "cutter",
        r#""$@"; case "$*" in *second) truncate -s 256 "$PATHCOV_TRACE_DIR"/*; esac"#,
    );
    let runner = format!("--config=target.{}.runner='./cutter'", host());
    let output = project.pathcov(&["--json", "--lib", "--isolation=test", &runner]);
    let report = output.exits(0).complains("second: a trace").json();
    assert_eq!((span(&report, "choose"), &function(&report, "choose")["exact"]), ((1, 2), &false.into()));
}

#[test]
fn each_tests_traces_are_deleted_before_the_next_begins() {
    let counts = r#"#[test] fn then_counts() {
        let own = std::path::PathBuf::from(std::env::var("PATHCOV_TRACE_DIR").unwrap());
        let entries = own.parent().unwrap().read_dir().unwrap();
        // On Windows, the files for the test's output have names for as long as they are open.
        assert_eq!(entries.filter(|entry| cfg!(unix) || entry.as_ref().unwrap().path().is_dir()).count(), 1);
    }"#;
    let report = report_with(
        &Project::library(&format!("{CHOICE}{counts}")),
        &[],
        &["--lib", "--test-threads=1", "--isolation=test"],
    );
    assert_eq!(verdicts(&report), [("first", "passed"), ("then_counts", "passed")]);
}

#[test]
fn old_binaries_are_never_read() {
    let project = Project::new(&[
        ("src/lib.rs", CHOICE),
        ("tests/old.rs", "#[test] fn old() { demo::choose(false); }"),
    ]);
    assert_eq!(span(&report_with(&project, &[], &["--tests"]), "choose"), (2, 2));
    std::fs::remove_file(project.path("tests/old.rs")).unwrap();
    assert_eq!(span(&report_with(&project, &[], &["--tests"]), "choose"), (1, 2));
}

#[test]
fn a_second_run_compiles_nothing_and_gives_the_same_answer_despite_build_scripts_and_macros() {
    let project = Project::fixture("cargo-world");
    let [cold, warm] = [(); 2].map(|()| project.pathcov(&["--json", "--tests"]).exits(0));
    assert!(cold.stderr.contains("Compiling") && !warm.stderr.contains("Compiling"), "{}", warm.stderr);
    assert_eq!(cold.json(), warm.json());
}

#[cfg(unix)]
#[test]
fn configured_flags_variables_runner_linker_and_wrapper_all_keep_working() {
    let check = r#"#[test] fn configured() {
        assert!(cfg!(configured));
        assert_eq!(["FROM_CONFIG", "FROM_RUNNER"].map(|name| std::env::var(name).unwrap()), ["a", "b"]);
    }"#;
    let project = Project::library(&format!("#![allow(unexpected_cfgs)]\n{CHOICE}{check}"));
    let config = "[build]\nrustflags = ['--cfg', 'configured']\nrustc-wrapper = './wrapper'\n\
        [env]\nFROM_CONFIG = 'a'\n\
        [target.'cfg(unix)']\nrunner = ['./runner', 'b']\nlinker = './linker'\n";
    project.write(".cargo/config.toml", config);
    let log = |tool: &str| format!("echo \"{tool} $*\" >>'{}'", project.path("log").display());
    write_script(&project, "wrapper", &format!("{}; exec \"$@\"", log("wrapper")));
    write_script(&project, "linker", &format!("{}; exec cc \"$@\"", log("linker")));
    write_script(
        &project,
        "runner",
        &format!("{}; export FROM_RUNNER=$1; shift; exec \"$@\"", log("runner")),
    );
    assert_eq!(span(&report_with(&project, &[], &[]), "choose"), (2, 2));
    let log = project.read("log");
    for (tool, word) in [("wrapper", "instrument-coverage"), ("linker", "/demo-"), ("runner", "doctest")] {
        assert!(log.lines().any(|line| line.starts_with(tool) && line.contains(word)), "{tool} in {log}");
    }
}

#[test]
fn remapped_paths_a_relative_target_folder_and_spaces_give_the_same_report() {
    let plain = Project::library(CHOICE);
    let odd = Project::empty();
    ["Cargo.toml", "src/lib.rs"]
        .iter()
        .for_each(|file| odd.write(&format!("my project/{file}"), plain.read(file)));
    let remaps =
        format!("--remap-path-prefix={}=/build\x1f--remap-path-prefix=src=/sources", odd.root.display());
    let mut command = odd.command(BINARY);
    command.current_dir(odd.path("my project")).env("CARGO_ENCODED_RUSTFLAGS", remaps);
    let report = Output::of(command.env("CARGO_TARGET_DIR", "../out put").arg("--json")).exits(0).json();
    assert_eq!(report, report_with(&plain, &[], &[]));
}

#[test]
fn harness_arguments_are_passed_untouched_and_a_custom_harness_is_one_test() {
    assert!(verdicts(&reported()).contains(&("own_harness", "passed")));
    let project = Project::fixture("field-reports");
    let words = ["--test=own_harness", "--no-report", "--", "--nocapture", "--format", "odd", "two words"];
    project.pathcov(&words).exits(0).complains(r#"["--nocapture", "--format", "odd", "two words"]"#);
    let report = report_with(&project, &[], &["--lib", "tests::", "--", "--skip", "panics"]);
    assert_eq!(verdicts(&report), [("tests::unit", "passed")]);
}

#[test]
fn a_target_without_a_profiler_runtime_is_refused_in_words() {
    for target in ["wasm32-unknown-unknown", "thumbv7em-none-eabi"] {
        let output = Project::library(CHOICE).pathcov(&["--target", target]).exits(2);
        output.complains(target).complains("profiler runtime").complains(&format!("--target {}", host()));
    }
}

#[cfg(unix)]
#[test]
fn a_host_toolchain_without_a_profiler_runtime_is_refused_in_words() {
    let project = Project::library(CHOICE);
    write_script(
        &project,
        "lean-rustc",
        r#"case $1 in --print=target-libdir) echo src ;; *) exec rustc "$@"; esac"#,
    );
    let mut command = project.command(BINARY);
    command.env("RUSTC", project.path("lean-rustc")).env("XDG_CACHE_HOME", project.path("cache"));
    Output::of(&mut command).exits(2).complains("has no profiler runtime");
}

#[test]
fn projects_that_share_a_target_folder_keep_their_own_runs() {
    let target = Project::empty();
    let shared = format!("--target-dir={}", target.root.display());
    let projects =
        [CHOICE.to_owned(), CHOICE.replace("choose", "other")].map(|source| Project::library(&source));
    projects.iter().for_each(|project| drop(report_with(project, &[], &["--lib", &shared])));
    assert_eq!(names(&projects[0].json(&["report", &shared])), ["demo::choose"]);
    assert_eq!(names(&projects[1].json(&["report", &shared])), ["demo::other"]);
}

#[test]
fn an_async_closure_that_loses_its_counters_is_measured() {
    assert_eq!(span(&reported(), "later::{closure#0}"), (0, 2));
}

/// A copy of the fixture that may be changed, and the option that gives it the fixture's run.
fn copy_with_run() -> (Project, String) {
    let run = Project::measured("field-reports").path("target/pathcov/run.pathcov");
    (Project::fixture("field-reports"), format!("--run={}", run.display()))
}

fn gap_ids<'a>(report: &'a Value, name: &str) -> Vec<&'a str> {
    function(report, name)["missing"]
        .as_array()
        .unwrap()
        .iter()
        .map(|gap| gap["id"].as_str().unwrap())
        .collect()
}

#[test]
fn a_setting_makes_the_error_side_of_question_marks_optional() {
    let (project, run) = copy_with_run();
    project.write("pathcov.toml", "format = 1\n[require]\nerror-paths = false\n");
    assert_eq!(span(&project.json(&["report", &run]), "two_questions"), (1, 1));
}

#[test]
fn a_const_fn_that_runs_only_at_compile_time_is_said_to_and_can_be_waived() {
    let (project, run) = copy_with_run();
    let report = reported();
    let why = &function(&report, "at_compile_time")["missing"][0]["why"];
    assert!(why.as_str().unwrap().contains("compile time"), "{why}");
    let waive = ["waive", &run, "--reason=only constants use it"];
    project.pathcov(&[&waive[..], &gap_ids(&report, "at_compile_time")].concat()).exits(0);
    assert_eq!(function(&project.json(&["report", &run]), "at_compile_time")["status"], "full");
}

#[test]
fn ids_waivers_and_baselines_survive_rustfmt_and_moved_code() {
    let functions = [
        "pub fn waived(a:bool,b:u8)->u8{if a&&b>1{1}else{2}}\n",
        "pub fn known(v:Option<u8>)->u8{match v{Some(n)if n>1=>n,_=>0}}\n",
        "#[test]fn runs(){waived(true,2);known(None);}\n",
    ];
    let project = Project::library(&functions.concat());
    let before = report_with(&project, &[], &["--lib"]);
    project.pathcov(&[&["waive", "--reason=never"][..], &gap_ids(&before, "waived")].concat()).exits(0);
    project.pathcov(&["report", "--save-baseline=baseline"]).exits(0);

    project.write("src/lib.rs", [functions[2], "\n// Moved down.\n", functions[1], functions[0]].concat());
    Output::of(project.command("rustfmt").arg("src/lib.rs")).exits(0);
    assert!(project.read("src/lib.rs").contains("if a && b > 1 {\n"));
    let after = report_with(&project, &[], &["--lib", "--baseline=baseline"]);
    assert_eq!(function(&after, "waived")["waived"], 2);
    assert_eq!(gap_ids(&after, "known"), gap_ids(&before, "known"));
    assert_eq!(gap_ids(&after, "known").len(), 2);
}

#[test]
fn explain_names_the_tests_that_reach_a_function() {
    let output = Project::measured("field-reports").pathcov(&["explain", "generic"]).exits(0);
    assert!(
        !output.prints("run by tests::unit").prints("run by integration").stdout.contains("tests::panics")
    );
}

#[test]
fn a_functions_html_page_links_to_the_tests_that_reach_it() {
    let site = Project::empty();
    let folder = format!("--output-dir={}", site.root.display());
    Project::measured("field-reports").pathcov(&["report", "--html", &folder]).exits(0);
    let mut pages = site.path("functions").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let page = pages.find(|name| name.to_str().unwrap().contains("generic")).unwrap();
    let page = site.read(&format!("functions/{}", page.display()));
    let links =
        ["tests-unit", "integration", "tests-panics"].map(|test| page.contains(&format!("../tests/{test}")));
    assert_eq!(links, [true, true, false]);
}
