//! Turns the traces of finished tests into executions.

mod decoder;
mod exits;
mod expansions;
mod glance;
mod modules;
mod place;
mod stops;
mod tally;
mod unfinished;
mod unmeasured;
mod waiting;

use crate::feasibility::{self, Proofs};
use crate::harness::{Finished, Unit};
use crate::model::{BuildFacts, FunctionId, Observed, Run, Test, TestId, TestKind, Verdict, When};
use crate::runtime::{self, Call, Ending, FunctionTrace, Loss, Trace, TraceFile};
use crate::source::{Catalog, Project};
use anyhow::Result;
use decoder::{Decoded, Decoder};
use modules::{Modules, Target};
use place::Place;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use stops::Whereabouts;
pub use tally::KEPT_WHOLE;
use tally::{Recorder, Tally};
use unmeasured::Unmeasured;
use waiting::Waiting;

const PATH_LIMIT_REACHED: &str = "a test took more distinct paths than the runtime records";
const LOST_TRACK: &str = "a call was left by a jump, or went on where it could not be followed";
const TRACE_INCOMPLETE: &str = "a test's trace is incomplete";

/// Digests each test's traces as it ends, so that they need not stay on disk.
pub struct Observer {
    catalog: Catalog,
    proofs: OnceLock<Proofs>,
    units: Vec<Unit>,
    state: Mutex<State>,
}

struct State {
    modules: Modules,
    tests: Vec<Test>,
    /// One for each function of the catalog.
    tallies: Vec<Tally>,
    unmeasured: Unmeasured,
}

impl Observer {
    pub fn new(project: &Project, units: &[Unit]) -> Result<Observer> {
        let builds: Vec<_> =
            units.iter().filter(|unit| unit.selected).filter_map(Unit::crate_build).collect();
        let library_names =
            units.iter().filter_map(|unit| Some((unit.mir.as_deref()?, &unit.library_names))).collect();
        let catalog = Catalog::of(project, &builds, &library_names)?;
        let tallies = catalog
            .functions
            .iter()
            .zip(catalog.regions())
            .map(|(function, regions)| Tally::new(function, regions))
            .collect();
        let modules = Modules::new(units.iter().filter_map(|unit| unit.binary.clone()));
        Ok(Observer {
            catalog,
            proofs: OnceLock::new(),
            state: Mutex::new(State {
                modules,
                unmeasured: Unmeasured::new(project, units),
                tests: Vec::new(),
                tallies,
            }),
            units: units.to_vec(),
        })
    }

    /// Its functions have no proofs yet.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Only the finished run needs the proofs, so they can be worked out while tests are observed.
    pub fn prove(&self) {
        self.proofs.get_or_init(|| feasibility::prove(&self.catalog));
    }

    /// Leaves every function without proofs, and saves the work of looking for them.
    pub fn skip_proofs(&self) {
        self.proofs.get_or_init(Proofs::default);
    }

    /// With the proofs.
    pub fn into_catalog(self) -> Catalog {
        self.into_parts().0
    }

