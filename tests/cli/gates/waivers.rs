//! `cargo pathcov waive`, and waivers in comments.

use super::{gaps, report};
use crate::project::{Output, Project, function};
use serde_json::Value;

/// The demo, with the gap of `price` waived.
fn waived_demo() -> Project {
    let project = Project::measured_copy("demo");
    let id = &gaps(&project.json(&["report"]), "price", "id")[0];
    project.pathcov(&["waive", id, "--reason", "coupons go to members only"]).exits(0);
    project
}

#[test]
fn a_waiver_lowers_the_target_once_and_leaves_the_file_as_it_was() {
    let project = Project::measured_copy("demo");
    let settings = "\u{feff}# Ours.\r\n[gate]\r\nmax-complexity  =  9 # for now\r\n# The end.\r\n";
    project.write("pathcov.toml", settings);
    let json = project.json(&["report"]);
    let ids = [gaps(&json, "price", "id"), gaps(&json, "parse_quantity", "id")].concat();
    project.pathcov(&["waive", &ids[0], "--reason", " "]).exits(2).complains("--reason");
    project
        .pathcov(&["waive", &ids[0], "000000", "--reason", "x"])
        .exits(2)
        .complains("no gap has the id 000000");
    project.pathcov(&["waive", &ids[0], "--reason", "say \"why\"\nat length"]).exits(0);
    project
        .pathcov(&["waive", &ids[0], &ids[1], &ids[2], "--reason", "the rest"])
        .exits(0)
        .prints("waived already");

    let written = project.read("pathcov.toml");
    assert!(written.starts_with(settings) && !written.replace("\r\n", "").contains('\n'), "{written:?}");
    project.write("pathcov.toml", format!("{written}{}", &written[settings.len()..]));
    assert_eq!(project.json(&["report", "--require-full-span"])["totals"]["waived"], 3);
}

#[test]
fn a_test_that_disproves_a_waiver_fails_the_gate() {
    let project = waived_demo();
    project.edit("src/lib.rs", "1300);", "1300); price(2000, true, false);");
    project
        .pathcov(&["--lib"])
        .exits(1)
        .prints("(\"coupons go to members only\") is disproved by tests::discounts");
}

#[test]
fn ids_and_waivers_survive_formatting_and_moves_but_not_an_edit_of_their_decision() {
    let project = waived_demo();
    let ids = gaps(&project.json(&["report"]), "parse_quantity", "id");
    project.edit("src/lib.rs", "pub fn price", "pub use till::price;\nmod till {\n\npub fn price");
    project.edit("src/lib.rs", "    total\n}", "    total\n}}");
    project.edit("src/lib.rs", "text.trim().parse()", "text\n.trim( )\n.parse()");
    let json = project.json(&["--lib"]);
    assert_eq!(function(&json, "till::price")["status"], "full");
    assert_eq!(gaps(&json, "parse_quantity", "id"), ids);

    project.edit("src/lib.rs", "if has_coupon", "if has_coupon == true");
    project.pathcov(&["--lib"]).exits(1).prints("(\"coupons go to members only\") matches nothing");
}

#[test]
fn a_waiver_of_code_that_was_not_built_is_not_stale() {
    let project = waived_demo();
    project.edit("pathcov.toml", "shop::price", "other::price");
    project.edit("pathcov.toml", "src/lib.rs", "other/src/lib.rs");
    report(&project, &[]).exits(1).prints("matches nothing");
    project.write("other/src/lib.rs", "pub fn price() {}");
    report(&project, &[]).exits(0);
}

/// The feature `other` stands for another system. Each function has a gap there that the usual build lacks or shares.
const BY_CONFIGURATION: &str = r#"
#[cfg(feature = "other")] pub fn twin(a: bool) -> u8 { if a { 1 } else { 2 } }
#[cfg(not(feature = "other"))] pub fn twin(a: bool) -> u8 { if a { 3 } else { 4 } }
#[cfg_attr(feature = "other", path = "other.rs")] pub mod system;
pub fn statement(a: bool) -> u8 {
    #[cfg(feature = "other")]
    if !a { return 7 + u8::from(a); }
    u8::from(a)
}
pub fn condition(a: bool) -> u8 { if cfg!(feature = "other") && a { 1 } else { 2 } }
#[test] fn calls() { twin(true); system::in_file(true); statement(true); condition(true); }
"#;

