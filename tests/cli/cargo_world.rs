//! Projects as cargo lets people lay them out, configure them and build them.

mod compilers;
mod configuration;
mod folders;
#[cfg(unix)]
mod pipelines;

use crate::project::{BINARY, Output, Project, function, report_of, span};
use serde_json::Value;

/// `choose` reaches full rank only if both the unit test and the doctest are traced.
pub const CHOICE: &str = "\
/// ```
/// assert_eq!(demo::choose(false), 2);
/// ```
pub fn choose(flag: bool) -> u8 {
    if flag { 1 } else { 2 }
}

#[test]
fn first() {
    assert_eq!(choose(true), 1);
}
";

/// The JSON report of a run with these variables set.
pub fn report_with(project: &Project, variables: &[(&str, &str)], arguments: &[&str]) -> Value {
    let mut command = project.command(BINARY);
    Output::of(command.envs(variables.iter().copied()).arg("--json").args(arguments)).exits(0).json()
}

#[cfg(unix)]
pub fn write_script(project: &Project, name: &str, body: &str) {
    use std::os::unix::fs::PermissionsExt;
    project.write(name, format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(project.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

pub fn names(report: &Value) -> Vec<&str> {
    report["functions"]
        .as_array()
        .unwrap()
        .iter()
        .map(|function| function["name"].as_str().unwrap())
        .collect()
}

pub fn host() -> String {
    Output::of(Project::empty().command("rustc").arg("--print=host-tuple")).exits(0).stdout.trim().to_owned()
}

fn manifest(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"0.0.0\"\nedition = \"2024\"\n{rest}\n")
}

fn world() -> Value {
    report_of("cargo-world")
}

#[test]
fn a_virtual_workspace_reports_its_members_and_no_build_script_or_generated_file() {
    let expected = [
        "app::relocated::by_path",
        "app::in_child",
        "app::main",
        "app::included",
        "old::in_2015",
        "shared::everywhere",
        "shared::shaped_by_a_feature",
    ];
    assert_eq!(names(&world()), expected);
}

#[test]
fn included_and_relocated_files_keep_their_own_names() {
    let report = world();
    for (name, file) in [("included", "app/src/pasted.rs"), ("by_path", "app/elsewhere/moved.rs")] {
        assert_eq!((&function(&report, name)["file"], span(&report, name)), (&file.into(), (2, 2)));
    }
}

#[test]
fn a_crate_of_2015_that_denies_warnings_is_measured_with_its_doctest() {
    assert_eq!(span(&world(), "in_2015"), (2, 2));
}

#[test]
fn the_editions_in_between_are_measured_with_their_doctests() {
    for edition in ["2018", "2021"] {
        let project = Project::library(CHOICE);
        project.edit("Cargo.toml", "2024", edition);
        assert_eq!(span(&report_with(&project, &[], &[]), "choose"), (2, 2), "{edition}");
    }
}

#[test]
fn what_build_scripts_and_macros_run_or_enable_in_a_no_std_member_is_left_out() {
    let report = world();
    assert_eq!(span(&report, "everywhere"), (1, 2));
    assert_eq!(span(&report, "shaped_by_a_feature"), (1, 1));
}

#[test]
fn under_show_env_too_build_scripts_and_macros_leave_no_traces() {
    let project = Project::fixture("cargo-world");
    // With the same features everywhere, one instrumented copy serves the tests and the build.
    project.edit("shared/Cargo.toml", "host = []", "host = []\ndefault = [\"host\"]");
    project.cargo_under_show_env("test -p app -p shared").exits(0);
    assert_eq!(span(&project.json(&["report"]), "everywhere"), (1, 2));
}

#[test]
fn a_run_from_a_members_folder_tests_that_member_and_names_files_from_the_root() {
    let project = Project::fixture("cargo-world");
    let output =
        Output::of(project.command(BINARY).current_dir(project.path("old/src")).args(["--json", "--lib"]));
    let report = output.exits(0).json();
    assert_eq!(names(&report), ["old::in_2015"]);
    assert_eq!(function(&report, "in_2015")["file"], "old/src/lib.rs");
}

#[test]
fn only_the_selected_packages_are_reported_with_the_selected_features() {
    let project = Project::fixture("cargo-world");
    let report = report_with(&project, &[], &["-p", "app"]);
    assert_eq!(names(&report), ["app::relocated::by_path", "app::in_child", "app::main", "app::included"]);

    let others = ["--workspace", "--exclude=app", "--exclude=macros", "--features=shared/extra", "--lib"];
    let report = report_with(&project, &[], &others);
    let expected =
        ["old::in_2015", "shared::everywhere", "shared::shaped_by_a_feature", "shared::only_with_extra"];
    assert_eq!(names(&report), expected);
}

#[test]
fn a_profile_with_lto_stripping_and_abort_gives_the_same_report() {
    let tuned = report_with(&Project::fixture("cargo-world"), &[], &["--profile=tuned"]);
    assert_eq!(tuned["functions"], world()["functions"]);
}

#[test]
fn a_release_build_for_the_host_keeps_its_assertions_off() {
    let check = "#[test] fn is_release() { assert!(!cfg!(debug_assertions)); }";
    let project = Project::library(&format!("{CHOICE}{check}"));
    assert_eq!(span(&report_with(&project, &[], &["--release", "--target", &host()]), "choose"), (2, 2));
}

#[test]
fn a_member_outside_the_root_is_measured_and_a_path_dependency_is_not() {
    let project = Project::empty();
    project.write("root/Cargo.toml", "[workspace]\nmembers = [\"../demo\"]\nresolver = \"3\"\n");
    let rest = "workspace = \"../root\"\n[dependencies]\nother = { path = \"../other\" }";
    project.write("demo/Cargo.toml", manifest("demo", rest));
    project.write("demo/src/lib.rs", CHOICE);
    project.write("other/Cargo.toml", manifest("other", ""));
    project.write("other/src/lib.rs", "pub fn foreign() {}");
    let report = report_with(&project, &[], &["--manifest-path=root/Cargo.toml"]);
    assert_eq!(names(&report), ["demo::choose"]);
    assert_eq!(function(&report, "choose")["file"], "../demo/src/lib.rs");
    assert_eq!(span(&report, "choose"), (2, 2));

    let gate = |file: &str, line: &str| {
        project.write("change.diff", format!("+++ b/{file}\n{line}\n"));
        project.pathcov(&[
            "report",
            "--manifest-path=root/Cargo.toml",
            "--in-diff=change.diff",
            "--max-complexity=1",
        ])
    };
    gate("demo/src/lib.rs", "@@ -4,0 +5 @@\n+    if flag { 1 } else { 2 }").exits(1).prints("demo::choose");
    gate("demo/src/lib.rs", "@@ -4,0 +5 @@\n+    3").exits(2).complains("differs at line 5");
}

#[cfg(unix)]
#[test]
fn links_to_the_project_its_sources_and_its_target_folder_are_followed() {
    let project = Project::empty();
    project.write("real/Cargo.toml", manifest("demo", "[workspace]"));
    project.write("real/src/lib.rs", "mod linked;\npub use linked::*;\n");
    project.write("outside/choice.rs", CHOICE);
    project.write("big-disk/.keep", "");
    for (link, to) in
        [("alias", "real"), ("real/src/linked.rs", "outside/choice.rs"), ("real/target", "big-disk")]
    {
        std::os::unix::fs::symlink(project.path(to), project.path(link)).unwrap();
    }
    let report = report_with(&project, &[], &["--manifest-path=alias/Cargo.toml"]);
    assert_eq!(
        (&function(&report, "choose")["file"], span(&report, "choose")),
        (&"src/linked.rs".into(), (2, 2))
    );
    assert_eq!(project.json(&["report", "--manifest-path=alias/Cargo.toml"]), report);
}

#[test]
fn cfg_coverage_is_set_without_a_warning_unless_turned_off() {
    let project = Project::library(
        "#![deny(warnings)]\n#[cfg(coverage)] pub fn on() {}\n#[cfg(not(coverage))] pub fn off() {}\n\
         #[test] fn runs() {}",
    );
    assert_eq!(names(&report_with(&project, &[], &["--lib"])), ["demo::on"]);
    project.edit("src/lib.rs", "deny", "allow");
    assert_eq!(names(&report_with(&project, &[], &["--lib", "--no-cfg-coverage"])), ["demo::off"]);
}

#[cfg(target_os = "linux")]
#[test]
fn programs_and_libraries_without_std_are_built_untraced_and_still_work() {
    let project = Project::fixture("without-std");
    let report =
        project.pathcov(&["--json", "--workspace"]).exits(0).complains("`bare` does not link `std`").json();
    // A `no_std` program that brings `std` in after all is traced.
    assert_eq!(span(&report, "answer"), (1, 2));

    project.pathcov(&["plan", "--workspace"]).exits(0).complains("`archive` does not link `std`");
    project.write(
        "main.c",
        "int exported(void);\nint main() { return exported(); }\nvoid rust_eh_personality() {}\n",
    );
    for library in ["libarchive.a", "libarchive.so"] {
        let library = project.path("target/pathcov/build/target/debug").join(library);
        Output::of(project.command("cc").arg("main.c").arg(library)).exits(0);
        Output::of(&mut std::process::Command::new(project.path("a.out"))).exits(42);
    }
}

#[test]
fn a_rust_dylib_is_traced_with_the_generics_that_its_users_compile() {
    let source = "pub fn plain(flag: bool) -> u8 { if flag { 1 } else { 2 } }\n\
        pub fn generic<T>(flag: bool) -> u8 { if flag { plain(true) } else { plain(false) } }";
    let project = Project::new(&[
        ("Cargo.toml", &manifest("demo", "[dependencies]\ninner = { path = \"inner\" }\n[workspace]")),
        ("src/lib.rs", "#[test] fn both() { [true, false].map(inner::generic::<u8>); }"),
        ("inner/Cargo.toml", &manifest("inner", "[lib]\ncrate-type = [\"dylib\"]")),
        ("inner/src/lib.rs", source),
    ]);
    let report = report_with(&project, &[("RUSTFLAGS", "-Cprefer-dynamic")], &["--workspace", "--lib"]);
    assert_eq!((span(&report, "plain"), span(&report, "generic")), ((2, 2), (2, 2)));
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs GNU ld"]
fn gnu_ld_gives_the_same_answer_as_lld() {
    let flags = "-Clink-arg=-fuse-ld=bfd";
    let report =
        report_with(&Project::library(CHOICE), &[("RUSTFLAGS", flags), ("RUSTDOCFLAGS", flags)], &[]);
    assert_eq!(span(&report, "choose"), (2, 2));
}

#[test]
#[ignore = "needs a nightly toolchain"]
fn on_nightly_the_answer_is_the_same_and_its_own_cfg_is_set() {
    let project = Project::library(&format!("{CHOICE}#[cfg(coverage_nightly)] pub fn on_nightly() {{}}"));
    let mut rustup = project.command("rustup");
    let report =
        Output::of(rustup.env_remove("CARGO").args(["run", "nightly", BINARY, "--json"])).exits(0).json();
    assert_eq!((span(&report, "choose"), span(&report, "on_nightly")), ((2, 2), (0, 1)));
}

#[cfg(unix)]
#[test]
#[ignore = "needs sccache"]
fn sccache_gives_the_same_answer_cold_and_warm() {
    let project = Project::library(CHOICE);
    // A server of its own, which ends by itself if the test fails.
    let [cache, socket] = ["cache", "socket"].map(|name| project.path(name).display().to_string());
    let server = [("SCCACHE_DIR", &*cache), ("SCCACHE_SERVER_UDS", &socket), ("SCCACHE_IDLE_TIMEOUT", "60")];
    let variables = [&server[..], &[("RUSTC_WRAPPER", "sccache"), ("CARGO_INCREMENTAL", "0")]].concat();
    let cold = report_with(&project, &variables, &[]);
    project.pathcov(&["clean"]).exits(0);
    let warm = report_with(&project, &variables, &[]);
    Output::of(project.command("sccache").envs(server).arg("--stop-server")).exits(0);
    assert_eq!(span(&cold, "choose"), (2, 2));
    assert_eq!(cold, warm);
}

#[test]
fn tests_get_cargos_environment_and_the_users_build_stays_fresh() {
    const LIBRARY_PATH: &str = cfg_select! {
        windows => "PATH=",
        target_os = "macos" => "DYLD_FALLBACK_LIBRARY_PATH=",
        _ => "LD_LIBRARY_PATH=",
    };
    let project = Project::library(
        r#"#[test] fn dumps() {
            let mut lines: Vec<_> = std::env::vars().map(|(name, value)| format!("{name}={value}\n")).collect();
            lines.sort();
            std::fs::write("environment", lines.concat()).unwrap();
        }"#,
    );
    let cargo = |subcommand: &str| {
        let mut folders = vec![std::path::Path::new(BINARY).parent().unwrap().to_owned()];
        folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
        let mut command = project.command("cargo");
        command.env("PATH", std::env::join_paths(folders).unwrap());
        command.args([subcommand, "--lib"]);
        let errors = Output::of(&mut command).exits(0).stderr;
        let differs = [LIBRARY_PATH, "PATHCOV_TRACE_DIR=", "RUST_RECURSION_COUNT=", "__LLVM_PROFILE_RT"];
        let environment = project.read("environment");
        let lines = environment.lines().filter(|line| !differs.iter().any(|name| line.starts_with(name)));
        (lines.map(String::from).collect::<Vec<_>>(), errors)
    };
    let (plain, _) = cargo("test");
    assert_eq!(cargo("pathcov").0, plain);
    assert!(!cargo("test").1.contains("Compiling"));
}

#[test]
fn a_build_error_is_shown_with_its_own_exit_code() {
    Project::library("pub fn broken() -> u8 { \"text\" }")
        .pathcov(&[])
        .exits(101)
        .complains("mismatched types");
}

#[test]
fn a_selection_that_cargo_refuses_is_a_bad_argument() {
    Project::library(CHOICE).pathcov(&["--features=absent"]).exits(2).complains("absent");
}

#[test]
fn completions_name_the_commands_and_flags() {
    let project = Project::empty();
    for shell in ["bash", "zsh", "fish"] {
        project.pathcov(&["completions", shell]).exits(0).prints("triage").prints("isolation");
    }
}

#[test]
#[ignore = "needs bash"]
fn bash_completes_a_command_and_a_flag() {
    let project = Project::empty();
    project.write("script", project.pathcov(&["completions", "bash"]).stdout);
    let complete = r#"source ./script; function=$(complete -p cargo-pathcov | sed 's/.*-F \([^ ]*\).*/\1/')
        offer() {
            COMP_WORDS=(cargo-pathcov "$@"); COMP_CWORD=$#
            $function cargo-pathcov "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo $COMPREPLY
        }
        offer tri; offer report --js"#;
    assert_eq!(
        Output::of(project.command("bash").args(["-c", complete])).exits(0).stdout,
        "triage\n--json\n"
    );
}
