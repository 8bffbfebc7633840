//! The manual against the binary and the tree.

#[cfg(target_os = "linux")]
mod flags;
mod tutorial;

use crate::project::Project;
use regex::Regex;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// A command in the list that `--help` prints.
const COMMAND: &str = r"(?m)^  ([a-z][a-z-]+)  ";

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

/// Fails unless a page reads as it should. `UPDATE_DOCS=1` also rewrites it, so that the next run passes.
#[track_caller]
fn assert_current(page: &str, current: &str) {
    if read(page) == current {
        return;
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(in_repository(page), current).unwrap();
        panic!("{page} was out of date and is now rewritten; read `git diff {page}`");
    }
    let diff = similar::TextDiff::from_lines(read(page), current.to_owned()).unified_diff().to_string();
    panic!("{page} is out of date; `UPDATE_DOCS=1 cargo test --test cli docs::` rewrites it:\n{diff}");
}

#[test]
fn the_manual_lists_exactly_the_commands_and_exit_codes_of_the_help() {
    let (project, manual) = (Project::empty(), read("docs/commands.md"));
    let help = project.pathcov(&["--help"]).exits(0).stdout;
    assert_eq!(found(r"(?m)^\| (\d+) \| (.+) \|$", &manual), found(r"(?m)^ +(\d+)  (.+)$", &help));
    assert_eq!(found(r"(?m)^\| `cargo pathcov ([a-z-]+)", &manual), found(COMMAND, &help));
}

/// Figures that the README repeats from a page. The two patterns capture the same figures in the same order.
struct RepeatedFigures {
    page: &'static str,
    in_readme: &'static str,
    on_page: &'static str,
}

/// The patterns are matched against text in which each run of white space is one space.
const REPEATED_FIGURES: &[RepeatedFigures] = &[
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"(\d+) published crates",
        on_page: r"`cargo pathcov` on (\d+) crates",
    },
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"all ([\d,]+) tests, and measures ([\d,]+) of ([\d,]+) functions",
        on_page: r"All ([\d,]+) tests get the same verdict .*? ([\d,]+) of ([\d,]+) functions are measured exactly",
    },
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"(\d+) of the crates ran without their doctests",
        on_page: r"(\d+) crates run without doctests",
    },
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"let (\d\.\d+) as many escape, .*? both (\d\.\d+)",
        on_page: r"\| Our mutants \|[^(]*? (\d\.\d+) \(.*? and our mutants \|[^(]*? (\d\.\d+) \(",
    },
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"In (\d+) seconds for each of \[(\w+) small .*? closes (\d+)%",
        on_page: r"(\d+) CPU seconds on each crate. The figures are for (\w+) of .*? \*\*All\*\* .*? \((\d+)%\)",
    },
    RepeatedFigures {
        page: "docs/validation.md",
        in_readme: r"([\d,]+) sampled verdicts.*? Of (\d+) shown misses, (\d+) are worth",
        on_page: r"The sample is ([\d,]+) of .*? Of (\d+) from nine small .*?\), (\d+) could be caught",
    },
    RepeatedFigures {
        page: "docs/triage.md",
        in_readme: r"(\d+) real bugs",
        on_page: r"\| Real bugs \| (\d+) ",
    },
    RepeatedFigures {
        page: "docs/triage.md",
        in_readme: r"(\d+)% of \d+ real bugs, and for (\d+)% .*? ranking: (\d+)%",
        on_page: r"\| Real bugs \| \d+ \| (\d+) [^|]+\| (\d+) [^|]+\| (\d+) ",
    },
    RepeatedFigures {
        page: "docs/triage.md",
        in_readme: r"(\d+)% of mutants hidden among refactorings \(Ochiai on changed lines: (\d+)%\)",
        on_page: r"\| Refactored \| \d+ \| (\d+) [^|]+\|[^|]+\| (\d+) ",
    },
    RepeatedFigures {
        page: "docs/performance.md",
        in_readme: r"(\w+) suites\].*? first run takes ([\d.]+) .*? after an edit ([\d.]+), .*? no change ([\d.]+)",
        on_page: r"on (\w+) suites.*? empty target folder \| ([\d.]+) .*? edit \| ([\d.]+) .*? changed \| ([\d.]+)",
    },
];

fn on_one_line(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[test]
fn the_figures_in_the_readme_are_those_of_their_pages() {
    let readme = read("README.md");
    let (_, from_heading) = readme.split_once("\n## How well it works\n").unwrap();
    let (section, _) = from_heading.split_once("\n## ").unwrap();
    let section = on_one_line(section);

    let mut checked_offsets = BTreeSet::new();
    for RepeatedFigures { page, in_readme, on_page } in REPEATED_FIGURES {
        let page_text = on_one_line(&read(page));
        assert_eq!(found(in_readme, &section), found(on_page, &page_text), "README.md differs from {page}");
        for captures in Regex::new(in_readme).unwrap().captures_iter(&section) {
            for figure in captures.iter().skip(1).flatten() {
                checked_offsets.extend(figure.range());
            }
        }
    }
    for (offset, _) in section.match_indices(|character: char| character.is_ascii_digit()) {
        assert!(
            checked_offsets.contains(&offset),
            "REPEATED_FIGURES lacks this figure: {}",
            &section[offset..]
        );
    }
}

/// Returns the fragment by which GitHub links to a heading.
fn heading_anchor(heading: &str) -> String {
    let mut anchor = heading.to_lowercase().replace(' ', "-");
    anchor.retain(|character| character.is_alphanumeric() || character == '-' || character == '_');
    anchor
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = entries("docs").filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let link = Regex::new(r"\]\(([\w./-]*)(?:#([\w-]+))?\)").unwrap();
    for page in pages.chain(["README.md", "CHANGELOG.md", "CONTRIBUTING.md"].map(in_repository)) {
        for captures in link.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let target =
                if captures[1].is_empty() { page.clone() } else { page.with_file_name(&captures[1]) };
            assert!(target.exists(), "{}: {}", page.display(), &captures[0]);
            if let Some(anchor) = captures.get(2) {
                let headings = found(r"(?m)^#+ (.+)$", &fs::read_to_string(target).unwrap());
                let has_heading = headings.iter().any(|heading| heading_anchor(heading) == anchor.as_str());
                assert!(has_heading, "{}: {}", page.display(), &captures[0]);
            }
        }
    }
}
