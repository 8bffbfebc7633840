//! Measures a self-check program, and keeps what was learnt from it.

use crate::collect::Observer;
use crate::disk::replace_derived_file;
use crate::harness::{SampleBuildOptions, SampleProgram, Toolchain};
use crate::model::{Run, TestRecord};
use crate::source::WorkspaceFolders;
use anyhow::{Result, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::Path;

/// Builds, runs and measures a program of one file.
pub fn measure_source(toolchain: &Toolchain, source: &str, pipeline: SampleBuildOptions) -> Result<Run> {
    let sample = SampleProgram::build_and_run(toolchain, source, pipeline)?;
    let project = WorkspaceFolders { root: sample.unit.cwd.clone(), target_dir: sample.traces.clone() };
    let observer = Observer::new(&project, std::slice::from_ref(&sample.unit))?;
    observer.observe_group(TestRecord::group("self-check"), &sample.traces);
    let run = observer.finish();
    if let Some(problem) = run.tests.iter().find_map(|test| test.trace_problem.as_ref()) {
        bail!("{problem}");
    }
    Ok(run)
}

/// Returns the result in `cache_file`, or else runs `check`. A failure is not kept.
pub fn cached<T: Serialize + DeserializeOwned>(
    cache_file: &Path,
    check: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if let Ok(bytes) = std::fs::read(cache_file)
        && let Ok(result) = serde_json::from_slice(&bytes)
    {
        return Ok(result);
    }
    let result = check()?;
    // If the cache cannot be written, the check simply runs again next time.
    _ = replace_derived_file(cache_file, &serde_json::to_vec(&result)?);
    Ok(result)
}
