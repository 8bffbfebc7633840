//! The command line and the output of Rust's own test harness.

use std::num::NonZeroUsize;

use crate::model::Verdict;

/// The user's harness arguments, sorted by what they do.
#[derive(Debug, Default, PartialEq)]
pub struct Arguments {
    /// Filters, `--skip` and `--exact`: they matter when tests are listed.
    pub selecting: Vec<String>,
    /// Everything else, which each test gets untouched.
    pub others: Vec<String>,
    pub threads: Option<NonZeroUsize>,
}

/// Makes the output the one that this module reads.
pub const PLAIN_OUTPUT: [&str; 2] = ["--format=pretty", "--color=never"];
/// An argument that may be repeated, and changes nothing: no test has a space in its name.
pub const NO_EFFECT: &str = "--skip=no test";

impl Arguments {
    pub fn new(words: impl IntoIterator<Item = String>) -> Self {
        let mut arguments = Self::default();
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            let (name, attached) =
                word.split_once('=').map_or((&*word, None), |(name, value)| (name, Some(value)));
            let mut value = || attached.map(String::from).or_else(|| words.next());
            match name {
                "--" => arguments.selecting.extend(words.by_ref()),
                "--skip" => arguments.selecting.extend(["--skip".into()].into_iter().chain(value())),
                "--test-threads" => {
                    let value = value().unwrap_or_default();
                    match value.parse() {
                        Ok(threads) => arguments.threads = Some(threads),
                        Err(_) => arguments.others.push(format!("--test-threads={value}")),
                    }
                }
                "--format" | "--color" => drop(value()),
                "-q" | "--quiet" => {}
                "--logfile" | "--shuffle-seed" | "-Z" => {
                    arguments.others.extend([name.into()].into_iter().chain(value()))
                }
                _ if name == "--exact" || !name.starts_with('-') => arguments.selecting.push(word),
                _ => arguments.others.push(word),
            }
        }
        arguments
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.others.iter().chain(&self.selecting).map(String::as_str)
    }

    pub fn runs_ignored_tests(&self) -> bool {
        self.others.iter().any(|word| matches!(word.as_str(), "--ignored" | "--include-ignored"))
    }

    /// The tests' output is wanted even when they pass.
    pub fn shows_output(&self) -> bool {
        self.others
            .iter()
            .any(|word| matches!(word.as_str(), "--nocapture" | "--no-capture" | "--show-output"))
    }
}

/// The names in the output of `--list`.
pub fn listed(output: &str) -> impl Iterator<Item = &str> {
    output.lines().filter_map(|line| line.strip_suffix(": test").or_else(|| line.strip_suffix(": benchmark")))
}

/// Whether the only test of a successful process was ignored. Destructors and helpers may print after libtest.
pub fn was_ignored(output: &str) -> bool {
    let summary = output.lines().rfind(|line| line.starts_with("test result: "));
    summary.is_some_and(|line| line.starts_with("test result: ok. 0 passed; 0 failed; 1 ignored;"))
}

/// How many tests the closing lines of `output` count as filtered out. Rustdoc prints one line for the doctests that
/// it merges into one program, and one for the rest.
pub fn filtered_out(output: &str) -> usize {
    let mut total = 0_usize;
    for summary in output.lines().filter_map(|line| line.strip_prefix("test result: ")) {
        let count = summary.split("; ").find_map(|part| part.strip_suffix(" filtered out")?.parse().ok());
        total = total.saturating_add(count.unwrap_or(0));
    }
    total
}

/// A line such as `test name - should panic ... ok`.
#[derive(Debug, PartialEq)]
pub struct Announcement {
    pub name: String,
    pub verdict: Verdict,
    /// A doctest that is compiled but never run.
    pub is_compile_only: bool,
}

/// Finds the verdicts in the harness's lines, also where other output parts a name from its result.
#[derive(Default)]
pub struct VerdictReader {
    title: Option<String>,
}

impl VerdictReader {
    pub fn read(&mut self, line: &str) -> Option<Announcement> {
        let mut result = line;
        if let Some((title, rest)) = line.strip_prefix("test ").and_then(|line| line.split_once(" ... ")) {
            (self.title, result) = (Some(title.trim_end().to_owned()), rest);
        }
        // A time or a reason may follow.
        let verdict = match result.split(", ").next()?.split(" <").next()? {
            "ok" => Verdict::Passed,
            "FAILED" | "FAILED (time limit exceeded)" => Verdict::Failed,
            "ignored" => Verdict::Ignored,
            _ => return None,
        };
        let title = self.title.take()?;
        let compiled = title.strip_suffix(" - compile fail").or_else(|| title.strip_suffix(" - compile"));
        let name = compiled.or_else(|| title.strip_suffix(" - should panic")).unwrap_or(&title);
        Some(Announcement { name: name.to_owned(), verdict, is_compile_only: compiled.is_some() })
    }
}

/// What the harness printed under this test's heading.
pub fn section<'a>(output: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = output.split_once(&format!("---- {name} stdout ----\n"))?;
    let ends = ["\n---- ", "\nfailures:\n", "\nsuccesses:\n"].into_iter().filter_map(|next| rest.find(next));
    Some(rest[..ends.min().unwrap_or(rest.len())].trim())
}

/// The output of a process that ran one test, less the lines that the harness puts around it.
pub fn without_framing(output: &str, name: &str) -> String {
    let (heading, listed) = (format!("---- {name} stdout ----"), format!("    {name}"));
    let framing = ["running 1 test", "failures:", "successes:", "ok", "FAILED", &heading, &listed];
    let opening = format!("test {name} ");
    let lines = output.lines().map(|line| match line.strip_prefix(&opening) {
        Some(rest) => rest.split_once("... ").map_or(line, |(_, printed)| printed),
        None => line,
    });
    let kept: Vec<&str> =
        lines.filter(|line| !framing.contains(line) && !line.starts_with("test result: ")).collect();
    kept.join("\n").trim_matches('\n').to_owned()
}

