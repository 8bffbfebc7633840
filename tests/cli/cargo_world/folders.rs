//! Target folders: who creates them, who cleans them, and what earlier builds have left there.

use super::{CHOICE, manifest, names, report_with};
use crate::project::{Project, span};
use std::fs;
use std::path::Path;

#[test]
fn a_build_folder_on_the_command_line_stays_the_users_and_a_new_target_folder_is_tagged() {
    let project = Project::library(CHOICE);
    project.write("other.toml", format!("build.build-dir = '{}'", project.path("theirs").display()));
    for config in ["--config=build.build-dir='theirs'", "--config=other.toml"] {
        assert_eq!(
            span(&report_with(&project, &[], &["--lib", "-m", "Cargo.toml", config]), "choose"),
            (1, 2)
        );
        assert!(!project.path("theirs").exists());
    }
    assert!(project.read("target/CACHEDIR.TAG").starts_with("Signature: 8a477f597d28d172789f06886806bc55"));
}

/// As Swatinem/rust-cache does before it saves a target folder, if it is told to keep members' builds too.
fn clean_for_the_cache(folder: &Path) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.join("CACHEDIR.TAG").exists() {
            clean_for_the_cache(&path);
        } else if path.is_dir() {
            for inner in fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()) {
                if !["build", ".fingerprint", "deps"].iter().any(|kept| inner.ends_with(kept)) {
                    fs::remove_dir_all(&inner).or_else(|_| fs::remove_file(&inner)).unwrap();
                }
            }
        } else if !path.ends_with("CACHEDIR.TAG") {
            fs::remove_file(path).unwrap();
        }
    }
}

#[test]
fn dependencies_stay_fresh_after_a_ci_caches_cleanup() {
    let project = Project::empty();
    project.write(
        "demo/Cargo.toml",
        manifest("demo", "[dependencies]\nother = { path = \"../other\" }\n[workspace]"),
    );
    project.write("demo/src/lib.rs", CHOICE);
    project.write("other/Cargo.toml", manifest("other", ""));
    project.write("other/src/lib.rs", "");
    let run = || project.pathcov(&["--json", "--lib", "-m", "demo/Cargo.toml"]).exits(0);
    let cold = run().complains("Compiling other").json();
    clean_for_the_cache(&project.path("demo/target"));
    let warm = run().complains("Compiling demo");
    assert!(!warm.stderr.contains("Compiling other"), "{}", warm.stderr);
    assert_eq!(warm.json(), cold);
}

#[test]
fn under_show_env_a_report_holds_no_build_of_an_earlier_script() {
    let source = "pub fn band(x: u8) -> u8 {
            #[cfg(feature = \"wide\")] if x > 9 { return 0 }
            #[cfg(not(debug_assertions))] if x > 7 { return 0 }
            if x > 3 { 1 } else { 2 }
        }
        #[test] fn all() { [1, 5, 8, 10].map(band); }";
    let project = Project::new(&[
        ("Cargo.toml", &manifest("demo", "[features]\nwide = []\n[workspace]")),
        ("src/lib.rs", source),
    ]);
    let report_after = |commands: &str| {
        for arguments in commands.split("; ") {
            project.cargo_under_show_env(arguments).exits(0);
        }
        project.json(&["report"])
    };
    assert_eq!(span(&report_after("test"), "band"), (2, 2));
    assert_eq!(span(&report_after("test -F wide"), "band"), (3, 3));
    // Nothing is compiled this time.
    assert_eq!(span(&report_after("test"), "band"), (2, 2));
    assert_eq!(span(&report_after("test --lib --release"), "band"), (3, 3));
    assert_eq!(names(&report_after("test --lib; test --lib -F wide")).len(), 2);
}
