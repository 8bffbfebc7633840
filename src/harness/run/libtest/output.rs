//! Reads what libtest prints.

use crate::model::Verdict;

/// libtest's closing line begins with this text.
const SUMMARY_PREFIX: &str = "test result: ";

/// Returns the names in the output of `--list`.
pub fn listed_tests(output: &str) -> impl Iterator<Item = &str> {
    output.lines().filter_map(|line| line.strip_suffix(": test").or_else(|| line.strip_suffix(": benchmark")))
}

/// Returns whether the only test of a successful process was ignored.
pub fn was_ignored(output: &str) -> bool {
    // The summary need not be the last line, because destructors and child processes may print after libtest.
    let summary = output.lines().rev().find_map(|line| line.strip_prefix(SUMMARY_PREFIX));
    summary.is_some_and(|summary| summary.starts_with("ok. 0 passed; 0 failed; 1 ignored;"))
}

/// Returns how many tests the summaries in `output` count as filtered out. Rustdoc prints one summary for the doctests
/// that it merges into one executable, and another for the rest.
pub fn filtered_out_count(output: &str) -> usize {
    let mut total = 0_usize;
    for summary in output.lines().filter_map(|line| line.strip_prefix(SUMMARY_PREFIX)) {
        let count = summary.split("; ").find_map(|part| part.strip_suffix(" filtered out")?.parse().ok());
        total = total.saturating_add(count.unwrap_or(0));
    }
    total
}

/// The content of a line such as `test name - should panic ... ok`.
#[derive(Debug, PartialEq)]
pub struct PrintedVerdict {
    pub name: String,
    pub verdict: Verdict,
    /// The test is a doctest that is compiled but never run.
    pub is_compile_only: bool,
}

/// Finds the verdicts in libtest's output, line by line. Other output may come between a test's name and its result.
#[derive(Default)]
pub struct VerdictReader {
    /// The text between `test` and `...` of a test whose result has not come yet.
    pending_title: Option<String>,
}

impl VerdictReader {
    /// Returns a verdict if `line` completes one.
    pub fn read_line(&mut self, line: &str) -> Option<PrintedVerdict> {
        let result = match split_verdict_line(line) {
            Some((title, result)) => {
                self.pending_title = Some(title.trim_end().to_owned());
                result
            }
            None => line,
        };
        let verdict = parse_result(result)?;
        let title = self.pending_title.take()?;

        let compile_only_name =
            title.strip_suffix(" - compile fail").or_else(|| title.strip_suffix(" - compile"));
        let name = compile_only_name.or_else(|| title.strip_suffix(" - should panic")).unwrap_or(&title);
        Some(PrintedVerdict { name: name.to_owned(), verdict, is_compile_only: compile_only_name.is_some() })
    }
}

/// Splits `test TITLE ... REST` into the title and the rest.
fn split_verdict_line(line: &str) -> Option<(&str, &str)> {
    line.strip_prefix("test ")?.split_once(" ... ")
}

fn parse_result(text: &str) -> Option<Verdict> {
    let without_reason = text.split(", ").next()?;
    let without_time = without_reason.split(" <").next()?;
    match without_time {
        "ok" => Some(Verdict::Passed),
        "FAILED" | "FAILED (time limit exceeded)" => Some(Verdict::Failed),
        "ignored" => Some(Verdict::Ignored),
        _ => None,
    }
}

fn section_heading(name: &str) -> String {
    format!("---- {name} stdout ----")
}

/// Returns what libtest's closing report prints under the heading of the test `name`.
pub fn output_section<'a>(output: &'a str, name: &str) -> Option<&'a str> {
    const SECTION_ENDS: [&str; 3] = ["\n---- ", "\nfailures:\n", "\nsuccesses:\n"];
    let (_, rest) = output.split_once(&format!("{}\n", section_heading(name)))?;
    let end = SECTION_ENDS.into_iter().filter_map(|text| rest.find(text)).min().unwrap_or(rest.len());
    Some(rest[..end].trim())
}

/// Returns the output of a process that ran only the test `name`, without the lines that libtest adds.
pub fn output_of_single_test(output: &str, name: &str) -> String {
    let heading = section_heading(name);
    let entry_in_list_of_failures = format!("    {name}");
    let libtests_lines =
        ["running 1 test", "failures:", "successes:", "ok", "FAILED", &heading, &entry_in_list_of_failures];
    let verdict_prefix = format!("test {name} ");

    let mut kept = Vec::new();
    for mut line in output.lines() {
        // What the test prints uncaptured begins on the same line as its name.
        if let Some(rest) = line.strip_prefix(&verdict_prefix)
            && let Some((_, after_name)) = rest.split_once("... ")
        {
            line = after_name;
        }
        if !libtests_lines.contains(&line) && !line.starts_with(SUMMARY_PREFIX) {
            kept.push(line);
        }
    }
    kept.join("\n").trim_matches('\n').to_owned()
}

