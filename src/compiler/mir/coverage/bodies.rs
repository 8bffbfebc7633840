//! Reads each function of a crate's MIR into its regions and its graph.

use super::basic_blocks::{BlockSummary, unexpected_line};
use super::graph::{BlockId, CoverageBlock, CoverageGraph, MarkerWalker};
use super::probe_graph;
use super::question_marks::{FallibleCall, QuestionMark, find_question_marks};
use crate::compiler::mir::text::{
    BodyText, MirItem, MirItemKind, RegionLine, is_coroutine_parameter, probes, split_items,
};
use crate::model::{Extent, Position};
use anyhow::{Result, anyhow};
use rustc_hash::FxHashMap;

/// The functions of one crate.
#[derive(Default)]
pub struct CrateMir {
    /// The functions that have counters and no probes.
    pub bodies: Vec<CoverageBody>,
    /// The names of the functions that have neither counters nor probes.
    pub uncounted_names: Vec<String>,
    /// The functions that contain probes. Any counters that they also have are not used.
    pub probed_bodies: Vec<ProbedBody>,
    /// The numbers of the probe tables whose probes a macro has turned into text.
    pub quoted_tables: Vec<usize>,
}

pub struct ProbedBody {
    /// Its blocks are those of the probes, but its regions are those of rustc's counters, if it has any.
    pub body: CoverageBody,
    /// The numbers of the body's probes. The probe at the entry comes first.
    pub probe_numbers: Vec<u32>,
    /// The block of each probe that can be reached, by the probe's number.
    pub probe_blocks: FxHashMap<u32, BlockId>,
}

/// A function, closure or coroutine, with its regions and its graph.
#[derive(Clone)]
pub struct CoverageBody {
    /// The path as MIR prints it, which leaves out the leading modules if the rest is unique.
    pub name: String,
    /// The byte offset of the name in the MIR text.
    pub offset: usize,
    pub kind: BodyKind,
    /// The source file, as rustc was given it or as `--remap-path-prefix` changed it.
    pub file: String,
    /// Where a closure or an `async` block starts, if that is in `file`.
    pub closure_start: Option<Position>,
    /// The regions, in source order.
    pub regions: Vec<CoverageRegion>,
    /// The blocks, with the entry first. An error says why the body has no graph.
    pub blocks: Result<Vec<CoverageBlock>, String>,
    /// The marker of each block, which is how the statement view identifies the same block.
    pub markers: Vec<u32>,
    /// If the regions are those of probes, this is the id of their table and each region's counter in that table.
    pub probe_table: Option<(u64, Vec<u32>)>,
    /// For each `?` whose error has a known origin, the block that has the region of the `?`, and that origin.
    pub fallible_calls: Vec<(BlockId, FallibleCall)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BodyKind {
    Function,
    Closure,
    /// The body of an `async` function, block or closure.
    Coroutine,
}

/// A stretch of source that is counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CoverageRegion {
    pub extent: Extent,
    /// The block that runs the region, or `None` if the compiler removed the code as unreachable.
    pub block: Option<BlockId>,
}

impl CrateMir {
    /// Returns the last segment of each function's name.
    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        let counted = self.bodies.iter().chain(self.probed_bodies.iter().map(|probed| &probed.body));
        let names = counted.map(|body| &body.name).chain(&self.uncounted_names);
        names.filter_map(|name| name.rsplit("::").next())
    }

    pub fn parse(text: &str) -> CrateMir {
        let mut mir = CrateMir::default();
        let crate_has_probes = text.contains(probes::TABLE_PREFIX);
        if crate_has_probes {
            mir.quoted_tables = text.lines().flat_map(probes::quoted_tables).collect();
        }
        for item in split_items(text) {
            if item.kind != MirItemKind::Function {
                continue;
            }
            let reader = BodyReader::new(item);
            if crate_has_probes && item.body.lines().any(|line| probes::called_probe(line).is_some()) {
                mir.probed_bodies.push(reader.read_with_probes());
            } else if reader.regions.is_empty() {
                mir.uncounted_names.push(reader.name.to_owned());
            } else {
                mir.bodies.push(reader.read_with_counters());
            }
        }
        mir
    }
}

struct BodyReader<'a> {
    name: &'a str,
    /// The signature after its opening parenthesis.
    parameters: &'a str,
    offset: usize,
    kind: BodyKind,
    text: BodyText<'a>,
    /// All of these regions are in one file.
    regions: Vec<RegionLine<'a>>,
    /// Reading goes on after an error, because a body without a graph is still listed with its regions and probes.
    first_error: Option<anyhow::Error>,
}

impl<'a> BodyReader<'a> {
    /// Reads the heading and the regions. Most bodies have no regions, and their blocks are never read.
    fn new(item: MirItem<'a>) -> Self {
        let (name, parameters) = split_heading(item.heading);
        let mut reader = BodyReader {
            name,
            parameters,
            offset: item.offset,
            kind: body_kind(name, parameters),
            text: BodyText::split(item.body),
            regions: Vec::new(),
            first_error: None,
        };
        for line in reader.text.declarations() {
            if RegionLine::is_region(line) {
                reader.read_region(line);
            }
        }
        reader
    }

    fn note_error(&mut self, error: anyhow::Error) {
        self.first_error.get_or_insert(error);
    }

    fn read_region(&mut self, line: &'a str) {
        let Some(region) = RegionLine::parse(line) else {
            return self.note_error(unexpected_line(line));
        };
        if self.regions.first().is_some_and(|first| first.file != region.file) {
            return self.note_error(anyhow!("the function's regions are in several files"));
        }
        self.regions.push(region);
    }

