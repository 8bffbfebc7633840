//! `--in-diff`.

use super::{STORED_RUN, report};
use crate::project::{BINARY, Output, Project};

const IN_HEAVIEST: &str = "@@ -23 +23 @@\n-    let mut most = 1;\n+    let mut most = 0;\n";
const IN_PRICE: &str = "@@ -9 +9 @@\n-        total -= 400;\n+        total -= 500;\n";

fn gate(project: &Project, diff: &str, flags: &[&str]) -> Output {
    project.write("change.diff", diff);
    report(project, &[&["--in-diff", "change.diff"], flags].concat())
}

#[test]
fn only_the_functions_that_a_diff_touches_are_held() {
    let project = Project::measured_copy("demo");
    let git = |hunk: &str| {
        format!(
            "diff --git a/old.rs b/src/lib.rs\nrename from old.rs\n--- a/old.rs\n+++ b/src/lib.rs\n{hunk}"
        )
    };
    gate(&project, "", &[]).exits(0);
    gate(&project, &git(IN_HEAVIEST), &["--require-full-span"]).exits(0);
    let output = gate(&project, &git(IN_PRICE), &[]).exits(1).prints("shop::price lacks");
    assert!(!output.stdout.contains("parse_quantity lacks"));
    gate(&project, &git(IN_PRICE), &["--fail-under-paths", "66"]).exits(0);
    gate(&project, &git("@@ -11 +10,0 @@\n-    total += 1;\n"), &[]).exits(1);
    gate(&project, &git("@@ -13 +12,0 @@\n-fn between() {}\n"), &[]).exits(0);
    gate(&project, "--- a/src/gone.rs\n+++ /dev/null\n@@ -1 +0,0 @@\n-fn gone() {}\n", &[]).exits(0);
    for path in ["src/lib.rs", "new/src/lib.rs\t2024-05-06 07:08:09", "/elsewhere/shop/src/lib.rs"] {
        gate(&project, &format!("--- old\n+++ {path}\n{IN_PRICE}").replace('\n', "\r\n"), &[]).exits(1);
    }
}

#[test]
fn a_diff_of_other_sources_is_refused() {
    let project = Project::measured_copy("demo");
    let reversed = "+++ b/src/lib.rs\n@@ -9 +9 @@\n-        total -= 500;\n+        total -= 400;\n";
    gate(&project, reversed, &[]).exits(2).complains("src/lib.rs differs at line 9");
    gate(&project, &format!("+++ b/src/other.rs\n{IN_PRICE}"), &[])
        .exits(2)
        .complains("there is no b/src/other.rs");
}

#[test]
fn a_diff_that_is_cut_short_is_refused() {
    let project = Project::measured_copy("demo");
    let first = "--- a/Cargo.toml\n+++ b/Cargo.toml\n@@ -1 +1 @@\n-[lib]\n+[package]\n";
    let whole = format!(
        "{first}diff --git a/src/lib.rs b/src/lib.rs\n--- a/src/lib.rs\n+++ b/src/lib.rs\n{IN_PRICE}"
    );
    gate(&project, &whole, &[]).exits(1);
    gate(&project, whole.trim_end(), &[]).exits(1);
    for end in ["+[pack", "\ndif", "b/src/lib.rs\n", "--- a/src/lib.rs\n", "+++ b/src/lib.rs\n", "400;\n"] {
        let cut = &whole[..whole.find(end).unwrap() + end.len()];
        gate(&project, cut, &[]).exits(2).complains("cut short");
    }
}

#[test]
fn a_workspace_may_lie_in_a_subfolder_of_its_repository() {
    let (repository, demo) = (Project::empty(), Project::measured("demo"));
    for file in ["Cargo.toml", "src/lib.rs", STORED_RUN] {
        repository.write(&format!("café/{file}"), std::fs::read(demo.path(file)).unwrap());
    }
    let source = demo.read("src/lib.rs");
    let git = |arguments: &[&str]| Output::of(repository.command("git").args(arguments)).exits(0).stdout;
    let gate_on_change_of = |file: &str| {
        repository.write(file, source.replace("500", "400"));
        git(&["add", "src", "café/src"]);
        repository.write(file, &source);
        repository.write("change.diff", git(&["-c", "core.quotePath=true", "diff", "--no-color"]));
        let mut command = repository.command(BINARY);
        Output::of(command.current_dir(repository.path("café")).args([
            "report",
            "--in-diff",
            "../change.diff",
        ]))
    };
    git(&["init", "--quiet"]);
    gate_on_change_of("src/lib.rs").exits(0);
    gate_on_change_of("café/src/lib.rs").exits(1).prints("shop::price lacks");
}

#[test]
fn a_file_that_a_diff_names_without_its_lines_is_held_whole() {
    let project = Project::measured_copy("demo");
    let diffs = [
        "diff --git a/src/lib.rs b/src/lib.rs\nBinary files a/src/lib.rs and b/src/lib.rs differ\n",
        "Only in new/src: lib.rs\n",
        "Only in new: src\n",
        "+++ b/src\n@@ -1 +1 @@\n-Subproject commit 1234\n+Subproject commit 5678\n",
        "Submodule src 1234..5678:\n",
    ];
    for diff in diffs {
        gate(&project, diff, &[]).exits(1).prints("price lacks").prints("parse_quantity lacks");
    }
    gate(&project, "Only in old/src: gone.rs\nBinary files a/logo.png and b/logo.png differ\n", &[]).exits(0);
}

#[test]
fn what_a_diff_changes_and_no_gate_holds_is_noted() {
    let project = Project::measured_copy("inputs");
    let added = |file: &str| {
        format!("+++ b/{file}\n@@ -0,0 +1 @@\n+{}\n", project.read(file).lines().next().unwrap())
    };
    project.write("other/lib.rs", "pub fn unbuilt() {}\n");
    let built = added("tests/whole.rs") + &added("build.rs") + &added("banner.txt");
    assert_eq!(gate(&project, &built, &[]).exits(0).stderr, "");
    gate(&project, &(built + &added("other/lib.rs")), &[])
        .exits(0)
        .complains(": b/other/lib.rs changed but was not built, so no gate checked it");
    gate(&project, "", &[]).exits(0).complains("the diff is empty");
}

#[test]
fn an_included_file_is_held_whatever_its_name() {
    let code = "pub fn included() {}";
    let project =
        Project::new(&[("src/lib.rs", "include!(\"code.in\");\n#[test]\nfn t() {}"), ("src/code.in", code)]);
    project.write("change.diff", format!("+++ b/src/code.in\n@@ -0,0 +1 @@\n+{code}\n"));
    project.pathcov(&["--lib", "--in-diff=change.diff"]).exits(1).prints("demo::included lacks");
}
