//! Crates that are compiled again with probes. `known_answers` has their numbers.

use crate::project::{BINARY, Output, Project, function, report_of, span};

const ATTEMPT: &str = "macro_rules! attempt { ($($code:tt)*) => { (|| { $($code)* })() } }";

#[test]
fn a_function_that_takes_no_probes_says_why() {
    let report = report_of("overlay");
    let reason = |name| function(&report, name)["reason"].as_str().unwrap();
    assert!(reason("shows_its_code").ends_with("a macro would show its probes in a text"));
    assert!(reason("constant").contains("does not compile with probes (cannot call non-const function"));
    assert!(reason("exactly!").starts_with("rustc has no counter for `a` inside `exactly!` (line 12)"));
}

#[test]
fn a_macro_that_reacts_to_probes_is_named_as_the_reason() {
    let report = report_of("overlay");
    for name in ["ticks", "with_constant", "with_enum", "reordered", "by_rule", "by_rule_alone", "by_count"] {
        let reason = function(&report, name)["reason"].as_str().unwrap();
        assert!(reason.ends_with("probes would change what a macro expands to"), "{name}: {reason}");
    }
}

#[test]
fn a_macro_that_carries_state_to_another_item_costs_the_crate_its_probes() {
    let macros = "use proc_macro::TokenStream;\nuse std::sync::atomic::{AtomicUsize, Ordering::Relaxed};\n\
        static TOTAL: AtomicUsize = AtomicUsize::new(0);\n\
        #[proc_macro_attribute] pub fn weigh(_: TokenStream, item: TokenStream) -> TokenStream {\n\
            TOTAL.fetch_add(item.to_string().matches(';').count(), Relaxed);\n\
            item.to_string().parse().unwrap()\n}\n\
        #[proc_macro] pub fn total(_: TokenStream) -> TokenStream { TOTAL.load(Relaxed).to_string().parse().unwrap() }";
    let source = "\n#[macros::weigh]\npub fn f(a: bool) -> u8 { if a { 1 } else { 2 } }\n\
        #[test] fn t() { assert_eq!(macros::total!(), 0); }";
    let manifest = "[package]\nname = \"demo\"\nedition = \"2024\"\n\
        [dependencies]\nmacros = { path = \"macros\" }\n[workspace]";
    let project = Project::new(&[
        ("Cargo.toml", manifest),
        ("src/lib.rs", source),
        ("macros/Cargo.toml", "[package]\nname = \"macros\"\nedition = \"2024\"\n[lib]\nproc-macro = true"),
        ("macros/src/lib.rs", macros),
    ]);
    let report = project.json(&["--lib"]);
    assert!(function(&report, "f")["reason"].as_str().unwrap().contains("a macro elsewhere in its crate"));
}

#[test]
fn a_program_that_looks_at_its_own_source_sees_no_probes() {
    let guarded = "pub fn f(n: u8, flag: bool) -> u32 { match n { 1 | 2 if flag => column!(), _ => 0 } }";
    let root = format!(
        "pub mod first_line;\npub mod read;\n#[test] fn t() {{\n\
         assert_eq!(first_line::f(1, true), {});\n\
         assert_eq!(include_bytes!(\"read.rs\").len(), {});\n}}",
        guarded.find("column").unwrap() + 1,
        guarded.len() + 1
    );
    let read = format!("\n{guarded}");
    let project =
        Project::new(&[("src/lib.rs", &root), ("src/first_line.rs", guarded), ("src/read.rs", &read)]);
    project.pathcov(&["--lib"]).exits(0).prints("1 passed");
}

#[test]
fn files_keep_their_names_under_each_kind_of_remapping() {
    let source = format!(
        "{ATTEMPT}\npub fn f(a: bool) -> u8 {{\n    attempt! {{ if a {{ 1 }} else {{ 2 }} }}\n}}\n\
         #[test] fn t() {{\n    f(true);\n    let names = [file!(), std::panic::Location::caller().file()];\n    \
         assert_eq!(names, [&*std::env::var(\"NAME\").unwrap(); 2]);\n}}"
    );
    let project = Project::library(&source);
    for (flags, name) in [
        ("--remap-path-prefix=src=code --remap-path-scope=debuginfo", "src/lib.rs"),
        ("--remap-path-prefix=src=code --remap-path-scope=diagnostics,macro", "code/lib.rs"),
        ("--remap-path-prefix=./src=code --remap-path-prefix=/=/elsewhere/", "src/lib.rs"),
    ] {
        let mut command = project.command(BINARY);
        let name = name.replace('/', std::path::MAIN_SEPARATOR_STR);
        command.args(["pathcov", "--lib", "--json"]).env("RUSTFLAGS", flags).env("NAME", name);
        assert_eq!(span(&Output::of(&mut command).exits(0).json(), "{attempt!}"), (1, 2), "{flags}");
    }
}