    fn into_parts(self) -> (Catalog, State) {
        self.prove();
        let mut catalog = self.catalog;
        for (function, walks) in
            catalog.functions.iter_mut().zip(self.proofs.into_inner().unwrap_or_default().allowed_walks)
        {
            function.allowed_walks = walks;
        }
        (catalog, self.state.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn observe(&self, finished: Finished) {
        let Finished { name, binary, package, verdict, flaky, output, traces, trace_problem, is_group } =
            finished;
        let output = if verdict.is_failure() { output } else { String::new() };
        let test = Test {
            name,
            binary,
            package,
            verdict,
            flaky,
            kind: if is_group { TestKind::Group } else { TestKind::Single },
            output,
            trace_problem: trace_problem.map(crate::model::TraceProblem::Saved),
            stops: Vec::new(),
        };
        let id = self.state().add(test);
        let mut waiting = Waiting::default();
        traces.iter().for_each(|file| self.take_in(TraceFile::read(file), id, &mut waiting));
        self.state().give_up(waiting);
    }

    /// Takes in traces that no single test is known to have made. Processes that failed form a second group,
    /// which earns nothing. It is no failure either: a passing test may have wanted its child to crash.
    pub fn observe_group(&self, group: Test, traces: &Path) {
        let (passed, mut failed) = (self.state().add(group.clone()), None);
        let mut waiting = Waiting::default();
        for process in TraceFile::all_in(traces).chunk_by(|a, b| a.process == b.process) {
            let traces: Vec<_> = process.iter().map(|file| TraceFile::read(&file.path)).collect();
            let id = match traces.iter().flatten().any(Trace::has_failed) {
                true => *failed.get_or_insert_with(|| {
                    let name = format!("{}, failed", group.name);
                    self.state().add(Test { name, verdict: Verdict::Ignored, ..group.clone() })
                }),
                false => passed,
            };
            traces.into_iter().for_each(|trace| self.take_in(trace, id, &mut waiting));
        }
        self.state().give_up(waiting);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_in(&self, trace: Result<Trace>, test: TestId, waiting: &mut Waiting) {
        let mut state = self.state();
        if let Err(problem) = trace.and_then(|trace| state.digest(&self.catalog, &trace, test, waiting)) {
            state.tests[test.0]
                .trace_problem
                .get_or_insert(crate::model::TraceProblem::Saved(format!("{problem:#}")));
        }
    }

    fn build_facts(&self) -> BuildFacts {
        self.prove();
        BuildFacts {
            is_optimized: self.units.iter().any(|unit| unit.is_optimized),
            prover: self.proofs.get().map(|proofs| proofs.tally.clone()).unwrap_or_default(),
        }
    }

    pub fn finish(self) -> Run {
        let build_facts = self.build_facts();
        let expansions = expansions::groups(&self.units, &self.state().tests);
        expansions.into_iter().for_each(|group| self.observe(group));
        if let Some(trouble) = runtime::untraced_processes() {
            let trace_problem = Some(crate::model::TraceProblem::Saved(trouble.to_string()));
            self.state().add(Test { trace_problem, ..Test::group("a process that a test started") });
        }
        let (catalog, State { tests, tallies, unmeasured, .. }) = self.into_parts();
        // Nothing says which functions a damaged trace would have named.
        let damaged =
            tests.iter().filter(|test| test.verdict == Verdict::Passed && test.trace_problem.is_some());
        let doubt = damaged
            .map(|test| &test.name)
            .min()
            .map(|name| crate::model::LowerBoundReason::Saved(format!("{TRACE_INCOMPLETE} ({name})")));
        let mut footprints = unmeasured.finish();
        let functions =
            catalog.functions.into_iter().zip(tallies).enumerate().map(|(id, (function, tally))| {
                let observed = tally.finish(function, FunctionId(id), &tests, &mut footprints);
                Observed { lower_bound: observed.lower_bound.or(doubt.clone()), ..observed }
            });
        let mut run = Run {
            sources: catalog.sources,
            functions: functions.collect(),
            tests,
            footprints,
            build_facts,
            ..Run::default()
        };
        run.sort();
        run
    }
}

impl State {
    fn add(&mut self, test: Test) -> TestId {
        self.tests.push(test);
        TestId(self.tests.len() - 1)
    }

    fn give_up(&mut self, waiting: Waiting) {
        waiting.record(&mut self.tallies, |test| self.tests[test.0].verdict == Verdict::Passed);
    }

    fn digest(
        &mut self,
        catalog: &Catalog,
        trace: &Trace,
        test: TestId,
        waiting: &mut Waiting,
    ) -> Result<()> {
        let targets = self.modules.targets(catalog, trace)?;
        let verdict = self.tests[test.0].verdict;
        let whereabouts = Whereabouts::of(catalog, trace, &targets, &mut self.modules);
        if verdict.is_failure() {
            self.tests[test.0].stops.extend(whereabouts.stops(&targets));
        }
        for (index, (calls, target)) in trace.functions.iter().zip(&targets).enumerate() {
            let (function, decoder) = match target {
                Target::Other(place) => {
                    place.iter().for_each(|place| self.unmeasured.add(place, test));
                    continue;
                }
                Target::Misfit(function) => (*function, None),
                Target::Function(decoder) => (decoder.function(), Some(decoder)),
            };
            let mut recorder = self.tallies[function].recorder(test, verdict == Verdict::Passed);
            match decoder {
                Some(decoder) => {
                    let wait =
                        |call: &Call, futures| waiting.add(test, decoder, &call.counters, futures, call.when);
                    record(decoder, calls, &mut whereabouts.of_function(index), &mut recorder, wait)
                }
                None => recorder.add(None, 1, When::default()),
            }
        }
        match trace.trouble {
            Some(trouble) => anyhow::bail!("{trouble}"),
            None => Ok(()),
        }
    }
}

fn record(
    decoder: &Decoder,
    calls: &FunctionTrace,
    places: &mut stops::Places,
    recorder: &mut Recorder,
    mut wait: impl FnMut(&Call, i128),
) {
    match calls.loss {
        Some(Loss::TooManyPaths) => recorder.doubt(PATH_LIMIT_REACHED),
        Some(Loss::LostTrack) => recorder.doubt(LOST_TRACK),
        None => {}
    }
    for call in &calls.calls {
        match call.ending {
            Ending::Iteration => {
                recorder.add(decoder.iteration(&call.counters).as_deref(), call.count, call.when)
            }
            Ending::Returned => {
                recorder.add(decoder.returned(&call.counters).as_deref(), call.count, call.when)
            }
            Ending::Waiting | Ending::Resumed if !decoder.is_future() => recorder.add(None, 1, call.when),
            Ending::Waiting => wait(call, call.count.into()),
            Ending::Resumed => wait(call, -i128::from(call.count)),
            Ending::CutShort => {
                let mut unplaced = call.count;
                for (place, count) in places.take(&call.counters, call.count) {
                    recorder.add(Some(&decoder.cut(&call.counters, &place)), count, call.when);
                    unplaced -= count;
                }
                if unplaced > 0 {
                    recorder.add(Some(&decoder.cut(&call.counters, &Place::default())), unplaced, call.when);
                }
            }
            Ending::Vanished => {
                // It gives no path, but the code up to its last counter has run.
                let unseen = decoder.vanished(&call.counters);
                let known = Decoded { unseen, ..decoder.cut(&call.counters, &Place::default()) };
                recorder.add(Some(&known), call.count, call.when);
            }
        }
    }
    for (counters, place, time) in places.never_left() {
        recorder.add(Some(&decoder.cut(&counters, &place)), 1, When { first: None, last: time });
    }
}
