//! Picks the message that says why a test failed out of all that the test printed.

use itertools::Itertools;

const MAX_MESSAGES: usize = 3;
const MAX_LINES_PER_MESSAGE: usize = 12;

/// Returns the last few panics and errors in `output`, in their order. An earlier one may be the cause, as when a
/// server's thread panics before the test does. If there are none, returns the last lines.
pub fn failure_messages(output: &str) -> Vec<String> {
    let lines = output.lines().collect_vec();
    let mut messages = Vec::new();
    for start in lines.iter().positions(|line| starts_message(line)).tail(MAX_MESSAGES) {
        let later_lines = lines[start + 1..].iter().take_while(|line| !ends_message(line));
        let mut message = lines[start..=start].iter().chain(later_lines);
        let mut text = message.by_ref().take(MAX_LINES_PER_MESSAGE).join("\n").trim_end().to_owned();
        if message.any(|line| !line.is_empty()) {
            text += "\n…";
        }
        messages.push(text);
    }
    if messages.is_empty() && !output.trim().is_empty() {
        messages.push(lines.iter().filter(|line| !line.trim().is_empty()).tail(3).join("\n"));
    }
    messages
}

fn starts_message(line: &str) -> bool {
    let is_about_a_thread = line.starts_with("thread '")
        && (line.contains(" panicked at ") || line.ends_with(" has overflowed its stack"));
    // libtest prints the others for a test that returns `Err`, and for a `#[should_panic]` that is not met.
    is_about_a_thread
        || ["Error: ", "note: test did not panic", "note: panic did not contain"]
            .iter()
            .any(|start| line.starts_with(start))
}

fn ends_message(line: &str) -> bool {
    starts_message(line)
        || [
            "note: run with `RUST_BACKTRACE",
            "stack backtrace:",
            "Stack backtrace:",
            "failures:",
            "test result:",
        ]
        .iter()
        .any(|start| line.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_cut_from_the_log_before_it_and_the_backtrace_after_it() {
        let panic = "thread 'a' (7) panicked at src/lib.rs:3:5:\nassertion failed\n  left: 1\n right: 2";
        let output = format!("{}\n{panic}\nstack backtrace:\n   0: main\n", "log\n".repeat(500));
        assert_eq!(failure_messages(&output), [panic]);
    }

    #[test]
    fn a_servers_panic_comes_before_the_error_that_the_test_returns() {
        let output = "thread 'server' panicked at a.rs:1:1:\nno such user\n\nError: ConnectionReset\n";
        assert_eq!(
            failure_messages(output),
            ["thread 'server' panicked at a.rs:1:1:\nno such user", "Error: ConnectionReset"]
        );
    }

    #[test]
    fn a_long_message_is_cut_and_a_log_without_one_gives_its_end() {
        let long = failure_messages(&format!("Error: x\n{}", "more\n".repeat(50)));
        assert_eq!((long[0].lines().count(), long[0].ends_with('…')), (MAX_LINES_PER_MESSAGE + 1, true));
        assert_eq!(failure_messages("a\nb\nc\n\nd\n"), ["b\nc\nd"]);
        assert!(failure_messages("\n").is_empty());
    }
}
