//! Reads a unified diff, from git or from `diff -u`.

use anyhow::{Context, Result, bail, ensure};

/// What a diff says of one file as it is afterwards.
#[derive(Default)]
pub struct FileDiff {
    /// As the diff has it, with any prefix such as `b/`.
    pub path: String,
    /// The added and unchanged lines that it quotes, by number.
    pub quoted: Vec<(u32, String)>,
    pub added: Vec<u32>,
    /// The lines after which some were removed.
    pub removed_after: Vec<u32>,
    /// The text of each of those.
    pub removed: Vec<String>,
    /// The diff ends without a newline in a line of this file, which may so have been cut in two.
    pub ends_without_newline: bool,
    /// The diff names it as changed or new, and does not say where: a binary file, or a submodule.
    pub is_whole: bool,
}

/// Deleted files, and those that were only renamed, are left out.
pub fn parse(text: &str) -> Result<Vec<FileDiff>> {
    let mut files: Vec<FileDiff> = Vec::new();
    let mut is_diff = text.trim().is_empty();
    let mut lines = text.lines().zip(1_usize..);
    let mut last_hunk_line = 0;
    while let Some((line, number)) = lines.next() {
        is_diff |= ["diff ", "+++ ", "Only in ", "Binary files ", "Submodule "]
            .iter()
            .any(|start| line.starts_with(start));
        if let Some(name) = line.strip_prefix("+++ ") {
            files.push(FileDiff { path: path(name), ..FileDiff::default() });
        } else if let Some(path) = named_without_lines(line) {
            files.push(FileDiff { path, is_whole: true, ..FileDiff::default() });
        } else if line.starts_with("@@@") {
            bail!(
                "line {number} starts a combined diff of a merge; compare two commits, as `git diff main...` does"
            );
        } else if line.starts_with("@@ ") {
            let file =
                files.last_mut().with_context(|| format!("the hunk at line {number} belongs to no file"))?;
            let body = lines.by_ref().inspect(|(_, number)| last_hunk_line = *number).map(|(line, _)| line);
            file.read_hunk(line, body).with_context(|| format!("the hunk at line {number} is damaged"))?;
        }
    }
    ensure!(
        is_diff && !is_of_other_style(text) && !has_colored_headers(text),
        "it is not a unified diff; make one with `git diff --no-color` or `diff -u`"
    );
    ensure!(
        !is_cut_short(text, last_hunk_line),
        "it is cut short or damaged after line {last_hunk_line}; make it again, and check that nothing limits its size"
    );
    if let Some(last) = files.last_mut() {
        last.ends_without_newline = !text.ends_with('\n') && last_hunk_line == text.lines().count();
    }
    for file in &mut files {
        if matches!(&file.quoted[..], [(1, line)] if line.starts_with("Subproject commit ")) {
            *file = FileDiff { path: std::mem::take(&mut file.path), is_whole: true, ..FileDiff::default() };
        }
    }
    files.retain(|file| {
        file.is_whole || !file.quoted.is_empty() || file.removed_after.iter().any(|line| *line > 0)
    });
    Ok(files)
}

impl FileDiff {
    fn read_hunk<'a>(&mut self, header: &str, mut body: impl Iterator<Item = &'a str>) -> Result<()> {
        let mut words = header.split(' ').skip(1);
        let ranges = range(words.next(), '-').zip(range(words.next(), '+'));
        let ((_, mut old_left), (start, mut new_left)) = ranges.context("its header has no line ranges")?;
        // An empty range names the line before it.
        let mut last = if new_left == 0 { start } else { start.saturating_sub(1) };
        while old_left > 0 || new_left > 0 {
            let mut line = body.next().context("it is cut short")?.chars();
            // Editors and mailers strip the space from an empty line.
            let (is_old, is_new) = match line.next().unwrap_or(' ') {
                ' ' => (true, true),
                '-' => (true, false),
                '+' => (false, true),
                '\\' => continue,
                _ => bail!("it has fewer lines than its header says"),
            };
            let left = old_left.checked_sub(is_old.into()).zip(new_left.checked_sub(is_new.into()));
            (old_left, new_left) = left.context("its lines do not fit its header")?;
            if is_new {
                last = last.saturating_add(1);
                self.quoted.push((last, line.as_str().to_owned()));
                self.added.extend((!is_old).then_some(last));
            } else {
                self.removed_after.push(last);
                self.removed.push(line.as_str().to_owned());
            }
        }
        Ok(())
    }
}

