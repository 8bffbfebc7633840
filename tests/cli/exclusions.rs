//! The attributes by which other coverage tools leave code out.

use crate::project::Project;

/// Each function whose name starts with `kept` must be reported, and no other.
const ROOT: &str = r#"#![allow(unexpected_cfgs)]
#![cfg_attr(coverage_nightly, feature(coverage_attribute, stmt_expr_attributes))]

#[cfg_attr(coverage_nightly, coverage(off))]
pub fn function(a: bool) -> u8 {
    fn nested() {}
    #[cfg_attr(coverage_nightly, coverage(on))]
    fn kept_nested() {}
    nested();
    kept_nested();
    // pathcov: never a waiver in excluded code is no fault
    if a { 1 } else { 2 }
}

pub fn kept_around_closure(numbers: &[u8]) -> usize {
    numbers.iter().filter(#[cfg_attr(coverage_nightly, coverage(off))] |n| **n > 1 && **n < 9).count()
}

pub struct Meter;

#[cfg_attr(all(coverage_nightly, test), coverage(off))]
impl Meter {
    pub fn method(&self) {}
    #[cfg_attr(coverage_nightly, coverage(on))]
    pub fn kept_method(&self) {}
}

#[cfg_attr(tarpaulin, coverage(off))]
pub trait Provided {
    fn provided(&self) {}
}

pub mod inline {
    #![cfg_attr(coverage_nightly, coverage(off))]
    pub fn inside() {}
}

#[cfg_attr(coverage_nightly, coverage(off))]
pub mod outer;
pub mod by_itself;

#[cfg(not(tarpaulin_include))]
pub fn for_tarpaulin() {}

#[cfg_attr(all(coverage_nightly, target_os = "none"), coverage(off))]
pub fn kept_on_this_system() {}

#[test]
fn calls() {
    function(false);
    kept_around_closure(&[]);
    Meter.kept_method();
    kept_on_this_system();
    outer::taken_back::kept_module();
}
"#;

#[test]
fn coverage_attributes_leave_code_out_of_reports_and_gates() {
    let outer = "#[path = \"elsewhere.rs\"] pub mod inner;\npub mod taken_back;\npub fn in_outer() {}";
    let project = Project::new(&[
        ("src/lib.rs", ROOT),
        ("src/outer.rs", outer),
        ("src/elsewhere.rs", "pub fn in_inner() {}"),
        ("src/outer/taken_back.rs", "#![cfg_attr(coverage_nightly, coverage(on))]\npub fn kept_module() {}"),
        ("src/by_itself.rs", "#![cfg_attr(coverage_nightly, coverage(off))]\npub fn in_file() {}"),
    ]);
    let report = project.json(&["--lib", "--require-full-span"]);
    let functions = report["functions"].as_array().unwrap().iter();
    let mut names = Vec::from_iter(functions.map(|function| function["name"].as_str().unwrap()));
    names.sort();
    let expected = [
        "demo::Meter::kept_method",
        "demo::function::kept_nested",
        "demo::kept_around_closure",
        "demo::kept_on_this_system",
        "demo::outer::taken_back::kept_module",
    ];
    assert_eq!(names, expected);
}