/// Returns the output of a process that ran several tests, without libtest's counts and verdicts.
pub fn output_without_verdicts(output: &str) -> String {
    let output = output.replacen("warning: `--logfile` is deprecated\n", "", 1);
    let mut kept = Vec::new();
    for mut line in output.lines() {
        if let Some((_, after_name)) = split_verdict_line(line) {
            if after_name.is_empty() || after_name.starts_with("ignored") {
                continue;
            }
            line = after_name;
        }
        let is_result = matches!(line, "ok" | "FAILED");
        let is_count = line.starts_with("running ") && (line.ends_with(" tests") || line.ends_with(" test"));
        if !is_result && !is_count && !line.starts_with(SUMMARY_PREFIX) {
            kept.push(line);
        }
    }
    kept.join("\n").trim_matches('\n').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAILED_RUN: &str = "\nrunning 3 tests\ntest a ... FAILED\ntest b ... ok\ntest c ... FAILED\n\nfailures:\n\n\
        ---- a stdout ----\nfirst\n\n---- c stdout ----\nsecond\n\n\nfailures:\n    a\n    c\n\n\
        test result: FAILED. 1 passed; 2 failed; 0 ignored; 0 measured; 0 filtered out; finished in 0.00s\n\n";

    #[test]
    fn tests_and_benchmarks_are_listed() {
        let output = "noise\nm::a: test\nb: benchmark\n\n1 test, 1 benchmark\n";
        assert_eq!(listed_tests(output).collect::<Vec<_>>(), ["m::a", "b"]);
    }

    fn printed_verdicts(output: &str) -> Vec<PrintedVerdict> {
        let mut reader = VerdictReader::default();
        output.lines().filter_map(|line| reader.read_line(line)).collect()
    }

    fn printed_verdict(name: &str, verdict: Verdict, is_compile_only: bool) -> [PrintedVerdict; 1] {
        [PrintedVerdict { name: name.into(), verdict, is_compile_only }]
    }

    #[test]
    fn a_verdict_gives_the_name_without_its_mode() {
        assert_eq!(
            printed_verdicts("test a - should panic ... ok"),
            printed_verdict("a", Verdict::Passed, false)
        );
        assert_eq!(
            printed_verdicts("test a ... ignored, too ... slow"),
            printed_verdict("a", Verdict::Ignored, false)
        );
        assert_eq!(
            printed_verdicts("test a.rs - f (line 3) - compile fail ... FAILED"),
            printed_verdict("a.rs - f (line 3)", Verdict::Failed, true)
        );
        assert_eq!(printed_verdicts("test a has been running for over 60 seconds\nok"), []);
    }

    #[test]
    fn output_between_a_name_and_its_result_is_skipped() {
        assert_eq!(
            printed_verdicts("test a ... ok then\nmore\nFAILED\nok"),
            printed_verdict("a", Verdict::Failed, false)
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
        assert_eq!(filtered_out_count(&format!("{line}7 filtered out\n{line}{FAILED_RUN}")), 4);
    }

    #[test]
    fn a_lone_tests_output_loses_only_the_framing() {
        let output = "\nrunning 1 test\ntest a ... from a child\nFAILED\n\nfailures:\n\n---- a stdout ----\n\
            panicked\n\nfailures:\n    a\n\ntest result: FAILED. 0 passed\n\n";
        assert_eq!(output_of_single_test(output, "a"), "from a child\n\n\npanicked");
    }

    #[test]
    fn each_failure_has_its_own_output() {
        assert_eq!(output_section(FAILED_RUN, "a"), Some("first"));
        assert_eq!(output_section(FAILED_RUN, "c"), Some("second"));
        assert_eq!(output_section(FAILED_RUN, "b"), None);
    }

    #[test]
    fn the_output_of_several_tests_loses_only_the_verdicts() {
        let output = "warning: `--logfile` is deprecated\nrunning 3 tests\ntest a ... ok\ntest b ... said\nok\ntest c ... \ncrash";
        assert_eq!(output_without_verdicts(output), "said\ncrash");
    }
}
