//! Mutated code changes no file outside the target and temporary folders.

use super::{mutant, statuses, text};
use crate::project::Project;
use std::fs;

const FILES: &str = r#"
use std::fs;

pub fn clean(name: &str) {
    if name.ends_with(".bak") {
        fs::remove_file(name).unwrap();
    }
}

pub fn reset(name: &str, is_wanted: bool) {
    if is_wanted {
        let _ = fs::write(name, "");
    }
}

pub fn save(path: std::path::PathBuf, count: u32) -> String {
    if count > 1 {
        fs::write(&path, "many").unwrap();
    }
    fs::read_to_string(path).unwrap_or_default()
}

pub fn log(count: u32) -> bool {
    fs::write("src/log.txt", "called").unwrap();
    count > 1
}

#[test]
fn spares_other_files() {
    clean("precious.txt");
    reset("src/notes.txt", false);
}

#[test]
fn uses_its_own_folders() {
    for folder in [std::env::temp_dir(), "target".into()] {
        let path = folder.join(format!("saved-{}", std::process::id()));
        let _ = fs::remove_file(&path);
        assert_eq!([1, 2].map(|count| save(path.clone(), count)), ["", "many"]);
        fs::remove_file(path).unwrap();
    }
}

#[test]
fn writes_beside_the_sources() {
    assert_eq!([1, 2].map(log), [false, true]);
}
"#;

#[cfg(target_os = "linux")]
#[test]
fn writes_are_confined_until_effects_are_allowed_and_a_refused_write_is_no_catch() {
    let project = Project::new(&[("src/lib.rs", FILES), ("precious.txt", "kept"), ("src/notes.txt", "kept")]);
    let modified = || fs::metadata(project.path("src/lib.rs")).unwrap().modified().unwrap();
    let modified_before = modified();

    let arguments = ["--lib", "--mutants", "--json", "--", "--test-threads=1"];
    let output = project.pathcov(&arguments).exits(0);
    if !output.stderr.contains("Landlock") {
        let report = output.json();
        assert_eq!([project.read("precious.txt"), project.read("src/notes.txt")], ["kept", "kept"]);
        assert_eq!(statuses(&report, "save"), ["caught"]);
        // Plain `cargo test` would delete the file, and pass.
        for stopped in [mutant(&report, "clean", "condition-true"), mutant(&report, "log", "boundary")] {
            assert_eq!(stopped["status"], "untested");
            assert!(text(&stopped["why"]).contains("--allow-effects"), "{stopped:#}");
        }
    }

    project.write("precious.txt", "kept");
    let report = project.pathcov(&[&["--allow-effects"], &arguments[..]].concat()).exits(0).json();
    assert!(!project.path("precious.txt").exists());
    assert_eq!(project.read("src/notes.txt"), "");
    assert_eq!(mutant(&report, "log", "boundary")["status"], "caught");
    assert_eq!((project.read("src/lib.rs").as_str(), modified()), (FILES, modified_before));
}
