//! A run on disk: gzip around JSON, with a format number.

use super::run::Run;
use crate::source::Flow;
use anyhow::{Context, Result, bail, ensure};
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};
use std::io::{BufWriter, Read, Write};
use std::path::Path;

/// Raise it only with a migration from each earlier format. A new field that has a default needs none.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<R> {
    pathcov_run: u32,
    run: R,
}

/// Replaces the file in one step, so that a failure or an interrupt leaves the last one whole.
pub fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let replace = || {
        // A device or a pipe cannot be replaced, and a link should not be.
        let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return write(&mut std::fs::File::create(path)?);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o666);
        let mut file = BufWriter::new(tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?);
        write(&mut file)?;
        file.into_inner().map_err(std::io::IntoInnerError::into_error)?.persist(path)?;
        anyhow::Ok(())
    };
    replace().with_context(|| format!("cannot write {}", path.display()))
}

impl Run {
    pub fn save(&self, path: &Path) -> Result<()> {
        replace_file(path, |file| {
            let mut json = BufWriter::new(GzEncoder::new(file, Compression::fast()));
            serde_json::to_writer(&mut json, &Stored { pathcov_run: FORMAT, run: self })?;
            json.into_inner().map_err(std::io::IntoInnerError::into_error)?.finish()?;
            Ok(())
        })
    }

    pub fn load(path: &Path) -> Result<Run> {
        let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Run::decode(&bytes).with_context(|| format!("{} is not a usable saved run", path.display()))
    }

    pub fn decode(bytes: &[u8]) -> Result<Run> {
        let mut json = Vec::new();
        if bytes.starts_with(&[0x1f, 0x8b]) {
            GzDecoder::new(bytes).read_to_end(&mut json).context("it is truncated or damaged")?;
        }
        // An artifact store may have unpacked it.
        let json = if json.is_empty() { bytes } else { &json };
        let run = match serde_json::from_slice::<Stored<Run>>(json) {
            Ok(Stored { pathcov_run: FORMAT, run }) => run,
            whole => match serde_json::from_slice::<Stored<serde::de::IgnoredAny>>(json) {
                Ok(Stored { pathcov_run: FORMAT, .. }) => whole.context("it is damaged")?.run,
                Ok(Stored { pathcov_run, .. }) => {
                    bail!("it has format {pathcov_run}; this version reads format {FORMAT}")
                }
                Err(error) if error.is_eof() => bail!("it is truncated"),
                Err(_) => bail!("it was not written by `cargo pathcov --save-run`"),
            },
        };
        run.check().context("it is damaged")?;
        Ok(run)
    }

    /// Everything after this indexes freely.
    fn check(&self) -> Result<()> {
        for observed in &self.functions {
            let name = &observed.function.name;
            ensure!(self.sources.contains_key(&observed.function.file), "the source of {name} is missing");
            let flow = observed.function.flow.as_ref().ok();
            ensure!(flow.is_none_or(is_well_formed), "the graph of {name} is not valid");
            for execution in &observed.executions {
                ensure!(flow.is_some_and(|flow| execution.fits(flow)), "an execution of {name} is not valid");
                ensure!(
                    execution.hits.iter().all(|hit| hit.test.0 < self.tests.len()),
                    "{name} names an unknown test"
                );
            }
        }
        for frame in self.tests.iter().flat_map(|test| &test.stops).flat_map(|stop| &stop.frames) {
            let flow = self
                .functions
                .get(frame.function.0)
                .and_then(|observed| observed.function.flow.as_ref().ok());
            let is_valid =
                flow.is_some_and(|flow| frame.walk.iter().all(|edge| edge.index() < flow.edges.len()));
            ensure!(is_valid, "a stop lies in no known function");
        }
        Ok(())
    }
}

fn is_well_formed(flow: &Flow) -> bool {
    let decisions = flow.edges.chunk_by(|one, other| one.from == other.from).filter(|edges| edges.len() > 1);
    flow.graph().is_ok()
        && flow.edges.is_sorted_by_key(|edge| edge.from)
        && decisions.flatten().all(|edge| edge.outcome.is_some())
}
