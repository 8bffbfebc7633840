//! The options that say which tests to run, and how.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::{Args, ValueEnum};

use super::partition::Partition;

/// Which tests to run, and how.
#[derive(Args, Clone, Debug, Default)]
#[command(about = None, long_about = None, next_help_heading = "Running tests")]
pub struct RunOptions {
    /// If specified, only run tests containing this string in their names
    #[arg(value_name = "FILTER", help_heading = "Arguments")]
    pub filter: Option<String>,
    /// Arguments for the test binary
    #[arg(last = true, value_name = "ARGS", help_heading = "Arguments")]
    pub args: Vec<String>,
    /// Start one process for each test, or one for each test binary [default: binary]
    #[arg(long, value_enum, value_name = "UNIT")]
    pub isolation: Option<Isolation>,
    /// Run a failed test again, alone, up to N times [default: 1, or 0 if `--isolation binary` is given]
    #[arg(long, value_name = "N")]
    pub retries: Option<u32>,
    /// Whether a test that passes only on a retry counts as passed or as failed [default: pass]
    #[arg(long, value_enum, value_name = "RESULT")]
    pub flaky_result: Option<FlakyResult>,
    /// Stop a test that runs longer than this
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Split the tests into N shares, and run only share M
    #[arg(long, value_name = "hash:M/N")]
    pub partition: Option<Partition>,
    /// Number of tests to run at once, defaults to # of CPUs
    #[arg(long, value_name = "N")]
    pub test_threads: Option<NonZeroUsize>,
    /// Has no effect, since a failure never stops the other tests; accepted because `cargo test` has it
    #[arg(long)]
    pub no_fail_fast: bool,
}

impl RunOptions {
    /// Returns how often a failed test may run again.
    pub fn retries(&self) -> u32 {
        match (self.retries, self.isolation) {
            (Some(retries), _) => retries,
            // A user who asks explicitly for one process has tests that depend on each other. To run one of those
            // tests alone would prove nothing.
            (None, Some(Isolation::Binary)) => 0,
            (None, Some(Isolation::Test) | None) => 1,
        }
    }

    pub fn fails_flaky_tests(&self) -> bool {
        self.flaky_result == Some(FlakyResult::Fail)
    }

    /// Returns the arguments that `cargo test` would give to a test binary.
    pub fn test_binary_arguments(&self) -> Vec<&str> {
        self.filter.iter().chain(&self.args).map(String::as_str).collect()
    }
}

/// Says what gets a process of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Isolation {
    /// One process for each test, as under nextest
    Test,
    /// One process for each test binary, as under `cargo test`
    Binary,
}

/// Says how to count a test that failed, and then passed when it was run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FlakyResult {
    Pass,
    Fail,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    if let Ok(seconds) = text.parse()
        && let Ok(duration) = Duration::try_from_secs_f64(seconds)
        && !duration.is_zero()
    {
        return Ok(duration);
    }
    Err("expected a positive number of seconds")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeout_is_a_positive_number_of_seconds() {
        assert_eq!(parse_seconds("1.5"), Ok(Duration::from_millis(1500)));
        for bad in ["0", "-1", "inf", "NaN", "1e99", "soon"] {
            assert!(parse_seconds(bad).is_err(), "{bad}");
        }
    }
}