#[test]
fn included_decisions_stand_at_the_call_or_give_a_reason() {
    let report = report_of("overlay");
    let rate = function(&report, "rate");
    let step = &rate["missing"][0]["steps"][0];
    assert_eq!(step["line"].as_u64(), rate["line"].as_u64().map(|line| line + 1), "{step}");
    let reason = |name| function(&report, name)["reason"].as_str().unwrap();
    assert!(reason("generated").contains("includes from `choice.rs`, and a generated file"));
    assert!(reason("shares_a_file").ends_with("included in several places takes no probes"));
}

#[test]
fn a_probed_function_has_its_proofs() {
    assert_eq!(function(&report_of("overlay"), "tests_twice")["proved"], 1);
}

#[test]
fn cargo_sees_only_the_users_files() {
    let source = format!("{ATTEMPT}\npub mod inner;\n#[test] fn t() {{ inner::f(true); }}");
    let inner = "\npub fn f(a: bool) -> u8 {\n    attempt! { let unused = 1; if a { 1 } else { 2 } }\n}\n";
    let project = Project::new(&[("src/lib.rs", &source), ("src/inner.rs", inner)]);
    let cold = project
        .pathcov(&["--lib"])
        .exits(0)
        .complains(&format!("--> src{}inner.rs:3:20", std::path::MAIN_SEPARATOR));
    assert!(!cold.stderr.contains("__pathcov"), "{}", cold.stderr);
    assert_eq!(project.read("src/inner.rs"), inner);

    let warm = project.pathcov(&["--lib", "--json"]).exits(0);
    assert!(!warm.stderr.contains("Compiling"), "{}", warm.stderr);
    assert_eq!(span(&warm.json(), "{attempt!}"), (1, 2));

    project.edit("src/inner.rs", "else { 2 }", "else if !a { 2 } else { 3 }");
    assert_eq!(span(&project.json(&["--lib"]), "{attempt!}"), (1, 3));
    project.write("src/inner.rs", "pub fn f(a: bool) -> u8 { if a { 1 } else { 2 } }");
    assert_eq!(span(&project.json(&["--lib"]), "f"), (1, 2));
}

#[test]
fn other_crates_and_doctests_run_the_probes_of_an_old_crate_without_std() {
    let source = format!(
        "#![no_std]\n{ATTEMPT}\n/// ```\n/// assert_eq!(demo::f::<u8>(false), 2);\n/// ```\n\
         pub fn f<T>(a: bool) -> u8 {{\n    attempt! {{ if a {{ 1 }} else {{ 2 }} }}\n}}"
    );
    let project = Project::new(&[
        ("Cargo.toml", "[package]\nname = \"demo\"\nedition = \"2015\"\n[workspace]"),
        ("src/lib.rs", &source),
        ("tests/outer.rs", "extern crate demo;\n#[test] fn t() { assert_eq!(demo::f::<()>(true), 1); }"),
    ]);
    assert_eq!(span(&project.json(&[]), "{attempt!}"), (2, 2));
}

#[test]
fn a_file_that_is_mounted_twice_names_both_places() {
    let root = "pub mod one;\n#[path = \"one.rs\"] pub mod two;\n#[test] fn t() { one::f() }";
    let project = Project::new(&[("src/lib.rs", root), ("src/one.rs", "pub fn f() {}")]);
    assert_eq!(function(&project.json(&["--lib"]), "f")["variant"], "demo::one and demo::two");
}

#[test]
fn a_procedural_macro_earns_what_it_runs_as_passing_tests_are_compiled() {
    let source = "/// ```\n/// assert_eq!(demo::digit!(a b), 2);\n/// ```\n\
        /// ```compile_fail\n/// demo::digit!(a b c);\n/// ```\n\
        #[proc_macro] pub fn digit(input: proc_macro::TokenStream) -> proc_macro::TokenStream {\n\
            helper::word(input.into_iter().count()).parse().unwrap()\n}";
    let helper =
        r#"pub fn word(n: usize) -> &'static str { match n { 0 => "0", 1 => "1", 2 => "2", _ => "?" } }"#;
    let manifest = "[package]\nname = \"demo\"\nedition = \"2021\"\n[lib]\nproc-macro = true\n\
        [dependencies]\nhelper = { path = \"helper\" }\n[workspace]";
    let project = Project::new(&[
        ("Cargo.toml", manifest),
        ("src/lib.rs", source),
        ("helper/Cargo.toml", "[package]\nname = \"helper\"\nedition = \"2021\""),
        ("helper/src/lib.rs", helper),
        ("tests/passes.rs", "#[test] fn t() { assert_eq!(demo::digit!(), 0); }"),
        ("tests/fails-too.rs", "#[test] fn t() { assert_eq!(demo::digit!(a), 7); }"),
    ]);
    let run = || project.pathcov(&["--json", "--workspace"]).exits(100).complains("as trybuild does").json();
    let cold = run();
    assert_eq!((span(&cold, "digit"), span(&cold, "word")), ((1, 1), (3, 4)));
    assert_eq!(cold["functions"], run()["functions"]);
}
