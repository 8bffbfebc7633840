//! `pathcov.toml`.

use super::report;
use crate::project::{BINARY, Output, Project, span};

fn report_with(project: &Project, settings: &str, flags: &[&str]) -> Output {
    project.write("pathcov.toml", settings);
    report(project, flags)
}

#[test]
fn without_proofs_none_are_sought_and_a_report_that_wants_them_says_so() {
    let project = Project::library(
        "pub fn twice(a: bool) -> u8 { let n = if a { 1 } else { 2 }; if a { n } else { n + 5 } }
        #[test] fn both() { twice(true); twice(false); }",
    );
    project.write("pathcov.toml", "[require]\nproofs = false\n");
    let mut command = project.command(BINARY);
    let run = Output::of(command.env("PATHCOV_LOG", "debug").args(["--lib", "--require-full-span"]));
    assert!(!run.exits(1).stderr.contains("proofs took"));

    project.write("pathcov.toml", "");
    project.pathcov(&["report", "--require-full-span"]).exits(1).complains("made with `proofs = false`");
    Output::of(&mut command).exits(0).complains("proofs took");
}

#[test]
fn a_scope_tightens_or_eases_a_gate() {
    let project = Project::measured_copy("demo");
    let gate = |settings: &str| report_with(&project, settings, &[]);
    gate("[[scope]]\nfunctions = 'heaviest'\nrequire-full-span = true").exits(0);
    gate("[[scope]]\npackages = 'shop'\nrequire-full-span = true").exits(1);
    gate("[gate]\nrequire-full-span = true\n[[scope]]\nfunctions = 'shop::p*'\nrequire-full-span = false")
        .exits(0);
    gate("[gate]\nmax-complexity = 3\n[[scope]]\nfunctions = 'parse_quantity'\nmax-complexity = 4").exits(0);
    gate("[[scope]]\nfiles = 'src'\nfunctions = 'price'\nfail-under-paths = 67")
        .exits(1)
        .prints("2 of 3 base paths are spanned");
    gate("[[scope]]\nfiles = '*.rs'\nrequire-full-span = true").exits(0).complains("matches no function");
    report_with(&project, "[gate]\nfail-under-paths = 90", &["--fail-under-paths", "70"]).exits(0);
}

#[test]
fn excluded_functions_are_neither_reported_nor_held() {
    let project = Project::measured_copy("demo");
    let flags = ["--require-full-span"];
    report_with(&project, "[exclude]\nfunctions = ['price', 'parse_*']", &flags)
        .exits(0)
        .prints("1 full; 2 excluded");
    report_with(&project, "[exclude]\nfiles = ['src/*.rs']", &flags).exits(0).prints("3 excluded");
    report_with(&project, "", &["--require-full-span", "--ignore-filename-regex", r"/src/lib\.rs$"]).exits(0);
}

#[test]
fn a_mistake_is_named_with_its_line_and_its_remedy() {
    let project = Project::measured_copy("demo");
    let mistakes = [
        (
            "[gate]\nrequire_ful_span = true",
            "line 2: unknown key `require_ful_span`; did you mean `require-full-span`?",
        ),
        ("fail-under-paths = 80", "did you mean `fail-under-paths` under [gate]?"),
        ("[gates]", "did you mean `gate`?"),
        ("[gate]\nfail-under-paths = 800", "from 0 to 100"),
        ("\n[[scope]]\nmax-complexity = 3", "the [[scope]] at line 2: it needs `packages`"),
        ("[exclude]\nfiles = 'a['", "`files` under [exclude]"),
        ("[[waiver]]\nid = 'a'\nfunction = 'f'\nfile = 'f.rs'\nnever = 'call'", "it needs a `reason`"),
        ("format = 2\nnew-key = 1", "it has format 2"),
    ];
    for (settings, complaint) in mistakes {
        report_with(&project, settings, &[]).exits(2).complains(complaint);
    }
}

#[test]
fn the_settings_in_the_manual_are_valid() {
    let project = Project::measured_copy("demo");
    let manual = include_str!("../../../docs/gates.md");
    let example = manual.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    report_with(&project, example, &["--save-baseline", "saved.toml"]).exits(1).prints("Gate missed");
}

#[test]
fn an_opaque_macro_makes_no_decision() {
    let project = Project::library(
        "macro_rules! need { ($ok:expr) => { if !$ok { return 0; } } }\n\
         pub fn half(n: u8) -> u8 { need!(n % 2 == 0); n / 2 }\n#[test] fn even() { half(2); }\n",
    );
    assert_eq!(span(&project.json(&["--lib"]), "half"), (1, 2));
    project.write("pathcov.toml", "[require]\nopaque-macros = ['need!']");
    assert_eq!(span(&project.json(&["report"]), "half"), (1, 1));
}

#[test]
fn an_unmeasured_function_is_listed_and_fails_full_span_unless_accepted() {
    let project = Project::library(
        "pub fn pick() { let _ = async |a: bool| if a { 1 } else { 2 }; }\n\
         pub fn one() {}\n#[test] fn both() { pick(); one(); }\n",
    );
    project
        .pathcov(&["--lib", "--require-full-span"])
        .exits(1)
        .prints("{closure#0} is unmeasured")
        .prints("accept-unmeasured");
    report_with(&project, "[gate]\naccept-unmeasured = true", &["--require-full-span"])
        .exits(0)
        .prints("unmeasured demo::pick");
}
