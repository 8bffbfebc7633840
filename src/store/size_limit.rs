//! Reads and unpacks a saved run within a size limit, so that a small gzip file cannot use up all memory.

use anyhow::{Context, Result, anyhow};
use flate2::read::GzDecoder;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MIB: u64 = 1 << 20;
const LIMIT_VARIABLE: &str = "PATHCOV_MAX_RUN_MIB";
const DEFAULT_LIMIT_MIB: u64 = 1024;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A run up to this size is unpacked in one pass. For a larger run, the first pass only counts the remaining bytes.
const ONE_PASS_BYTES: u64 = 64 * MIB;

/// The largest allowed size of a run's JSON.
#[derive(Clone, Copy)]
pub struct SizeLimit {
    bytes: u64,
}

impl SizeLimit {
    pub fn from_environment() -> Result<SizeLimit> {
        let Some(value) = std::env::var_os(LIMIT_VARIABLE) else {
            return Ok(SizeLimit { bytes: DEFAULT_LIMIT_MIB * MIB });
        };
        let mib = value.to_str().and_then(|text| text.trim().parse::<u32>().ok());
        let mib = mib.with_context(|| format!("{LIMIT_VARIABLE} must be a whole number"))?;
        Ok(SizeLimit { bytes: u64::from(mib) * MIB })
    }

    pub fn exceeded_error(self) -> anyhow::Error {
        let mib = self.bytes / MIB;
        anyhow!("its unpacked size is more than the limit of {mib} MiB; set {LIMIT_VARIABLE} to allow more")
    }

    /// Returns the bytes of the file, or `None` if the file is larger than the limit.
    pub fn read_file(self, path: &Path) -> io::Result<Option<Vec<u8>>> {
        let file = File::open(path)?;
        if file.metadata()?.len() > self.bytes {
            return Ok(None);
        }
        // A pipe does not report its length, so the read needs a limit too.
        let mut bytes = Vec::new();
        file.take(self.bytes + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > self.bytes {
            return Ok(None);
        }
        Ok(Some(bytes))
    }

    /// Returns the JSON in the bytes of a saved run.
    pub fn unpack(self, bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
        const DAMAGED: &str = "it is truncated or damaged";
        // A CI service may have unpacked the file when it stored it as an artifact.
        if !bytes.starts_with(&GZIP_MAGIC) {
            return Ok(bytes.into());
        }
        let mut stream = GzDecoder::new(bytes).take(self.bytes + 1);
        let mut json = Vec::new();
        stream.by_ref().take(ONE_PASS_BYTES).read_to_end(&mut json).context(DAMAGED)?;
        let remaining_bytes = io::copy(&mut stream, &mut io::sink()).context(DAMAGED)?;
        if json.len() as u64 + remaining_bytes > self.bytes {
            return Err(self.exceeded_error());
        }
        if remaining_bytes > 0 {
            json.clear();
            GzDecoder::new(bytes).read_to_end(&mut json).context(DAMAGED)?;
        }
        Ok(json.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use flate2::{Compression, read::GzEncoder};

    #[test]
    fn a_run_is_unpacked_up_to_exactly_the_limit() {
        let mut packed = Vec::new();
        GzEncoder::new(io::repeat(b' ').take(MIB), Compression::fast()).read_to_end(&mut packed).unwrap();
        assert_eq!(SizeLimit { bytes: MIB }.unpack(&packed).unwrap().len() as u64, MIB);
        assert!(
            SizeLimit { bytes: MIB - 1 }
                .unpack(&packed)
                .unwrap_err()
                .to_string()
                .contains("more than the limit")
        );
        assert!(
            SizeLimit { bytes: MIB }
                .unpack(&packed[..packed.len() - 3])
                .unwrap_err()
                .to_string()
                .contains("truncated")
        );
    }
}
