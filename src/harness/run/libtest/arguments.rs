//! Sorts the user's arguments for libtest by what they do.

use std::num::NonZeroUsize;

/// These arguments make libtest print in the format that we can read.
pub const PLAIN_OUTPUT_ARGUMENTS: [&str; 2] = ["--format=pretty", "--color=never"];
/// An argument that may be repeated and changes nothing, because no test has a space in its name.
pub const ARGUMENT_WITHOUT_EFFECT: &str = "--skip=no test";

/// The user's arguments for libtest. Arguments that change the format of the output are dropped.
#[derive(Debug, Default, PartialEq)]
pub struct LibtestArguments {
    /// The filters, `--skip` and `--exact`. We need them only to list the tests, and then choose tests by name.
    pub filters: Vec<String>,
    /// All other arguments, which each test process gets unchanged.
    pub others: Vec<String>,
    /// The value of `--test-threads`.
    pub threads: Option<NonZeroUsize>,
}

impl LibtestArguments {
    /// An argument that is not valid goes into `others`, for libtest to refuse.
    pub fn parse<'a>(words: impl IntoIterator<Item = &'a str>) -> Self {
        let mut arguments = Self::default();
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            let (name, attached_value) = match word.split_once('=') {
                Some((name, value)) => (name, Some(value)),
                None => (word, None),
            };
            let mut take_value = || attached_value.or_else(|| words.next()).map(String::from);
            match name {
                "--" => arguments.filters.extend(words.by_ref().map(String::from)),
                "--exact" => arguments.filters.push(word.to_owned()),
                "--skip" => {
                    arguments.filters.push(name.to_owned());
                    arguments.filters.extend(take_value());
                }
                "--test-threads" => {
                    let value = take_value().unwrap_or_default();
                    match value.parse() {
                        Ok(threads) => arguments.threads = Some(threads),
                        Err(_) => arguments.others.push(format!("--test-threads={value}")),
                    }
                }
                "--format" | "--color" => {
                    take_value();
                }
                "-q" | "--quiet" => {}
                // These options have a value, which must not be mistaken for a filter.
                "--logfile" | "--shuffle-seed" | "-Z" => {
                    arguments.others.push(name.to_owned());
                    arguments.others.extend(take_value());
                }
                _ if name.starts_with('-') => arguments.others.push(word.to_owned()),
                _ => arguments.filters.push(word.to_owned()),
            }
        }
        arguments
    }

    /// Returns `others`, and then `filters`.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.others.iter().chain(&self.filters).map(String::as_str)
    }

    pub fn runs_ignored_tests(&self) -> bool {
        self.has_any(&["--ignored", "--include-ignored"])
    }

    /// Returns whether the user wants to see the output of tests that pass.
    pub fn shows_output(&self) -> bool {
        self.has_any(&["--nocapture", "--no-capture", "--show-output"])
    }

    fn has_any(&self, flags: &[&str]) -> bool {
        self.others.iter().any(|word| flags.contains(&word.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> LibtestArguments {
        LibtestArguments::parse(line.split(' '))
    }

    #[test]
    fn the_value_of_an_option_is_not_a_filter() {
        let arguments =
            parse("one --skip two --test-threads 3 -Z unstable-options --color never --ignored --exact");
        assert_eq!(arguments.filters, ["one", "--skip", "two", "--exact"]);
        assert_eq!(arguments.others, ["-Z", "unstable-options", "--ignored"]);
        assert_eq!(arguments.threads, NonZeroUsize::new(3));
        assert_eq!(parse("--skip=a=b x=y").filters, ["--skip", "a=b", "x=y"]);
    }

    #[test]
    fn bad_arguments_are_left_for_the_harness_to_refuse() {
        assert_eq!(parse("--test-threads 0 --what").others, ["--test-threads=0", "--what"]);
    }
}
