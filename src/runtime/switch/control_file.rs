//! Writes the control file for one run of a test, and reads what the test's processes left in it.

use super::format::{CONTROL_FILE_VARIABLE, entry, header};
use super::sighting::Sighting;
use anyhow::{Context, Result, ensure};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;
use tempfile::NamedTempFile;

const WORD_BYTES: usize = size_of::<u64>();
/// Threads that add the same entry at the same moment each take one, so the table has room to spare.
const SPARE_ENTRIES: usize = 1024;

/// A process is taken to be endless once it has exceeded both of these.
#[derive(Clone, Copy, Debug)]
pub struct StepLimit {
    pub steps: u64,
    pub cpu_time: Duration,
}

/// The file is removed when this value is dropped.
pub struct ControlFile {
    file: NamedTempFile,
    bucket_count: usize,
}

impl ControlFile {
    /// Makes a file that switches one mutant on, or none.
    pub fn for_trial(folder: &Path, mutant: Option<u64>, limit: StepLimit) -> Result<ControlFile> {
        ControlFile::for_trial_at_pass(folder, mutant, None, limit)
    }

    /// Does the same, but with `only_pass` the mutant is on at just that pass of its switch, counting from 1.
    pub fn for_trial_at_pass(
        folder: &Path,
        mutant: Option<u64>,
        only_pass: Option<u64>,
        limit: StepLimit,
    ) -> Result<ControlFile> {
        let mut words = [0; header::WORDS];
        words[header::ACTIVE_MUTANT] = mutant.unwrap_or(0);
        words[header::ONLY_PASS] = only_pass.unwrap_or(0);
        words[header::MOST_STEPS] = limit.steps;
        words[header::LEAST_CPU_MICROS] = u64::try_from(limit.cpu_time.as_micros()).unwrap_or(u64::MAX);
        ControlFile::create(folder, words)
    }

    /// Makes a file in which a test records what it sees at the switches of this many mutants.
    pub fn for_recording(folder: &Path, mutant_count: usize) -> Result<ControlFile> {
        let mut words = [0; header::WORDS];
        words[header::BUCKET_COUNT] = (2 * mutant_count + SPARE_ENTRIES).next_power_of_two() as u64;
        words[header::MOST_STEPS] = u64::MAX;
        ControlFile::create(folder, words)
    }

    fn create(folder: &Path, words: [u64; header::WORDS]) -> Result<ControlFile> {
        let bucket_count = words[header::BUCKET_COUNT] as usize;
        let length = (header::WORDS + bucket_count * (1 + entry::WORDS)) * WORD_BYTES;
        let create = || {
            let mut file = NamedTempFile::new_in(folder)?;
            file.write_all(words.map(u64::to_ne_bytes).as_flattened())?;
            file.as_file().set_len(length as u64)?;
            anyhow::Ok(ControlFile { file, bucket_count })
        };
        create().with_context(|| format!("cannot write to {}", folder.display()))
    }

    /// Returns the variable that tells a test of this file, and its value.
    pub fn variable(&self) -> (&'static str, &Path) {
        (CONTROL_FILE_VARIABLE.to_str().unwrap_or_default(), self.file.path())
    }

    /// Says whether one of the test's processes ended itself because it had exceeded the [`StepLimit`].
    pub fn was_endless(&self) -> Result<bool> {
        Ok(self.read_words(header::WAS_ENDLESS, 1)? != [0])
    }

    /// Returns each mutant whose switch the test passed, with what the test saw there.
    pub fn sightings(&self) -> Result<Vec<(u64, Sighting)>> {
        let entry_count = self.read_words(header::ENTRY_COUNT, 1)?[0] as usize;
        ensure!(entry_count <= self.bucket_count, "a test has overwritten its record of the mutants");
        let words = self.read_words(header::WORDS + self.bucket_count, entry_count * entry::WORDS)?;
        let (entries, _) = words.as_chunks::<{ entry::WORDS }>();
        let passed = entries.iter().filter(|words| words[entry::ENTERED] > 0);
        Ok(passed.map(|words| (words[entry::MUTANT], Sighting::from_entry(words))).collect())
    }

    fn read_words(&self, start: usize, count: usize) -> Result<Vec<u64>> {
        let mut file = self.file.as_file();
        let mut bytes = vec![0; count * WORD_BYTES];
        file.seek(SeekFrom::Start((start * WORD_BYTES) as u64))
            .and_then(|_| file.read_exact(&mut bytes))
            .with_context(|| format!("cannot read {}", self.file.path().display()))?;
        Ok(bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect())
    }
}
