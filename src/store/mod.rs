//! Saves and loads runs. A saved run is gzipped JSON with a format number.

mod check;
mod good_runs;
mod size_limit;
mod wire;

pub use good_runs::GoodRuns;

use crate::disk::replace_file;
use crate::model::Run;
use anyhow::{Context, Result, bail};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use size_limit::SizeLimit;
use std::io::BufWriter;
use std::path::Path;

/// Raise this number only together with a migration from each earlier format. A new field with a default needs neither.
const FORMAT: u32 = 1;

/// The top level of the JSON.
#[derive(Serialize, Deserialize)]
struct RunFile<R> {
    #[serde(rename = "pathcov_run")]
    format: u32,
    run: R,
}

pub fn save(run: &Run, path: &Path) -> Result<()> {
    replace_file(path, |file| {
        let mut json = BufWriter::new(GzEncoder::new(file, Compression::fast()));
        serde_json::to_writer(&mut json, &RunFile { format: FORMAT, run: wire::Run::from(run) })?;
        let gzip = json.into_inner().map_err(std::io::IntoInnerError::into_error)?;
        gzip.finish()?;
        Ok(())
    })
}

pub fn load(path: &Path) -> Result<Run> {
    let limit = SizeLimit::from_environment()?;
    let bytes = limit.read_file(path).with_context(|| format!("cannot read {}", path.display()))?;
    let run = match bytes {
        Some(bytes) => decode(&bytes),
        None => Err(limit.exceeded_error()),
    };
    run.with_context(|| format!("{} is not a usable saved run", path.display()))
}

/// Returns the run in the bytes of a saved file. The errors continue "FILE is not a usable saved run: ".
pub fn decode(bytes: &[u8]) -> Result<Run> {
    let json = SizeLimit::from_environment()?.unpack(bytes)?;
    let run = match serde_json::from_slice::<RunFile<wire::Run>>(&json) {
        Ok(file) => {
            require_known_format(file.format)?;
            Run::from(file.run)
        }
        Err(error) => {
            // A file of another format is not expected to parse, and then its format is the more helpful error.
            require_known_format(read_format(&json)?)?;
            return Err(error).context("it is damaged");
        }
    };
    check::check_consistency(&run).context("it is damaged")?;
    Ok(run)
}

fn read_format(json: &[u8]) -> Result<u32> {
    match serde_json::from_slice::<RunFile<IgnoredAny>>(json) {
        Ok(file) => Ok(file.format),
        Err(error) if error.is_eof() => bail!("it is truncated"),
        Err(_) => bail!("it was not written by `cargo pathcov --save-run`"),
    }
}

fn require_known_format(format: u32) -> Result<()> {
    if format != FORMAT {
        bail!("it has format {format}; this version reads format {FORMAT}");
    }
    Ok(())
}
