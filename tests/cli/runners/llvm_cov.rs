//! `report --llvm-cov-json`, on exports that LLVM's own tools make.

use crate::project::{Output, Project, function, span};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

/// Runs the unit tests whose names hold `filter` under plain coverage, as cargo-llvm-cov would.
fn export(project: &Project, filter: &str, format: &str) -> String {
    let run = |program: &str, arguments: &[&str]| {
        Output::of(project.command(program).env("LLVM_PROFILE_FILE", "plain.profraw").args(arguments))
            .exits(0)
            .stdout
    };
    let tool = |variable, default: &str| std::env::var(variable).unwrap_or_else(|_| default.to_owned());
    if !project.path("plain").exists() {
        run("rustc", &["--edition=2024", "--test", "-Cinstrument-coverage", "src/lib.rs", "-o", "plain"]);
    }
    run(project.path("plain").to_str().unwrap(), &[filter]);
    run(&tool("LLVM_PROFDATA", "llvm-profdata-22"), &["merge", "plain.profraw", "-o", "plain.profdata"]);
    run(&tool("LLVM_COV", "llvm-cov-22"), &["export", "plain", "-instr-profile=plain.profdata", format])
}

fn records<'a>(lcov: &'a str, kind: &str) -> Vec<&'a str> {
    lcov.lines().filter(|line| line.starts_with(kind)).collect()
}

#[test]
#[ignore = "needs LLVM 22's llvm-cov and llvm-profdata"]
fn exports_from_another_checkout_are_one_observation_each_and_other_sources_are_refused() {
    let (elsewhere, project) = (Project::fixture("runners"), Project::fixture("runners"));
    for (file, filter) in [("all", ""), ("both", "both"), ("neither", "neither")] {
        project.write(file, export(&elsewhere, filter, "-format=text"));
    }
    let all = project
        .pathcov(&["report", "--json", "--llvm-cov-json", "all"])
        .exits(0)
        .complains("lower bound")
        .json();
    assert_eq!([span(&all, "two_ifs"), span(&all, "clamp")], [(1, 3), (1, 2)]);
    assert_eq!(function(&all, "two_ifs")["exact"], false);
    assert_eq!(function(&all, "clamp")["missing"][0]["steps"][0]["text"], "`number < 0` is false");
    assert_eq!(project.json(&["report"]), all);

    let two = project.json(&["report", "--llvm-cov-json", "both", "neither"]);
    assert_eq!([span(&two, "two_ifs"), span(&two, "sign")], [(2, 3), (0, 2)]);
    assert_eq!(function(&two, "sign")["exact"], true, "what never ran is known exactly");

    let import = |file| project.pathcov(&["report", "--llvm-cov-json", file]).exits(2);
    project.write("summary", export(&elsewhere, "", "-summary-only"));
    import("summary").complains("cannot import summary: the export lists no functions");
    import("Cargo.toml")
        .complains("cannot import Cargo.toml: the file is not the output of `cargo llvm-cov --json`");
    project.pathcov(&["report", "--features=strict"]).exits(2).complains("--llvm-cov-json");
    project.edit("src/lib.rs", "if b {", "if b && a {");
    import("all").complains("made from other sources").complains("src/lib.rs");
}

const CUT_SHORT: &str = r#"
pub fn unwinds(value: Option<u8>, a: bool) -> u8 {
    let number = value.unwrap();
    if a { number } else { 0 }
}

pub async fn is_dropped(a: bool) -> u8 {
    let number = if a { 1 } else { 2 };
    std::future::pending::<()>().await;
    number
}

#[cfg(test)]
fn call() {
    unwinds(None, true);
}

#[test]
#[should_panic]
fn panics() {
    call();
}

#[test]
fn drops() {
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!(std::pin::pin!(is_dropped(true)).poll(&mut context).is_pending());
}
"#;

#[test]
#[ignore = "needs LLVM 22's llvm-cov and llvm-profdata"]
fn a_call_that_was_cut_short_gives_no_path() {
    let project = Project::library(CUT_SHORT);
    project.write("export", export(&project, "", "-format=text"));
    let report = project.json(&["report", "--llvm-cov-json", "export"]);
    for (name, reason) in [("unwinds", "expects a panic"), ("is_dropped", "dropped future")] {
        assert_eq!(span(&report, name), (0, 2));
        assert!(function(&report, name)["reason"].as_str().unwrap().contains(reason), "{report:#}");
    }
}

