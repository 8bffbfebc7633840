//! Edits whose effect is not where they are. After each, `--changed` must give what a full run gives.

use crate::project::{BINARY, KNOWS_SHARED_STATE, Output, Project, STORED_RUN};
use serde_json::Value;
use std::fs;

/// What `--changed` must do after an edit, besides agreeing with a full run.
enum Expected {
    /// It finds that the test with this in its name now fails, although that test ran none of the edited code.
    Breaks(&'static str),
    /// It runs this many tests.
    RunsExactly(u64),
}

use Expected::{Breaks, RunsExactly};

/// A file, a text in it, and the text that replaces that.
type Case = (&'static str, &'static str, &'static str, Expected);

/// The JSON report, less what tests printed, and how many tests were kept.
fn report(project: &Project, flags: &[&str]) -> (Value, u64) {
    let common = ["--json", "--ignore-run-fail", "--retries=0", "--test-threads=1", "--workspace"];
    let output = project.pathcov(&[&common, flags].concat()).exits(0);
    eprintln!("{}", Vec::from_iter(output.stderr.lines().filter(|line| line.contains("Note"))).join("\n"));
    let mut report = output.json();
    let kept = report["kept_tests"].as_u64().unwrap_or(0);
    (serde_json::json!({ "tests": verdicts(&mut report), "functions": report["functions"].take() }), kept)
}

fn verdicts(report: &mut Value) -> Vec<String> {
    let tests = report["tests"].as_array().unwrap().iter();
    tests
        .map(|test| format!("{} {}", test["name"].as_str().unwrap(), test["outcome"].as_str().unwrap()))
        .collect()
}

/// Each edit starts from the same stored run, in the same build.
fn check(project: &Project, cases: &[Case]) {
    let (first, _) = report(project, &[]);
    assert!(!first["tests"].to_string().contains(" failed"), "{}", first["tests"]);
    let stored = [STORED_RUN, "target/pathcov/run.notes.json"];
    let stored = stored.map(|file| (file, fs::read(project.path(file)).unwrap()));
    let mut faults = Vec::new();
    for (file, old, new, expected) in cases {
        eprintln!("{old} => {new}");
        let before = project.read(file);
        project.edit(file, old, new);
        let (changed, kept) = report(project, &["--changed"]);
        let tests = changed["tests"].as_array().unwrap();
        let is_as_expected = match expected {
            Breaks(name) => {
                tests.iter().filter_map(Value::as_str).any(|it| it.contains(name) && it.ends_with(" failed"))
            }
            RunsExactly(count) if KNOWS_SHARED_STATE => tests.len() as u64 - kept == *count,
            RunsExactly(count) => tests.len() as u64 - kept >= *count,
        };
        if !is_as_expected || kept > 0 && changed != report(project, &[]).0 {
            faults.push(format!("{old} => {new}: {kept} kept of {}", changed["tests"]));
        }
        project.write(file, before);
        for (file, bytes) in &stored {
            project.write(file, bytes);
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

const LIB: &str = "src/lib.rs";
const API: &str = "tests/api.rs";

#[test]
fn items_in_bodies_and_types_that_leak() {
    let library = r#"
pub struct A;
pub trait Kind { fn kind(&self) -> u8 { 1 } }
impl Kind for A {}
macro_rules! give { ($n:expr) => { impl A { pub const GIVEN: u8 = $n; } } }
macro_rules! hide { () => { impl A { pub fn kind(&self) -> u8 { 2 } } } }
pub fn holds_impl() { impl A { const M: u8 = 0; pub const N: u8 = 5; } }
pub fn holds_macro() { #[macro_export] macro_rules! six { () => { 6 } } }
pub fn holds_static() { #[unsafe(no_mangle)] static SEVEN: u8 = 7; }
pub fn calls_macro() { give!(8); }
async fn inner() { let kept = [0_u8; 9]; std::future::ready(()).await; drop(kept) }
use inner as renamed;
pub async fn outer() { renamed().await }
pub fn other() {}
#[test] fn holds_test_impl() { impl A { const T: u8 = 3; } }
#[test] fn uses_test_impl() { assert_eq!(A::T, 3) }
"#;
    let tests = r#"
use demo::*;
struct B;
macro_rules! give { ($n:expr) => { impl B { const GIVEN: u8 = $n; } } }
mod helpers { pub fn setup() {} }
mod cases {
    use super::helpers::*;
    #[test] fn calls_setup() { setup() }
}
#[test] fn gives() { give!(4); }
#[test] fn given_here() { assert_eq!(B::GIVEN, 4) }
#[test] fn constant() { assert_eq!(A::N, 5) }
#[test] fn exported() { assert_eq!(six!(), 6) }
#[test] fn linked() { unsafe extern "C" { safe static SEVEN: u8; } assert_eq!(SEVEN, 7) }
#[test] fn given() { assert_eq!(A::GIVEN, 8) }
#[test] fn method() { assert_eq!(A.kind(), 1) }
#[test] fn size() { assert!(size_of_val(&outer()) < 99) }
"#;
    check(
        &Project::new(&[(LIB, library), (API, tests), ("Cargo.toml", &manifest("doctest = false"))]),
        &[
            (LIB, "N: u8 = 5", "N: u8 = 1", Breaks("constant")),
            (LIB, "{ 6 }", "{ 1 }", Breaks("exported")),
            (LIB, "u8 = 7", "u8 = 1", Breaks("linked")),
            (LIB, "give!(8)", "give!(1)", Breaks("given")),
            (LIB, "other() {}", "other() { hide!(); }", Breaks("method")),
            (LIB, "T: u8 = 3", "T: u8 = 1", Breaks("uses_test_impl")),
            (LIB, "0_u8; 9", "0_u8; 999", Breaks("size")),
            (API, "give!(4)", "give!(1)", Breaks("given_here")),
            (
                API,
                "helpers::*;",
                "helpers::*; #[test] #[should_panic] fn setup() { panic!() }",
                Breaks("calls_setup"),
            ),
        ],
    );
}

#[test]
fn state_that_the_tests_of_a_process_share() {
    let library = r#"
use std::sync::{LazyLock, OnceLock};
type Late<T> = LazyLock<T>;
static ALIASED: Late<u8> = Late::new(make);
fn make() -> u8 { 4 }
pub fn aliased() -> u8 { *ALIASED }
static SET: OnceLock<u8> = OnceLock::new();
fn load() -> u8 { 5 }
pub fn set() -> u8 { if SET.get().is_none() { SET.set(load()).unwrap() } *SET.get().unwrap() }
"#;
    let project = Project::new(&[
        (
            "Cargo.toml",
            &(manifest("doctest = false\ntest = false")
                + "exclude = ['far']\n[dependencies]\nfar.path = 'far'"),
        ),
        ("far/Cargo.toml", "[package]\nname = 'far'\nedition = '2024'"),
        (
            "far/src/lib.rs",
            "static mut LEVEL: u8 = 0; pub fn add(n: u8) -> u8 { unsafe { LEVEL += n; LEVEL } }",
        ),
        (LIB, library),
        (
            "tests/other.rs",
            "#[test] fn b() {} #[test] fn reads_data() { assert!(!std::fs::exists(\"tests/left\").unwrap()) }",
        ),
        (
            "tests/alias.rs",
            "#[test] fn a() { demo::aliased(); } #[test] fn reads_alias() { assert_eq!(demo::aliased(), 4) }",
        ),
        (
            "tests/set.rs",
            "#[test] fn a() { demo::set(); } #[test] fn reads_set() { assert_eq!(demo::set(), 5) }",
        ),
        (
            "tests/far.rs",
            "#[test] fn a() { far::add(1); } #[test] fn reads_far() { assert_eq!(far::add(0), 1) }",
        ),
        (
            "tests/process.rs",
            "#[test] fn reads_process() { assert!(std::env::var(\"odd\").is_err() && std::fs::exists(\"far\").unwrap()) }",
        ),
    ]);
    let set_variable = "#[test] fn a() { unsafe { std::env::set_var(\"odd\", \"\") } } #[test]";
    let set_hook = "#[test] fn a() { std::panic::set_hook(Box::new(|_| std::process::abort())) } #[test]";
    let write_data = "#[test] fn a() { std::fs::write(\"tests/left\", \"\").unwrap() } #[test]";
    let set_folder = "#[test] fn a() { std::env::set_current_dir(\"/\").unwrap() } #[test]";
    check(
        &project,
        &[
            (LIB, "{ 4 }", "{ 1 }", Breaks("reads_alias")),
            (LIB, "{ 5 }", "{ 1 }", Breaks("reads_set")),
            (LIB, "{ 5 }", "{ 2 + 3 }", RunsExactly(2)),
            ("tests/far.rs", "add(1)", "add(2)", Breaks("reads_far")),
            ("tests/far.rs", "#[test] fn a() { far::add(1); }", "", Breaks("reads_far")),
            ("tests/process.rs", "#[test]", set_variable, Breaks("reads_process")),
            ("tests/process.rs", "#[test]", set_folder, Breaks("reads_process")),
            ("tests/other.rs", "#[test]", set_hook, RunsExactly(3)),
            ("tests/other.rs", "#[test]", write_data, Breaks("reads_data")),
        ],
    );
}

#[test]
fn positions_and_the_text_of_sources() {
    let library = "// one
pub fn line() -> u32 { line!() }
// two
pub fn caller() -> u32 { std::panic::Location::caller().line() }
// three
pub const LINE: u32 = line!();
";
    let tests = r#"#[test] fn by_macro() { assert_eq!(demo::line(), 2) }
#[test] fn by_location() { assert_eq!(demo::caller(), 4) }
#[test] fn by_constant() { assert_eq!(demo::LINE, 6) }
#[test] fn by_text() { assert!(include_str!("../src/lib.rs").contains("one")) }
// four
const OWN: u32 = line!();
#[test] fn by_own_constant() { assert_eq!(OWN, 6) }
"#;
    check(
        &Project::new(&[
            (LIB, library),
            (API, tests),
            ("Cargo.toml", &manifest("doctest = false\ntest = false")),
        ]),
        &[
            (
                LIB,
                "one\npub fn line() -> u32 { line!() }\n",
                "one\n\npub fn line() -> u32 { line!() }",
                Breaks("by_macro"),
            ),
            (
                LIB,
                "two\npub fn caller() -> u32 { std::panic::Location::caller().line() }\n",
                "two\n\npub fn caller() -> u32 { std::panic::Location::caller().line() }",
                Breaks("by_location"),
            ),
            (LIB, "// three", "\n", Breaks("by_constant")),
            (LIB, "// one", "// 1", Breaks("by_text")),
            (API, "// four", "\n", Breaks("by_own_constant")),
        ],
    );
}

#[test]
fn doctests_that_compile_against_code_which_they_do_not_run() {
    let library = "
/// ```no_run
/// demo::gone();
/// ```
pub fn gone() {}
/// ```
/// fn is_send(_: impl Send) {}
/// fn never_called() { is_send(demo::future()) }
/// demo::plain();
/// ```
pub async fn future() { let kept = 0; std::future::ready(()).await; drop(kept) }
/// ```compile_fail
/// demo::absent();
/// ```
pub fn plain() {}
// the end
";
    check(
        &Project::new(&[(LIB, library), ("Cargo.toml", &manifest("test = false"))]),
        &[
            (LIB, "pub fn gone() {}", "pub fn other() {}", Breaks("other")),
            (LIB, "kept = 0", "kept = std::rc::Rc::new(0)", Breaks("future")),
            (LIB, "// the end", "pub fn absent() {}", Breaks("plain")),
        ],
    );
}

#[test]
fn ordinary_edits_run_few_tests_also_across_members() {
    let base = "
pub static NAMES: [&str; 2] = [\"no\", \"yes\"];
#[inline] pub fn larger<T: Ord>(a: T, b: T) -> T { if a > b { a } else { b } }
pub fn name(n: usize) -> &'static str { NAMES[n] }
";
    let library = "
pub fn sign(n: i32) -> i32 { if n < 0 { -1 } else { 1 } }
#[derive(Debug, Clone, PartialEq)] pub struct Size(pub u8);
impl Size { pub fn double(&self) -> Size { Size([self.0].iter().map(|n| n * 2).sum()) } }
pub fn is_small(n: Option<u8>, b: bool) -> bool { assert!(b || n.is_some()); matches!(n, Some(1 | 2)) && b }
pub async fn later() -> u8 { 1 }
#[cfg(test)]
mod tests {
    use super::*;
    #[test] fn negative() { assert_eq!(sign(-1), -1) }
    #[test] fn doubles() { assert_eq!(Size(1).double(), Size(2)) }
    #[test] fn small() { assert!(is_small(Some(1), true)) }
    #[test] fn maps() { assert!(std::collections::HashMap::<u8, u8>::new().is_empty()) }
}
";
    let tests = "
macro_rules! same { ($a:expr, $b:expr) => { assert_eq!($a, $b) } }
#[test] fn generic() { same!(base::larger(1, 2), 2) }
#[test] fn named() { same!(base::name(1), \"yes\") }
#[test] fn waits() { drop(demo::later()) }
";
    let new_test = "#[test] fn new() { const N: i32 = 1; assert_eq!(sign(N), 1) }\n#[test]";
    check(
        &Project::new(&[
            ("Cargo.toml", &(manifest("doctest = false") + "[dependencies]\nbase.path = 'base'")),
            (
                "base/Cargo.toml",
                "[package]\nname = 'base'\nedition = '2024'\n[lib]\ntest = false\ndoctest = false",
            ),
            ("base/src/lib.rs", base),
            (LIB, library),
            (API, tests),
        ]),
        &[
            (LIB, "if n < 0", "assert!(n != 7 && n != 8, \"odd\");\nif n < 0", RunsExactly(1)),
            (LIB, "n * 2", "n + n", RunsExactly(1)),
            (LIB, "u8 { 1 }", "u8 { 2 }", RunsExactly(1)),
            (LIB, "#[test]", new_test, RunsExactly(1)),
            (API, "#[test]", "#[test] fn new() { same!(demo::sign(1), 1) }\n#[test]", RunsExactly(1)),
            ("base/src/lib.rs", "a > b", "a < b", RunsExactly(1)),
        ],
    );
}

#[test]
fn new_test_modules() {
    let lib = r#"pub struct A;
pub trait Kind { fn kind(&self) -> u8 { 1 } }
impl Kind for A {}
pub fn sign(n: i32) -> i32 { if n < 0 { -1 } else { 1 } }
#[test] fn method() { assert_eq!(A.kind(), 1) }
#[test] fn negative() { assert_eq!(sign(-1), -1) }
// the end
"#;
    let api = r#"use std::*;
#[test] fn larger() { assert_eq!(cmp::max(1, 2), 2) }
#[test] fn positive() { assert_eq!(demo::sign(1), 1) }
// the end
"#;
    let project = Project::new(&[
        (LIB, lib),
        (API, api),
        ("src/more.rs", "use super::*; const ZERO: i32 = 0; #[test] fn zero() { assert_eq!(sign(ZERO), 1) }"),
        ("src/inherent.rs", "impl crate::A { pub fn kind(&self) -> u8 { 2 } }"),
        ("tests/extra/mod.rs", "#[test] fn two() { assert_eq!(demo::sign(2), 1) }"),
    ]);
    const END: &str = "// the end";
    let inline =
        "#[cfg(test)] mod new { use super::*; fn one() -> i32 { 1 } #[test] fn t() { sign(one()); } }";
    check(
        &project,
        &[
            (LIB, END, inline, RunsExactly(1)),
            (LIB, END, "#[cfg(test)] mod more;", RunsExactly(1)),
            (API, END, "mod extra;", RunsExactly(1)),
            (
                LIB,
                END,
                "#[cfg(test)] mod new { #[derive(Clone)] struct B; #[test] fn t() { _ = B.clone() } }",
                RunsExactly(3),
            ),
            (LIB, END, "#[cfg(test)] mod inherent;", Breaks("method")),
            (API, END, "mod cmp { pub fn max(a: u8, _: u8) -> u8 { a } }", Breaks("larger")),
        ],
    );
}

#[test]
fn a_module_in_another_file_and_a_variable_of_any_name() {
    let test = "mod common; #[test] fn t() { assert!(common::is_ok() && std::env::var(\"odd\".repeat(2)).is_err()) }";
    let project =
        Project::new(&[(LIB, ""), (API, test), ("tests/common.rs", "pub fn is_ok() -> bool { true }")]);
    let arguments = ["--changed", "--test=api", "--retries=0"];
    project.pathcov(&arguments).exits(0);
    let with_variable = Output::of(project.command(BINARY).args(arguments).env("oddodd", ""));
    with_variable.exits(100).complains("the environment variable oddodd changed");

    project.pathcov(&arguments).exits(0);
    fs::remove_file(project.path("tests/common.rs")).unwrap();
    project.write("tests/common/mod.rs", "pub fn is_ok() -> bool { false }");
    project
        .pathcov(&arguments)
        .exits(100)
        .complains("was added to or removed from the sources of test `api`");
}

fn manifest(library_keys: &str) -> String {
    format!("[package]\nname = 'demo'\nedition = '2024'\n[lib]\n{library_keys}\n[workspace]\n")
}