    fn read_basic_blocks(&mut self) -> Vec<BlockSummary> {
        let mut summaries = Vec::new();
        for block in self.text.blocks() {
            if block.number != Some(summaries.len()) {
                self.note_error(anyhow!("the basic blocks are out of order"));
                break;
            }
            match BlockSummary::read(&block) {
                Ok(summary) => summaries.push(summary),
                Err(error) => {
                    self.note_error(error);
                    summaries.push(BlockSummary::default());
                }
            }
        }
        summaries
    }

    fn read_with_counters(mut self) -> CoverageBody {
        let basic_blocks = self.read_basic_blocks();
        let graph = match self.first_error.take() {
            Some(error) => Err(error),
            None => MarkerWalker::new(&basic_blocks, self.kind == BodyKind::Coroutine).build_graph(),
        };
        let Ok(found) = &graph else {
            return self.body(graph, self.regions(&FxHashMap::default()), Vec::new());
        };
        let regions = self.regions(&found.ids);
        let mut markers = vec![0; found.blocks.len()];
        for (marker, block) in &found.ids {
            markers[block.0] = *marker;
        }
        let fallible_calls = self.fallible_calls(&found.ids, |mark| mark.error_marker);
        CoverageBody { fallible_calls, ..self.body(graph, regions, markers) }
    }

    fn read_with_probes(mut self) -> ProbedBody {
        let mut basic_blocks = self.read_basic_blocks();
        for (summary, block) in basic_blocks.iter_mut().zip(self.text.blocks()) {
            summary.probe = probes::called_probe(block.terminator);
        }
        let graph = match self.first_error.take() {
            Some(error) => Err(error),
            None => probe_graph::build(&mut basic_blocks, self.kind == BodyKind::Coroutine),
        };
        let (blocks, markers) = match &graph {
            Ok(graph) => (graph.ids.clone(), probe_graph::block_markers(graph)),
            Err(_) => Default::default(),
        };
        let numbers = probe_graph::probe_numbers(&basic_blocks, &blocks);
        // rustc's regions belong to its coverage blocks, which are not in the graph of the probes.
        let regions = self.regions(&FxHashMap::default());
        let fallible_calls = self.fallible_calls(&blocks, |mark| mark.next_probe);
        let body = CoverageBody { fallible_calls, ..self.body(graph, regions, markers) };
        ProbedBody { body, probe_numbers: numbers, probe_blocks: blocks }
    }

    /// `counter_of` gives the marker or the probe that counts the region of a `?`, and `blocks` has the block of each.
    fn fallible_calls(
        &self,
        blocks: &FxHashMap<u32, BlockId>,
        counter_of: fn(&QuestionMark) -> Option<u32>,
    ) -> Vec<(BlockId, FallibleCall)> {
        let marks = find_question_marks(&self.text).into_iter();
        marks.filter_map(|mark| Some((*blocks.get(&counter_of(&mark)?)?, mark.call))).collect()
    }

    /// Returns the regions in source order.
    fn regions(&self, blocks_by_marker: &FxHashMap<u32, BlockId>) -> Vec<CoverageRegion> {
        let mut regions = Vec::with_capacity(self.regions.len());
        for line in &self.regions {
            regions.push(CoverageRegion {
                extent: line.extent,
                block: blocks_by_marker.get(&line.marker).copied(),
            });
        }
        regions.sort_by_key(|region| region.extent);
        regions
    }

    fn body(
        &self,
        graph: Result<CoverageGraph>,
        regions: Vec<CoverageRegion>,
        markers: Vec<u32>,
    ) -> CoverageBody {
        let file = self.regions.first().map_or("", |region| region.file);
        let origin = match self.kind {
            BodyKind::Function => None,
            BodyKind::Closure | BodyKind::Coroutine => closure_start(self.parameters, file),
        };
        let blocks = match graph {
            Ok(graph) => Ok(graph.blocks),
            Err(error) => Err(format!("its MIR could not be read: {error}")),
        };
        CoverageBody {
            name: self.name.to_owned(),
            offset: self.offset,
            kind: self.kind,
            file: file.to_owned(),
            closure_start: origin,
            regions,
            blocks,
            markers,
            probe_table: None,
            fallible_calls: Vec::new(),
        }
    }
}

/// Splits a function's heading at the parenthesis that opens its parameters.
///
/// Counting brackets would not do. The name of a method contains the path of its file, which may contain any bracket.
fn split_heading(heading: &str) -> (&str, &str) {
    match ["(_1: ", "() -> ", "("].into_iter().find_map(|start| heading.find(start)) {
        Some(parenthesis) => (&heading[..parenthesis], &heading[parenthesis + 1..]),
        None => (heading, ""),
    }
}

fn body_kind(name: &str, parameters: &str) -> BodyKind {
    if parameters.strip_prefix("_1: ").is_some_and(is_coroutine_parameter) {
        BodyKind::Coroutine
    } else if name.ends_with('}') {
        BodyKind::Closure
    } else {
        BodyKind::Function
    }
}

/// Returns the start of the span in a first parameter such as `_1: &{closure@src/lib.rs:19:38: 19:41}`.
fn closure_start(parameters: &str, file: &str) -> Option<Position> {
    let (type_start, span) = parameters.split_once('@')?;
    // The type `{async fn body of f<T>()}` has no span of its own, so the `@` belongs to another type.
    if type_start.contains(" of ") {
        return None;
    }
    let mut numbers = span.strip_prefix(file)?.split(':').skip(1);
    let line = numbers.next()?.parse().ok()?;
    let column = numbers.next()?.parse().ok()?;
    Some(Position { line, column })
}
