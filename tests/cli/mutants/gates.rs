//! `--fail-under-mutants`, and mutants in waivers and baselines.

use super::{ADULTS, CASES, diff_of_line, list, measured_cases, mutant, report, statuses, text};
use crate::project::{Project, report_of};

#[test]
fn the_gate_takes_its_percentage_from_a_flag_a_setting_or_a_scope() {
    let project = measured_cases();
    let totals = &report_of(CASES)["mutant_totals"];
    let [caught, missed, unreached] =
        ["caught", "missed", "unreached"].map(|key| totals[key].as_f64().unwrap());
    let score = 100.0 * caught / (caught + missed + unreached);
    let (below, above) = (format!("{:.2}", score - 0.01), format!("{:.2}", score + 0.01));
    report(&project, &["--fail-under-mutants", &below]).exits(0);
    report(&project, &["--fail-under-mutants", &above]).exits(1).prints("needs 1 more");
    report(&project, &["--fail-under-mutants=101"]).exits(2);

    project.write("pathcov.toml", format!("[gate]\nfail-under-mutants = {above}\n"));
    report(&project, &[]).exits(1);
    report(&project, &["--fail-under-mutants", &below]).exits(0);

    project.write("pathcov.toml", "[[scope]]\nfunctions = ['digits', 'larger']\nfail-under-mutants = 100\n");
    report(&project, &[]).exits(0);
    report(&project, &["--fail-under-mutants", &above]).exits(1);
    project.edit("pathcov.toml", "larger", "discount");
    report(&project, &["--fail-under-mutants", &below]).exits(1).prints("discount");
}

#[test]
fn a_diff_gates_only_the_mutants_on_its_lines() {
    let project = measured_cases();
    for (code, exit_code) in [("previous = Some(c)", 0), ("best.max(run)", 1)] {
        project.write("target/change.diff", diff_of_line(&project, code));
        report(&project, &["--fail-under-mutants=100", "--in-diff=target/change.diff"]).exits(exit_code);
    }
}

#[test]
fn a_gate_fails_on_a_run_that_lacks_its_mutants() {
    let project = Project::measured_copy("demo");
    report(&project, &["--fail-under-mutants=0"]).exits(1).prints("the run was made without --mutants");
    report(&project, &["--mutation-report"]).exits(2).complains("needs a run with mutants");
    project.pathcov(&["waive", "m123456", "--reason=x"]).exits(2).complains("the run has none");

    project.write("src/lib.rs", format!("{ADULTS}pub fn unused(n: u8) -> u8 {{ n + 1 }}\n"));
    project.write("pathcov.toml", "[exclude]\nfunctions = ['unused']\n");
    assert!(statuses(&project.json(&["--lib", "--fail-under-mutants=60"]), "unused").is_empty());
    project.write("pathcov.toml", "");
    report(&project, &["--fail-under-mutants=60"]).exits(1).prints("unused was left out");
    project.pathcov(&["--lib", "--fail-under-mutants=60"]).exits(1).prints("catch 2 of 4");
}

#[test]
fn only_a_mutant_that_is_open_can_be_waived() {
    let (project, json) = (measured_cases(), report_of(CASES));
    let waive = |id: &str| project.pathcov(&["waive", id, "--reason=harmless"]);
    waive(text(&mutant(&json, "is_debt", "boundary")["id"])).exits(2).complains("a test catches");
    waive(text(&mutant(&json, "larger", "boundary")["id"])).exits(2).complains("changes nothing");
    waive("m000000").exits(2).complains("no mutant has the id");
    waive("m").exits(2);
    assert_eq!(project.read("pathcov.toml"), "");

    let misses = list(&json["mutants"]).iter().filter(|mutant| mutant["status"] == "missed");
    let ids = Vec::from_iter(misses.map(|mutant| text(&mutant["id"])));
    project.pathcov(&[&["waive", "--reason=harmless"], &ids[1..]].concat()).exits(0);
    report(&project, &["--fail-under-mutants=100"]).exits(1).prints(ids[0]);
    waive(ids[0]).exits(0);
    waive(ids[0]).exits(0).prints("waived already");
    assert_eq!(project.json(&["report", "--fail-under-mutants=100"])["mutant_totals"]["waived"], ids.len());
}

#[test]
fn a_waiver_survives_formatting_and_fails_once_it_is_disproved_or_stale() {
    let project = Project::library(ADULTS);
    let json = project.json(&["--lib", "--mutants"]);
    project
        .pathcov(&["waive", text(&mutant(&json, "is_adult", "boundary")["id"]), "--reason=harmless"])
        .exits(0);
    let run_with = |source: String| {
        project.write("src/lib.rs", source);
        project.pathcov(&["--lib", "--fail-under-mutants=100"])
    };
    run_with(format!("// Ages.\n{}", ADULTS.replace("age >= 18", "age\n>=18"))).exits(0);
    run_with(ADULTS.replace("40", "18")).exits(1).prints("is disproved by ages, which catches the mutant");
    run_with(ADULTS.replace(">= 18", "> 5")).exits(1).prints("matches nothing");
    run_with("pub fn one() -> u8 { 1 }\n#[test] fn counts() { assert_eq!(one(), 1); }\n".to_owned())
        .exits(1)
        .prints("matches nothing");
}

#[test]
fn a_baseline_implies_mutants_and_fails_a_lost_assertion() {
    let project = Project::library(ADULTS);
    project.pathcov(&["--lib", "--mutants", "--save-baseline=base.toml"]).exits(0);
    let saved = project.read("base.toml");
    report(&project, &["--baseline=base.toml"]).exits(0);

    project.write("src/lib.rs", ADULTS.replace("age >=", "years >=").replace("age:", "years:"));
    project.pathcov(&["--lib", "--baseline=base.toml"]).exits(0);
    project.write("src/lib.rs", ADULTS.replace("assert_eq!", "let _ = "));
    project.pathcov(&["--lib", "--baseline=base.toml"]).exits(1).prints("is_adult has 2 uncaught mutants");

    project
        .pathcov(&["--lib", "--save-baseline=base.toml"])
        .complains("it lists mutants and the run has none");
    assert_eq!(project.read("base.toml"), saved);
    report(&project, &["--baseline=base.toml"]).exits(1).prints("without --mutants");
}
