//! `--diff-scope lines`, and the reports about a diff.

use super::report;
use crate::project::{Output, Project, function};
use std::collections::BTreeSet;

/// A diff of a whole file. Each function has a gap. The gate must ask for one exactly if the name starts with `asks_`.
const CHANGES: &str = r#"
 pub fn asks_new_if(a: u8) -> u8 {
     if a == 1 { return 1; }
+    if a == 2 { return 2; }
     0
 }
 pub fn new_tested_if(a: u8) -> u8 {
     if a == 1 {
         return 1;
+    }
+    if a == 0 {
+        return 2;
     }
     0
 }
 pub fn asks_new_else(a: u8) -> u8 {
     let mut n = 0;
     if a == 0 {
         n += 1;
+    } else {
+        n += 2;
     }
     n
 }
 pub fn asks_removed_else(a: u8) -> u8 {
     let mut n = 0;
     if a == 0 {
         n += 1;
-    } else {
-        n += 2;
     }
     n
 }
 pub fn asks_changed_operator(a: u8) -> u8 {
     if a == 9
-        && a < 1
+        || a < 1
     {
         return 1;
     }
     0
 }
 pub fn asks_removed_operand(a: u8) -> u8 {
     if a > 5
-        && a < 9
     {
         return 1;
     }
     0
 }
 pub fn asks_new_arm(a: u8) -> u8 {
     match a {
         0 => 1,
+        1 => 5,
         _ => 2,
     }
 }
 pub fn new_tested_arm(a: u8) -> u8 {
     match a {
+        0 => 1,
         1 => 5,
         _ => 2,
     }
 }
 pub fn asks_removed_arm(a: u8) -> u8 {
     match a {
         0 => 1,
-        1 => 5,
         _ => 2,
     }
 }
 pub fn asks_changed_loop(a: u8) -> u8 {
     let mut n = 0;
-    for i in 0..=a {
+    for i in 0..a {
         n += i;
     }
     n
 }
 pub fn asks_new_closure(a: u8) -> u8 {
     Some(a)
-        .unwrap()
+        .unwrap_or_else(|| a + 1)
 }
 pub fn asks_removed_line(a: u8) -> u8 {
     let mut n = 0;
     if a == 1 {
         n += 1;
-        n += 2;
     }
     n
 }
 pub fn asks_code_after_an_exit(a: u8) -> u8 {
     if a == 0 { return 1; }
-    a + 1
+    a + 2
 }
 pub fn asks_moved_code(a: u8) -> u8 {
+    if a == 7 { return 7; }
     let n = a / 2;
     let m = n + 1;
-    if a == 7 { return 7; }
     m
 }
 pub fn asks_new_question_mark(a: u8) -> u8 {
     let inner = || {
-        Some(a.saturating_add(1))
+        Some(a.checked_add(1)?)
     };
     inner().unwrap()
 }
 macro_rules! check {
     ($a:expr) => {
-        let _ = $a;
+        if $a == 3 { return 3; }
     };
 }
 pub fn asks_exit_in_macro(a: u8) -> u8 {
     check!(a);
     0
 }
 macro_rules! outer { ($a:expr) => { check!($a); }; }
 pub fn asks_exit_in_inner_macro(a: u8) -> u8 {
     outer!(a);
     0
 }
 macro_rules! die {
-    () => { panic!() };
+    () => { return 7 };
 }
 pub fn asks_macro_that_panicked(a: u8) -> u8 {
     if a == 1 { die!(); }
     0
 }
 pub fn asks_statement_without_its_cfg(a: u8) -> u8 {
-    #[cfg(any())]
     if a == 1 {
         return 1;
     }
     0
 }
 pub fn asks_arm_without_its_cfg(a: u8) -> u8 {
     match a {
-        #[cfg(any())]
         1 => 4,
         _ => 0,
     }
 }
 pub fn asks_cfg_taken_by_new_code(a: u8) -> u8 {
     #[cfg(any())]
+    let a = 2;
     if a == 1 { return 1; }
     0
 }
 pub fn removed_cfg_beside_a_gap(a: u8) -> u8 {
-    #[cfg(any())]
     let a = a / 2;
     if a == 1 { return 1; }
     0
 }
-#[cfg(any(unix, windows))]
+#[cfg(any(
+    unix,
+    windows,
+))]
 pub fn reformatted_cfg(a: u8) -> u8 { if a == 1 { 1 } else { 2 } }
