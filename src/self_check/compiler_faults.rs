//! What a compiler gets wrong in the programs with known answers, found once and then remembered.

use super::answers;
use super::construct::Construct;
use super::proofs::ProofDoubt;
use crate::collect::Observer;
use crate::disk::replace_derived_file;
use crate::harness::{Interrupted, Pipeline, Sample, Toolchain};
use crate::model::{Run, Test};
use crate::source::Project;
use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use xxhash_rust::xxh3::xxh3_64;

pub const PROGRAM: &str = include_str!("program.rs");
pub const PROBED_PROGRAM: &str = include_str!("probed_program.rs");

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Doubts {
    /// The constructs that come out wrong, each with the first wrong answer. The rest can be trusted.
    pub constructs: Vec<(Construct, String)>,
    pub proofs: Option<ProofDoubt>,
}

impl Doubts {
    /// Checks once for each compiler and version of this tool. It is an error if no function could be trusted.
    pub fn of(toolchain: &Toolchain, pipeline: Pipeline) -> Result<Doubts> {
        let stamp = stamp(toolchain, pipeline);
        if let Ok(bytes) = std::fs::read(&stamp)
            && let Ok(doubts) = serde_json::from_slice(&bytes)
        {
            return Ok(doubts);
        }
        let checked = measure(toolchain, pipeline).and_then(|run| Doubts::about(&run, program(pipeline)));
        let doubts = checked.with_context(|| {
            let part = if pipeline.is_optimized { " at an opt-level above 0" } else { "" };
            format!(
                "unsupported toolchain: {} failed the self-check{part}, so its numbers could not be trusted",
                toolchain.name()
            )
        })?;
        // Without a stamp, the check only runs again.
        let _ = replace_derived_file(&stamp, &serde_json::to_vec(&doubts)?);
        Ok(doubts)
    }

    /// Has every check run again when it is next asked for.
    pub fn forget(toolchain: &Toolchain) {
        for is_optimized in [false, true] {
            for has_probes in [false, true] {
                let _ = std::fs::remove_file(stamp(toolchain, Pipeline { is_optimized, has_probes }));
            }
        }
    }

    pub(super) fn about(run: &Run, program: &str) -> Result<Doubts> {
        let answers = answers::stated_in(program);
        let mut doubts = Doubts { constructs: Vec::new(), proofs: ProofDoubt::about(run, &answers) };
        for answer in answers.iter().filter(|answer| !answer.is_about_proofs) {
            match (answer.check(run), answer.construct) {
                (Err(wrong), None) => return Err(wrong),
                (Err(wrong), Some(construct)) if doubts.on(construct).is_none() => {
                    doubts.constructs.push((construct, wrong.to_string()))
                }
                _ => {}
            }
        }
        Ok(doubts)
    }

    pub fn on(&self, construct: Construct) -> Option<&str> {
        self.constructs.iter().find(|(doubted, _)| *doubted == construct).map(|(_, wrong)| wrong.as_str())
    }
}

/// What goes wrong with probes, if anything. That costs only the functions that need them, so it is no error.
pub fn probes_problem(toolchain: &Toolchain, is_optimized: bool) -> Result<Option<String>> {
    match Doubts::of(toolchain, Pipeline { is_optimized, has_probes: true }) {
        Ok(_) => Ok(None),
        Err(error) if error.is::<Interrupted>() => Err(error),
        Err(error) => Ok(Some(error.root_cause().to_string())),
    }
}

fn program(pipeline: Pipeline) -> &'static str {
    if pipeline.has_probes { PROBED_PROGRAM } else { PROGRAM }
}

fn stamp(toolchain: &Toolchain, pipeline: Pipeline) -> PathBuf {
    let hash = xxh3_64(program(pipeline).as_bytes());
    let suffix = if pipeline.is_optimized { "-optimized" } else { "" };
    toolchain.cache_dir.join(format!("checked-{}-{hash:016x}{suffix}", env!("CARGO_PKG_VERSION")))
}

pub(super) fn measure(toolchain: &Toolchain, pipeline: Pipeline) -> Result<Run> {
    let sample = Sample::build_and_run(toolchain, program(pipeline), pipeline)?;
    let project = Project { root: sample.unit.cwd.clone(), target_dir: sample.traces.clone() };
    let observer = Observer::new(&project, std::slice::from_ref(&sample.unit))?;
    observer.observe_group(Test::group("self-check"), &sample.traces);
    let run = observer.finish();
    if let Some(problem) = run.tests.iter().find_map(|test| test.trace_problem.as_ref()) {
        bail!("{problem}");
    }
    Ok(run)
}
