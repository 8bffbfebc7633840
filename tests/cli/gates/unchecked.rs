//! Ways in which a gate could hold on something that it never looked at.

use super::{STORED_RUN, gaps, report};
use crate::project::{BINARY, Output, Project, span};
use std::process::Stdio;

#[test]
fn a_gate_says_when_it_holds_nothing_or_is_not_applied() {
    let project = Project::measured_copy("demo");
    report(&project, &["--require-full-span", "--ignore-filename-regex=."])
        .exits(0)
        .complains("every function is excluded");
    report(&project, &["--baseline=-", "--in-diff=-"]).exits(2).complains("cannot both read standard input");
    project
        .pathcov(&["merge", STORED_RUN, "--no-report", "--require-full-span"])
        .exits(0)
        .complains("applies no gate");

    let workspace = Project::measured_copy("inputs");
    workspace.write("macros/pathcov.toml", "[gate]\nmax-complexity = 1\n");
    report(&workspace, &[])
        .exits(0)
        .complains(&format!("macros{}pathcov.toml is not read", std::path::MAIN_SEPARATOR));
}

#[test]
fn a_run_without_tests_passes_no_gate_and_saves_no_baseline() {
    let project = Project::library("pub fn untested() {}");
    project.pathcov(&["--lib", "--partition=hash:1/2"]).exits(0);
    project.pathcov(&["--lib", "--partition=hash:1/2", "--require-full-span"]).exits(1);
    report(&project, &["--save-baseline=saved.toml"]).exits(4).complains("was not saved, since no test ran");
    assert!(!project.path("saved.toml").exists());
}

#[test]
fn a_percentage_of_nothing_but_unmeasured_functions_is_missed() {
    let source = r#"pub fn hidden(a: bool) -> u8 { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/body.in")) }
        #[test]
        fn t() {}"#;
    let project = Project::new(&[("src/lib.rs", source), ("src/body.in", "if a { 1 } else { 2 }")]);
    let run = |arguments: &[&str]| project.pathcov(arguments);
    run(&["--lib", "--fail-under-paths=90"]).exits(1).prints("none of the gated functions could be measured");
    run(&["report", "--max-complexity=1"])
        .exits(0)
        .complains("skipped 1 unmeasured function, such as demo::hidden");
}

#[test]
fn a_run_over_the_limit_is_refused_by_that_cause() {
    let project = Project::measured_copy("demo");
    let limited = |mib| {
        Output::of(project.command(BINARY).env("PATHCOV_MAX_RUN_MIB", mib).args(["report", "--run=big"]))
    };
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packed, &vec![b' '; 2 << 20]).unwrap();
    project.write("big", packed.finish().unwrap());
    limited("1").exits(2).complains("more than the limit of 1 MiB");
    limited("lots").exits(2).complains("must be a whole number");
    std::fs::File::create(project.path("big")).unwrap().set_len(3 << 30).unwrap();
    report(&project, &["--run=big"]).exits(2).complains("more than the limit of 1024 MiB");
}

fn all_at_once(project: &Project, commands: &[Vec<&str>]) -> Vec<std::process::Output> {
    let start = |arguments| {
        project.command(BINARY).args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
    };
    let children: Vec<_> = commands.iter().map(|arguments| start(arguments).unwrap()).collect();
    children.into_iter().map(|child| child.wait_with_output().unwrap()).collect()
}

#[test]
fn waivers_that_are_added_at_once_are_all_kept() {
    let project = Project::measured_copy("demo");
    let json = project.json(&["report"]);
    let ids = [gaps(&json, "price", "id"), gaps(&json, "parse_quantity", "id")].concat();
    let commands: Vec<_> = ids.iter().map(|id| vec!["waive", id, "--reason=it cannot run"]).collect();
    assert!(all_at_once(&project, &commands).iter().all(|output| output.status.success()));
    assert_eq!(project.read("pathcov.toml").matches("[[waiver]]").count(), 3);
}

#[test]
fn under_show_env_reports_at_once_agree_and_a_deleted_test_earns_nothing() {
    let test = |flag| format!("#[test]\nfn calls() {{ demo::choose({flag}); }}");
    let project = Project::library("pub fn choose(flag: bool) -> u8 { if flag { 1 } else { 2 } }");
    project.write("tests/yes.rs", test(true));
    project.write("tests/no.rs", test(false));
    project.cargo_under_show_env("test --tests").exits(0);
    std::fs::remove_file(project.path("tests/no.rs")).unwrap();
    for output in all_at_once(&project, &vec![vec!["report", "--json"]; 4]) {
        assert_eq!(span(&serde_json::from_slice(&output.stdout).unwrap(), "choose"), (1, 2));
    }
    project.write("tests/yes.rs", test(false));
    report(&project, &[]).exits(2).complains("tests/yes.rs changed");
}
