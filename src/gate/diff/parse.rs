//! Parses a unified diff, from git or from `diff -u`.

use super::file_names::{parse_file_name, path_in_notice};
use super::validity::{is_truncated, is_unified_diff};
use crate::model::SourceText;
use anyhow::{Context, Result, bail, ensure};

/// What a diff says about one file. All line numbers are those of the new version.
#[derive(Default)]
pub struct FileDiff {
    /// The path as the diff has it, with any prefix such as `b/`.
    pub path: String,
    /// The added lines and the context lines.
    pub quoted: Vec<QuotedLine>,
    /// The numbers of the added lines.
    pub added: Vec<u32>,
    pub removed: Vec<RemovedLine>,
    /// The diff ends, without a newline, in a line of this file. That line may be incomplete.
    pub ends_without_newline: bool,
    /// The diff says that the file is changed or new, but shows no lines: it is a binary file, or a submodule.
    pub is_changed_as_whole: bool,
}

pub struct QuotedLine {
    pub number: u32,
    pub text: String,
}

pub struct RemovedLine {
    /// The number of the line that it followed, or 0 at the top of the file.
    pub after: u32,
    pub text: String,
}

/// One side of a hunk's header, such as `+12,3`.
struct HunkRange {
    start: u32,
    length: u32,
}

/// Returns the files that the diff changes or adds. Deleted files, and files that were only renamed, are left out.
pub fn parse(text: &str) -> Result<Vec<FileDiff>> {
    let mut files: Vec<FileDiff> = Vec::new();
    let mut lines = text.lines().zip(1_usize..);
    let mut last_hunk_line = 0;
    while let Some((line, number)) = lines.next() {
        if let Some(name) = line.strip_prefix("+++ ") {
            files.push(FileDiff { path: parse_file_name(name), ..FileDiff::default() });
        } else if let Some(path) = path_in_notice(line) {
            files.push(FileDiff::changed_as_whole(path));
        } else if line.starts_with("@@@") {
            bail!(
                "line {number} starts a combined diff of a merge; compare two commits, as `git diff main...` does"
            );
        } else if line.starts_with("@@ ") {
            let Some(file) = files.last_mut() else { bail!("the hunk at line {number} belongs to no file") };
            let body = lines.by_ref().map(|(line, _)| line);
            let body_length = file
                .read_hunk(line, body)
                .with_context(|| format!("the hunk at line {number} is damaged"))?;
            if body_length > 0 {
                last_hunk_line = number + body_length;
            }
        }
    }
    ensure!(
        is_unified_diff(text),
        "it is not a unified diff; make one with `git diff --no-color` or `diff -u`"
    );
    ensure!(
        !is_truncated(text, last_hunk_line),
        "it is cut short or damaged after line {last_hunk_line}; make it again, and check that nothing limits its size"
    );

    if let Some(last) = files.last_mut() {
        last.ends_without_newline = !text.ends_with('\n') && last_hunk_line == text.lines().count();
    }
    for file in &mut files {
        if file.is_submodule() {
            *file = FileDiff::changed_as_whole(file.path.clone());
        }
    }
    files.retain(FileDiff::has_new_version);
    Ok(files)
}

impl FileDiff {
    fn changed_as_whole(path: String) -> FileDiff {
        FileDiff { path, is_changed_as_whole: true, ..FileDiff::default() }
    }

    pub fn is_rust(&self) -> bool {
        self.path.ends_with(".rs")
    }

    /// Returns the number of the first quoted line that `source` does not have, ignoring indentation.
    pub fn first_mismatch(&self, source: &SourceText) -> Option<u32> {
        for QuotedLine { number, text } in &self.quoted {
            let text = text.trim_start_matches('\u{feff}');
            if source.line(*number).trim() != text.trim() {
                return Some(*number);
            }
        }
        None
    }

    /// Git shows a submodule as a file whose only line names a commit.
    fn is_submodule(&self) -> bool {
        matches!(&self.quoted[..], [line] if line.number == 1 && line.text.starts_with("Subproject commit "))
    }

    /// Whether the diff shows that the file still exists. A deleted file has only lines removed from its top.
    fn has_new_version(&self) -> bool {
        self.is_changed_as_whole || !self.quoted.is_empty() || self.removed.iter().any(|line| line.after > 0)
    }

    /// Reads as many lines from `body` as the header announces, and returns how many lines that took.
    fn read_hunk<'a>(&mut self, header: &str, mut body: impl Iterator<Item = &'a str>) -> Result<usize> {
        let mut words = header.split(' ').skip(1);
        let old_range = HunkRange::parse(words.next(), '-');
        let new_range = HunkRange::parse(words.next(), '+');
        let (Some(old_range), Some(new_range)) = (old_range, new_range) else {
            bail!("its header has no line ranges");
        };
        let mut old_lines_left = old_range.length;
        let mut new_lines_left = new_range.length;
        let mut line_number = new_range.line_before();
        let mut lines_read = 0;
        while old_lines_left > 0 || new_lines_left > 0 {
            let mut characters = body.next().context("it is cut short")?.chars();
            lines_read += 1;
            // Editors and mailers strip the space from an empty context line.
            let sign = characters.next().unwrap_or(' ');
            let text = characters.as_str().to_owned();
            match sign {
                ' ' => {
                    count_down(&mut old_lines_left)?;
                    count_down(&mut new_lines_left)?;
                    line_number = line_number.saturating_add(1);
                    self.quoted.push(QuotedLine { number: line_number, text });
                }
                '+' => {
                    count_down(&mut new_lines_left)?;
                    line_number = line_number.saturating_add(1);
                    self.quoted.push(QuotedLine { number: line_number, text });
                    self.added.push(line_number);
                }
                '-' => {
                    count_down(&mut old_lines_left)?;
                    self.removed.push(RemovedLine { after: line_number, text });
                }
                // This is the remark "\ No newline at end of file".
                '\\' => {}
                _ => bail!("it has fewer lines than its header says"),
            }
        }
        Ok(lines_read)
    }
}

