//! A written test passes wherever it is run, and says nothing of an error's `Debug` text.

use super::{reason_of, report_after};
use crate::project::{Output, Project};

#[test]
fn the_tests_pass_in_another_checkout_with_backtraces_in_release_and_in_any_order() {
    let project = Project::fixture("explore-surroundings");
    let report = report_after(&project, 2000, &["--write"]);
    let written = project.read("tests/explored.rs");
    for wanted in [r#""refused""#, r#""[Some(1), None]""#, r#""Some(None)""#] {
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
