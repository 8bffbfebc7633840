//! What differs most between the file systems of users: line ends and long paths.

use crate::project::{Project, files_below, function, span};
use serde_json::Value;

/// Its mutants are compiled from a shadow copy, which must have the included file too.
const NESTED: &str = r#"/// ```
/// assert!(demo::inner::either(1, false));
/// ```
pub fn either(a: u8, b: bool) -> bool {
    a > include_str!("../../limit.txt").len() as u8 || a == 1 && !b
}
pub fn sign(a: i8) -> i8 {
    match a { 0 | 1 => 0, 2.. => 1, _ => -1 }
}
"#;

fn nested_files(line_end: &str) -> Project {
    let project = Project::empty();
    for (path, text) in [
        ("Cargo.toml", "[package]\nname = \"demo\"\nedition = \"2024\"\n[workspace]\n"),
        ("limit.txt", "seven"),
        ("src/lib.rs", "pub mod inner;\n"),
        ("src/inner/mod.rs", NESTED),
        ("tests/signs.rs", "#[test]\nfn signs() { assert_eq!([0, 5].map(demo::inner::sign), [0, 1]); }\n"),
    ] {
        project.write(path, text.replace('\n', line_end));
    }
    project
}

#[test]
fn checkouts_with_crlf_and_with_lf_have_the_same_names_and_ids_and_their_runs_merge() {
    let (unix, windows) = (nested_files("\n"), nested_files("\r\n"));
    let [with_lf, with_crlf] =
        [&unix, &windows].map(|project| project.json(&["--mutants", "--save-run=saved"]));
    assert_eq!(function(&with_crlf, "sign")["file"], "src/inner/mod.rs");
    assert!(with_crlf["tests"].to_string().contains("src/inner/mod.rs - inner::either (line 1)"));
    assert_ne!(with_crlf["mutants"], Value::Array(Vec::new()));
    for part in ["functions", "tests", "mutants"] {
        assert_eq!(with_lf[part], with_crlf[part], "{part}");
    }

    let runs = [&unix, &windows].map(|project| project.path("saved").display().to_string());
    for project in [&unix, &windows] {
        assert_eq!(project.json(&["merge", &runs[0], &runs[1]])["totals"], with_lf["totals"]);
        project.pathcov(&["report", "--max-complexity=99", "--html"]).exits(0);
        assert!(project.path("target/pathcov/html/index.html").exists());
        project.edit("tests/signs.rs", "5", "6");
        project.pathcov(&["report", "--require-full-span"]).exits(2).complains("tests/signs.rs changed");
    }
}

#[test]
fn a_target_folder_with_a_long_path_commas_and_spaces_works_and_can_be_cleaned() {
    let project = nested_files("\n");
    // With this, the paths in the shadow copy pass Windows' limit of 260 characters, and those of programs do not.
    let target_dir = ["a folder, with a comma"; 4].join("/");
    let report = project.json(&[&format!("--target-dir={target_dir}"), "--mutants"]);
    assert_eq!(span(&report, "sign"), (2, 3));
    assert_ne!(report["mutant_totals"]["caught"], 0);
    project.pathcov(&["clean", &format!("--target-dir={target_dir}")]).exits(0);
    assert_eq!(files_below(&project.path(&target_dir)), [project.path(&target_dir).join("CACHEDIR.TAG")]);
}

#[test]
fn a_source_file_with_a_path_of_over_260_characters_is_measured_and_mutated() {
    let file = format!("{}/mod.rs", ["a_long_name_of_a_folder"; 12].join("/"));
    let project = Project::library(&format!(
        "#[path = \"{file}\"] pub mod deep;\n#[test] fn calls() {{ assert!(deep::is_small(1)) }}"
    ));
    project
        .write(&format!("src/{file}"), "pub fn is_small(n: u8) -> bool { if n < 9 { true } else { false } }");
    let report = project.json(&["--lib", "--mutants"]);
    assert_eq!(
        (span(&report, "is_small"), &function(&report, "is_small")["file"]),
        ((1, 2), &format!("src/{file}").into())
    );
    assert_ne!(report["mutant_totals"]["caught"], 0);
    project.pathcov(&["report", "--html"]).exits(0);
}

#[cfg(windows)]
#[test]
fn a_target_folder_that_may_be_too_long_for_programs_is_named() {
    let target_dir = ["a long name of a folder"; 8].join("/");
    nested_files("\n")
        .pathcov(&[&format!("--target-dir={target_dir}")])
        .complains("give a shorter `--target-dir`");
}

#[cfg(not(target_os = "linux"))]
#[test]
fn explore_says_that_it_needs_linux() {
    Project::library("").pathcov(&["explore"]).exits(2).complains("`explore` runs only on Linux");
}
