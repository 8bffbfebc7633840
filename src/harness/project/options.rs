//! The command-line options that are passed on to cargo or that steer the running of tests.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use clap::{ArgAction, Args, ColorChoice, ValueEnum};

use super::partition::Partition;

/// Options for every call of cargo.
#[derive(Args, Clone, Debug, Default)]
#[command(about = None, long_about = None, next_help_heading = "Cargo options")]
pub struct CargoOptions {
    /// Path to Cargo.toml
    #[arg(short, long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// Directory for all generated artifacts
    #[arg(long, value_name = "DIRECTORY")]
    pub target_dir: Option<PathBuf>,
    /// Assert that `Cargo.lock` will remain unchanged
    #[arg(long)]
    pub locked: bool,
    /// Run without accessing the network
    #[arg(long)]
    pub offline: bool,
    /// Equivalent to specifying both --locked and --offline
    #[arg(long)]
    pub frozen: bool,
    /// Override a cargo configuration value
    #[arg(long, value_name = "KEY=VALUE|PATH")]
    pub config: Vec<String>,
    /// Do not set `cfg(coverage)` in the workspace's crates
    #[arg(long)]
    pub no_cfg_coverage: bool,
    /// Do not set `cfg(coverage_nightly)` in them on a nightly compiler
    #[arg(long)]
    pub no_cfg_coverage_nightly: bool,
    /// Coloring
    #[arg(long, value_name = "WHEN")]
    pub color: Option<ColorChoice>,
    /// Do not print progress
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Use verbose output (-vv very verbose/build.rs output)
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
}

impl CargoOptions {
    /// The names that crates use to tell a coverage build, as cargo-llvm-cov sets them.
    pub fn coverage_cfgs(&self, is_nightly: bool) -> Vec<String> {
        let cfgs = [
            ("coverage", !self.no_cfg_coverage),
            ("coverage_nightly", is_nightly && !self.no_cfg_coverage_nightly),
        ];
        cfgs.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name.into()).collect()
    }

    /// Adds the options that say which project is meant; cargo and nextest spell them alike.
    pub fn pass_to(&self, command: &mut Command) {
        if let Some(path) = &self.manifest_path {
            command.arg("--manifest-path").arg(path);
        }
        switches(
            command,
            &[("--locked", self.locked), ("--offline", self.offline), ("--frozen", self.frozen)],
        );
        values(command, "--config", &self.config);
    }
}

/// Which packages and targets to build, and how.
#[derive(Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct Selection {
    /// Package to run tests for
    #[arg(short, long, value_name = "SPEC", help_heading = PACKAGES)]
    pub package: Vec<String>,
    /// Test all packages in the workspace
    #[arg(long, alias = "all", help_heading = PACKAGES)]
    pub workspace: bool,
    /// Exclude packages from the test
    #[arg(long, value_name = "SPEC", requires = "workspace", help_heading = PACKAGES)]
    pub exclude: Vec<String>,

    /// Test only this package's library
    #[arg(long, help_heading = TARGETS)]
    pub lib: bool,
    /// Test all binaries
    #[arg(long, help_heading = TARGETS)]
    pub bins: bool,
    /// Test only the specified binary
    #[arg(long, value_name = "NAME", help_heading = TARGETS)]
    pub bin: Vec<String>,
    /// Test all examples
    #[arg(long, help_heading = TARGETS)]
    pub examples: bool,
    /// Test only the specified example
    #[arg(long, value_name = "NAME", help_heading = TARGETS)]
    pub example: Vec<String>,
    /// Test all targets that have `test = true` set
    #[arg(long, help_heading = TARGETS)]
    pub tests: bool,
    /// Test only the specified test target
    #[arg(long, value_name = "NAME", help_heading = TARGETS)]
    pub test: Vec<String>,
    /// Test all targets that have `bench = true` set
    #[arg(long, help_heading = TARGETS)]
    pub benches: bool,
    /// Test only the specified bench target
    #[arg(long, value_name = "NAME", help_heading = TARGETS)]
    pub bench: Vec<String>,
    /// Test all targets (does not include doctests)
    #[arg(long, help_heading = TARGETS)]
    pub all_targets: bool,
    /// Test only this library's documentation
    #[arg(long, help_heading = TARGETS, conflicts_with_all = [
        "lib", "bins", "bin", "examples", "example", "tests", "test", "benches", "bench", "all_targets",
    ])]
    pub doc: bool,

    /// Space or comma separated list of features to activate
    #[arg(short = 'F', long, help_heading = FEATURES)]
    pub features: Vec<String>,
    /// Activate all available features
    #[arg(long, help_heading = FEATURES)]
    pub all_features: bool,
    /// Do not activate the `default` feature
    #[arg(long, help_heading = FEATURES)]
    pub no_default_features: bool,

    /// Number of parallel build jobs, defaults to # of CPUs
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, help_heading = COMPILATION)]
    pub jobs: Option<String>,
    /// Build with the release profile
    #[arg(short, long, conflicts_with = "profile", help_heading = COMPILATION)]
    pub release: bool,
    /// Build artifacts with the specified profile
    #[arg(long, value_name = "PROFILE-NAME", help_heading = COMPILATION)]
    pub profile: Option<String>,
    /// Build for the target triple, which must be the host's
    #[arg(long, value_name = "TRIPLE", help_heading = COMPILATION)]
    pub target: Option<String>,
    /// Ignore `rust-version` specification in packages
    #[arg(long, help_heading = COMPILATION)]
    pub ignore_rust_version: bool,
}

