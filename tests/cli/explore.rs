//! `cargo pathcov explore`.

mod effects;
mod linking;
mod mutants;
mod surroundings;

use crate::project::{BINARY, Output, Project};
use serde_json::Value;
use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

fn list<'a>(report: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> {
    report[name].as_array().unwrap().iter()
}

fn statements(item: &Value) -> String {
    Vec::from_iter(list(item, "statements").map(|line| line.as_str().unwrap())).join(" ")
}

fn rank(project: &Project) -> u64 {
    project.pathcov(&["--json", "--tests"]).exits(0).json()["totals"]["rank"].as_u64().unwrap()
}

fn explore(project: &Project, arguments: &[&str]) -> Output {
    project.pathcov(&[&["explore", "--seed=1", "--cpu-time", "--tests"], arguments].concat())
}

/// The report of a search that tries so many inputs, however long that takes.
fn report_after(project: &Project, inputs: u32, arguments: &[&str]) -> Value {
    let inputs = format!("--inputs={inputs}");
    explore(project, &[&["--time=600", &inputs, "--json"], arguments].concat()).exits(0).json()
}

/// Why the function is left out, or nothing.
fn reason_of<'a>(report: &'a Value, function: &str) -> &'a str {
    let entry = list(report, "left_out").find(|entry| entry["function"] == function);
    entry.map_or("", |entry| entry["reason"].as_str().unwrap())
}

#[test]
fn the_patch_gains_what_is_printed_and_failures_stay_out_of_it() {
    let project = Project::fixture("explore");
    let before = rank(&project);
    let report = report_after(&project, 60_000, &[]);
    assert!(!project.path("tests").exists());

    let patch = report["patch"].as_str().unwrap();
    project.write("found.patch", patch);
    Output::of(project.command("git").args(["apply", "found.patch"])).exits(0);
    Output::of(project.command("cargo").args(["test", "--test=explored"]).env("RUSTFLAGS", "-Dwarnings"))
        .exits(0);
    assert_eq!(report["gaps"]["closed"], rank(&project) - before);
    // All but a recursion that never ends, a result in any order, and two paths with nothing to assert.
    assert_eq!(report["gaps"]["closed"], report["gaps"]["in_reach"].as_u64().unwrap() - 4, "{patch}");
    assert!(list(&report, "tests").all(|test| statements(test).contains("assert")));
    assert!(!patch.contains("any_order") && !patch.contains("nothing_to_see") && !patch.contains("-100"));
    for wanted in [
        r#"assert_eq!(shop::voucher("SPRING-"), None);"#,
        "FailingWriter::after(",
        "tariff.threshold()",
        r#""not free""#,
        "fn shipping_when_is_express_is_true",
    ] {
        assert!(patch.contains(wanted), "no {wanted} in {patch}");
    }

    let finding =
        |one: &Value| format!("{} {} {}", one["kind"].as_str().unwrap(), one["line"], statements(one));
    let findings = Vec::from_iter(list(&report, "findings").map(finding));
    let starts = [
        "contradiction 22 shop::hazards::sign(-100);",
        "crash 19 shop::hazards::depth(77);",
        "hang 1",
        "overflow 8 shop::hazards::with_tax(",
        "panic 4 shop::hazards::initial(",
    ];
    assert_eq!(findings.len(), starts.len(), "{findings:#?}");
    assert!(findings.iter().zip(starts).all(|(finding, start)| finding.starts_with(start)), "{findings:#?}");
    assert!(findings[2].ends_with("rounds(1);"), "{findings:#?}");

    let left_out = list(&report, "left_out")
        .map(|one| format!("{}: {}", one["function"], one["reason"]).replace('"', ""));
    assert_eq!(
        Vec::from_iter(left_out),
        [
            "shop::hazards::has_stock: it can reach files, through `std::fs::read`",
            "shop::hazards::printer: it can reach processes, through `std::process::Command::new`",
            "shop::hazards::has_currency: it can reach the environment, through `std::env::var_os`",
            "shop::hazards::raw: it is an `unsafe fn`",
            "shop::Tariff::tuned: no value of `fn (u8) -> u8` can be made",
        ]
    );
}

#[test]
fn one_function_is_reached_through_its_caller_and_written_where_cargo_finds_it() {
    let manifest = "[package]\nname = \"demo\"\nversion = \"0.0.0\"\nautotests = false\n\n[workspace]\n";
    let source = "pub fn outer(a: u8, b: bool) -> u8 { if b { inner(a) } else { 7 } }\n\
                  fn inner(a: u8) -> u8 { if a == 200 { 1 } else { 0 } }\n";
    let project =
        Project::new(&[("Cargo.toml", manifest), ("src/lib.rs", source), ("tests/explored.rs", "// mine\n")]);
    explore(&project, &["nowhere"]).exits(2).complains("no function is named `nowhere`");
    let output = explore(&project, &["inner", "--write"]).exits(0).complains("2 new tests close 2 of 2 gaps");
    assert_eq!(output.complains("records what the code does today").stdout, "");
    assert_eq!(project.read("tests/explored.rs"), "// mine\n");
    assert!(project.read("tests/explored_2.rs").contains("assert_eq!(demo::outer(200, true), 1);"));
    Output::of(project.command("cargo").args(["test", "--test=explored_2"])).exits(0).prints("2 passed");
}

#[test]
fn an_interrupt_keeps_what_was_found() {
    let project =
        Project::library("pub fn is_root(n: u64) -> u8 { if n.wrapping_mul(n) == 3 { 1 } else { 0 } }");
    let mut command = project.command(BINARY);
    command.args(["explore", "--time=600", "--tests"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap());
    assert!(errors.by_ref().lines().any(|line| line.unwrap().contains("Exploring")));
    std::thread::sleep(std::time::Duration::from_secs(3));
    rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::INT)
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&output.stdout).contains("assert_eq!(demo::is_root(0), 0);"));
}
