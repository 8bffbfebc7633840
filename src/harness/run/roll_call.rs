//! Hears when each test of a running binary begins, and how it ends.
//!
//! The runtime says when a test begins, and libtest's `--logfile` how it ended. Both write to one pipe, which keeps
//! their order and which, unlike standard output, no test prints to. A full pipe holds the tests up, so that traces
//! cannot pile up unread.
//!
//! `--logfile` is deprecated, with nothing stable in its place (<https://github.com/rust-lang/rust/pull/134283>).
//! A harness that refuses it begins no test, and then each test gets a process of its own.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::PathBuf;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::scratch::Folder;
use crate::harness::process::platform;
use crate::model::Verdict;
use crate::runtime;

#[derive(Debug, PartialEq)]
pub enum Event {
    /// The number is that in the names of the test's traces.
    Began {
        name: String,
        number: u32,
    },
    Ended {
        name: String,
        verdict: Verdict,
    },
}

pub struct RollCall {
    pipe: File,
    pub path: PathBuf,
    buffer: Vec<u8>,
    parser: Parser,
    /// Not in the target folder, whose file system may have no pipes.
    _folder: TempDir,
}

impl RollCall {
    /// Asks the first process that traces into `traces` to name its tests.
    pub fn open(traces: &Folder) -> Result<Self> {
        /// More than a pipe holds, so that one read empties it.
        const BUFFER_BYTES: usize = 2 << 20;
        let folder = platform::private_folder_in(&std::env::temp_dir())
            .or_else(|_| platform::private_folder_in(traces.path()))?;
        let path = std::path::absolute(folder.path().join("roll-call"))?;
        let pipe = platform::named_pipe(&path).with_context(|| format!("cannot make {}", path.display()))?;
        traces.request(runtime::ROLL_CALL_FILE, path.as_os_str().as_encoded_bytes())?;
        Ok(Self { pipe, path, buffer: vec![0; BUFFER_BYTES], parser: Parser::default(), _folder: folder })
    }

    /// All that has happened since the last call. It does not wait.
    pub fn hear(&mut self, is_test: impl Fn(&str) -> bool) -> Result<Vec<Event>> {
        match self.pipe.read(&mut self.buffer) {
            Ok(length) => Ok(self.parser.read(&self.buffer[..length], is_test)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(Vec::new()),
            Err(error) => Err(error).context("cannot follow the tests"),
        }
    }
}

/// The runtime's messages stand between two zeros, and may fall in the middle of libtest's.
#[derive(Default)]
struct Parser {
    message: Option<Vec<u8>>,
    logged: Vec<u8>,
}

impl Parser {
    /// libtest writes a failure's message at once, and indents all its lines but the first. It escapes the text that
    /// comes from the test. So a line end before a space ends no entry, whatever word it follows.
    fn read(&mut self, bytes: &[u8], is_test: impl Fn(&str) -> bool) -> Vec<Event> {
        let mut events = Vec::new();
        for (index, byte) in bytes.iter().enumerate() {
            let is_within_entry = *byte == b'\n' && bytes.get(index + 1) == Some(&b' ');
            events.extend(self.push(if is_within_entry { b' ' } else { *byte }, &is_test));
        }
        events
    }

    fn push(&mut self, byte: u8, is_test: impl Fn(&str) -> bool) -> Option<Event> {
        match (byte, &mut self.message) {
            (0, None) => self.message = Some(Vec::new()),
            (0, Some(_)) => {
                let message = String::from_utf8(self.message.take()?).ok()?;
                let (number, name) = message.split_once(' ').filter(|(_, name)| is_test(name))?;
                return Some(Event::Began { name: name.into(), number: number.parse().ok()? });
            }
            (_, Some(message)) => message.push(byte),
            (b'\n', None) => return self.end_line(is_test),
            (_, None) => self.logged.push(byte),
        }
        None
    }

    /// An entry is a result, perhaps a colon and a reason of several lines, the test's name, and perhaps a time.
    fn end_line(&mut self, is_test: impl Fn(&str) -> bool) -> Option<Event> {
        let entry = String::from_utf8_lossy(&self.logged).into_owned();
        let untimed = entry
            .rsplit_once(" <")
            .filter(|(_, time)| time.ends_with("s>"))
            .map_or(&*entry, |(rest, _)| rest);
        let name = untimed.rsplit(' ').next().filter(|name| is_test(name));
        if name.is_none() && (entry.starts_with("failed: ") || entry.starts_with("ignored: ")) {
            self.logged.push(b'\n');
            return None;
        }
        self.logged.clear();
        let verdict = match entry.split([' ', ':']).next()? {
            "ok" => Verdict::Passed,
            "failed" => Verdict::Failed,
            "ignored" => Verdict::Ignored,
            _ => return None,
        };
        Some(Event::Ended { name: name?.into(), verdict })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(text: &str) -> Vec<Event> {
        Parser::default().read(text.as_bytes(), |name| ["a", "m::b", "string"].contains(&name))
    }

    fn ended(name: &str, verdict: Verdict) -> Event {
        Event::Ended { name: name.into(), verdict }
    }

    #[test]
    fn a_test_may_begin_in_the_middle_of_anothers_verdict() {
        let began = Event::Began { name: "m::b".into(), number: 2 };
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
