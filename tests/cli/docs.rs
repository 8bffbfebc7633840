//! The manual against the binary and the tree.

use crate::project::Project;
use regex::Regex;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn read(path: &str) -> String {
    fs::read_to_string(in_repository(path)).unwrap()
}

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(in_repository(folder)).unwrap().map(|entry| entry.unwrap().path())
}

/// Each match's groups, joined by spaces.
fn found(pattern: &str, text: &str) -> BTreeSet<String> {
    let groups = |captures: regex::Captures| {
        Vec::from_iter(captures.iter().skip(1).flatten().map(|group| group.as_str())).join(" ")
    };
    let found = BTreeSet::from_iter(Regex::new(pattern).unwrap().captures_iter(text).map(groups));
    assert!(!found.is_empty(), "nothing matches {pattern}");
    found
}

#[test]
fn the_manual_lists_exactly_the_commands_flags_and_exit_codes_of_the_help() {
    let (project, manual) = (Project::empty(), read("docs/commands.md"));
    let mut help = project.pathcov(&["--help"]).exits(0).stdout;
    assert_eq!(found(r"(?m)^\| (\d+) \| (.+) \|$", &manual), found(r"(?m)^ +(\d+)  (.+)$", &help));
    let commands = found(r"(?m)^  ([a-z][a-z-]+)  ", &help);
    assert_eq!(found(r"(?m)^\| `cargo pathcov ([a-z-]+)", &manual), commands);
    help.extend(commands.iter().map(|command| project.pathcov(&[command, "--help"]).exits(0).stdout));
    assert_eq!(found(r"`(--[a-z-]+)`", &manual), found(r"(?m)^  (?:-., |    )(--[a-z-]+)", &help));
}

#[test]
fn the_architecture_names_exactly_the_folders_of_the_source() {
    let folders = entries("src").filter(|path| path.is_dir());
    let folders = folders.map(|path| path.file_name().unwrap().to_str().unwrap().to_owned());
    assert_eq!(found(r"(?m)^\| `(\w+)` \|", &read("docs/architecture.md")), folders.collect());
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = entries("docs").filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let link = Regex::new(r"\]\(([\w./-]+)(?:#([\w-]+))?\)").unwrap();
    for page in pages.chain([in_repository("README.md")]) {
        for captures in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let target = page.with_file_name(&captures[1]);
            assert!(target.exists(), "{}: {}", page.display(), &captures[0]);
            if let Some(anchor) = captures.get(2) {
                let text = fs::read_to_string(target).unwrap().to_lowercase();
                let heading = anchor.as_str().replace('-', " ");
                assert!(found(r"(?m)^#+ (.+)$", &text).contains(&heading), "{}: {heading}", page.display());
            }
        }
    }
}
