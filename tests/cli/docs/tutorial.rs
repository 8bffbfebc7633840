//! Follows docs/tutorial.md on `fixtures/tutorial`: `rust` blocks quote the source, `diff` blocks edit it, and
//! `console` blocks hold commands with their output.

use super::{assert_current, read};
use crate::project::Project;
use regex::{Captures, Regex};

const PAGE: &str = "docs/tutorial.md";
const SOURCE: &str = "src/lib.rs";

/// One side of a diff: the lines that do not start with the other side's mark.
fn side(diff: &str, other: char) -> String {
    let lines = diff.lines().filter(|line| !line.starts_with(other));
    lines.map(|line| format!("{}\n", line.get(1..).unwrap_or_default())).collect()
}

/// What a `console` block should read, given its commands.
fn transcript(project: &Project, block: &str) -> String {
    let thread_id = Regex::new(r"' \(\d+\) panicked").unwrap();
    let mut text = String::new();
    for command in block.lines().filter_map(|line| line.strip_prefix("$ ")) {
        let words = shlex::split(command.strip_prefix("cargo pathcov").unwrap()).unwrap();
        let output = project.pathcov(&Vec::from_iter(words.iter().map(String::as_str)));
        assert!([0, 1, 100].contains(&output.code), "{command}\n{}\nso far:\n{text}", output.stderr);
        // A panic's message names its file as the system does.
        let printed = thread_id.replace_all(&output.stdout, "' panicked").replace(r"at src\", "at src/");
        text += &format!("$ {command}\n{printed}");
        if output.code != 0 {
            text += &format!("[exit code {}]\n", output.code);
        }
    }
    text
}

#[test]
fn the_tutorial_shows_what_its_commands_print() {
    let (project, page) = (Project::fixture("tutorial"), read(PAGE));
    let blocks = Regex::new(r"(?ms)^```(rust|diff|console)\n(.*?)^```$").unwrap();
    assert!(blocks.is_match(&page));
    let current = blocks.replace_all(&page, |block: &Captures| {
        let body = &block[2];
        match &block[1] {
            "console" => return format!("```console\n{}```", transcript(&project, body)),
            "diff" => project.edit(SOURCE, &side(body, '+'), &side(body, '-')),
            _ => assert!(project.read(SOURCE).contains(body), "{SOURCE} does not hold:\n{body}"),
        }
        block[0].to_owned()
    });
    assert_current(PAGE, &current);
}