/// The output of a process that ran several tests, less the harness's count of them and its verdicts.
pub fn without_verdicts(output: &str) -> String {
    let output = output.replacen("warning: `--logfile` is deprecated\n", "", 1);
    let lines = output.lines().filter_map(|line| {
        match line.strip_prefix("test ").and_then(|line| line.split_once(" ... ")) {
            Some((_, rest)) => Some(rest)
                .filter(|rest| !matches!(*rest, "" | "ok" | "FAILED") && !rest.starts_with("ignored")),
            None => Some(line),
        }
    });
    let is_count =
        |line: &str| line.starts_with("running ") && (line.ends_with(" tests") || line.ends_with(" test"));
    let kept: Vec<&str> = lines
        .filter(|line| {
            !matches!(*line, "ok" | "FAILED") && !is_count(line) && !line.starts_with("test result: ")
        })
        .collect();
    kept.join("\n").trim_matches('\n').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAILED_RUN: &str = "\nrunning 3 tests\ntest a ... FAILED\ntest b ... ok\ntest c ... FAILED\n\nfailures:\n\n\
        ---- a stdout ----\nfirst\n\n---- c stdout ----\nsecond\n\n\nfailures:\n    a\n    c\n\n\
        test result: FAILED. 1 passed; 2 failed; 0 ignored; 0 measured; 0 filtered out; finished in 0.00s\n\n";

    fn sort(line: &str) -> Arguments {
        Arguments::new(line.split(' ').map(String::from))
    }

    #[test]
    fn the_value_of_an_option_is_not_a_filter() {
        let arguments =
            sort("one --skip two --test-threads 3 -Z unstable-options --color never --ignored --exact");
        assert_eq!(arguments.selecting, ["one", "--skip", "two", "--exact"]);
        assert_eq!(arguments.others, ["-Z", "unstable-options", "--ignored"]);
        assert_eq!(arguments.threads, NonZeroUsize::new(3));
        assert_eq!(sort("--skip=a=b x=y").selecting, ["--skip", "a=b", "x=y"]);
    }

    #[test]
    fn bad_arguments_are_left_for_the_harness_to_refuse() {
        assert_eq!(sort("--test-threads 0 --what").others, ["--test-threads=0", "--what"]);
    }

    #[test]
    fn tests_and_benchmarks_are_listed() {
        let output = "noise\nm::a: test\nb: benchmark\n\n1 test, 1 benchmark\n";
        assert_eq!(listed(output).collect::<Vec<_>>(), ["m::a", "b"]);
    }

    fn announcements(output: &str) -> Vec<Announcement> {
        let mut reader = VerdictReader::default();
        output.lines().filter_map(|line| reader.read(line)).collect()
    }

    fn announcement(name: &str, verdict: Verdict, is_compile_only: bool) -> [Announcement; 1] {
        [Announcement { name: name.into(), verdict, is_compile_only }]
    }

    #[test]
    fn a_verdict_gives_the_name_without_its_mode() {
        assert_eq!(announcements("test a - should panic ... ok"), announcement("a", Verdict::Passed, false));
        assert_eq!(
            announcements("test a ... ignored, too ... slow"),
            announcement("a", Verdict::Ignored, false)
        );
        assert_eq!(
            announcements("test a.rs - f (line 3) - compile fail ... FAILED"),
            announcement("a.rs - f (line 3)", Verdict::Failed, true)
        );
        assert_eq!(announcements("test a has been running for over 60 seconds\nok"), []);
    }

    #[test]
    fn output_between_a_name_and_its_result_is_skipped() {
        assert_eq!(
            announcements("test a ... ok then\nmore\nFAILED\nok"),
            announcement("a", Verdict::Failed, false)
        );
    }

    #[test]
    fn only_the_closing_line_says_that_a_test_was_ignored() {
        let ignored = "test result: ok. 0 passed; 0 failed; 1 ignored; 0 measured\n\n";
        assert!(was_ignored(ignored));
        assert!(!was_ignored(&format!("{ignored}test result: ok. 1 passed; 0 failed; 0 ignored;\n")));
    }

    #[test]
    fn the_filtered_tests_of_each_closing_line_add_up() {
        let line =
            "test result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 2 filtered out; finished in 0.00s\n";
        assert_eq!(filtered_out(&format!("{line}7 filtered out\n{line}{FAILED_RUN}")), 4);
    }

    #[test]
    fn a_lone_tests_output_loses_only_the_framing() {
        let output = "\nrunning 1 test\ntest a ... from a child\nFAILED\n\nfailures:\n\n---- a stdout ----\n\
            panicked\n\nfailures:\n    a\n\ntest result: FAILED. 0 passed\n\n";
        assert_eq!(without_framing(output, "a"), "from a child\n\n\npanicked");
    }

    #[test]
    fn each_failure_has_its_own_output() {
        assert_eq!(section(FAILED_RUN, "a"), Some("first"));
        assert_eq!(section(FAILED_RUN, "c"), Some("second"));
        assert_eq!(section(FAILED_RUN, "b"), None);
    }

    #[test]
    fn the_output_of_several_tests_loses_only_the_verdicts() {
        let output = "warning: `--logfile` is deprecated\nrunning 3 tests\ntest a ... ok\ntest b ... said\nok\ntest c ... \ncrash";
        assert_eq!(without_verdicts(output), "said\ncrash");
    }
}
