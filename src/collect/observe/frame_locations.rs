//! Finds where each open call was when its thread panicked, exited or was stopped, from the backtrace and debug information.

use super::modules::{ModuleIndex, TracedFunction};
use super::stop_location::{ActiveCallee, StopLocation};
use crate::compiler::NativeFrame;
use crate::model::{ExecutionKind, Function, FunctionId, Position, StopCause, StoppedCall, ThreadStop};
use crate::runtime::{FunctionTrace, OpenFrame, RecordedStop, Trace};
use crate::source::Catalog;
use rustc_hash::FxHashMap;

/// A failed test keeps this many of each trace's stops, the latest ones.
const MAX_SAVED_STOPS: usize = 256;

/// The location of every frame in every stop of one trace.
pub struct FrameLocations<'a> {
    trace: &'a Trace,
    /// This has an entry for each function of the trace.
    functions: &'a [TracedFunction],
    /// For each stop, this has the location of each frame.
    locations: Vec<Vec<StopLocation>>,
}

impl<'a> FrameLocations<'a> {
    pub fn find(
        catalog: &Catalog,
        trace: &'a Trace,
        functions: &'a [TracedFunction],
        modules: &mut ModuleIndex,
    ) -> Self {
        let mut matcher = BacktraceMatcher { catalog, trace, functions, never_returns: FxHashMap::default() };
        // Debug information is slow to read, and only measured functions need it.
        let mut frames = trace.stops.iter().flat_map(|stop| &stop.frames);
        let is_needed = frames.any(|frame| matcher.measured_function(frame).is_some());
        let debug_info = if is_needed { modules.debug_info(&trace.module) } else { None };

        let mut locations = Vec::new();
        for stop in &trace.stops {
            let backtrace = debug_info.map(|info| info.frames(&stop.addresses)).unwrap_or_default();
            locations.push(matcher.locate_frames(stop, &backtrace));
        }
        FrameLocations { trace, functions, locations }
    }

    /// Returns the stops to save with a failed test, oldest first.
    pub fn latest_stops(&self) -> Vec<ThreadStop> {
        let too_old = self.locations.len().saturating_sub(MAX_SAVED_STOPS);
        let stops = self.trace.stops.iter().zip(&self.locations).skip(too_old);
        stops.map(|(stop, locations)| self.decode_stop(stop, locations)).collect()
    }

    fn decode_stop(&self, stop: &RecordedStop, locations: &[StopLocation]) -> ThreadStop {
        let mut frames = Vec::new();
        for (frame, location) in stop.frames.iter().zip(locations) {
            let TracedFunction::Measured(decoder) = &self.functions[frame.function] else { continue };
            let mut pieces = decoder.decode_cut_short(&frame.counters, location).pieces;
            pieces.retain(|piece| piece.kind != ExecutionKind::Iteration);
            frames.push(StoppedCall {
                function: FunctionId(decoder.function()),
                walk: pieces.into_iter().flat_map(|piece| piece.edges).collect(),
                walk_is_guessed: false,
                position: location.position,
            });
        }
        let in_test_code = match stop.frames.first() {
            Some(innermost) => matches!(self.functions[innermost.function], TracedFunction::Unmeasured(_)),
            None => true,
        };
        ThreadStop { cause: stop.cause, time: stop.time, frames, in_test_code }
    }

    /// `function` is an index into [`Trace::functions`].
    pub fn frames_of_function(&self, function: usize) -> StoppedFrames {
        let mut found = StoppedFrames::default();
        for (stop, locations) in self.trace.stops.iter().zip(&self.locations) {
            for (frame, location) in stop.frames.iter().zip(locations) {
                if frame.function != function {
                    continue;
                }
                let counters = frame.counters.clone();
                let location = location.clone();
                if stop.cause == StopCause::Panic {
                    let frames = FramesAtPanic { location, count: stop.count };
                    found.open_at_panic.entry(counters).or_default().push(frames);
                } else {
                    found.open_at_process_end.push(FrameAtProcessEnd { counters, location, time: stop.time });
                }
            }
        }
        found
    }
}

/// Matches the frames that the runtime recorded with the frames of a backtrace.
struct BacktraceMatcher<'a> {
    catalog: &'a Catalog,
    trace: &'a Trace,
    functions: &'a [TracedFunction],
    /// Caches [`is_declared_never_to_return`], by the function's index in the trace.
    never_returns: FxHashMap<usize, bool>,
}