#[test]
fn a_waiver_from_another_build_neither_fails_this_one_nor_excuses_a_namesake() {
    let in_file = "pub fn in_file(a: bool) -> u8 { if a { 1 } else { 2 } }";
    let project = Project::new(&[
        ("src/lib.rs", BY_CONFIGURATION),
        ("src/system.rs", in_file),
        ("src/other.rs", in_file),
    ]);
    project.edit("Cargo.toml", "[workspace]", "[features]\nother = []\n[workspace]");
    let other = project.json(&["--lib", "--features=other", "--save-run=other"]);
    for name in ["twin", "in_file", "statement", "condition"] {
        project.pathcov(&["waive", &gaps(&other, name, "id")[0], "--reason=not there"]).exits(0);
    }
    report(&project, &["--require-full-span"]).exits(0);
    // Users store this spelling, so it must not change.
    assert_eq!(project.read("pathcov.toml").matches("\ncfg = 'feature=\"other\"'\n").count(), 1);

    let open_gaps = |report: Value| {
        let functions = report["functions"].as_array().unwrap().iter();
        Vec::from_iter(
            functions
                .filter(|function| function["status"] != "full")
                .map(|function| format!("{}:{}", function["file"].as_str().unwrap(), function["line"])),
        )
    };
    let of_usual_build = ["src/lib.rs:3", "src/system.rs:1"];
    assert_eq!(open_gaps(project.json(&["--lib", "--save-run=usual"])), of_usual_build);
    assert_eq!(open_gaps(project.json(&["merge", "other", "usual"])), of_usual_build);
    project.edit("pathcov.toml", "cfg = '", "cfg = 'reworded_");
    assert_eq!(open_gaps(project.json(&["report", "--run=usual"])), of_usual_build);
}

#[test]
fn a_comment_waives_an_arm_below_a_guarded_one() {
    let project = Project::library(
        "pub fn pick(key: u8, n: u8) -> u8 {
            match key {
                _ if n > 7 => 3,
                // pathcov: never callers do not pass 2
                2 => 5,
                _ => 4,
            }
        }
        #[test] fn calls() { pick(9, 1); pick(9, 8); }",
    );
    assert_eq!(function(&project.json(&["--lib", "--require-full-span"]), "pick")["waived"], 1);
    project.edit("src/lib.rs", "pick(9, 8);", "pick(2, 1);");
    project.pathcov(&["--lib"]).exits(1).prints("disproved");
}

#[test]
fn comments_waive_the_same_paths_before_and_after_rustfmt() {
    let check = |json: Value| {
        let functions = json["functions"].as_array().unwrap();
        assert_eq!(functions.len(), 11);
        for function in functions {
            let name = function["name"].as_str().unwrap();
            assert!(name.ends_with(&format!("_{}", function["waived"])), "{name}: {}", function["waived"]);
        }
    };
    let project = Project::fixture("waiver-comments");
    check(project.json(&["--lib", "--require-full-span"]));
    Output::of(project.command("rustfmt").args(["--edition", "2024", "src/lib.rs"])).exits(0);
    check(project.json(&["--lib", "--require-full-span"]));
}

#[test]
fn a_faulty_comment_fails_the_gate() {
    let project = Project::library(
        "// pathcov: never not at an outcome\npub struct Unit; pub fn pick(n: u8) -> u8 {\nlet n = n / 2;\n\
         // pathcov: ignore not at an item\n    match n {\n\
         0 => 1, // pathcov: never zero is refused\n1 => 2, // pathcov: never\n_ => 3, // pathcov: nevr typo\n}}\n\
         #[test] fn zero() { pick(0); }\n",
    );
    project
        .pathcov(&["--lib"])
        .exits(1)
        .prints("src/lib.rs:1: `pathcov: never not at an outcome` matches nothing")
        .prints("`pathcov: ignore not at an item` matches nothing")
        .prints("`pathcov: never zero is refused` is disproved by zero, in which `n` matches `0`")
        .prints("`pathcov: never` gives no reason")
        .prints("`pathcov: nevr typo` is neither")
        .prints("2 to test");
}
