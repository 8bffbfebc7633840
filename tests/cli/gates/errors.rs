//! Errors that the workspace makes, against those that it passes on from a dependency.

use super::report;
use crate::project::Project;
use std::collections::BTreeSet;

/// Each function has one `?` whose error no test causes. It leaves the target only if the name starts with `passes_`.
const SOURCE: &str = r#"
use std::io::{self, Read};
type Outcome = Result<(), Box<dyn std::error::Error>>;
#[derive(Debug)] pub struct Own(pub io::Error);
pub struct Email;
impl std::str::FromStr for Email {
    type Err = std::num::ParseIntError;
    fn from_str(_: &str) -> Result<Email, Self::Err> { Ok(Email) }
}
fn read(_: &str) -> io::Result<()> { Ok(()) }
pub fn passes_parse() -> Outcome { "1".parse::<u32>()?; Ok(()) }
pub fn passes_file() -> Outcome { std::fs::read("Cargo.toml")?; Ok(()) }
pub fn passes_wrapped() -> Result<(), Own> { std::fs::File::open("Cargo.toml").map_err(Own)?; Ok(()) }
pub fn passes_variable() -> Outcome { let number = "1".parse::<u32>(); number?; Ok(()) }
pub fn missing_value() -> Outcome { Some(1).ok_or("none")?; Ok(()) }
pub fn missing_value_as_io_error() -> Outcome { Some(1).ok_or(io::Error::other("none"))?; Ok(()) }
pub fn own_function() -> Outcome { read("Cargo.toml")?; Ok(()) }
pub fn own_type() -> Outcome { "1".parse::<Email>()?; Ok(()) }
pub fn generic(mut input: impl Read) -> Outcome { input.read(&mut [])?; Ok(()) }
pub fn given(result: io::Result<()>) -> Outcome { result?; Ok(()) }
pub fn option() -> Option<u8> { 1_u8.checked_add(std::hint::black_box(1))?; None }
pub fn displays(value: &dyn std::fmt::Display) -> Outcome { use std::fmt::Write; write!(String::new(), "{value}")?; Ok(()) }
pub fn prints(value: std::fmt::Arguments) -> Outcome { use io::Write; io::sink().write_fmt(value)?; Ok(()) }
#[test] fn all() {
    let _ = (displays(&1), prints(format_args!("1")));
    let _ = (passes_parse(), passes_file(), passes_wrapped(), passes_variable(), missing_value(), own_function());
    let _ = (missing_value_as_io_error(), own_type(), generic(io::empty()), given(Ok(())), option());
}"#;

#[test]
fn only_an_error_that_is_known_to_be_passed_on_leaves_the_target_and_such_errors_rank_last() {
    let project = Project::library(SOURCE);
    project.write("pathcov.toml", "[require]\nproofs = false");
    let text = project.pathcov(&["--lib", "--show-all"]).exits(0).stdout;
    assert!(text.find("demo::missing_value ").unwrap() < text.find("demo::passes_parse").unwrap(), "{text}");

    let with_gaps = |setting: &str| {
        project.write("pathcov.toml", format!("[require]\nproofs = false\nerror-paths = {setting}"));
        let json = project.json(&["report"]);
        let partial = json["functions"].as_array().unwrap().iter().filter(|each| each["status"] != "full");
        BTreeSet::from_iter(partial.map(|each| each["name"].as_str().unwrap().to_owned()))
    };
    let mut own = with_gaps("true");
    assert_eq!(own.len(), 13);
    own.retain(|name| !name.starts_with("demo::passes_"));
    assert_eq!(with_gaps("'own'"), own);
    assert!(with_gaps("false").is_empty());

    project.write("pathcov.toml", "[require]\nerror-paths = 'mine'");
    report(&project, &[]).exits(2).complains("expected true, false or \"own\"");
}

#[test]
fn an_error_of_another_member_is_the_workspaces_own_and_a_report_can_choose_members() {
    let package = |name: &str| format!("[package]\nname = '{name}'\nversion = '0.1.0'\nedition = '2021'\n");
    let project = Project::new(&[
        ("Cargo.toml", &(package("demo") + "[dependencies]\nrules.path = 'rules'\n[workspace]")),
        (
            "src/lib.rs",
            "pub fn f() -> std::io::Result<()> { rules::check()?; Ok(()) }\n#[test] fn t() { f().unwrap() }",
        ),
        ("rules/Cargo.toml", &package("rules")),
        ("rules/src/lib.rs", "pub fn check() -> std::io::Result<()> { Ok(()) }"),
        ("pathcov.toml", "[require]\nerror-paths = 'own'\nproofs = false"),
    ]);
    project.pathcov(&["--lib", "--require-full-span"]).exits(1);
    report(&project, &["-p", "rules"]).exits(2).complains("the run has no function of rules");
    project.pathcov(&["--lib", "--workspace", "--require-full-span"]).exits(1);

    report(&project, &["--require-full-span", "--workspace"]).exits(1).prints("rules::check");
    report(&project, &["--require-full-span", "-p", "rules"]).exits(0);
    report(&project, &["--require-full-span", "--workspace", "--exclude", "demo"]).exits(0);
    report(&project, &["-p", "nothing"]).exits(2).complains("`nothing` matches no package");
    report(&project, &["--all-features"]).exits(2).complains("--llvm-cov-json");
}
