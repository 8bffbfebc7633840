//! `--changed` runs the tests that an edit can reach, and ends with what a full run gives.

mod odd_edits;

use crate::project::{BINARY, Output, Project, span};
use serde_json::Value;
use std::fs;

const ALL: &str = "clamped doctest four negative nine positive";

/// Each test of the fixture leaves a file with its name. Gives those names too.
fn run(project: &Project, arguments: &[&str]) -> (String, Output) {
    let folder = project.path("target/ran");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let output = project.pathcov(arguments);
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names = Vec::from_iter(names);
    names.sort();
    (names.join(" "), output)
}

#[track_caller]
fn reruns(project: &Project, expected: &str) -> Output {
    let (names, output) = run(project, &["--changed"]);
    assert_eq!(names, expected, "{}\n{}", output.stdout, output.stderr);
    output
}

/// The JSON report, less the mark of `--changed`, and the counts of lines and branches.
fn results(project: &Project) -> (Value, String) {
    let mut report = project.json(&["report"]);
    report.as_object_mut().unwrap().remove("kept_tests");
    (report, project.pathcov(&["report", "--lcov"]).exits(0).stdout)
}

#[test]
fn a_test_reaches_the_functions_that_its_killed_server_was_still_in() {
    let server = r#"fn main() { serve("hello") }
        fn serve(greeting: &str) { println!("{greeting}"); std::thread::sleep(std::time::Duration::from_secs(60)) }"#;
    let test = r#"use std::io::{BufRead, BufReader};
        use std::process::{Command, Stdio};
        #[test]
        fn greets() {
            let mut server = Command::new(env!("CARGO_BIN_EXE_demo")).stdout(Stdio::piped()).spawn().unwrap();
            let greeting = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
            server.kill().unwrap();
            server.wait().unwrap();
            assert_eq!(greeting, "hello");
        }"#;
    let project = Project::new(&[("src/main.rs", server), ("tests/server.rs", test)]);
    project.pathcov(&["--test=server"]).exits(0);
    project.edit("src/main.rs", "hello", "bye");
    project.pathcov(&["--test=server", "--changed"]).exits(100);
}

#[cfg(unix)]
#[test]
fn a_row_of_edits_reruns_what_each_reaches_and_ends_like_a_full_run() {
    let project = Project::fixture("changed");
    reruns(&project, ALL).complains("every test runs, as there is no stored run yet");
    reruns(&project, "").exits(0).prints("6 kept by --changed");

    // A function, which also moves the doctest down.
    project.edit("src/lib.rs", "if n < 0 { -1 }", "if n == 0 {\n 0 } else if n < 0 { -1 }");
    reruns(&project, "negative positive");
    assert_eq!(span(&project.json(&["report"]), "sign"), (2, 3));

    // A new test, which fails, and so runs until it passes.
    let zero = "#[test]\nfn zero() { ran(\"zero\"); assert_eq!(demo::sign(0), 7); }\n#[test]";
    project.edit("tests/api.rs", "#[test]", zero);
    reruns(&project, "zero").exits(100);
    reruns(&project, "zero").exits(100);
    project.edit("tests/api.rs", ", 7)", ", 0)");
    reruns(&project, "zero").exits(0);
    assert_eq!(span(&project.json(&["report"]), "sign"), (3, 3));

    // A helper that has moved since its tests ran. The path that only its old value took loses its credit.
    project.edit("tests/api.rs", "99", "9");
    reruns(&project, "clamped positive");
    assert_eq!(span(&project.json(&["report"]), "clamp"), (1, 2));

    // Only one test made the table, but both read it.
    project.edit("src/lib.rs", "0..4", "0..3");
    reruns(&project, "four nine");

    project.edit("src/lib.rs", "clamp(3), 3", "clamp(30), 10");
    reruns(&project, "doctest");

    // A test goes, a file of tests comes, and the doctest moves.
    project.edit(
        "tests/api.rs",
        "#[test]\nfn negative() {\n    ran(\"negative\");\n    assert_eq!(demo::sign(-5), -1);\n}",
        "",
    );
    project
        .write("tests/more.rs", "#[test] fn more() { std::fs::write(\"target/ran/more\", \"\").unwrap() }");
    project.edit("src/lib.rs", "pub fn sign", "// Three ways.\npub fn sign");
    reruns(&project, "more");
    assert_eq!(project.json(&["report"])["kept_tests"], 6);

    let pieced_together = results(&project);
    assert_eq!(span(&pieced_together.0, "sign"), (2, 3));
    run(&project, &[]).1.exits(0);
    assert_eq!(pieced_together, results(&project));
}

#[test]
fn what_cannot_be_traced_to_a_body_runs_everything_and_says_why() {
    let project = Project::fixture("changed");
    project.edit("Cargo.toml", "[workspace]", "[lib]\ndoctest = false\ntest = false\n[workspace]");
    let runs_all = |why: &str| reruns(&project, &ALL.replace("doctest ", "")).complains(why);
    run(&project, &[]).1.exits(0);
    for (old, new, why) in [
        ("i32 = 10", "i32 = 9", "the constant `LIMIT` changed in src/lib.rs"),
        (
            "n * 2",
            "n + n",
            "the function `twice` changed in src/lib.rs, and it is a `const fn`, which may run at compile time",
        ),
        ("    fn next", "fn count(self) -> usize { 0 }\nfn next", "and existing calls may now resolve to it"),
        (
            "n * n)",
            "{ impl Meters { fn f() {} } n * n })",
            "and its body contains an `impl` or an attribute that can affect other code",
        ),
    ] {
        project.edit("src/lib.rs", old, new);
        runs_all(why);
    }
    project.write("tests/cases.txt", "1");
    runs_all("tests/cases.txt is new");

    let with_variable = Output::of(project.command(BINARY).arg("--changed").env("DEMO_MODE", "1"));
    with_variable.complains("the environment variable DEMO_MODE changed");
    run(&project, &["--changed", "negative"])
        .1
        .complains("the options that choose and run the tests changed");
    project.write("target/pathcov/run.notes.json", "{");
    runs_all("the stored run does not say which test ran what");
}

#[test]
fn a_function_that_a_build_script_runs_reaches_every_test() {
    let manifest = "[package]\nname = \"demo\"\nedition = \"2024\"\n[workspace]\n[build-dependencies]\nbase.path = \"base\"";
    let project = Project::new(&[
        ("Cargo.toml", manifest),
        ("build.rs", "fn main() { println!(\"cargo::rustc-env=SIZE={}\", base::size()) }"),
        ("src/lib.rs", "#[test] fn small() { assert_eq!(env!(\"SIZE\"), \"1\") }"),
        ("base/Cargo.toml", "[package]\nname = \"base\"\nedition = \"2024\""),
        ("base/src/lib.rs", "pub fn size() -> u8 { 1 }"),
    ]);
    let arguments = ["--changed", "--workspace", "--lib"];
    project.pathcov(&arguments).exits(0);
    project.edit("base/src/lib.rs", "1", "2");
    project.pathcov(&arguments).exits(100).complains("every test runs, as the build script in");
}
