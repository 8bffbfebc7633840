//! A stored run speaks only for the inputs that it had.

use super::{STORED_RUN, report};
use crate::project::{BINARY, Output, Project, fixture_path};
use std::fs;
use std::time::{Duration, SystemTime};

const GATE: &str = "--require-full-span";

/// Makes the gate's complaint, and undoes the change. `None` removes the file.
#[track_caller]
fn assert_stale_after(project: &Project, file: &str, text: Option<&str>, complaint: &str) {
    let before = fs::read(project.path(file));
    match text {
        Some(text) => project.write(file, text),
        None => fs::remove_file(project.path(file)).unwrap(),
    }
    report(project, &[GATE]).exits(2).complains("the stored run is stale").complains(complaint);
    match before {
        Ok(bytes) => project.write(file, bytes),
        Err(_) => fs::remove_file(project.path(file)).unwrap(),
    }
}

#[test]
fn each_kind_of_input_makes_a_run_stale_and_is_named() {
    let project = Project::measured_copy("inputs");
    project.write("Cargo.lock", Project::measured("inputs").read("Cargo.lock"));
    report(&project, &[GATE]).exits(0);
    let appended = [
        "tests/whole.rs",
        "build.rs",
        "banner.txt",
        "schema/types.txt",
        "samples/yes.txt",
        "tests/expected.txt",
        "helper/src/lib.rs",
        "helper/Cargo.toml",
        "macros/src/lib.rs",
        "macros/word.txt",
        "Cargo.lock",
    ];
    for file in appended {
        assert_stale_after(&project, file, Some(&(project.read(file) + "\n")), &format!("{file} changed"));
    }
    let with_default = project.read("Cargo.toml").replace("default = []", "default = [\"extra\"]");
    assert_stale_after(&project, "Cargo.toml", Some(&with_default), "Cargo.toml changed");
    assert_stale_after(&project, "tests/whole.rs", None, "tests/whole.rs is gone");
    assert_stale_after(&project, "samples/no.txt", Some(""), "samples/no.txt is new");
    assert_stale_after(
        &project,
        "src/main.rs",
        Some("fn main() {}"),
        "the target bin `inputs` of inputs is new",
    );
    let flags = "build.rustflags = ['--cfg=other']";
    assert_stale_after(&project, ".cargo/config.toml", Some(flags), "setting build.rustflags is new");
    report(&project, &[GATE]).exits(0);
}

#[test]
fn reports_notes_and_settings_leave_a_run_fresh() {
    let project = Project::measured_copy("inputs");
    for file in ["NOTES.md", "out/report.json", "pathcov.toml", "src/.lib.rs.swp", "tests/whole.rs~"] {
        project.write(file, "");
    }
    project.write(".cargo/config.toml", "build.jobs = 1");
    assert_eq!(report(&project, &[GATE]).exits(0).stderr, "");
}

#[cfg(unix)]
#[test]
fn another_variable_or_compiler_stops_a_gate_and_only_warns_a_reader() {
    let project = Project::measured_copy("inputs");
    crate::cargo_world::write_script(
        &project,
        "other-rustc",
        "rustc \"$@\" | sed 's/^commit-date: .*/commit-date: 0/'",
    );
    let other = project.path("other-rustc").display().to_string();
    let changes = [
        ("INPUTS_GREETING", "", "the variable INPUTS_GREETING changed"),
        ("INPUTS_SCHEMA", "2", "the variable INPUTS_SCHEMA changed"),
        ("RUSTFLAGS", "--cfg=other", "the variable RUSTFLAGS is new"),
        ("RUSTC", &other, "the compiler changed"),
    ];
    for (name, value, complaint) in changes {
        let report =
            |flags: &[&str]| Output::of(project.command(BINARY).env(name, value).arg("report").args(flags));
        report(&[GATE]).exits(2).complains(complaint);
        report(&[]).exits(0).complains(complaint);
        report(&[GATE, "--run", STORED_RUN]).exits(0);
    }
}

