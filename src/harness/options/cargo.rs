//! The options that apply to every call of cargo.

use std::path::PathBuf;
use std::process::Command;

use clap::{ArgAction, Args, ColorChoice};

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
    /// Do not set `cfg(coverage_nightly)` in the workspace's crates on a nightly compiler
    #[arg(long)]
    pub no_cfg_coverage_nightly: bool,
    /// When to use colors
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
    /// Returns the `cfg` names by which crates recognize a coverage build. They are the same as cargo-llvm-cov's.
    pub fn coverage_cfgs(&self, is_nightly: bool) -> Vec<String> {
        let mut cfgs = Vec::new();
        if !self.no_cfg_coverage {
            cfgs.push("coverage".to_owned());
        }
        if is_nightly && !self.no_cfg_coverage_nightly {
            cfgs.push("coverage_nightly".to_owned());
        }
        cfgs
    }

    /// Adds the options that say which project is meant to `command`. Cargo and nextest spell them alike.
    pub fn pass_to(&self, command: &mut Command) {
        if let Some(path) = &self.manifest_path {
            command.arg("--manifest-path").arg(path);
        }
        add_flags(
            command,
            &[("--locked", self.locked), ("--offline", self.offline), ("--frozen", self.frozen)],
        );
        add_values(command, "--config", &self.config);
    }

    /// Moves the options that we need ourselves, to find the workspace and its tools, from nextest's `arguments` into
    /// `self`.
    pub fn take_from_nextest(&mut self, arguments: &mut Vec<String>) {
        let mut for_nextest = Vec::new();
        let mut words = arguments.iter().cloned();
        while let Some(word) = words.next() {
            let (name, attached_value) = match word.split_once('=') {
                Some((name, value)) => (name, Some(value)),
                None => (word.as_str(), None),
            };
            let mut take_value = || attached_value.map(String::from).or_else(|| words.next());
            match name {
                "--manifest-path" | "-m" => self.manifest_path = take_value().map(PathBuf::from),
                _ if word.starts_with("-m") => {
                    self.manifest_path = word.strip_prefix("-m").map(PathBuf::from)
                }
                "--target-dir" => self.target_dir = take_value().map(PathBuf::from),
                "--config" => self.config.extend(take_value()),
                "--no-cfg-coverage" => self.no_cfg_coverage = true,
                "--no-cfg-coverage-nightly" => self.no_cfg_coverage_nightly = true,
                "--" => {
                    for_nextest.push(word);
                    for_nextest.extend(words.by_ref());
                }
                _ => for_nextest.push(word),
            }
        }
        *arguments = for_nextest;
    }
}

/// Adds each flag that is set to `command`.
pub(super) fn add_flags(command: &mut Command, flags: &[(&str, bool)]) {
    for &(name, is_set) in flags {
        if is_set {
            command.arg(name);
        }
    }
}

/// Adds `NAME=VALUE` to `command` for each value.
pub(super) fn add_values(command: &mut Command, name: &str, values: &[String]) {
    for value in values {
        command.arg(format!("{name}={value}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(line: &str) -> Vec<String> {
        line.split(' ').map(String::from).collect()
    }

    #[test]
    fn options_that_locate_the_workspace_are_taken_out() {
        let mut arguments =
            words("-E all() --manifest-path a/Cargo.toml --config=x=1 --retries 2 -- --config y");
        let mut options = CargoOptions::default();
        options.take_from_nextest(&mut arguments);
        assert_eq!(arguments, words("-E all() --retries 2 -- --config y"));
        assert_eq!(options.manifest_path, Some("a/Cargo.toml".into()));
        assert_eq!(options.config, ["x=1"]);
        for spelling in ["-m b/Cargo.toml", "-m=b/Cargo.toml", "-mb/Cargo.toml"] {
            let mut options = CargoOptions::default();
            let mut arguments = words(spelling);
            options.take_from_nextest(&mut arguments);
            assert_eq!((options.manifest_path, arguments), (Some("b/Cargo.toml".into()), Vec::new()));
        }
    }
}