impl<'a> BacktraceMatcher<'a> {
    fn measured_function(&self, frame: &OpenFrame) -> Option<&'a Function> {
        match &self.functions[frame.function] {
            TracedFunction::Measured(decoder) => Some(&self.catalog.functions[decoder.function()]),
            TracedFunction::UnknownShape { .. } | TracedFunction::Unmeasured(_) => None,
        }
    }

    /// Both lists of frames start with the innermost. The backtrace also has the frames of uninstrumented functions.
    fn locate_frames(&mut self, stop: &RecordedStop, backtrace: &[NativeFrame]) -> Vec<StopLocation> {
        let mut locations = Vec::new();
        // The frame that was matched last, and the index in the backtrace just after its match.
        let mut last_matched = None;
        let mut search_start = 0;
        for frame in &stop.frames {
            let Some(distance) = self.find_frame(frame, &backtrace[search_start..]) else {
                locations.push(StopLocation::UNKNOWN);
                continue;
            };
            let index = search_start + distance;
            let callee = if index == 0 {
                ActiveCallee::None
            } else {
                let directly_called = if distance == 0 { last_matched } else { None };
                self.describe_callee(&backtrace[index - 1], directly_called)
            };
            let native = &backtrace[index];
            let position = self.position_in(frame, native);
            locations.push(StopLocation { position, has_only_line: native.has_only_line, callee });
            last_matched = Some(frame);
            search_start = index + 1;
        }
        locations
    }

    /// Returns the index of the first frame in `backtrace` that belongs to the function of `frame`.
    fn find_frame(&self, frame: &OpenFrame, backtrace: &[NativeFrame]) -> Option<usize> {
        let FunctionTrace { name_hash, code_address, .. } = self.trace.functions[frame.function];
        // A table of probes does not have the hash of its function's symbol, so only the position can identify it.
        let is_probed = self.catalog.probed(name_hash).is_some();
        backtrace.iter().position(|native| {
            // A line alone does not tell a closure from the function around it.
            native.is_function(name_hash, code_address)
                || (is_probed && !native.has_only_line && self.position_in(frame, native).is_some())
        })
    }

    /// Returns the position of `native` if that lies in the source of the function of `frame`. Code from one of the
    /// project's own macros does not, since it has the position of the macro's definition.
    fn position_in(&self, frame: &OpenFrame, native: &NativeFrame) -> Option<Position> {
        let function = self.measured_function(frame)?;
        let (file, position) = native.source_location.as_ref()?;
        let start = function.extent.start;
        let position = if native.has_only_line && position.line == start.line { start } else { *position };
        let is_inside =
            function.extent.contains(position) && self.catalog.file_name(file) == Some(&function.file);
        if is_inside { Some(position) } else { None }
    }

    /// `recorded` is the runtime's frame for the same call as `native`, if there is one.
    fn describe_callee(&mut self, native: &NativeFrame, recorded: Option<&OpenFrame>) -> ActiveCallee {
        if let Some(frame) = recorded
            && let Some(function) = self.measured_function(frame)
        {
            let cached = self.never_returns.entry(frame.function);
            let never_returns =
                *cached.or_insert_with(|| is_declared_never_to_return(self.catalog, function));
            return ActiveCallee::Measured { name: native.path().unwrap_or_default(), never_returns };
        }
        match native.path() {
            Some(name) => ActiveCallee::Unmeasured { name },
            None => ActiveCallee::Unknown,
        }
    }
}

/// Whether the function's return type is `!`. A function that merely always panics is called like any other.
fn is_declared_never_to_return(catalog: &Catalog, function: &Function) -> bool {
    let Some(source) = catalog.sources.get(&function.file) else { return false };
    let text = source.slice(function.extent);
    // This quick test saves parsing nearly all functions.
    if !text.split("->").skip(1).any(|rest| rest.trim_start().starts_with('!')) {
        return false;
    }
    let Ok(item) = syn::parse_str::<syn::ImplItemFn>(text) else { return false };
    let syn::ReturnType::Type(_, return_type) = item.sig.output else { return false };
    item.sig.asyncness.is_none() && matches!(*return_type, syn::Type::Never(_))
}

/// The frames of one function in all the stops of a trace.
#[derive(Default)]
pub struct StoppedFrames {
    /// The frames that were open at a panic, by their counters. The trace also has these frames as calls, which were
    /// cut short unless the panic was caught in a deeper call.
    open_at_panic: FxHashMap<Vec<u32>, Vec<FramesAtPanic>>,
    pub open_at_process_end: Vec<FrameAtProcessEnd>,
}

/// A number of frames that were at the same location when a panic began.
pub struct FramesAtPanic {
    pub location: StopLocation,
    pub count: u64,
}

pub struct FrameAtProcessEnd {
    pub counters: Vec<u32>,
    pub location: StopLocation,
    pub time: u64,
}

impl StoppedFrames {
    /// Removes and returns locations for `call_count` calls that hit these counters and were cut short. The counts in
    /// the result add up to at most `call_count`.
    pub fn take_unwound(&mut self, counters: &[u32], call_count: u64) -> Vec<FramesAtPanic> {
        let mut candidates = self.open_at_panic.remove(counters).unwrap_or_default();
        // There may be more frames than calls, if some frames survived their panics. A frame that was in a call that
        // never returns cannot have survived, so such frames come first. The others were at their locations anyway.
        candidates.sort_by_key(|frames| !frames.location.callee.is_known_never_to_return());
        let mut calls_left = call_count;
        for frames in &mut candidates {
            frames.count = frames.count.min(calls_left);
            calls_left -= frames.count;
        }
        candidates.retain(|frames| frames.count > 0);
        candidates
    }
}