-#[cfg(any())]
+#[cfg(any(unix, windows))]
 pub fn asks_widened_cfg(a: u8) -> u8 { if a == 1 { 1 } else { 2 } }
 pub fn reformatted(a: u8) -> u8 {
-    if a == 1 { return 1; }
+    // Why.
+    if a == 1 {
+        return 1;
+    }
     0
 }
 pub fn changed_beside_a_gap(a: u8) -> u8 {
-    let n = 1;
+    let n = 2;
     let n = n + 1;
-    if a == 1 { n } else { 3 }
+    if a == 1 { n } else { 4 }
 }
 pub fn removed_tested_if(a: u8) -> u8 {
-    if a == 5 { return 5; }
     if a == 1 { return 1; }
     0
 }
"#;

/// Writes the new side of a diff of the whole file to `src/lib.rs`, and the diff to `change.diff`.
fn project_with_diff(lines: &str, tests: &str) -> Project {
    let lines = lines.trim_start_matches('\n');
    let side = |sign| lines.lines().filter(move |line| line.starts_with([' ', sign]));
    let new = String::from_iter(side('+').map(|line| format!("{}\n", &line[1..])));
    let project = Project::library(&(new + tests));
    let header = format!(
        "--- a/src/lib.rs\n+++ b/src/lib.rs\n@@ -1,{} +1,{} @@\n",
        side('-').count(),
        side('+').count()
    );
    project.write("change.diff", header + lines);
    project
}

fn gate(project: &Project, flags: &[&str]) -> Output {
    report(project, &[&["--in-diff=change.diff", "--diff-scope=lines"], flags].concat())
}

#[test]
fn the_gate_asks_for_each_changed_branch_and_for_no_other() {
    let names = Vec::from_iter(CHANGES.split("pub fn ").skip(1).map(|rest| rest.split('(').next().unwrap()));
    let calls = String::from_iter(names.iter().map(|name| format!("{name}(0); ")));
    let project = project_with_diff(CHANGES, &format!("#[test] fn all() {{ {calls} new_tested_if(2); }}"));
    let whole = project.json(&["--lib"]);
    for name in names.iter().filter(|name| !name.starts_with("asks_")) {
        assert_ne!(function(&whole, name)["status"], "full", "{name}");
    }

    let json = gate(&project, &["--json"]).exits(1).json();
    let misses = json["verdict"]["misses"].as_array().unwrap();
    let asked = BTreeSet::from_iter(
        misses.iter().map(|miss| miss["function"].as_str().unwrap().split("::").nth(1).unwrap()),
    );
    assert_eq!(asked, names.into_iter().filter(|name| name.starts_with("asks_")).collect());
    for name in ["demo::asks_new_if", "demo::asks_new_arm"] {
        let miss = misses.iter().find(|miss| miss["function"] == name).unwrap();
        assert_eq!(miss["paths"].as_array().unwrap().len(), 1, "{name}");
    }
    let text = gate(&project, &[]).exits(1).stdout;
    assert!(text.lines().count() < 80, "{text}");
}

const NEW_ITEMS: &str = "
 #[macro_use] mod macros;
 make!(old, 1);
+make!(new_call, 1);
 make!(also_old, 1);
-make!(new_argument, 1);
+make!(new_argument, 2);
 make_through!(old_through);
+make_through!(new_through);
-mod private;
+pub mod private;
+pub mod linked;
 pub struct Between;
-#[cfg(any())]
 pub mod enabled;
-#[cfg(any())]
 pub mod inline {
     pub fn f() {}
 }
";

#[test]
fn both_scopes_ask_for_functions_that_are_new_to_the_build_although_their_text_is_old() {
    let project = project_with_diff(NEW_ITEMS, "#[test] fn t() {}");
    project.write(
        "src/macros.rs",
        "macro_rules! make { ($name:ident, $limit:expr) => { pub fn $name(a: u8) -> u8 { if a > $limit { 1 } else { 2 } } } }
         macro_rules! make_through { ($name:ident) => { make!($name, 3); } }",
    );
    project.write("src/linked.rs", "pub mod inner;");
    for file in ["src/private.rs", "src/linked/inner.rs", "src/enabled.rs"] {
        project.write(file, "pub fn f() -> u8 { 1 }");
    }
    project.pathcov(&["--lib", "--no-report"]).exits(0);
    let expected = [
        "enabled::f",
        "inline::f",
        "linked::inner::f",
        "macros::new_argument",
        "macros::new_call",
        "macros::new_through",
    ];
    for scope in ["--diff-scope=lines", "--diff-scope=functions"] {
        let json = report(&project, &["--in-diff=change.diff", scope, "--json"]).exits(1).json();
        let misses = json["verdict"]["misses"].as_array().unwrap().iter();
        let asked = misses.map(|miss| miss["function"].as_str().unwrap().split_once("::").unwrap().1);
        assert_eq!(BTreeSet::from_iter(asked), BTreeSet::from(expected), "{scope}");
    }
}

