//! The latest runs in which every test passed.
//!
//! One would not do. A run of a few tests may pass while another is broken, and a run that passes may be the one
//! that has lost a path.

use crate::disk::create_folder;
use crate::model::{Digest, Run, Verdict};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::fs;
use std::path::{Path, PathBuf};

/// One more is kept if it has more tests than any of these.
const LATEST: usize = 3;

pub struct GoodRuns {
    pub folder: PathBuf,
}

/// What a file's name says, so that none has to be read in order to tidy up.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    number: u64,
    tests: usize,
    /// Of its sources and its tests' names.
    digest: String,
}

impl GoodRuns {
    /// Copies the file that holds the run, if the run is good. The caller holds the workspace's lock.
    pub fn keep(&self, run: &Run, file: &Path) -> Result<()> {
        let tests = run.tests.iter().filter(|test| test.verdict == Verdict::Passed).count();
        // A shard passes whenever the failing test is in another shard, so it says nothing of the commit.
        let is_shard = !run.incomplete_partitions().is_empty();
        if tests == 0 || is_shard || run.tests.iter().any(|test| test.verdict.is_failure()) {
            return Ok(());
        }
        let mut entries = self.entries();
        let number = entries.first().map_or(1, |latest| latest.number.saturating_add(1));
        entries.insert(0, Entry { number, tests, digest: digest(run) });
        create_folder(&self.folder)?;
        let copy = self.path(&entries[0]);
        // The stored run is replaced and never rewritten, so a link keeps this one.
        let copied = fs::hard_link(file, &copy).or_else(|_| fs::copy(file, &copy).map(drop));
        copied.with_context(|| format!("cannot write {}", copy.display()))?;
        let kept = worth_keeping(&entries);
        for entry in entries.iter().filter(|entry| !kept.contains(entry)) {
            let path = self.path(entry);
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }

    /// The latest first.
    pub fn files(&self) -> Vec<PathBuf> {
        self.entries().iter().map(|entry| self.path(entry)).collect()
    }

    /// The latest first.
    fn entries(&self) -> Vec<Entry> {
        let names = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|file| file.file_name());
        let entry = |name: std::ffi::OsString| {
            let (number, tests, digest) =
                name.to_str()?.strip_suffix(".pathcov")?.split('-').collect_tuple()?;
            let entry =
                Entry { number: number.parse().ok()?, tests: tests.parse().ok()?, digest: digest.to_owned() };
            (self.path(&entry).file_name() == Some(&name)).then_some(entry)
        };
        names.filter_map(entry).sorted().rev().collect()
    }

    fn path(&self, Entry { number, tests, digest }: &Entry) -> PathBuf {
        self.folder.join(format!("{number}-{tests}-{digest}.pathcov"))
    }
}

fn worth_keeping(entries: &[Entry]) -> Vec<&Entry> {
    let mut distinct = entries.iter().unique_by(|entry| &entry.digest);
    let mut kept = distinct.by_ref().take(LATEST).collect_vec();
    let most = kept.iter().map(|entry| entry.tests).max().unwrap_or(0);
    kept.extend(distinct.filter(|entry| entry.tests > most).max_by_key(|entry| (entry.tests, entry.number)));
    kept
}

fn digest(run: &Run) -> String {
    let sources = run.sources.values().map(|source| Digest::of(source.as_str()));
    let passed =
        run.tests.iter().filter(|test| test.verdict == Verdict::Passed).map(|test| Digest::of(&test.name));
    let digests = sources.chain(passed).chain(run.inputs.digests.values().copied());
    format!("{:016x}", Digest::of(digests.flat_map(|digest| digest.0.to_le_bytes()).collect_vec()).0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is a number of tests and a digest, the latest first. Gives the places of those kept.
    fn kept(runs: &[(usize, &str)]) -> Vec<u64> {
        let entry = |(&(tests, digest), age): (&(usize, &str), u64)| Entry {
            number: 99 - age,
            tests,
            digest: digest.to_owned(),
        };
        worth_keeping(&runs.iter().zip(0..).map(entry).collect_vec())
            .iter()
            .map(|entry| 99 - entry.number)
            .collect()
    }

    #[test]
    fn the_same_run_again_pushes_out_no_other() {
        assert_eq!(kept(&[(9, "a"), (9, "a"), (9, "b"), (9, "c"), (9, "d")]), [0, 2, 3]);
    }

    #[test]
    fn runs_of_a_few_tests_never_push_out_the_whole_suite() {
        assert_eq!(kept(&[(1, "a"), (1, "b"), (1, "c"), (2, "d"), (9, "e"), (9, "f")]), [0, 1, 2, 4]);
    }
}
