//! Everything that the traces have shown so far, and how one more trace is added to that.

use super::decoder::{CounterDecoder, DecodedCall};
use super::executions::{ExecutionRecorder, FunctionExecutions};
use super::frame_locations::{FrameLocations, StoppedFrames};
use super::modules::{ModuleIndex, TracedFunction};
use super::stop_location::StopLocation;
use super::unmeasured::UnmeasuredFunctions;
use super::waiting_futures::WaitingFutures;
use crate::harness::CompilationUnit;
use crate::model::{FunctionId, HitTimes, LowerBoundReason, Run, TestId, TestRecord, TraceProblem, Verdict};
use crate::runtime::{CallEnding, CallLoss, FunctionTrace, RecordedCall, Trace};
use crate::source::{Catalog, WorkspaceFolders};
use std::sync::Arc;

pub struct Observations {
    pub modules: ModuleIndex,
    tests: Vec<TestRecord>,
    /// This has an entry for each function of the catalog.
    executions: Vec<FunctionExecutions>,
    unmeasured: UnmeasuredFunctions,
}

impl Observations {
    pub fn new(catalog: &Catalog, project: &WorkspaceFolders, units: &[CompilationUnit]) -> Observations {
        let functions = catalog.functions.iter().zip(catalog.regions());
        Observations {
            modules: ModuleIndex::new(units.iter().filter_map(|unit| unit.binary.clone())),
            tests: Vec::new(),
            executions: functions
                .map(|(function, regions)| FunctionExecutions::new(function, regions))
                .collect(),
            unmeasured: UnmeasuredFunctions::new(project, units),
        }
    }

    pub fn tests(&self) -> &[TestRecord] {
        &self.tests
    }

    pub fn add_test(&mut self, test: TestRecord) -> TestId {
        self.tests.push(test);
        TestId(self.tests.len() - 1)
    }

    /// Adds as much of the trace as can be used. If something is missing, the test gets a trace problem.
    ///
    /// A future may wait in one trace and be resumed in another, so waiting futures are only counted in `futures`.
    pub fn add_trace(
        &mut self,
        catalog: &Catalog,
        trace: Result<Trace, TraceProblem>,
        test: TestId,
        futures: &mut WaitingFutures,
    ) {
        let result = trace.and_then(|trace| self.try_add_trace(catalog, trace, test, futures));
        if let Err(problem) = result {
            self.tests[test.0].trace_problem.get_or_insert(problem);
        }
    }

    fn try_add_trace(
        &mut self,
        catalog: &Catalog,
        trace: Trace,
        test: TestId,
        futures: &mut WaitingFutures,
    ) -> Result<(), TraceProblem> {
        let functions = self
            .modules
            .identify_functions(catalog, &trace)
            .map_err(|error| TraceProblem::BinaryMismatch { error: format!("{error:#}") })?;
        let locations = FrameLocations::find(catalog, &trace, &functions, &mut self.modules);
        let verdict = self.tests[test.0].verdict;
        if verdict.is_failure() {
            self.tests[test.0].stops.extend(locations.latest_stops());
            self.tests[test.0].thread_count += count_clocks(&trace);
        }
        for (index, (function_trace, function)) in trace.functions.iter().zip(&functions).enumerate() {
            match function {
                TracedFunction::Measured(decoder) => {
                    let mut recorder = self.executions[decoder.function()].recorder(test, verdict);
                    let stopped_frames = locations.frames_of_function(index);
                    record_calls(function_trace, decoder, stopped_frames, &mut recorder, futures);
                }
                TracedFunction::UnknownShape { function } => {
                    let mut recorder = self.executions[*function].recorder(test, verdict);
                    recorder.mark_lower_bound(LowerBoundReason::CountersFitNoPath);
                }
                TracedFunction::Unmeasured(Some(start)) => self.unmeasured.add(start, test),
                TracedFunction::Unmeasured(None) => {}
            }
        }
        match trace.problem {
            Some(problem) => Err(problem),
            None => Ok(()),
        }
    }

    /// Adds the futures that nothing resumed. Call this after the last trace of a test.
    pub fn add_futures_left_waiting(&mut self, futures: WaitingFutures) {
        futures.record(&mut self.executions, &self.tests);
    }

