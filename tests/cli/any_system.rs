//! What differs most between systems: ending processes, long paths, and line ends. These tests need no shell.

use crate::project::{BINARY, Project, function, span};
use serde_json::Value;
use std::fs::File;
use std::process::Stdio;
use std::time::{Duration, Instant};

/// The test starts a child that keeps a lock on the file `lock` for as long as it lives.
const HANGING: &str = r#"
    pub fn wait() { std::thread::sleep(std::time::Duration::from_secs(300)) }
    #[test] fn hangs() {
        std::process::Command::new(std::env::current_exe().unwrap()).args(["--ignored", "child"]).status().unwrap();
    }
    #[test] #[ignore] fn child() {
        let lock = std::fs::File::create("lock").unwrap();
        lock.lock().unwrap();
        std::fs::write("began", "").unwrap();
        wait();
    }"#;

/// Its mutants are compiled from a shadow copy, which must have the included file too.
const NESTED: &str = r#"/// ```
/// assert!(demo::inner::either(1, false));
/// ```
pub fn either(a: u8, b: bool) -> bool {
    a > include_str!("../../limit.txt").len() as u8 || a == 1 && !b
}
pub fn sign(a: i8) -> i8 {
    match a { 0 | 1 => 0, 2.. => 1, _ => -1 }
}
"#;

fn nested_files(line_end: &str) -> Project {
    let project = Project::empty();
    for (path, text) in [
        ("Cargo.toml", "[package]\nname = \"demo\"\nedition = \"2024\"\n[workspace]\n"),
        ("limit.txt", "seven"),
        ("src/lib.rs", "pub mod inner;\n"),
        ("src/inner/mod.rs", NESTED),
        ("tests/signs.rs", "#[test]\nfn signs() { assert_eq!([0, 5].map(demo::inner::sign), [0, 1]); }\n"),
    ] {
        project.write(path, text.replace('\n', line_end));
    }
    project
}

#[track_caller]
fn wait_until(is_done: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(200);
    while !is_done() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[track_caller]
fn assert_child_ends(project: &Project) {
    assert!(project.path("began").exists());
    wait_until(|| File::open(project.path("lock")).unwrap().try_lock().is_ok());
}

#[test]
fn a_tests_child_ends_at_the_time_limit_and_when_the_tool_is_killed() {
    let project = Project::library(HANGING);
    let report = project.json(&["--lib", "--timeout=5", "--ignore-run-fail"]);
    let hangs = report["tests"].as_array().unwrap().iter().find(|test| test["name"] == "hangs");
    assert_eq!(hangs.unwrap()["outcome"], "timed-out");
    assert_child_ends(&project);

    std::fs::remove_file(project.path("began")).unwrap();
    let mut tool =
        project.command(BINARY).arg("--lib").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| project.path("began").exists());
    tool.kill().unwrap();
    tool.wait().unwrap();
    assert_child_ends(&project);
}

#[test]
fn checkouts_with_crlf_and_with_lf_have_the_same_names_and_ids_and_their_runs_merge() {
    let (unix, windows) = (nested_files("\n"), nested_files("\r\n"));
    let [with_lf, with_crlf] =
        [&unix, &windows].map(|project| project.json(&["--mutants", "--save-run=saved"]));
    assert_eq!(function(&with_crlf, "sign")["file"], "src/inner/mod.rs");
    assert!(with_crlf["tests"].to_string().contains("src/inner/mod.rs - inner::either (line 1)"));
    assert_ne!(with_crlf["mutants"], Value::Array(Vec::new()));
    for part in ["functions", "tests", "mutants"] {
        assert_eq!(with_lf[part], with_crlf[part], "{part}");
    }

    let runs = [&unix, &windows].map(|project| project.path("saved").display().to_string());
    for project in [&unix, &windows] {
        assert_eq!(project.json(&["merge", &runs[0], &runs[1]])["totals"], with_lf["totals"]);
        project.pathcov(&["report", "--max-complexity=99", "--html"]).exits(0);
        assert!(project.path("target/pathcov/html/index.html").exists());
        project.edit("tests/signs.rs", "5", "6");
        project.pathcov(&["report", "--require-full-span"]).exits(2).complains("tests/signs.rs changed");
    }
}

#[test]
fn a_target_folder_with_a_long_path_and_spaces_works() {
    let project = nested_files("\n");
    // With this, the paths in the shadow copy pass Windows' limit of 260 characters, and those of programs do not.
    let target_dir = ["a long name of a folder"; 4].join("/");
    let report = project.json(&[&format!("--target-dir={target_dir}"), "--mutants"]);
    assert_eq!(span(&report, "sign"), (2, 3));
    assert_ne!(report["mutant_totals"]["caught"], 0);
}

#[cfg(not(target_os = "linux"))]
#[test]
fn explore_says_that_it_needs_linux() {
    Project::library("").pathcov(&["explore"]).exits(2).complains("`explore` runs only on Linux");
}
