//! Where each open frame stood when its thread panicked, exited or was stopped: from the backtrace and DWARF.

use super::modules::{Modules, Target};
use super::place::{Callee, Place};
use crate::compiler::NativeFrame;
use crate::model::{Cause, ExecutionKind, Frame, Function, FunctionId, Stop};
use crate::runtime::{self, Trace};
use crate::source::Catalog;
use rustc_hash::FxHashMap;

/// A failed test keeps this many of each trace's stops, the latest ones.
const STOPS_SAVED: usize = 256;

pub struct Whereabouts<'a> {
    trace: &'a Trace,
    /// For each stop, the place of each of its frames.
    places: Vec<Vec<Place>>,
}

impl<'a> Whereabouts<'a> {
    pub fn of(catalog: &Catalog, trace: &'a Trace, targets: &[Target], modules: &mut Modules) -> Self {
        let function_of = |index: usize| match &targets[index] {
            Target::Function(decoder) => Some(&catalog.functions[decoder.function()]),
            _ => None,
        };
        let holds_ours = trace
            .stops
            .iter()
            .flat_map(|stop| &stop.frames)
            .any(|frame| function_of(frame.function).is_some());
        let debug_info = holds_ours.then(|| modules.debug_info(&trace.module)).flatten();
        let mut never_returns = FxHashMap::default();
        let places = trace.stops.iter().map(|stop| {
            let stack = debug_info.map(|info| info.frames(&stop.addresses)).unwrap_or_default();
            // The index after that of the last frame found, and that frame's function.
            let (mut next, mut inner_function) = (0, None);
            let places = stop.frames.iter().map(|frame| {
                let (name_hash, function) =
                    (trace.functions[frame.function].name_hash, function_of(frame.function));
                // Code from one of the project's own macros has the position of the definition.
                let position_in = |native: &NativeFrame| {
                    let ((file, position), function) = native.place.as_ref().zip(function)?;
                    let is_inside = function.extent.contains(*position)
                        && catalog.file_name(file) == Some(&function.file);
                    is_inside.then_some(*position)
                };
                // A table of probes does not know its function's symbol.
                let is_probed = catalog.probed(name_hash).is_some();
                let is_it = |native: &NativeFrame| {
                    native.name_hash == name_hash || is_probed && position_in(native).is_some()
                };
                let index = next + stack[next..].iter().position(is_it)?;
                let callee = match inner_function {
                    _ if index == 0 => Callee::None,
                    Some((number, inner)) if index == next => Callee::Measured {
                        name: stack[index - 1].path().unwrap_or_default(),
                        never_returns: *never_returns
                            .entry(number)
                            .or_insert_with(|| is_declared_never_to_return(catalog, inner)),
                    },
                    _ => stack[index - 1].path().map_or(Callee::Unknown, Callee::Named),
                };
                (next, inner_function) = (index + 1, function.map(|function| (frame.function, function)));
                Some(Place { position: position_in(&stack[index]), callee })
            });
            places.map(Option::unwrap_or_default).collect()
        });
        Whereabouts { trace, places: places.collect() }
    }

    pub fn stops(&self, targets: &[Target]) -> Vec<Stop> {
        let older = self.places.len().saturating_sub(STOPS_SAVED);
        let stops = self.trace.stops.iter().zip(&self.places).skip(older).map(|(stop, places)| {
            let frames = stop.frames.iter().zip(places).filter_map(|(frame, place)| {
                let Target::Function(decoder) = &targets[frame.function] else { return None };
                let mut pieces = decoder.cut(&frame.counters, place).pieces;
                pieces.retain(|(kind, _)| *kind != ExecutionKind::Iteration);
                Some(Frame {
                    function: FunctionId(decoder.function()),
                    walk: pieces.into_iter().flat_map(|(_, edges)| edges).collect(),
                    walk_is_guessed: false,
                    position: place.position,
                })
            });
            let in_test_code =
                stop.frames.first().is_none_or(|frame| matches!(targets[frame.function], Target::Other(_)));
            let cause = match stop.cause {
                runtime::Cause::Panic => Cause::Panic,
                runtime::Cause::Exit => Cause::Exit,
                runtime::Cause::Signal(number) => Cause::Signal(number),
            };
            Stop { cause, time: stop.time, frames: frames.collect(), in_test_code }
        });
        stops.collect()
    }

    pub fn of_function(&self, function: usize) -> Places {
        let mut found = Places::default();
        for (stop, places) in self.trace.stops.iter().zip(&self.places) {
            for (frame, place) in
                stop.frames.iter().zip(places).filter(|(frame, _)| frame.function == function)
            {
                if stop.cause == runtime::Cause::Panic {
                    found
                        .unwound
                        .entry(frame.counters.clone())
                        .or_default()
                        .push((place.clone(), stop.count));
                } else {
                    found.never_left.push((frame.counters.clone(), place.clone(), stop.time));
                }
            }
        }
        found
    }
}

/// Whether its return type is `!`. A function that merely always panics may be called like any other.
fn is_declared_never_to_return(catalog: &Catalog, function: &Function) -> bool {
    let Some(source) = catalog.sources.get(&function.file) else { return false };
    let text = source.slice(function.extent);
    // This spares nearly all functions the parser.
    if !text.split("->").skip(1).any(|rest| rest.trim_start().starts_with('!')) {
        return false;
    }
    let Ok(item) = syn::parse_str::<syn::ImplItemFn>(text) else { return false };
    item.sig.asyncness.is_none()
        && matches!(item.sig.output, syn::ReturnType::Type(_, output) if matches!(*output, syn::Type::Never(_)))
}

/// One function's frames in all the stops of a trace.
#[derive(Default)]
pub struct Places {
    /// By their counters, the frames that were open at a panic, each with how often. The trace also holds them as calls,
    /// which were cut short unless the panic was caught further in.
    unwound: FxHashMap<Vec<u32>, Vec<(Place, u64)>>,
    /// Each with its counters and time.
    never_left: Vec<(Vec<u32>, Place, u64)>,
}

impl Places {
    /// The places of `cut_short` frames that hit these counters, each with a count. There may be fewer.
    pub fn take(&mut self, counters: &[u32], cut_short: u64) -> Vec<(Place, u64)> {
        let mut places = self.unwound.remove(counters).unwrap_or_default();
        // A frame that outlived its panic has stood at its place all the same, but none outlives a panic of its own.
        places.sort_by_key(|(place, _)| !place.callee.is_known_never_to_return());
        let mut left = cut_short;
        for (_, count) in &mut places {
            *count = left.min(*count);
            left -= *count;
        }
        places.retain(|(_, count)| *count > 0);
        places
    }

    /// Frames that were open when the process ended.
    pub fn never_left(&mut self) -> Vec<(Vec<u32>, Place, u64)> {
        std::mem::take(&mut self.never_left)
    }
}
