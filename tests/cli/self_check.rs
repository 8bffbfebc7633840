//! Compilers that get proofs, probes or optimized code wrong, or whose MIR is new.

use crate::project::{BINARY, Output, Project, function, span};
use std::os::unix::fs::PermissionsExt;

const LIBRARY: &str = "
    pub fn retested(a: bool) -> u8 { let n = if a { 1 } else { 0 }; if a { n + 2 } else { n } }
    pub fn second(a: u8) -> u8 { if a > 1 { 1 } else { 0 } }
    pub fn third(a: u8) -> u8 { if a > 2 { 1 } else { 0 } }
    #[test] fn calls() { retested(true); retested(false); }";

/// `script` stands in for rustc. It has a cache of its own, as what is learnt of it is not true of the real one.
fn project_with_compiler(library: &str, script: &str) -> Project {
    let project = Project::library(library);
    project.write("other-rustc", format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(project.path("other-rustc"), PermissionsExt::from_mode(0o755)).unwrap();
    project
}

fn pathcov(project: &Project, arguments: &[&str]) -> Output {
    let mut command = project.command(BINARY);
    command.env("RUSTC", project.path("other-rustc")).env("XDG_CACHE_HOME", project.path("cache"));
    Output::of(command.args(arguments))
}

/// A compiler that passes each MIR file that it writes through `sed`.
fn editing_mir(expression: &str) -> String {
    format!(
        r#"rustc "$@" || exit
        for word; do
            [ "$previous" = --out-dir ] && find "$word" -name '*.mir' -exec sed -Ei '{expression}' {{}} +
            previous=$word
        done
        exit 0"#
    )
}

#[test]
fn a_compiler_that_gives_a_false_proof_gets_no_proofs() {
    // Its MIR leaves out a write that the program does.
    let project = project_with_compiler(LIBRARY, &editing_mir(r"s/= &mut _1;/= \&mut _2;/"));
    let output = pathcov(&project, &["--lib", "--json"]).exits(0).complains("so proofs are off");
    assert_eq!(function(&output.json(), "retested")["proved"], 0);
    assert_eq!(span(&output.json(), "retested"), (2, 3));
    let stored = pathcov(&project, &["report", "--json"]).exits(0).json();
    assert_eq!(function(&stored, "retested")["proved"], 0);
    pathcov(&project, &["doctor"]).exits(0).prints("WRONG  proofs").prints("ready; proofs are off");
}

#[test]
fn mir_that_is_not_understood_is_told_once_in_each_run() {
    let new_statement = r"s/^    bb0: \{$/&\n        @Novel(_0 <- _0);/";
    let project = project_with_compiler(LIBRARY, &editing_mir(new_statement));
    for _first_and_cached in 0..2 {
        let output = pathcov(&project, &["--lib", "--json"]).exits(0).complains("3 of 3 function bodies");
        assert_eq!(output.stderr.matches("not understood").count(), 1, "{}", output.stderr);
        assert_eq!(span(&output.json(), "retested"), (2, 3));
    }
    pathcov(&project, &["doctor"]).exits(0).prints("WRONG  proofs: this compiler's MIR is not understood");
    project.write("pathcov.toml", "[require]\nproofs = false");
    assert!(!pathcov(&project, &["--lib"]).exits(0).stderr.contains("not understood"));
}

#[test]
fn a_wrong_optimizer_stops_only_optimized_runs() {
    let script = r#"case "$*" in *'default<O2>'*)
            for word; do case $word in */sample.rs) sed -i 's/equal_calls_3_2(flag, flag);//' "$word";; esac; done
        esac
        exec rustc "$@""#;
    let project = project_with_compiler(LIBRARY, script);
    assert!(!pathcov(&project, &["--lib"]).exits(0).stderr.contains("self-check"));
    pathcov(&project, &["--lib", "--release"]).exits(2).complains("self-check at an opt-level above 0");
    pathcov(&project, &["doctor"]).exits(0).prints("WRONG  optimized builds").prints("ok     probes");
}

#[test]
fn wrong_probes_cost_only_the_functions_that_need_them() {
    let script = r#"for word; do case $word in */sample.rs) sed -i 's/finish(equal_calls_3_2(flag, flag));/finish(equal_calls_3_2(true, true));/' "$word";; esac; done
        exec rustc "$@""#;
    let probed = "pub fn outer() { let _ = async |a: bool| if a { 1 } else { 2 }; }";
    let project = project_with_compiler(&format!("{LIBRARY}\n{probed}"), script);
    let report = pathcov(&project, &["--lib", "--json"]).exits(0).complains("self-check on probes").json();
    assert_eq!(function(&report, "outer::{closure#0}")["status"], "unmeasured");
    assert_eq!(function(&report, "retested")["status"], "full");
    pathcov(&project, &["doctor"]).exits(0).prints("WRONG  probes").prints("ok     proofs");
}
