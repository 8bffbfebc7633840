//! A written test passes wherever it is run, and says nothing of an error's `Debug` text.

use super::{reason_of, report_after};
use crate::project::{Output, Project};

#[test]
fn the_tests_pass_in_another_checkout_with_backtraces_in_release_and_in_any_order() {
    let project = Project::fixture("explore-surroundings");
    let report = report_after(&project, 2000, &["--write"]);
    let written = project.read("tests/explored.rs");
    for wanted in [r#""refused""#, r#"[Ok(1), Err("refused")]"#, "check_next(false).unwrap().err()"] {
        assert!(written.contains(wanted), "no {wanted} in {written}");
    }
    for unwanted in ["DEBUG TEXT", "ParseIntError", "has_backtrace", "debug_build", "templates"] {
        assert!(!written.contains(unwanted), "{unwanted} in {written}");
    }
    assert!(!(written.contains("is_loud") && written.contains("turn_up")), "{written}");
    assert!(reason_of(&report, "<demo::Refusal as std::fmt::Debug>::fmt").contains("error's `Debug` text"));

    let elsewhere = Project::fixture("explore-surroundings");
    elsewhere.write("tests/explored.rs", written);
    let mut cargo = elsewhere.command("cargo");
    Output::of(cargo.args(["test", "--release", "--test=explored"]).env("RUST_BACKTRACE", "full")).exits(0);
}

#[test]
fn the_tests_pass_without_cfg_coverage_and_without_default_features() {
    let project = Project::library(
        r#"pub fn limit(is_large: bool) -> u8 { if !is_large { 1 } else if cfg!(coverage) { 20 } else { 30 } }
        #[cfg(feature = "extra")]
        pub fn extra(is_on: bool) -> u8 { if is_on { 4 } else { 5 } }"#,
    );
    project.edit("Cargo.toml", "[workspace]", "[features]\ndefault = ['extra']\nextra = []\n[workspace]");
    report_after(&project, 200, &["--write"]);
    let written = project.read("tests/explored.rs");
    assert!(written.contains("limit(true), 30") && written.contains("extra(true), 4"), "{written}");
    Output::of(project.command("cargo").args(["test", "--test=explored"])).exits(0).prints("4 passed");
    Output::of(project.command("cargo").args(["test", "--test=explored", "--no-default-features"])).exits(0);
}
