//! Keeps the latest *good* runs, in which every test passed, so that a later run can be compared with them.
//!
//! Keeping one run would not be enough. A run of a few tests may pass while another test is broken, and a passing run
//! may itself be the run that lost a path.

use crate::disk::create_folder;
use crate::model::{Digest, Run, Verdict};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::fs;
use std::path::{Path, PathBuf};

/// How many of the latest distinct runs are kept. One older run is kept too, if it has more tests than any of these.
const LATEST_RUNS_KEPT: usize = 3;

pub struct GoodRuns {
    pub folder: PathBuf,
}

/// The name of a good run's file. It has all that is needed to choose which runs to delete, without reading them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GoodRunName {
    /// A later run has a higher number.
    number: u64,
    passed_tests: usize,
    /// The digest of the run's sources, its inputs and the names of its passed tests.
    digest: String,
}

impl GoodRunName {
    /// Returns `None` for any name that [`Self::file_name`] would not write, so that other files are left alone.
    fn parse(file_name: &str) -> Option<GoodRunName> {
        let (number, passed_tests, digest) =
            file_name.strip_suffix(".pathcov")?.split('-').collect_tuple()?;
        let name = GoodRunName {
            number: number.parse().ok()?,
            passed_tests: passed_tests.parse().ok()?,
            digest: digest.to_owned(),
        };
        if name.file_name() == file_name { Some(name) } else { None }
    }

    fn file_name(&self) -> String {
        format!("{}-{}-{}.pathcov", self.number, self.passed_tests, self.digest)
    }
}

impl GoodRuns {
    /// If the run is good, keeps a copy of its file and deletes the copies that are no longer needed.
    ///
    /// The caller must have locked the workspace.
    pub fn keep_if_good(&self, run: &Run, run_file: &Path) -> Result<()> {
        let passed_tests = run.tests.iter().filter(|test| test.verdict == Verdict::Passed).count();
        // A shard passes whenever the failing test is in another shard, so it says nothing about the commit.
        let is_shard = !run.incomplete_partitions().is_empty();
        if passed_tests == 0 || is_shard || run.tests.iter().any(|test| test.verdict.is_failure()) {
            return Ok(());
        }
        let mut names = self.names_latest_first();
        let number = names.first().map_or(1, |latest| latest.number.saturating_add(1));
        let new_name = GoodRunName { number, passed_tests, digest: digest_run(run) };
        create_folder(&self.folder)?;
        let copy = self.path(&new_name);
        // The stored run is always replaced by a new file and never changed in place, so a hard link is enough.
        if fs::hard_link(run_file, &copy).is_err() {
            fs::copy(run_file, &copy).with_context(|| format!("cannot write {}", copy.display()))?;
        }
        names.insert(0, new_name);

        let kept = runs_to_keep(&names);
        for name in names.iter().filter(|name| !kept.contains(name)) {
            let path = self.path(name);
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }

    /// Returns the files of the good runs, the latest first.
    pub fn files(&self) -> Vec<PathBuf> {
        self.names_latest_first().iter().map(|name| self.path(name)).collect()
    }

    fn names_latest_first(&self) -> Vec<GoodRunName> {
        let Ok(entries) = fs::read_dir(&self.folder) else { return Vec::new() };
        let names = entries.flatten().filter_map(|entry| GoodRunName::parse(entry.file_name().to_str()?));
        names.sorted().rev().collect()
    }

    fn path(&self, name: &GoodRunName) -> PathBuf {
        self.folder.join(name.file_name())
    }
}

fn runs_to_keep(latest_first: &[GoodRunName]) -> Vec<&GoodRunName> {
    let mut distinct = latest_first.iter().unique_by(|name| &name.digest);
    let mut kept = distinct.by_ref().take(LATEST_RUNS_KEPT).collect_vec();
    let most_tests_kept = kept.iter().map(|name| name.passed_tests).max().unwrap_or(0);
    if let Some(largest_older) = distinct.max_by_key(|name| (name.passed_tests, name.number))
        && largest_older.passed_tests > most_tests_kept
    {
        kept.push(largest_older);
    }
    kept
}

fn digest_run(run: &Run) -> String {
    let sources = run.sources.values().map(|source| Digest::from_bytes(source.as_str()));
    let passed_tests = run.tests.iter().filter(|test| test.verdict == Verdict::Passed);
    let test_names = passed_tests.map(|test| Digest::from_bytes(&test.name));
    let inputs = run.inputs.digests.values().copied();
    let bytes =
        sources.chain(test_names).chain(inputs).flat_map(|digest| digest.0.to_le_bytes()).collect_vec();
    format!("{:016x}", Digest::from_bytes(bytes).0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes the number of tests and the digest of each run, the latest first. Returns the indices of the kept runs.
    fn kept(runs: &[(usize, &str)]) -> Vec<u64> {
        const LATEST_NUMBER: u64 = 99;
        let mut names = Vec::new();
        for (age, &(passed_tests, digest)) in (0..).zip(runs) {
            names.push(GoodRunName { number: LATEST_NUMBER - age, passed_tests, digest: digest.to_owned() });
        }
        runs_to_keep(&names).iter().map(|name| LATEST_NUMBER - name.number).collect()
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