#[test]
fn a_saved_run_opens_anywhere_and_runs_of_different_tests_do_not_merge() {
    let project = Project::library("pub fn one() {}");
    project.write("tests/whole.rs", "#[test]\nfn calls() { demo::one() }");
    project.pathcov(&["--tests", "--save-run=first"]).exits(0);
    project.write("tests/whole.rs", "#[test]\nfn calls() {}");
    report(&project, &["--run=first", GATE]).exits(0).complains("tests/whole.rs changed");
    project.pathcov(&["merge", "first"]).exits(0).complains("tests/whole.rs changed");
    report(&project, &[GATE]).exits(2).complains("tests/whole.rs changed");

    // Cargo alone would take the file for old, and run the test that it built before.
    let file = fs::File::options().write(true).open(project.path("tests/whole.rs")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
    project.pathcov(&["--tests", "--save-run=second", GATE]).exits(1).complains("looks older than its build");
    project.pathcov(&["merge", "first", "second"]).exits(2).complains("they differ in tests/whole.rs");
}

#[test]
fn what_tests_write_is_no_change_but_an_edit_while_they_run_is() {
    let test = r#"#[test]
        fn writes() {
            std::fs::write("tests/output", format!("{:?}", std::time::Instant::now())).unwrap();
            if std::env::var_os("EDIT").is_some() {
                std::fs::write(file!(), "").unwrap();
            }
        }"#;
    let project = Project::new(&[("src/lib.rs", ""), ("tests/whole.rs", test), ("tests/output", "")]);
    project.pathcov(&["--tests"]).exits(0);
    report(&project, &[]).exits(0);
    Output::of(project.command(BINARY).arg("--tests").env("EDIT", "1")).exits(0);
    report(&project, &[]).exits(2).complains("tests/whole.rs changed");
}

#[test]
fn a_stored_run_of_the_first_release_opens_and_says_what_was_not_checked() {
    let project = Project::fixture("formats-1");
    project.write(STORED_RUN, fs::read(fixture_path("formats-1/run.pathcov")).unwrap());
    report(&project, &["--baseline=baseline.toml"])
        .exits(0)
        .complains("only its measured sources were checked");
    project.write("src/lib.rs", "");
    report(&project, &[]).exits(2).complains("src/lib.rs changed");
}

const READER: &str = r#"
#![cfg_attr(doc, doc = include_str!("../guide/start.md"))]
#[cfg(doctest)]
mod doctests;
/// ```
/// assert!(option_env!("only_in_a_doctest").is_none());
/// ```
pub fn is_fast() -> bool { option_env!("CARGO_MINE").is_some() }
#[test]
fn reads() {
    let _ = ["current", "local.toml"].map(std::fs::read);
}
"#;

#[test]
fn a_script_that_a_members_own_cargo_configuration_names_is_an_input() {
    let project = Project::new(&[
        ("Cargo.toml", "[workspace]\nmembers = [\"shop\"]\nresolver = \"3\""),
        ("shop/Cargo.toml", "[package]\nname = \"shop\"\nedition = \"2024\""),
        ("shop/src/lib.rs", "#[test] fn passes() {}"),
        ("shop/.cargo/config.toml", "target.other.runner = 'tools/run.sh'"),
        ("shop/tools/run.sh", ""),
    ]);
    project.pathcov(&["--lib"]).exits(0);
    assert_stale_after(&project, "shop/tools/run.sh", Some("other"), "shop/tools/run.sh changed");
}

#[cfg(unix)]
#[test]
fn what_rustc_does_not_list_is_an_input_too() {
    let project = Project::new(&[
        ("src/lib.rs", READER),
        ("src/doctests.rs", "#[doc = include_str!(\"../ABOUT.md\")] struct About;"),
        ("guide/start.md", "```ignore\ninclude!(\"part.rs\");\n```"),
        ("guide/part.rs", ""),
        ("ABOUT.md", ""),
        (".cargo/config.toml", "target.other.runner = 'tools/run.sh -q'"),
        ("tools/run.sh", ""),
        ("one.txt", ""),
        ("two.txt", ""),
        ("tests/data/lcov.info", ""),
        ("tests/data/pathcov.toml", ""),
        ("tests/data/.hidden", ""),
    ]);
    let link = |target| {
        fs::remove_file(project.path("current")).ok();
        std::os::unix::fs::symlink(target, project.path("current")).unwrap();
    };
    link("one.txt");
    project.pathcov(&["--lib"]).exits(0);
    let data = ["tests/data/lcov.info", "tests/data/pathcov.toml", "tests/data/.hidden"];
    for file in ["guide/start.md", "guide/part.rs", "ABOUT.md", "tools/run.sh"].into_iter().chain(data) {
        assert_stale_after(&project, file, Some("other"), &format!("{file} changed"));
    }
    assert_stale_after(&project, "local.toml", Some(""), "local.toml is new");
    assert_stale_after(&project, ".cargo/config.toml", Some("paths = []"), "setting paths is new");
    for name in ["only_in_a_doctest", "CARGO_MINE", "CARGO_BUILD_RUSTDOC", "RUSTC_BOOTSTRAP"] {
        let output = Output::of(project.command(BINARY).env(name, "odd").args(["report", GATE]));
        output.exits(2).complains(&format!("the variable {name}"));
    }

    // The tool's own files are no inputs, wherever they are.
    let outputs =
        ["--lcov", "--html", "--output-dir=tests/out", "--save-baseline=tests/b.toml", "--save-run=src/run"];
    report(&project, &outputs).exits(0);
    report(&project, &[]).exits(0);

    link("two.txt");
    fs::create_dir(project.path("tests/data/empty")).unwrap();
    fs::set_permissions(project.path(data[0]), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    report(&project, &[])
        .exits(2)
        .complains("link target of current changed")
        .complains("tests/data/empty is new")
        .complains("the mode or link target of tests/data/lcov.info changed");
}

#[test]
fn an_older_file_in_what_a_build_script_reads_starts_a_new_build() {
    for instruction in ["println!(\"cargo::rerun-if-changed=schema\");", ""] {
        let script = format!(
            "fn main() {{ {instruction} println!(\"cargo::rustc-env=K={{}}\", std::fs::read(\"schema/k\").unwrap().len()) }}"
        );
        let test = "#[test] fn t() { assert_eq!(env!(\"K\"), \"1\") }";
        let project = Project::new(&[("build.rs", &script), ("src/lib.rs", test), ("schema/k", "1")]);
        project.pathcov(&["--lib"]).exits(0);
        project.write("schema/k", "12");
        let file = fs::File::options().write(true).open(project.path("schema/k")).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
        project.pathcov(&["--lib"]).exits(100).complains("looks older than its build");
    }
}

#[test]
#[ignore = "needs a nightly toolchain"]
fn on_nightly_a_lock_file_in_another_place_is_an_input() {
    let project = Project::library("#[test] fn t() {}");
    project.write(".cargo/config.toml", "resolver.lockfile-path = 'locks/Cargo.lock'");
    let pathcov = |word| {
        Output::of(project.command(BINARY).env("RUSTUP_TOOLCHAIN", "nightly").env_remove("CARGO").arg(word))
    };
    pathcov("--lib").exits(0);
    project.write("locks/Cargo.lock", project.read("locks/Cargo.lock") + "\n");
    pathcov("report").exits(2).complains("locks/Cargo.lock changed");
}

#[test]
fn a_path_in_a_library_names_a_file_of_the_member_that_tests_it() {
    let package = |name: &str| format!("[package]\nname = '{name}'\nedition = '2024'\n");
    let project = Project::new(&[
        ("Cargo.toml", "[workspace]\nmembers = ['app', 'loader']\nresolver = '3'\n"),
        ("loader/Cargo.toml", &package("loader")),
        (
            "loader/src/lib.rs",
            r#"pub fn load() -> Vec<u8> { std::fs::read("config/default.toml").unwrap() }"#,
        ),
        ("app/Cargo.toml", &(package("app") + "[dependencies]\nloader.path = '../loader'\n")),
        ("app/src/lib.rs", "#[test] fn loads() { assert_eq!(loader::load(), [b'1']); }"),
        ("app/config/default.toml", "1"),
    ]);
    project.pathcov(&["--lib", GATE]).exits(0);
    assert_stale_after(&project, "app/config/default.toml", Some("2"), "app/config/default.toml changed");
}