/// Writes functions whose decisions follow the bits of their argument.
struct Author {
    seed: u64,
}

impl Author {
    fn pick(&mut self, among: u64) -> u64 {
        self.seed = xxh3_64(&self.seed.to_le_bytes());
        self.seed % among
    }

    fn block(&mut self, depth: u32) -> String {
        (0..=self.pick(2)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        let choice = if depth == 0 { self.pick(4) } else { self.pick(12) };
        let mut block = || self.block(depth - 1);
        match choice {
            0 | 1 => "sum += \"é\".len(); sum += 1;".to_owned(),
            2 => "bit(bits).then_some(())?;".to_owned(),
            3 => "if bit(bits) && bit(bits) { return Some(sum); }".to_owned(),
            4 => format!("if bit(bits) {{\n{}}}", block()),
            5 => format!("if bit(bits) || bit(bits) {{\n{}}} else {{\n{}}}", block(), block()),
            6 => format!("while bit(bits) {{\n{}}}", block()),
            7 => format!("for _ in 0..2 {{\nif bit(bits) {{ break; }}\n{}}}", block()),
            8 => format!("if matches!(*bits % 8, 1..=3 | 6) {{\n{}}}", block()),
            9 => format!("if (if bit(bits) {{ bit(bits) }} else {{ sum > 2 }}) {{\n{}}}", block()),
            10 => format!(
                "match *bits % 5 {{\n0 => {{}}\n2.. if bit(bits) => {{\n{}}}\n_ => sum += 3,\n}}",
                block()
            ),
            _ => format!(
                "match *bits % 4 {{\n0 => {{\n{}}}\n1 | 2 => {{\n{}}}\n_ => sum += 2,\n}}",
                block(),
                block()
            ),
        }
    }

    fn library(&mut self, functions: usize) -> String {
        let mut code =
            "#![allow(unused)]\nfn bit(bits: &mut u64) -> bool { *bits /= 2; *bits % 2 == 1 }\n".to_owned();
        let mut calls = String::new();
        for index in 0..functions {
            let body = self.block(2);
            code += &format!(
                "pub fn f{index}(bits: &mut u64) -> Option<usize> {{\nlet mut sum = 0;\n{body}Some(sum)\n}}\n"
            );
            calls.extend((0..self.pick(7)).map(|_| format!("f{index}(&mut {});\n", self.pick(1 << 40))));
        }
        format!("{code}#[test]\nfn calls() {{\n{calls}}}\n")
    }
}

#[test]
#[ignore = "needs LLVM 22's llvm-cov and llvm-profdata"]
fn on_generated_code_an_import_has_the_traced_counts_and_never_more_than_the_traced_rank() {
    let project = Project::library(&Author { seed: 1 }.library(80));
    project.write("export", export(&project, "", "-format=text"));
    let report = |arguments: &[&str]| {
        project.pathcov(&[arguments, &["--json", "--lcov", "--output-dir=out"]].concat()).exits(0);
        (
            serde_json::from_str::<Value>(&project.read("out/pathcov.json")).unwrap(),
            project.read("out/lcov.info"),
        )
    };
    let (traced, traced_lcov) = report(&["--lib"]);
    let (imported, imported_lcov) = report(&["report", "--llvm-cov-json=export"]);

    for name in (0..80).map(|index| format!("f{index}")) {
        assert!(span(&imported, &name) <= span(&traced, &name), "{name}");
    }
    let rank = |report: &Value| report["totals"]["rank"].as_u64().unwrap();
    assert!(
        (rank(&traced) / 2..rank(&traced)).contains(&rank(&imported)),
        "{} of {}",
        rank(&imported),
        rank(&traced)
    );
    assert_eq!(imported_lcov, traced_lcov);

    // llvm-cov goes on with the test's own lines.
    let llvm_lcov = export(&project, "", "-format=lcov");
    let (ours, theirs) = (records(&traced_lcov, "DA:"), records(&llvm_lcov, "DA:"));
    let first_test_line = project.read("src/lib.rs").lines().position(|line| line == "#[test]").unwrap() + 1;
    let line_of = |record: &str| record["DA:".len()..].split(',').next().unwrap().parse::<usize>().unwrap();
    let theirs: Vec<_> = theirs.into_iter().filter(|record| line_of(record) < first_test_line).collect();
    assert_eq!(ours, theirs);
}
