//! The options that choose the packages, targets and features to build.

use std::process::Command;

use clap::Args;

use super::cargo::{add_flags, add_values};

// These are the headings in `--help`.
const PACKAGES: &str = "Package selection";
const TARGETS: &str = "Target selection";
const FEATURES: &str = "Feature selection";
const COMPILATION: &str = "Compilation options";

/// Which packages and targets to build, and how.
#[derive(Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
// A command can refer to all these options at once by this id.
#[group(id = "Selection")]
pub struct BuildSelection {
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

impl BuildSelection {
    /// Returns whether the user chose targets, with an option such as `--lib` or `--test NAME`.
    pub fn chooses_targets(&self) -> bool {
        let kinds =
            [self.lib, self.bins, self.examples, self.tests, self.benches, self.all_targets, self.doc];
        let names = [&self.bin, &self.example, &self.test, &self.bench];
        kinds.contains(&true) || names.iter().any(|names| !names.is_empty())
    }

    /// Returns the same packages, features and compilation options, with no target chosen.
    pub fn without_targets(&self) -> BuildSelection {
        BuildSelection {
            package: self.package.clone(),
            workspace: self.workspace,
            exclude: self.exclude.clone(),
            features: self.features.clone(),
            all_features: self.all_features,
            no_default_features: self.no_default_features,
            ..self.only_compilation_options()
        }
    }

    /// Returns the same compilation options, with no package, target or feature chosen.
    pub fn only_compilation_options(&self) -> BuildSelection {
        BuildSelection {
            jobs: self.jobs.clone(),
            release: self.release,
            profile: self.profile.clone(),
            target: self.target.clone(),
            ignore_rust_version: self.ignore_rust_version,
            ..BuildSelection::default()
        }
    }

    /// Adds every option to `command` except `--doc`, which only `cargo test` accepts.
    pub fn pass_to(&self, command: &mut Command) {
        add_flags(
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
        add_values(command, "--package", &self.package);
        add_values(command, "--exclude", &self.exclude);
        add_values(command, "--bin", &self.bin);
        add_values(command, "--example", &self.example);
        add_values(command, "--test", &self.test);
        add_values(command, "--bench", &self.bench);
        add_values(command, "--features", &self.features);
        add_values(command, "--jobs", self.jobs.as_slice());
        add_values(command, "--profile", self.profile.as_slice());
        add_values(command, "--target", self.target.as_slice());
    }
}
