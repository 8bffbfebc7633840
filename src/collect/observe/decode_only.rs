//! Reads traces without adding them to the run, for a search that looks at thousands of traces and keeps a few.

use super::frame_locations::FrameLocations;
use super::modules::TracedFunction;
use super::observer::Observer;
use crate::model::{FunctionId, StoppedCall};
use crate::paths::EdgeId;
use crate::runtime::{CallEnding, Trace, TraceFile};
use anyhow::{Result, anyhow};
use std::path::Path;

impl Observer {
    /// Returns the edges of each path and iteration that ran to its end in the traces of `folder`.
    pub fn decode_traces(&self, folder: &Path) -> Result<Vec<(FunctionId, Vec<EdgeId>)>> {
        let mut found = Vec::new();
        for trace in read_traces(folder)? {
            let functions = self.lock_observations().modules.identify_functions(self.catalog(), &trace)?;
            for (function_trace, function) in trace.functions.iter().zip(&functions) {
                let TracedFunction::Measured(decoder) = function else { continue };
                for call in &function_trace.calls {
                    let decoded = match call.ending {
                        CallEnding::Iteration => decoder.decode_iteration(&call.counters),
                        CallEnding::Returned => decoder.decode_return(&call.counters),
                        CallEnding::CutShort
                        | CallEnding::Vanished
                        | CallEnding::Waiting
                        | CallEnding::Resumed => None,
                    };
                    let Some(decoded) = decoded else { continue };
                    for piece in decoded.pieces.iter().filter(|piece| piece.kind.is_credited()) {
                        found.push((FunctionId(decoder.function()), piece.edges.clone()));
                    }
                }
            }
        }
        Ok(found)
    }

    /// Returns the innermost frame of a measured function when the process last panicked, crashed or was stopped.
    pub fn last_frame(&self, folder: &Path) -> Option<StoppedCall> {
        let traces = read_traces(folder).ok()?;
        let trace = traces.iter().find(|trace| !trace.stops.is_empty())?;
        let mut observations = self.lock_observations();
        let modules = &mut observations.modules;
        let functions = modules.identify_functions(self.catalog(), trace).ok()?;
        let stops = FrameLocations::find(self.catalog(), trace, &functions, modules).latest_stops();
        stops.into_iter().rev().find_map(|stop| stop.frames.into_iter().next())
    }
}

fn read_traces(folder: &Path) -> Result<Vec<Trace>> {
    let mut traces = Vec::new();
    for file in TraceFile::all_in(folder) {
        traces.push(TraceFile::read(&file.path).map_err(|problem| anyhow!("{problem}"))?);
    }
    Ok(traces)
}
