//! What lcov, GitHub and GitLab demand beyond the formats themselves.

use super::{list, results};
use crate::project::{Project, function};
use std::collections::{BTreeMap, BTreeSet};

/// The rule of `_checkConsistency` in lcov 2.2 and later, which Debian 12's lcov lacks.
#[test]
fn in_lcov_a_line_is_hit_exactly_if_one_of_its_branches_is() {
    let source = "pub fn chain(a: bool, b: bool, items: &[u8]) -> usize {
        let count = items.iter().filter(|item| **item > 1 && **item < 9).count();
        if a {
            count
        } else if b {
            1
        } else {
            2
        }
    }
    #[test]
    fn first() { chain(true, false, &[]); }";
    let project = Project::library(source);
    let own = project
        .pathcov(&["--lib", "--lcov"])
        .exits(0)
        .prints("\nBRDA:3,")
        .prints("\nDA:2,1\n")
        .prints("\nDA:4,1\n")
        .prints("\nDA:5,0\n")
        .prints("\nBRF:4\nBRH:1\n")
        .stdout;
    let constructs =
        Project::measured("constructs").pathcov(&["report", "--lcov", "--ignore-run-fail"]).exits(0).stdout;
    for file in (own + &constructs).split("end_of_record") {
        let records = |kind| {
            let fields = file.lines().filter_map(move |line| line.strip_prefix(kind)?.split_once(','));
            fields.map(|(line, rest)| (line, !matches!(rest.rsplit(',').next(), Some("0" | "-"))))
        };
        let lines: BTreeMap<_, _> = records("DA:").collect();
        let taken: BTreeSet<_> =
            records("BRDA:").filter_map(|(line, is_taken)| is_taken.then_some(line)).collect();
        for (line, _) in records("BRDA:") {
            assert_eq!(lines.get(line), Some(&taken.contains(line)), "line {line} of {file}");
        }
    }
}

#[test]
fn sarif_keeps_to_githubs_limit_with_the_most_important_first() {
    let arms: String = (0..50).map(|arm| format!("{arm} => {arm}, ")).collect();
    let wide =
        (0..100).map(|index| format!("pub fn wide_{index}(n: u8) -> u8 {{ match n {{ {arms}_ => 0 }} }}\n"));
    let last = "pub fn last(a: bool) -> u8 { if a { 1 } else { 2 } }\n#[test]\nfn t() { last(true); }";
    let project = Project::library(&(String::from_iter(wide) + last));
    let complaint = "the 5000 most important of 5101 results";
    let sarif = project.pathcov(&["--lib", "--sarif"]).exits(0).complains(complaint).prints(complaint).json();
    let all = results(&sarif, "missing-path");
    assert_eq!(all.len(), 5000);
    assert!(all[0]["message"]["text"].as_str().unwrap().starts_with("`demo::last` lacks"));
    let distinct = |pointer, among: usize| {
        all.iter()
            .take(among)
            .map(|result| result.pointer(pointer).unwrap().to_string())
            .collect::<BTreeSet<_>>()
            .len()
    };
    assert_eq!(distinct("/locations/0/logicalLocations", 101), 101);
    assert_eq!(distinct("/partialFingerprints/primaryLocationLineHash", 5000), 5000);
}

/// GitLab looks up the source, less the checkout's path, joined as text with the file's name.
#[test]
fn cobertura_names_a_file_beside_the_workspace_without_climbing() {
    let project = Project::empty();
    project.write(".git/HEAD", "");
    project.write("code/rust/Cargo.toml", Project::library("").read("Cargo.toml"));
    project.write(
        "code/rust/src/lib.rs",
        "#[path = \"../../shared/a.rs\"]\npub mod a;\npub fn own() {}\n#[test]\nfn t() {}",
    );
    project.write("code/shared/a.rs", "pub fn beside() {}");
    let manifest = "--manifest-path=code/rust/Cargo.toml";
    let json = project.json(&["--lib", manifest]);
    assert_eq!(
        (list(&json["functions"]).len(), &function(&json, "beside")["file"]),
        (2, &"../shared/a.rs".into())
    );

    let xml = project.pathcov(&["report", "--cobertura", manifest]).exits(0).stdout;
    let document = roxmltree::Document::parse(&xml).unwrap();
    let source = document.descendants().find(|node| node.has_tag_name("source")).unwrap().text().unwrap();
    let source = std::path::Path::new(source).strip_prefix(&project.root).unwrap().display();
    let names = document.descendants().filter_map(|node| node.attribute("filename"));
    assert_eq!(
        Vec::from_iter(names.map(|name| format!("{source}/{name}"))),
        ["code/shared/a.rs", "code/rust/src/lib.rs"]
    );
}