/// Whether the text after the last hunk begins something that it does not finish. The files that came next would
/// go unchecked. A cut inside a hunk shows in its count of lines, and a cut right after one cannot be seen.
fn is_cut_short(text: &str, last_hunk_line: usize) -> bool {
    let rest: Vec<&str> = text.lines().skip(last_hunk_line).filter(|line| !line.trim().is_empty()).collect();
    let Some(last) = rest.last() else { return false };
    if let Some(start) = rest.iter().rposition(|line| line.starts_with("diff ")) {
        return !is_complete_without_hunks(&rest[start..]);
    }
    const FIRST_WORDS: [&str; 8] =
        ["diff ", "--- ", "+++ ", "@@ ", "Index: ", "Only in ", "Binary files ", "Submodule "];
    // The signature that ends `git format-patch` begins with "-- ", and is followed by a version.
    let is_cut_word = FIRST_WORDS.iter().any(|word| word.starts_with(last));
    let is_header = ["--- ", "+++ ", "Index: ", "="].iter().any(|word| last.starts_with(word));
    let is_cut_notice = last.starts_with("Binary files ") && !last.ends_with(" differ")
        || last.starts_with("Only in ") && !last.contains(": ");
    is_cut_word || is_header || is_cut_notice
}

/// Git writes no hunk for a binary or empty file, a plain rename or copy, a change of mode, or a file that is
/// deleted under `--irreversible-delete`. `header` starts with the file's `diff` line.
fn is_complete_without_hunks(header: &[&str]) -> bool {
    /// Of an empty file, with SHA-1 and with SHA-256.
    const EMPTY_BLOBS: [&str; 2] = ["..e69de29", "..473a0f4"];
    let has = |start: &str| header.iter().any(|line| line.starts_with(start));
    let index = header.iter().find(|line| line.starts_with("index "));
    if has("GIT binary patch")
        || header.iter().any(|line| line.starts_with("Binary files ") && line.ends_with(" differ"))
    {
        return true;
    }
    match index {
        _ if has("---") => false,
        Some(index) => {
            has("deleted file mode ") && index.contains("..0000000")
                || EMPTY_BLOBS.iter().any(|blob| index.contains(blob))
        }
        None if has("similarity index 100%") => has("rename to ") || has("copy to "),
        None => has("new mode ") && !has("similarity ") && !has("dissimilarity "),
    }
}

/// A line of a hunk starts with its sign, so only a colour code puts an escape character first.
fn has_colored_headers(text: &str) -> bool {
    text.lines().any(|line| line.starts_with('\u{1b}'))
}

/// Without `-u`, `diff -r` has the same headings, and all its changes would go unseen.
fn is_of_other_style(text: &str) -> bool {
    let is_command = |line: &str| {
        let is_range = |range: &str| range.split(',').all(|number| number.parse::<u32>().is_ok());
        line.split_once(['a', 'c', 'd']).is_some_and(|(old, new)| is_range(old) && is_range(new))
    };
    let mut after_heading =
        text.lines().zip(text.lines().skip(1)).filter(|(line, _)| line.starts_with("diff "));
    after_heading.any(|(_, next)| next.starts_with("*** ") || is_command(next))
        || text.lines().any(|line| line.starts_with("Files ") && line.ends_with(" differ"))
}

/// Git calls a file binary if its attributes say `-diff`, and `diff -r` without `-N` only names a new file.
fn named_without_lines(line: &str) -> Option<String> {
    if let Some(names) = line.strip_prefix("Binary files ") {
        let new = names.strip_suffix(" differ")?.rsplit_once(" and ")?.1;
        return (new != "/dev/null").then(|| path(new));
    }
    if let Some(rest) = line.strip_prefix("Submodule ") {
        return rest.split(' ').next().map(path);
    }
    let (folder, name) = line.strip_prefix("Only in ")?.split_once(": ")?;
    Some(path(&format!("{folder}/{name}")))
}

/// The start and the length in `+12,3`.
fn range(word: Option<&str>, sign: char) -> Option<(u32, u32)> {
    let numbers = word?.strip_prefix(sign)?;
    let (start, length) = numbers.split_once(',').unwrap_or((numbers, "1"));
    start.parse().ok().zip(length.parse().ok())
}

/// A name may be followed by a time, and is quoted as in C if it has unusual bytes.
fn path(name: &str) -> String {
    let Some(quoted) = name.strip_prefix('"') else {
        return name.split('\t').next().unwrap_or_default().trim_end().replace('\\', "/");
    };
    let (mut bytes, mut rest) = (Vec::new(), quoted.as_bytes());
    loop {
        let (byte, length) = match *rest {
            [] | [b'"', ..] => return String::from_utf8_lossy(&bytes).into_owned(),
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ([high, middle, low].iter().fold(0, |byte, digit| byte * 8 + (digit - b'0')), 4)
            }
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', escaped, ..] => (escaped, 2),
            [plain, ..] => (plain, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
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
        assert_eq!(
            (files.len(), &files[0].added[..], &files[0].removed_after[..]),
            (1, &[3][..], &[2, 8][..])
        );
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
