//! The script behind the GitHub action. `scripts/check-install.sh` runs those that build the tool.

use crate::project::{BINARY, Output, Project};
use std::path::Path;

/// The step's log, its part of the job's summary, and its outputs.
fn step(project: &Project, arguments: &str) -> (Output, String, String) {
    step_with_inputs(project, arguments, &[])
}

fn step_with_inputs(project: &Project, arguments: &str, inputs: &[(&str, &str)]) -> (Output, String, String) {
    let inherited = std::env::var_os("PATH").unwrap();
    let path =
        Path::new(BINARY).parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&inherited));
    let mut gate = project.command(concat!(env!("CARGO_MANIFEST_DIR"), "/ci/gate"));
    gate.env("PATH", std::env::join_paths(path).unwrap());
    gate.envs(inputs.iter().copied());
    // Cargo would prefer a copy that is installed in its home.
    gate.env("CARGO_HOME", project.path("cargo-home"));
    for (variable, file) in [("GITHUB_STEP_SUMMARY", "summary"), ("GITHUB_OUTPUT", "outputs")] {
        project.write(file, "");
        gate.env(variable, project.path(file));
    }
    (Output::of(gate.args(["the reports", arguments])), project.read("summary"), project.read("outputs"))
}

#[test]
#[ignore = "needs bash"]
fn the_action_gates_the_lines_that_changed_since_its_base() {
    let project = Project::library("pub fn old() {}\n");
    let git = |arguments: &[&str]| {
        let identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
        Output::of(project.command("git").args(identity).args(arguments)).exits(0);
    };
    git(&["init", "--quiet"]);
    git(&["add", "src"]);
    git(&["commit", "--message=Start"]);
    project.write(
        "src/lib.rs",
        "pub fn old() {}\npub fn new(a: u8) -> u8 { a + 1 }\n#[test] fn t() { new(1); }\n",
    );
    git(&["commit", "--all", "--message=Add"]);

    let since_parent = ("PATHCOV_DIFF_BASE", "HEAD^");
    let (log, summary, _) = step_with_inputs(&project, "--lib", &[since_parent]);
    log.exits(0);
    assert!(summary.contains("1 function touched") && summary.contains("**passed**"), "{summary}");
    let (log, ..) =
        step_with_inputs(&project, "--lib", &[since_parent, ("PATHCOV_FAIL_UNDER_MUTANTS", "90")]);
    log.exits(1).prints("Gate missed fail-under-mutants");
    let (log, _, outputs) = step_with_inputs(&project, "--lib", &[("PATHCOV_DIFF_BASE", "absent")]);
    log.exits(2).complains("fetch-depth: 0");
    assert_eq!(outputs, "exit-code=2\n");
}

#[test]
#[ignore = "needs bash"]
fn the_action_ends_as_the_tool_did_and_summarises_only_this_run() {
    let project = Project::library(super::CHOICE);
    let (log, summary, outputs) =
        step(&project, "--lib --sarif # why\n--require-full-span --markdown -- --skip 'no such'");
    log.exits(1);
    assert!(summary.starts_with("## Base paths: ") && summary.contains("choose"), "{summary}");
    let sarif = project.path("the reports/pathcov.sarif");
    assert_eq!(outputs, format!("exit-code=1\nsarif-file={}\n", sarif.display()));

    let (log, summary, outputs) = step(&project, "report --baseline absent.toml");
    log.exits(2).complains("there is no baseline");
    assert!(summary.contains("no report") && !summary.contains("choose"), "{summary}");
    assert_eq!(outputs, "exit-code=2\n");

    let (log, summary, outputs) = step(&project, "merge target/*/run.pathcov --no-report");
    log.exits(0);
    assert_eq!((summary.as_str(), outputs.as_str()), ("", "exit-code=0\n"));
}
