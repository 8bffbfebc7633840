//! Receives the tests as they finish, from any thread, and makes a run of them at the end.

use super::expansions;
use super::observations::Observations;
use super::waiting_futures::WaitingFutures;
use crate::feasibility::{self, ProverResults};
use crate::harness::{CompilationUnit, FinishedTest};
use crate::model::{BuildFacts, Run, TestKind, TestRecord, Verdict};
use crate::runtime::{self, Trace, TraceFile};
use crate::source::{Catalog, WorkspaceFolders};
use anyhow::Result;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// Reads each test's traces as soon as the test ends, so that the traces need not stay on disk.
pub struct Observer {
    catalog: Catalog,
    proofs: OnceLock<ProverResults>,
    units: Vec<CompilationUnit>,
    observations: Mutex<Observations>,
}

impl Observer {
    pub fn new(project: &WorkspaceFolders, units: &[CompilationUnit]) -> Result<Observer> {
        let builds: Vec<_> =
            units.iter().filter(|unit| unit.selected).filter_map(CompilationUnit::crate_build).collect();
        let library_names =
            units.iter().filter_map(|unit| Some((unit.mir.as_deref()?, &unit.library_names))).collect();
        let catalog = Catalog::from_builds(project, &builds, &library_names)?;
        let observations = Mutex::new(Observations::new(&catalog, project, units));
        Ok(Observer { catalog, proofs: OnceLock::new(), units: units.to_vec(), observations })
    }

    /// Returns the catalog, whose functions do not have their proofs yet.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Works out the proofs, unless that has been done. Only the finished run needs them, so another thread can call
    /// this while tests are being observed.
    pub fn prove(&self) {
        self.proofs.get_or_init(|| feasibility::prove(&self.catalog));
    }

    /// Leaves every function without proofs, which saves the work of looking for them.
    pub fn skip_proofs(&self) {
        self.proofs.get_or_init(ProverResults::default);
    }

    /// Returns the catalog, with the proofs added to its functions.
    pub fn into_catalog(self) -> Catalog {
        let (catalog, _) = self.into_parts();
        catalog
    }

    fn into_parts(self) -> (Catalog, Observations) {
        self.prove();
        let mut catalog = self.catalog;
        let proofs = self.proofs.into_inner().unwrap_or_default();
        for (function, walks) in catalog.functions.iter_mut().zip(proofs.allowed_walks) {
            function.allowed_walks = walks;
        }
        (catalog, self.observations.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Adds a finished test, and all that its traces say.
    pub fn observe(&self, finished: FinishedTest) {
        let test = TestRecord {
            name: finished.name,
            binary: finished.binary,
            package: finished.package,
            verdict: finished.verdict,
            flaky: finished.flaky,
            kind: if finished.is_group { TestKind::Group } else { TestKind::Single },
            output: if finished.verdict.is_failure() { finished.output } else { String::new() },
            trace_problem: finished.trace_problem,
            stops: Vec::new(),
            thread_count: 0,
        };
        let test = self.lock_observations().add_test(test);
        let mut futures = WaitingFutures::default();
        for path in &finished.traces {
            // The file is read before the lock is taken, so that threads can read in parallel.
            let trace = TraceFile::read(path);
            self.lock_observations().add_trace(&self.catalog, trace, test, &mut futures);
        }
        self.lock_observations().add_futures_left_waiting(futures);
    }

    /// Adds the traces in `folder`, which no single test is known to have made, as the work of `group`.
    ///
    /// Processes that failed form a second group, whose paths do not count as covered. That group is not a failure
    /// either, because a passing test may have wanted its child process to crash.
    pub fn observe_group(&self, group: TestRecord, folder: &Path) {
        let passed_group = self.lock_observations().add_test(group.clone());
        let mut failed_group = None;
        let mut futures = WaitingFutures::default();
        for files_of_process in TraceFile::all_in(folder).chunk_by(|a, b| a.process == b.process) {
            let traces: Vec<_> = files_of_process.iter().map(|file| TraceFile::read(&file.path)).collect();
            let has_failed = traces.iter().flatten().any(Trace::has_failed);
            let test = if has_failed {
                *failed_group.get_or_insert_with(|| self.lock_observations().add_test(failed_part_of(&group)))
            } else {
                passed_group
            };
            for trace in traces {
                self.lock_observations().add_trace(&self.catalog, trace, test, &mut futures);
            }
        }
        self.lock_observations().add_futures_left_waiting(futures);
    }

    pub fn finish(self) -> Run {
        let build_facts = self.build_facts();
        let expansion_groups = expansions::groups(&self.units, self.lock_observations().tests());
        for group in expansion_groups {
            self.observe(group);
        }
        if let Some(problem) = runtime::untraced_processes() {
            let group = TestRecord {
                trace_problem: Some(problem),
                ..TestRecord::group("a process that a test started")
            };
            self.lock_observations().add_test(group);
        }
        let (catalog, observations) = self.into_parts();
        let mut run = Run { build_facts, ..observations.into_run(catalog) };
        run.sort();
        run
    }

    fn build_facts(&self) -> BuildFacts {
        self.prove();
        BuildFacts {
            is_optimized: self.units.iter().any(|unit| unit.is_optimized),
            prover: self.proofs.get().map(|proofs| proofs.tally.clone()).unwrap_or_default(),
        }
    }

    pub(super) fn lock_observations(&self) -> MutexGuard<'_, Observations> {
        self.observations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn failed_part_of(group: &TestRecord) -> TestRecord {
    TestRecord { name: format!("{}, failed", group.name), verdict: Verdict::Ignored, ..group.clone() }
}