fn count_down(lines_left: &mut u32) -> Result<()> {
    *lines_left = lines_left.checked_sub(1).context("its lines do not fit its header")?;
    Ok(())
}

impl HunkRange {
    fn parse(word: Option<&str>, sign: char) -> Option<HunkRange> {
        let numbers = word?.strip_prefix(sign)?;
        let (start, length) = numbers.split_once(',').unwrap_or((numbers, "1"));
        Some(HunkRange { start: start.parse().ok()?, length: length.parse().ok()? })
    }

    /// Returns the number of the last line before the range. An empty range gives that line as its start.
    fn line_before(&self) -> u32 {
        if self.length == 0 { self.start } else { self.start.saturating_sub(1) }
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn lines_that_look_like_headers_stay_in_their_hunk() {
        let files =
            parse("--- a/x.rs\n+++ b/x.rs\n@@ -3,2 +3,2 @@\n--- old\n+++ new\n\n@@ -9 +8,0 @@\n-gone\n")
                .unwrap();
        assert_eq!(files.len(), 1);
        assert_eq!(files[0].added, [3]);
        assert_eq!(Vec::from_iter(files[0].removed.iter().map(|line| line.after)), [2, 8]);
    }

    #[test]
    fn quoted_and_dated_names_are_read() {
        for name in ["\"b/caf\\303\\251 x.rs\"", "b/café x.rs\t2024-01-02 03:04:05"] {
            assert_eq!(parse(&format!("+++ {name}\n@@ -0,0 +1 @@\n+a\n")).unwrap()[0].path, "b/café x.rs");
        }
    }

    #[test]
    fn the_other_styles_of_diff_are_refused() {
        let normal = "diff -r old/x.rs new/x.rs\n5,6c5\n< a\n< b\n---\n> c\n";
        let context =
            "diff -rc old/x.rs new/x.rs\n*** old/x.rs\n--- new/x.rs\n***************\n*** 5 ****\n! a\n";
        let colored = "--- a/x.rs\n+++ b/x.rs\n\u{1b}[36m@@ -1 +1 @@\u{1b}[m\n-a\n+b\n";
        for text in [normal, context, colored, "Only in new: y.rs\nFiles old/x.rs and new/x.rs differ\n"] {
            assert!(
                parse(text).is_err_and(|error| error.to_string().contains("not a unified diff")),
                "{text}"
            );
        }
    }

    #[test]
    fn a_diff_that_is_cut_anywhere_in_a_header_is_refused() {
        let first = "diff --git a/x.rs b/x.rs\nindex 1111111..2222222 100644\n--- a/x.rs\n+++ b/x.rs\n@@ -1 +1 @@\n-a\n+b\n";
        let headers = [
            "diff --git a/y.rs b/y.rs\nindex 3333333..4444444 100644\n--- a/y.rs\n+++ b/y.rs\n@@ -1 +1 @@\n",
            "diff --git a/y.rs b/y.rs\nnew file mode 100644\nindex 0000000..4444444\n--- /dev/null\n+++ b/y.rs\n",
            "diff --git a/y.rs b/z.rs\nsimilarity index 90%\nrename from y.rs\nrename to z.rs\nindex 3..4 100644\n",
            "--- old/y.rs\t2024-01-02\n+++ new/y.rs\t2024-01-03\n",
            "Index: y.rs\n==========\n--- y.rs\n",
            "@@ -8,2 +8,2 @@ fn f() {\n",
        ];
        for header in headers {
            for length in 1..=header.len() {
                let cut = format!("{first}{}", &header[..length]);
                assert!(parse(&cut).is_err(), "{cut}");
                assert!(parse(&header[..length]).is_err(), "{}", &header[..length]);
            }
        }
    }

    #[test]
    fn a_diff_may_end_with_a_file_that_has_no_hunk() {
        let endings = [
            "diff --git a/y b/z\nsimilarity index 100%\nrename from y\nrename to z\n",
            "diff --git a/y b/y\nold mode 100644\nnew mode 100755\n",
            "diff --git a/y b/y\nnew file mode 100644\nindex 0000000..e69de29\n",
            "diff --git a/y b/y\ndeleted file mode 100644\nindex e69de29..0000000\n",
            "diff --git a/y b/y\nindex 1111111..2222222 100644\nBinary files a/y and b/y differ\n",
            "\\ No newline at end of file\n",
            "-- \n2.47.3\n\n",
            "Only in old: y\n",
        ];
        for ending in endings {
            let diff = format!("--- a/x.rs\n+++ b/x.rs\n@@ -1 +1 @@\n-a\n+b\n{ending}");
            assert_eq!(parse(&diff).unwrap()[0].added, [1], "{ending}");
        }
    }

    #[test]
    fn damaged_diffs_are_refused() {
        let hunks = [
            "@@ -1,2 +1,2 @@\n a\n",
            "@@ -1 +99999999999999999999 @@\n",
            "@@ -1 +1,0 @@\n+a\n",
            "@@@ -1 -1 +1 @@@\n",
        ];
        assert!(hunks.iter().all(|hunk| parse(&format!("+++ b/x.rs\n{hunk}")).is_err()));
        assert!(parse("@@ -1 +1 @@\n a\n").is_err() && parse("fn main() {}\n").is_err());
    }
}
