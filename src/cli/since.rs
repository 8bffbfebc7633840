//! Compares a run with an earlier version of the project: the run of `--since`, a good run that was kept, or the
//! old side of a diff.

use super::good_runs::{comparable_runs, last_good_run};
use super::project::Project;
use crate::coverage::FunctionCoverage;
use crate::gate::{GateKind, GateMiss, Judgement, LocatedDiff, TouchedFiles};
use crate::model::{Run, Verdict};
use crate::store;
use crate::triage::{EarlierVersion, RunComparison, Triage, VersionContents};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::path::PathBuf;

const MAX_EXPLANATIONS_PER_MISS: usize = 3;

#[derive(clap::Args)]
#[group(skip)]
pub struct SinceOption {
    /// Compare with this saved run instead of the last good run, to explain failures and a missed baseline
    #[arg(long, value_name = "FILE")]
    since: Option<PathBuf>,
}

pub struct EarlierVersions<'a> {
    /// The run that `--since` names. If there is one, no other version is used.
    named: Option<EarlierVersion>,
    /// This is `None` when a saved run is read outside any project.
    project: Option<&'a Project>,
}

impl<'a> EarlierVersions<'a> {
    /// Loads the run of `--since` at once, because the command may later save its own run to the same file.
    pub fn load(option: &SinceOption, project: Option<&'a Project>) -> Result<Self> {
        let mut named = None;
        if let Some(path) = &option.since {
            let run = store::load(path).context("cannot use --since")?;
            named = Some(EarlierVersion {
                name: path.display().to_string(),
                contents: VersionContents::Run(run.into()),
            });
        }
        Ok(EarlierVersions { named, project })
    }

    /// Triages the run's failures against an earlier run. The diff is used only if there is no earlier run.
    pub fn triage(&self, run: &Run, diff: Option<&LocatedDiff>) -> Result<Triage> {
        if !run.tests.iter().any(|test| test.verdict.is_failure()) {
            return Ok(Triage::default());
        }
        if let Some(named) = &self.named {
            return Ok(Triage::new(run, Some(named)));
        }
        let Some(project) = self.project else { return Ok(Triage::new(run, None)) };
        if let Some(good) = last_good_run(comparable_runs(project.good_runs(), run), run) {
            return Ok(Triage::new(run, Some(&as_earlier_version(good))));
        }
        match diff {
            Some(diff) => triage_against_diff(project, run, diff),
            None => Ok(Triage::new(run, None)),
        }
    }

    /// Tells each miss of the baseline how its new gaps came about, going by the latest run that shows it.
    pub fn explain_baseline_misses(
        &self,
        run: &Run,
        functions: &[FunctionCoverage],
        judgement: &mut Judgement,
    ) {
        if !judgement.misses.iter().any(needs_explanation) {
            return;
        }
        if let Some(named) = &self.named {
            explain_misses(run, named, functions, &mut judgement.misses);
        } else if let Some(project) = self.project {
            for good in comparable_runs(project.good_runs(), run) {
                explain_misses(run, &as_earlier_version(good), functions, &mut judgement.misses);
                if !judgement.misses.iter().any(needs_explanation) {
                    break;
                }
            }
        }
    }
}

pub fn triage_against_diff(project: &Project, run: &Run, diff: &LocatedDiff) -> Result<Triage> {
    let sources = TouchedFiles::new(diff, run, project.root())?.sources_before(run);
    let earlier = EarlierVersion {
        name: "the old side of the diff".to_owned(),
        contents: VersionContents::Sources(sources),
    };
    Ok(Triage::new(run, Some(&earlier)))
}

fn as_earlier_version(good_run: Run) -> EarlierVersion {
    EarlierVersion { name: "the last good run".to_owned(), contents: VersionContents::Run(good_run.into()) }
}

fn needs_explanation(miss: &GateMiss) -> bool {
    miss.gate == GateKind::Baseline && !miss.gaps.is_empty() && miss.history.is_empty()
}

fn explain_misses(
    run: &Run,
    earlier: &EarlierVersion,
    functions: &[FunctionCoverage],
    misses: &mut [GateMiss],
) {
    let comparison = RunComparison::new(run, earlier, |verdict| verdict == Verdict::Passed);
    for miss in misses.iter_mut().filter(|miss| needs_explanation(miss)) {
        let Some(coverage) = functions.iter().find(|coverage| Some(coverage.id) == miss.function) else {
            continue;
        };
        let new_gaps = coverage.gaps().iter().filter(|gap| miss.gaps.contains(&gap.id));
        let explanations = new_gaps.filter_map(|gap| comparison.explain_new_gap(coverage, gap));
        miss.history = explanations.unique().take(MAX_EXPLANATIONS_PER_MISS).collect();
    }
}
