//! `--baseline` and `--save-baseline`.

use super::report;
use crate::project::Project;

#[test]
fn a_baseline_fails_only_what_got_worse_or_is_new() {
    let project = Project::measured_copy("demo");
    report(&project, &["--save-baseline", "base.toml"]).exits(0);
    let saved = project.read("base.toml");
    report(&project, &["--baseline", "base.toml"]).exits(0);

    project.edit("src/lib.rs", "pub fn price", "pub use till::price;\nmod till {\n\npub fn price");
    project.edit("src/lib.rs", "    total\n}", "    total\n}}\npub fn fresh() {}");
    project.edit("src/lib.rs", "assert_eq!(parse_quantity(\"many\"), None);", "");
    let output = project
        .pathcov(&["--lib", "--baseline", "base.toml", "--save-baseline", "base.toml"])
        .exits(1)
        .prints("shop::fresh has 1 gap, but the baseline allows 0")
        .prints("shop::parse_quantity has 3 gaps, but the baseline allows 2")
        .complains("base.toml was not saved");
    let verdict = output.stdout.split_once("Gate missed").unwrap().1;
    assert!(
        verdict.contains("returns early") && !verdict.contains("matches `0`") && !verdict.contains("price"),
        "{verdict}"
    );
    assert_eq!(project.read("base.toml"), saved);

    project.write("pathcov.toml", "[gate]\nbaseline = 'base.toml'");
    report(&project, &[]).exits(1);
    report(&project, &["--save-baseline", "base.toml"]).exits(0);
    report(&project, &[]).exits(0);
}

#[test]
fn a_new_closure_does_not_make_an_old_one_worse() {
    let project = Project::measured_copy("demo");
    let source = "pub fn f(n: Option<u8>) -> u8 { n.unwrap_or_else(|| u8::from(n.is_some())) }\n#[test] fn some() { f(Some(1)); }\n";
    project.write("src/lib.rs", source);
    project.pathcov(&["--lib", "--save-baseline", "base.toml"]).exits(0);
    project.edit("src/lib.rs", "n.unwrap", "n.map(|n| n + 1).unwrap");
    project.pathcov(&["--lib", "--baseline", "base.toml"]).exits(0).prints("untested shop::f::{closure#1}");
}

#[test]
fn a_baseline_of_a_later_format_or_from_a_failed_run_is_refused() {
    let project = Project::measured_copy("gap-reasons");
    report(&project, &["--save-baseline", "base.toml"]).exits(100).complains("since a test failed");
    assert!(!project.path("base.toml").exists());
    project.write("base.toml", "pathcov-baseline = 2\n");
    report(&project, &["--baseline", "base.toml"]).exits(2).complains("it has format 2");
}
