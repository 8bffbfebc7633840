//! Recognises text that is not a complete unified diff.
//!
//! The parser skips lines that it does not know. Without these checks, such text would seem to touch fewer
//! functions than it does, and the gate would pass without checking them.

use itertools::Itertools;

/// Whether the text is a unified diff without colour codes. An empty text is one.
pub fn is_unified_diff(text: &str) -> bool {
    const FILE_MARKERS: [&str; 5] = ["diff ", "+++ ", "Only in ", "Binary files ", "Submodule "];
    if text.trim().is_empty() {
        return true;
    }
    let names_a_file = text.lines().any(|line| starts_with_any(line, &FILE_MARKERS));
    names_a_file && !is_other_diff_format(text) && !has_color_codes(text)
}

/// A line of a hunk starts with its sign, so only a colour code can put an escape character first.
fn has_color_codes(text: &str) -> bool {
    text.lines().any(|line| line.starts_with('\u{1b}'))
}

/// Whether `diff -r` wrote the text in its normal, context or brief format. The first two have the same `diff`
/// lines as the unified format.
fn is_other_diff_format(text: &str) -> bool {
    for (line, next) in text.lines().tuple_windows() {
        if line.starts_with("diff ") && (next.starts_with("*** ") || is_change_command(next)) {
            return true;
        }
    }
    text.lines().any(|line| line.starts_with("Files ") && line.ends_with(" differ"))
}

/// Whether the line starts a change in the normal format, as `5,6c5` does.
fn is_change_command(line: &str) -> bool {
    let is_range = |range: &str| range.split(',').all(|number| number.parse::<u32>().is_ok());
    line.split_once(['a', 'c', 'd']).is_some_and(|(old, new)| is_range(old) && is_range(new))
}

/// Whether the text after the last hunk starts a header or a notice that it does not finish.
///
/// A cut inside a hunk is found by counting the hunk's lines. A cut right after a hunk cannot be detected.
pub fn is_truncated(text: &str, last_hunk_line: usize) -> bool {
    const LINE_STARTS: [&str; 8] =
        ["diff ", "--- ", "+++ ", "@@ ", "Index: ", "Only in ", "Binary files ", "Submodule "];
    const HEADER_STARTS: [&str; 4] = ["--- ", "+++ ", "Index: ", "="];

    let rest = text.lines().skip(last_hunk_line).filter(|line| !line.trim().is_empty()).collect_vec();
    let Some(last) = rest.last() else { return false };
    if let Some(start) = rest.iter().rposition(|line| line.starts_with("diff ")) {
        return !is_complete_without_hunks(&rest[start..]);
    }
    // The signature that ends `git format-patch` starts with "-- ", but its last line is a version, which passes.
    let ends_in_first_word = LINE_STARTS.iter().any(|start| start.starts_with(last));
    let ends_in_header = starts_with_any(last, &HEADER_STARTS);
    let ends_in_notice = (last.starts_with("Binary files ") && !last.ends_with(" differ"))
        || (last.starts_with("Only in ") && !last.contains(": "));
    ends_in_first_word || ends_in_header || ends_in_notice
}

/// Whether a file's header, from its `diff` line on, is one that no hunk follows.
///
/// Git writes no hunk for a binary or empty file, a plain rename or copy, a change of mode, or a file that is
/// deleted under `--irreversible-delete`.
fn is_complete_without_hunks(header: &[&str]) -> bool {
    /// The hash of an empty file as the new side of an `index` line, with SHA-1 and with SHA-256.
    const EMPTY_BLOBS: [&str; 2] = ["..e69de29", "..473a0f4"];

    let has_line = |start: &str| header.iter().any(|line| line.starts_with(start));
    let has_binary_notice =
        header.iter().any(|line| line.starts_with("Binary files ") && line.ends_with(" differ"));
    if has_binary_notice || has_line("GIT binary patch") {
        return true;
    }
    if has_line("---") {
        return false;
    }
    if let Some(index) = header.iter().find(|line| line.starts_with("index ")) {
        let is_deleted = has_line("deleted file mode ") && index.contains("..0000000");
        let is_empty = EMPTY_BLOBS.iter().any(|blob| index.contains(blob));
        return is_deleted || is_empty;
    }
    if has_line("similarity index 100%") {
        return has_line("rename to ") || has_line("copy to ");
    }
    has_line("new mode ") && !has_line("similarity ") && !has_line("dissimilarity ")
}

fn starts_with_any(line: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| line.starts_with(start))
}
