//! A rerun reads only what was compiled again, and still says what a first run would.

use crate::project::{BINARY, Output, Project, function};
use serde_json::Value;

const BASE: &str = "
pub struct Gauge(pub u8);
impl Gauge { pub fn is_high(&self) -> bool { self.0 > 9 } }
pub fn give_up() -> ! { panic!() }
#[cfg(any())]
mod unbuilt;
";

const USER: &str = "
pub fn twice(n: u8) -> u8 {
    let gauge = base::Gauge(n);
    let mut sum = 0;
    if n > 5 { sum += 1 }
    if gauge.is_high() { sum += 2 }
    sum
}
pub fn checked(n: u8) -> u8 { if n == 0 { base::give_up() } n }
#[test] fn runs() { twice(1); checked(1); }
";

fn workspace() -> Project {
    let manifest = |name| format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n");
    Project::new(&[
        ("Cargo.toml", "[workspace]\nresolver = \"3\"\nmembers = [\"base\", \"user\"]\n"),
        ("base/Cargo.toml", &manifest("base")),
        ("base/src/lib.rs", BASE),
        ("base/src/unbuilt.rs", "const NAME: &str = \"pathcov: first\";\n"),
        ("user/Cargo.toml", &(manifest("user") + "[dependencies]\nbase.path = \"../base\"\n")),
        ("user/src/lib.rs", USER),
    ])
}

/// The report, and the crates whose MIR was read for it.
fn run(project: &Project) -> (Value, Vec<&'static str>) {
    let mut command = project.command(BINARY);
    let output = Output::of(command.env("PATHCOV_LOG", "debug").args(["--lib", "--json"])).exits(0);
    let is_read = |name: &&str| {
        let mut steps = output.stderr.lines().filter(|line| line.ends_with(".mir"));
        steps.any(|line| line.contains(&format!("{}{name}-", std::path::MAIN_SEPARATOR)))
    };
    (output.json(), ["base", "user"].into_iter().filter(is_read).collect())
}

/// Also checks that it equals the report of a run that has nothing cached.
fn rerun(project: &Project) -> Value {
    let (cached, _) = run(project);
    for path in project.built_files() {
        if path.extension().is_some_and(|extension| extension == "inventory" || extension == "proofs") {
            std::fs::remove_file(path).unwrap();
        }
    }
    assert_eq!(run(project), (cached.clone(), vec!["base", "user"]));
    cached
}

#[test]
fn only_what_an_edit_reaches_is_read_again() {
    let project = workspace();
    let (first, _) = run(&project);
    assert_eq!(run(&project), (first, vec![]));
    project.edit("user/src/lib.rs", "gauge.is_high()", "gauge.0 > 9");
    assert_eq!(run(&project).1, ["user"]);
}

#[test]
fn an_edit_elsewhere_changes_the_results_of_a_crate_whose_own_code_is_as_it_was() {
    let project = workspace();
    let (before, _) = run(&project);

    project.edit("base/src/lib.rs", "panic!()", "std::process::exit(1)");
    assert_ne!(function(&rerun(&project), "checked"), function(&before, "checked"));

    // Cargo does not know of this file. The run holds it, since it may have a waiver.
    project.edit("base/src/unbuilt.rs", "first", "second");
    run(&project);
    project.pathcov(&["report"]).exits(0);
}
