//! The flags that set gates.

use crate::gate::settings::{Percent, Settings};
use crate::gate::{Baseline, DiffScope, GateKind, GateLimits, GatePolicy, LocatedDiff};
use anyhow::{Result, ensure};
use regex::Regex;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Gates")]
pub struct GateOptions {
    /// Fail if a function has a gap, or is unmeasured
    #[arg(long = GateKind::RequireFullSpan.name())]
    require_full_span: bool,
    /// Fail if the tests span less than this percentage of the base paths
    #[arg(long = GateKind::FailUnderPaths.name(), value_name = "PERCENT")]
    fail_under_paths: Option<Percent>,
    /// Fail if the tests catch less than this percentage of the mutants; implies --mutants on a test run
    #[arg(long = GateKind::FailUnderMutants.name(), value_name = "PERCENT")]
    fail_under_mutants: Option<Percent>,
    /// Fail if a function has more base paths than this
    #[arg(long = GateKind::MaxComplexity.name(), value_name = "N")]
    max_complexity: Option<usize>,
    /// Fail if a function has more gaps than this file lists for it
    #[arg(long = GateKind::Baseline.name(), value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write the current gaps to this file, for --baseline
    #[arg(long, value_name = "FILE")]
    pub save_baseline: Option<PathBuf>,
    /// Apply the gates only to what this unified diff touches; requires full span if no other gate on paths is set
    #[arg(long = GateKind::InDiff.name(), value_name = "FILE")]
    in_diff: Option<PathBuf>,
    /// How much of what the diff touches the gates check [default: functions]
    #[arg(long, value_name = "SCOPE", requires = "in_diff")]
    diff_scope: Option<DiffScope>,
    /// Leave out the files whose path matches this regular expression
    #[arg(long, value_name = "PATTERN")]
    pub ignore_filename_regex: Vec<Regex>,
}

impl GateOptions {
    pub fn validate(&self) -> Result<()> {
        if let Some(path) = &self.save_baseline {
            ensure!(!path.is_dir(), "--save-baseline {} is a folder", path.display());
        }
        // The diff is read second and would be empty, and an empty diff passes every gate.
        let is_stdin = |file: &Option<PathBuf>| file.as_deref() == Some(Path::new("-"));
        ensure!(
            !(is_stdin(&self.baseline) && is_stdin(&self.in_diff)),
            "--baseline and --in-diff cannot both read standard input"
        );
        Ok(())
    }

    /// Combines the flags with the settings. A flag overrides the key of the same name under `[gate]`.
    pub fn policy(&self, settings: &Settings, root: &Path) -> Result<GatePolicy> {
        let from_flags = GateLimits {
            require_full_span: if self.require_full_span { Some(true) } else { None },
            fail_under_paths: self.fail_under_paths.map(|percent| percent.0),
            fail_under_mutants: self.fail_under_mutants.map(|percent| percent.0),
            max_complexity: self.max_complexity,
            accept_unmeasured: None,
        };
        let baseline = match (&self.baseline, &settings.baseline) {
            (Some(path), _) => Some(Baseline::read(path)?),
            // A user who saves a new baseline accepts the gaps that the one in the settings would refuse.
            (None, Some(path)) if self.save_baseline.is_none() => Some(Baseline::read(&root.join(path))?),
            (None, _) => None,
        };
        Ok(GatePolicy {
            limits: from_flags.or(settings.limits),
            scopes: settings.scopes.clone(),
            baseline,
            diff_scope: self.diff_scope.unwrap_or(settings.diff_scope),
        })
    }

    pub fn read_diff(&self, root: &Path) -> Result<Option<LocatedDiff>> {
        self.in_diff.as_deref().map(|path| LocatedDiff::read(path, root)).transpose()
    }

    /// Whether a flag sets a gate, or saves a baseline that a gate will use later.
    pub fn has_gate_flag(&self) -> bool {
        self.require_full_span
            || self.fail_under_paths.is_some()
            || self.fail_under_mutants.is_some()
            || self.max_complexity.is_some()
            || self.baseline.is_some()
            || self.save_baseline.is_some()
            || self.in_diff.is_some()
    }
}
