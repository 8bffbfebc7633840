//! Learns when each test of a running binary begins, and how it ends.
//!
//! Our runtime says when a test begins, and libtest's `--logfile` says how the test ended. Both write to a channel of
//! ours, to which no test prints as it does to standard output.
//!
//! `--logfile` is deprecated, with nothing stable in its place (<https://github.com/rust-lang/rust/pull/134283>). A
//! harness that refuses the option begins no test, and then each test gets a process of its own.

use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::scratch::ScratchFolder;
use crate::harness::process::platform::{self, TestEventChannel};
use crate::model::Verdict;
use crate::runtime;

#[derive(Debug, PartialEq)]
pub enum TestEvent {
    Began {
        name: String,
        /// The runtime's number for the test. It is part of the file names of the test's traces.
        number: u32,
    },
    Ended {
        name: String,
        verdict: Verdict,
    },
}

/// The events from one test process.
pub struct TestEventPipe {
    channel: TestEventChannel,
    /// The value for libtest's `--logfile`.
    pub path: PathBuf,
    parser: EventParser,
    _folder: TempDir,
}

impl TestEventPipe {
    /// Creates the channel, and asks the first process that traces into `traces` to announce its tests there.
    pub fn open(traces: &ScratchFolder) -> Result<Self> {
        // The target folder is only the second choice, because its file system may not support named pipes.
        let folder = platform::private_folder_in(&std::env::temp_dir())
            .or_else(|_| platform::private_folder_in(traces.path()))?;
        let channel = TestEventChannel::create_in(&std::path::absolute(folder.path())?)
            .with_context(|| format!("cannot write to {}", folder.path().display()))?;
        traces.write_request(runtime::ROLL_CALL_FILE, channel.roll_call.as_os_str().as_encoded_bytes())?;
        Ok(Self {
            path: channel.libtest_log.clone(),
            channel,
            parser: EventParser::default(),
            _folder: folder,
        })
    }

    /// Returns the events since the last call, without waiting. `is_test` says whether a word is the name of a test.
    pub fn read_events(&mut self, is_test: impl Fn(&str) -> bool) -> Result<Vec<TestEvent>> {
        let bytes = self.channel.read().context("cannot read the results of the running tests")?;
        Ok(self.parser.parse(bytes, is_test))
    }
}

/// Separates the two kinds of text in the pipe.
///
/// The runtime writes `NUMBER NAME` between two zero bytes. libtest writes log entries that end with a line break. A
/// message of the runtime may arrive in the middle of a log entry.
#[derive(Default)]
struct EventParser {
    /// The bytes since an opening zero, or `None` outside a message of the runtime.
    runtime_message: Option<Vec<u8>>,
    /// The part of the next log entry that has arrived.
    log_entry: Vec<u8>,
}

impl EventParser {
    fn parse(&mut self, bytes: &[u8], is_test: impl Fn(&str) -> bool) -> Vec<TestEvent> {
        let mut events = Vec::new();
        for (index, &byte) in bytes.iter().enumerate() {
            // A failure's message may have several lines, and a line may end with a word that is also a test's name.
            // libtest writes the whole message at once, indents each line but the first, and escapes all text that
            // comes from the test. So a line break before a space never ends an entry, and we read it as a space.
            let is_inside_message = byte == b'\n' && bytes.get(index + 1) == Some(&b' ');
            let byte = if is_inside_message { b' ' } else { byte };
            events.extend(self.add_byte(byte, &is_test));
        }
        events
    }

    fn add_byte(&mut self, byte: u8, is_test: impl Fn(&str) -> bool) -> Option<TestEvent> {
        match (&mut self.runtime_message, byte) {
            (Some(_), 0) => return parse_runtime_message(&self.runtime_message.take()?, is_test),
            (Some(message), _) => message.push(byte),
            (None, 0) => self.runtime_message = Some(Vec::new()),
            (None, b'\n') => return self.end_log_line(is_test),
            (None, _) => self.log_entry.push(byte),
        }
        None
    }

    /// Parses the log entry if it is complete. An entry has the form `RESULT[: REASON] NAME[ <TIME>]`, and the reason
    /// may have several lines.
    fn end_log_line(&mut self, is_test: impl Fn(&str) -> bool) -> Option<TestEvent> {
        let entry = String::from_utf8_lossy(&self.log_entry).into_owned();
        let name = without_time(&entry).rsplit(' ').next().filter(|word| is_test(word));
        let has_reason = entry.starts_with("failed: ") || entry.starts_with("ignored: ");
        if has_reason && name.is_none() {
            // The reason goes on in the next line.
            self.log_entry.push(b'\n');
            return None;
        }
        self.log_entry.clear();
        let verdict = match entry.split([' ', ':']).next()? {
            "ok" => Verdict::Passed,
            "failed" => Verdict::Failed,
            "ignored" => Verdict::Ignored,
            _ => return None,
        };
        Some(TestEvent::Ended { name: name?.to_owned(), verdict })
    }
}

/// Returns `None` if the message is about a thread that is not a test.
fn parse_runtime_message(message: &[u8], is_test: impl Fn(&str) -> bool) -> Option<TestEvent> {
    let (number, name) = str::from_utf8(message).ok()?.split_once(' ')?;
    if !is_test(name) {
        return None;
    }
    Some(TestEvent::Began { name: name.to_owned(), number: number.parse().ok()? })
}

/// Removes a time such as ` <0.001s>` from the end of a log entry.
fn without_time(entry: &str) -> &str {
    match entry.rsplit_once(" <") {
        Some((rest, time)) if time.ends_with("s>") => rest,
        _ => entry,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(text: &str) -> Vec<TestEvent> {
        EventParser::default().parse(text.as_bytes(), |name| ["a", "m::b", "string"].contains(&name))
    }

    fn ended(name: &str, verdict: Verdict) -> TestEvent {
        TestEvent::Ended { name: name.into(), verdict }
    }

    #[test]
    fn a_test_may_begin_in_the_middle_of_anothers_verdict() {
        let began = TestEvent::Began { name: "m::b".into(), number: 2 };
        assert_eq!(events("ok a\x002 m::b\0\n"), [began, ended("a", Verdict::Passed)]);
    }

    #[test]
    fn a_reason_may_span_lines_and_a_time_may_follow() {
        let log =
            "failed: no match\n  message: \"ok a\"\n  expected: \"x\" m::b\nignored: too slow a <0.001s>\n";
        assert_eq!(events(log), [ended("m::b", Verdict::Failed), ended("a", Verdict::Ignored)]);
    }

    #[test]
    fn the_last_word_of_a_messages_line_is_no_test() {
        let log = "failed: panic did not contain expected string\n      panic message: \"x\"\n \
            expected substring: \"y\" a\nok string\n";
        assert_eq!(events(log), [ended("a", Verdict::Failed), ended("string", Verdict::Passed)]);
    }

    #[test]
    fn other_threads_and_lines_are_passed_over() {
        assert_eq!(events("\x001 pool\0ok c\nnoise\nfailed a\n"), [ended("a", Verdict::Failed)]);
    }
}