    pub fn into_run(self, catalog: Catalog) -> Run {
        let Observations { tests, executions, unmeasured, .. } = self;
        // An incomplete trace might have named any function, so it makes every rank a lower bound.
        let incomplete_trace = tests
            .iter()
            .filter(|test| test.verdict == Verdict::Passed && test.trace_problem.is_some())
            .map(|test| LowerBoundReason::IncompleteTrace { test_name: test.name.clone() })
            .min();
        let mut footprints = unmeasured.into_footprints();
        let mut functions = Vec::with_capacity(executions.len());
        for (index, (function, executions)) in catalog.functions.into_iter().zip(executions).enumerate() {
            let mut observed = executions.finish(function, FunctionId(index), &tests, &mut footprints);
            if let Some(reason) = &incomplete_trace {
                reason.clone().add_to(&mut observed.lower_bound);
            }
            functions.push(observed);
        }
        Run { sources: catalog.sources, functions, tests, footprints, ..Run::default() }
    }
}

/// Several threads may write to one trace. Each has a clock of its own, on which its first call or iteration ends at 1.
fn count_clocks(trace: &Trace) -> u32 {
    let mut count = 0;
    for call in trace.functions.iter().flat_map(|function| &function.calls) {
        if call.when.first.is_some_and(|first| first.ended == 1) {
            count += 1;
        }
    }
    count
}

/// Decodes and records all that one trace says about one instantiation of a function.
fn record_calls(
    function_trace: &FunctionTrace,
    decoder: &Arc<CounterDecoder>,
    mut stopped_frames: StoppedFrames,
    recorder: &mut ExecutionRecorder,
    futures: &mut WaitingFutures,
) {
    match function_trace.loss {
        Some(CallLoss::TooManyPaths) => recorder.mark_lower_bound(LowerBoundReason::TooManyPaths),
        Some(CallLoss::LostTrack) => recorder.mark_lower_bound(LowerBoundReason::LostTrackOfCall),
        None => {}
    }
    for call in &function_trace.calls {
        match call.ending {
            CallEnding::Iteration => {
                record_finished(call, decoder.decode_iteration(&call.counters), recorder)
            }
            CallEnding::Returned => record_finished(call, decoder.decode_return(&call.counters), recorder),
            CallEnding::Waiting | CallEnding::Resumed if !decoder.is_future() => {
                recorder.mark_lower_bound(LowerBoundReason::CountersFitNoPath);
            }
            CallEnding::Waiting => futures.add_waiting(recorder.test(), decoder, call),
            CallEnding::Resumed => futures.add_resumed(recorder.test(), decoder, call),
            CallEnding::CutShort => record_cut_short(call, decoder, &mut stopped_frames, recorder),
            CallEnding::Vanished => {
                recorder.add(&decoder.decode_vanished(&call.counters), call.count, call.when)
            }
        }
    }
    for frame in stopped_frames.open_at_process_end {
        let decoded = decoder.decode_cut_short(&frame.counters, &frame.location);
        recorder.add(&decoded, 1, HitTimes { first: None, last: frame.time });
    }
}

fn record_finished(call: &RecordedCall, decoded: Option<Arc<DecodedCall>>, recorder: &mut ExecutionRecorder) {
    match decoded {
        Some(decoded) => recorder.add(&decoded, call.count, call.when),
        None => recorder.mark_lower_bound(LowerBoundReason::CountersFitNoPath),
    }
}

/// Records as many of the calls as possible at the locations that backtraces give, and the rest without a location.
fn record_cut_short(
    call: &RecordedCall,
    decoder: &CounterDecoder,
    stopped_frames: &mut StoppedFrames,
    recorder: &mut ExecutionRecorder,
) {
    let mut without_location = call.count;
    for frames in stopped_frames.take_unwound(&call.counters, call.count) {
        recorder.add(&decoder.decode_cut_short(&call.counters, &frames.location), frames.count, call.when);
        without_location -= frames.count;
    }
    if without_location > 0 {
        let decoded = decoder.decode_cut_short(&call.counters, &StopLocation::UNKNOWN);
        recorder.add(&decoded, without_location, call.when);
    }
}