#[test]
fn the_scope_of_functions_has_the_callers_of_a_changed_macro() {
    let lines = "
-macro_rules! check { ($a:expr) => { let _ = $a; } }
+macro_rules! check { ($a:expr) => { if $a { return 1; } } }
 macro_rules! outer { ($a:expr) => { check!($a); } }
 pub fn caller(a: bool) -> u8 { outer!(a); 0 }
";
    let project = project_with_diff(lines, "#[test] fn t() { caller(false); }");
    project.pathcov(&["--lib", "--in-diff=change.diff"]).exits(1).prints("caller lacks 1 of 2");
}

#[test]
fn a_changed_function_that_a_feature_leaves_out_gets_a_warning() {
    let lines = " pub fn on() {}\n+#[cfg(feature = \"x\")] pub fn off() {}\n+#[test] fn t() { on() }\n";
    let output = project_with_diff(lines, "").pathcov(&["--lib", "--in-diff=change.diff"]).exits(0);
    output.complains("warning: `off` at src/lib.rs:2 changed but was not built");
}

const TRADE: &str = "
 pub fn fee(cents: u32, member: bool) -> u32 {
     if member { return 0; }
     if cents == 1 { return 1; }
+    if cents > 900 { return 9; }
     cents / 10
 }
 pub fn other(a: bool) -> u8 { if a { 1 } else { 2 } }
";

#[test]
fn closing_an_old_gap_does_not_pay_for_a_new_one() {
    let project =
        project_with_diff(TRADE, "#[test] fn t() { fee(100, false); fee(100, true); other(true); }");
    let after = project.read("src/lib.rs");
    project.write(
        "src/lib.rs",
        after.replace("if cents > 900 { return 9; }", "").replace("fee(100, true);", ""),
    );
    project.pathcov(&["--lib", "--save-baseline=base.toml"]).exits(0);
    project.write("src/lib.rs", after);

    let by_count = project.pathcov(&["--lib", "--baseline=base.toml"]).exits(0).stdout;
    let verdict = by_count.split_once("Gate passed baseline").unwrap().1;
    assert!(verdict.contains("`cents > 900` is true") && !verdict.contains("cents == 1"), "{verdict}");
    let json = project.json(&["report", "--baseline=base.toml"]);
    assert_eq!(json["verdict"]["new_paths"].as_array().unwrap().len(), 1);

    gate(&project, &["--baseline=base.toml"]).exits(1).prints("has 1 gap that the baseline does not list");
    gate(&project, &["--fail-under-paths=50"]).exits(0);
    gate(&project, &["--fail-under-paths=51"])
        .exits(1)
        .prints("1 of 2 base paths are spanned in the code that");
    project.write("pathcov.toml", "[gate]\ndiff-scope = 'lines'");
    report(&project, &["--in-diff=change.diff"])
        .exits(1)
        .prints("fee has 1 gap in the code that the diff changes");
    report(&project, &["--in-diff=change.diff", "--diff-scope=functions"])
        .exits(1)
        .prints("fee lacks 2 of 4");
}

#[test]
fn a_report_on_a_diff_is_short_and_about_the_diff_and_has_one_verdict() {
    let project = project_with_diff(TRADE, "#[test] fn t() { fee(100, false); other(true); }");
    project.pathcov(&["--lib", "--no-report"]).exits(0);
    for scope in ["--diff-scope=lines", "--diff-scope=functions"] {
        for format in [&[][..], &["--markdown"]] {
            let flags = [&["--in-diff=change.diff", scope, "--max-complexity=9"], format].concat();
            let text = report(&project, &flags).exits(1).prints("cents > 900").stdout;
            assert!(text.lines().count() < 30 && !text.contains("demo::other"), "{text}");
            assert!(!text.contains("Gate passed"), "{text}");
        }
    }
}
