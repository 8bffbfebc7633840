//! Reads from a test's output where and how it failed.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Failure {
    /// The file and the line of the last panic. It is empty if there was none.
    pub place: String,
    /// The message of that panic, or the error that the test returned.
    pub message: String,
}

impl Failure {
    pub fn from_output(output: &str) -> Failure {
        let is_message =
            |line: &&str| !line.is_empty() && !line.starts_with("note: run with `RUST_BACKTRACE");
        let Some((_, panic)) = output.rsplit_once(" panicked at ") else {
            let error = output.lines().rfind(|line| line.starts_with("Error: "));
            return Failure { place: String::new(), message: error.unwrap_or_default().to_owned() };
        };
        let mut lines = panic.lines();
        let place = lines.next().unwrap_or_default().trim_end_matches(':');
        let without_column = place.rsplit_once(':').map_or(place, |(line, _)| line);
        Failure { place: without_column.to_owned(), message: lines.take_while(is_message).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thread_the_column_and_the_time_are_no_part_of_a_failure() {
        let output = "thread 'a' (12) panicked at src/lib.rs:7:9:\nnot equal\n left: 1\n\nfinished in 0.02s";
        let failure = Failure::from_output(output);
        assert_eq!((failure.place.as_str(), failure.message.as_str()), ("src/lib.rs:7", "not equal left: 1"));
    }

    #[test]
    fn a_returned_error_has_no_place() {
        let failure = Failure::from_output("running 1 test\nError: Empty\n");
        assert_eq!((failure.place.as_str(), failure.message.as_str()), ("", "Error: Empty"));
    }
}
