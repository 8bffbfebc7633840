//! Cargo's configuration and layout, as newer cargos have them.

use super::{CHOICE, report_with};
use crate::project::{BINARY, Output, Project, span};
use std::env::consts::EXE_SUFFIX;

/// Appends its arguments to a log beside itself, and runs them.
const LOGGER: &str = r#"fn main() {
    let words = Vec::from_iter(std::env::args().skip(1));
    let log = std::env::current_exe().unwrap().with_extension("log");
    let mut log = std::fs::File::options().create(true).append(true).open(log).unwrap();
    std::io::Write::write_all(&mut log, format!("{}\n", words.join(" ")).as_bytes()).unwrap();
    std::process::exit(std::process::Command::new(&words[0]).args(&words[1..]).status().unwrap().code().unwrap());
}"#;

#[test]
fn an_included_runner_wrapper_and_target_are_obeyed() {
    let project = Project::library(CHOICE);
    let (_folder, logger) = Project::program(LOGGER);
    std::fs::create_dir(project.path("bin")).unwrap();
    for tool in ["runner", "wrapper"] {
        std::fs::copy(&logger, project.path(&format!("bin/{tool}{EXE_SUFFIX}"))).unwrap();
    }
    project.write(".cargo/config.toml", "include = ['tools.toml', { path = 'local.toml', optional = true }]");
    let tools = "build.rustc-wrapper = 'bin/wrapper'\n\
        target.'cfg(any(unix, windows))'.runner = ['bin/runner']\ntarget.'cfg(target_os = \"none\")'.runner = ['absent']";
    project.write(".cargo/tools.toml", tools);
    assert_eq!(span(&report_with(&project, &[], &["--lib"]), "choose"), (1, 2));
    assert!(project.read("bin/wrapper.log").contains("--crate-name demo"));
    assert!(project.read("bin/runner.log").contains("--test-threads"));

    project.write(".cargo/local.toml", "build.target = 'wasm32-unknown-unknown'");
    project.pathcov(&[]).exits(2).complains("cannot trace tests for `wasm32-unknown-unknown`");
}

#[test]
#[ignore = "needs a nightly toolchain"]
fn on_nightly_the_new_build_layout_hides_no_build_script() {
    let run = |project: &Project, script| {
        let mut shell = project.command("sh");
        shell
            .env("RUSTUP_TOOLCHAIN", "nightly")
            .env_remove("CARGO")
            .env("CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT", "true");
        Output::of(shell.args(["-ec", script, BINARY]))
    };
    let project = Project::fixture("cargo-world");
    project.edit("shared/Cargo.toml", "host = []", "host = []\ndefault = [\"host\"]");
    let script = r#"eval "$("$0" show-env)"; cargo test --tests -p app -p shared >&2; "$0" report --json"#;
    assert_eq!(span(&run(&project, script).exits(0).json(), "everywhere"), (1, 2));

    let script =
        r#""$0" --tests --no-report; echo >> schema/types.txt; echo >> macros/word.txt; "$0" report"#;
    run(&Project::fixture("inputs"), script)
        .exits(2)
        .complains("schema/types.txt")
        .complains("macros/word.txt");
}