const PACKAGES: &str = "Package selection";
const TARGETS: &str = "Target selection";
const FEATURES: &str = "Feature selection";
const COMPILATION: &str = "Compilation options";

impl Selection {
    pub fn names_targets(&self) -> bool {
        let kinds =
            [self.lib, self.bins, self.examples, self.tests, self.benches, self.all_targets, self.doc];
        let names = [&self.bin, &self.example, &self.test, &self.bench];
        kinds.contains(&true) || names.iter().any(|names| !names.is_empty())
    }

    pub fn without_targets(&self) -> Selection {
        Selection {
            package: self.package.clone(),
            workspace: self.workspace,
            exclude: self.exclude.clone(),
            features: self.features.clone(),
            all_features: self.all_features,
            no_default_features: self.no_default_features,
            ..self.compilation_options()
        }
    }

    pub fn compilation_options(&self) -> Selection {
        Selection {
            jobs: self.jobs.clone(),
            release: self.release,
            profile: self.profile.clone(),
            target: self.target.clone(),
            ignore_rust_version: self.ignore_rust_version,
            ..Selection::default()
        }
    }

    /// Adds every option but `--doc`, which only `cargo test` knows.
    pub fn pass_to(&self, command: &mut Command) {
        switches(
            command,
            &[
                ("--workspace", self.workspace),
                ("--lib", self.lib),
                ("--bins", self.bins),
                ("--examples", self.examples),
                ("--tests", self.tests),
                ("--benches", self.benches),
                ("--all-targets", self.all_targets),
                ("--all-features", self.all_features),
                ("--no-default-features", self.no_default_features),
                ("--release", self.release),
                ("--ignore-rust-version", self.ignore_rust_version),
            ],
        );
        values(command, "--package", &self.package);
        values(command, "--exclude", &self.exclude);
        values(command, "--bin", &self.bin);
        values(command, "--example", &self.example);
        values(command, "--test", &self.test);
        values(command, "--bench", &self.bench);
        values(command, "--features", &self.features);
        values(command, "--jobs", self.jobs.as_slice());
        values(command, "--profile", self.profile.as_slice());
        values(command, "--target", self.target.as_slice());
    }
}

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
    /// What gets a process of its own, by default each binary
    #[arg(long, value_enum, value_name = "UNIT")]
    pub isolation: Option<Isolation>,
    /// Run a failed test again, alone, up to N times [default: 1, or 0 with `--isolation binary`]
    #[arg(long, value_name = "N")]
    pub retries: Option<u32>,
    /// How to count a test that passes only when run again [default: pass]
    #[arg(long, value_enum, value_name = "RESULT")]
    pub flaky_result: Option<FlakyResult>,
    /// Stop a test that runs longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Run only share M of N of the tests
    #[arg(long, value_name = "hash:M/N")]
    pub partition: Option<Partition>,
    /// Number of tests to run at once, defaults to # of CPUs
    #[arg(long, value_name = "N")]
    pub test_threads: Option<NonZeroUsize>,
    /// Accepted for `cargo test`'s sake: a failure never stops the other tests
    #[arg(long)]
    pub no_fail_fast: bool,
}

impl RunOptions {
    /// Who asks for one process by name has tests that need each other, and a pass alone would say nothing.
    pub fn retries(&self) -> u32 {
        self.retries.unwrap_or((self.isolation != Some(Isolation::Binary)).into())
    }

    pub fn fails_flaky_tests(&self) -> bool {
        self.flaky_result == Some(FlakyResult::Fail)
    }
}

/// What gets a process of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Isolation {
    /// Each test, as under nextest
    Test,
    /// Each test binary, as under `cargo test`
    Binary,
}

/// How a test counts that failed, and passed when run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FlakyResult {
    Pass,
    Fail,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a positive number of seconds")
}

fn switches(command: &mut Command, switches: &[(&str, bool)]) {
    command.args(switches.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name));
}

fn values(command: &mut Command, name: &str, values: &[String]) {
    command.args(values.iter().map(|value| format!("{name}={value}")));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeout_is_a_positive_number_of_seconds() {
        assert_eq!(seconds("1.5"), Ok(Duration::from_millis(1500)));
        for bad in ["0", "-1", "inf", "NaN", "1e99", "soon"] {
            assert!(seconds(bad).is_err(), "{bad}");
        }
    }
}
