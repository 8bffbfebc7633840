//! Reads traces without recording them, for a search that looks at thousands and keeps a few.

use super::Observer;

use super::modules::Target;
use super::stops::Whereabouts;
use crate::model::{Frame, FunctionId};
use crate::paths::EdgeId;
use crate::runtime::{Ending, Trace, TraceFile};
use anyhow::Result;
use std::path::Path;

impl Observer {
    /// The paths and iterations that ran to their end.
    pub fn glance(&self, traces: &Path) -> Result<Vec<(FunctionId, Vec<EdgeId>)>> {
        let mut found = Vec::new();
        for trace in read(traces)? {
            let targets = self.state().modules.targets(&self.catalog, &trace)?;
            for (function, target) in trace.functions.iter().zip(&targets) {
                let Target::Function(decoder) = target else { continue };
                for call in &function.calls {
                    let decoded = match call.ending {
                        Ending::Iteration => decoder.iteration(&call.counters),
                        Ending::Returned => decoder.returned(&call.counters),
                        Ending::CutShort | Ending::Vanished | Ending::Waiting | Ending::Resumed => None,
                    };
                    let pieces = decoded.iter().flat_map(|decoded| &decoded.pieces);
                    let credited = pieces.filter(|(kind, _)| kind.is_credited());
                    found.extend(credited.map(|(_, edges)| (FunctionId(decoder.function()), edges.clone())));
                }
            }
        }
        Ok(found)
    }

    /// The innermost of the project's frames when the process last panicked, crashed or was stopped.
    pub fn last_frame(&self, traces: &Path) -> Option<Frame> {
        let (trace, modules) = (
            read(traces).ok()?.into_iter().find(|trace| !trace.stops.is_empty())?,
            &mut self.state().modules,
        );
        let targets = modules.targets(&self.catalog, &trace).ok()?;
        let stops = Whereabouts::of(&self.catalog, &trace, &targets, modules).stops(&targets);
        stops.into_iter().filter_map(|stop| stop.frames.into_iter().next()).next_back()
    }
}

fn read(traces: &Path) -> Result<Vec<Trace>> {
    TraceFile::all_in(traces).iter().map(|file| TraceFile::read(&file.path)).collect()
}
