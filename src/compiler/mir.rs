//! Reads the text that `--emit=mir` writes. Only `code` knows more of its syntax.

mod copies;
pub(super) mod probes;

use super::blocks::{self, BasicBlock, Block, BlockId, Terminator};
use crate::model::{Extent, Position};
use anyhow::{Context, Result};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The functions of one crate.
#[derive(Default)]
pub struct Mir {
    pub bodies: Vec<Body>,
    /// Functions that have no counters, by the name that MIR gives them.
    pub uncounted: Vec<String>,
    /// Those that hold probes, which mute any counters.
    pub probed: Vec<ProbedBody>,
    /// The tables of the probes that a macro has turned into text.
    pub quoted_tables: Vec<usize>,
}

pub struct ProbedBody {
    /// With the graph of its probes, and the regions of rustc's counters if it has any.
    pub body: Body,
    /// Of its probes, the entry first.
    pub numbers: Vec<u32>,
    pub blocks: FxHashMap<u32, BlockId>,
}

#[derive(Clone)]
pub struct Body {
    /// As MIR prints it: a path, with leading modules left out where the rest is unique.
    pub name: String,
    /// Of the name in the text.
    pub offset: usize,
    pub kind: BodyKind,
    /// As rustc was given it, or as `--remap-path-prefix` changed it.
    pub file: String,
    /// Where a closure or `async` block starts, if that is in the same file.
    pub origin: Option<Position>,
    /// In source order.
    pub regions: Vec<Region>,
    /// The entry is the first. The text of an error says why there is no graph.
    pub blocks: Result<Vec<Block>, String>,
    /// MIR's own number for each block.
    pub markers: Vec<u32>,
    /// Where the regions are those of probes: the id of their table, and each region's counter in it.
    pub table: Option<(u64, Vec<u32>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BodyKind {
    Function,
    Closure,
    /// The body of an `async` function, block or closure.
    Coroutine,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub extent: Extent,
    /// None if the compiler removed the code as unreachable.
    pub block: Option<BlockId>,
}

impl Mir {
    pub fn parse(text: &str) -> Mir {
        let mut mir = Mir::default();
        let mut lines = text.lines();
        let mut previous = "";
        let has_probes = text.contains(probes::TABLE);
        if has_probes {
            mir.quoted_tables = text.lines().flat_map(probes::quoted_tables).collect();
        }
        while let Some(line) = lines.next() {
            // A `const fn` is printed a second time, as the compile-time evaluator sees it.
            if let Some(signature) = line.strip_prefix("fn ").filter(|_| previous != "// MIR FOR CTFE") {
                let offset = signature.as_ptr().addr() - text.as_ptr().addr();
                let is_probed = has_probes
                    && lines.clone().take_while(|line| *line != "}").any(|line| probes::read(line).is_some());
                mir.add(signature, offset, is_probed, lines.by_ref().take_while(|line| *line != "}"));
            }
            previous = line;
        }
        mir
    }

    fn add<'a>(
        &mut self,
        signature: &str,
        offset: usize,
        is_probed: bool,
        lines: impl Iterator<Item = &'a str>,
    ) {
        let (name, parameters) = split_signature(signature);
        let kind = if parameters.starts_with("_1: Pin<&mut {")
            || parameters.starts_with("_1: std::pin::Pin<&mut {")
        {
            BodyKind::Coroutine
        } else if name.ends_with('}') {
            BodyKind::Closure
        } else {
            BodyKind::Function
        };

        let mut reader = BodyReader { is_probed, ..BodyReader::default() };
        let mut problem = None;
        for line in lines {
            if let Err(error) = reader.read_line(line) {
                problem.get_or_insert(error);
            }
        }
        let Some(file) = reader.file.or(is_probed.then_some("")) else {
            return self.uncounted.push(name.to_owned());
        };

        let graph = match problem {
            Some(problem) => Err(problem),
            None if is_probed => probes::connect(&mut reader.blocks, kind == BodyKind::Coroutine),
            None => blocks::connect(&reader.blocks, kind == BodyKind::Coroutine),
        };
        let probes = is_probed.then(|| probes::of(&reader.blocks, graph.as_ref().ok()));
        let id_of = |marker| graph.as_ref().ok()?.ids.get(&marker).copied().filter(|_| !is_probed);
        let mut regions: Vec<_> =
            reader.regions.iter().map(|&(extent, marker)| Region { extent, block: id_of(marker) }).collect();
        regions.sort_by_key(|region| region.extent);
        let ids = graph.iter().flat_map(|graph| &graph.ids);
        let markers = match &graph {
            Ok(graph) if is_probed => probes::markers(graph),
            _ => ids.sorted_by_key(|(_, id)| **id).map(|(marker, _)| *marker).collect(),
        };
        let blocks =
            graph.map(|graph| graph.blocks).map_err(|error| format!("its MIR could not be read: {error}"));
        let origin = read_origin(parameters, file).filter(|_| kind != BodyKind::Function);
        let body = Body {
            name: name.to_owned(),
            offset,
            markers,
            kind,
            file: file.to_owned(),
            origin,
            regions,
            blocks,
            table: None,
        };
        match probes {
            Some((numbers, blocks)) => self.probed.push(ProbedBody { body, numbers, blocks }),
            None => self.bodies.push(body),
        }
    }
}

/// The name of the function that a MIR name stands for, or of the one that holds the closure.
pub fn own_name(path: &str) -> &str {
    path.rsplit("::").find(|segment| !segment.starts_with('{')).unwrap_or(path).trim_start_matches("r#")
}

/// Reads `_1: &{closure@src/lib.rs:19:38: 19:41}`.
fn read_origin(parameters: &str, file: &str) -> Option<Position> {
    let (own_type, place) = parameters.split_once('@')?;
    let mut numbers = place.strip_prefix(file).filter(|_| !own_type.contains(" of "))?.split(':').skip(1);
    Some(Position { line: numbers.next()?.parse().ok()?, column: numbers.next()?.parse().ok()? })
}

/// A name may hold a file's path, and so any bracket.
fn split_signature(signature: &str) -> (&str, &str) {
    let opening =
        signature.find("(_1: ").or_else(|| signature.find("() -> ")).or_else(|| signature.find('('));
    opening.map_or((signature, ""), |at| (&signature[..at], &signature[at + 1..]))
}

#[derive(Default)]
struct BodyReader<'a> {
    is_probed: bool,
    file: Option<&'a str>,
    regions: Vec<(Extent, u32)>,
    blocks: Vec<BasicBlock>,
    /// Inside a basic block, its latest line: the terminator, once the block closes.
    latest: Option<&'a str>,
}

impl<'a> BodyReader<'a> {
    fn read_line(&mut self, line: &'a str) -> Result<()> {
        let text = line.trim_start();
        match (self.latest, self.blocks.last_mut()) {
            (Some(terminator), Some(block)) if line == "    }" => {
                self.latest = None;
                block.calls = terminator.contains(" = ") && terminator.contains(" -> [return: ");
                block.probe = self.is_probed.then(|| probes::read(terminator)).flatten();
                block.terminator =
                    read_terminator(terminator).with_context(|| format!("odd line `{terminator}`"))?;
            }
            (Some(_), Some(block)) => {
                self.latest = Some(text);
                if let Some(marker) = text.strip_prefix("Coverage::VirtualCounter(bcb") {
                    block.markers.push(marker.trim_end_matches(");").parse()?);
                } else if text.starts_with("discriminant(") {
                    block.new_state =
                        text.rsplit(" = ").next().and_then(|state| state.trim_end_matches(';').parse().ok());
                }
            }
            _ if text.starts_with("coverage Code") => {
                let (file, extent, marker) =
                    read_region(text).with_context(|| format!("odd line `{text}`"))?;
                anyhow::ensure!(*self.file.get_or_insert(file) == file, "its regions lie in several files");
                self.regions.push((extent, marker));
            }
            // Most bodies in a file are of no interest, and regions come before blocks.
            _ if (self.is_probed || self.file.is_some()) && line.starts_with("    bb") => {
                anyhow::ensure!(
                    leading_number(&text[2..]) == Some(self.blocks.len()),
                    "blocks are out of order"
                );
                self.blocks
                    .push(BasicBlock { is_cleanup: text.contains("(cleanup)"), ..BasicBlock::default() });
                self.latest = Some("");
            }
            _ => {}
        }
        Ok(())
    }
}

/// Reads `coverage Code { bcb: bcb3 } => src/lib.rs:10:1: 10:2 (#0);`.
fn read_region(text: &str) -> Option<(&str, Extent, u32)> {
    let (marker, place) = text.strip_prefix("coverage Code { bcb: bcb")?.split_once(" } => ")?;
    let (start, end) =
        place.rsplit_once(" (#").map_or(place.trim_end_matches(';'), |(place, _)| place).rsplit_once(": ")?;
    let (end_line, end_column) = end.split_once(':')?;
    let (rest, column) = start.rsplit_once(':')?;
    let (file, line) = rest.rsplit_once(':')?;
    let numbers =
        [line.parse().ok()?, column.parse().ok()?, end_line.parse().ok()?, end_column.parse().ok()?];
    Some((file, numbers.into(), marker.parse().ok()?))
}

fn read_terminator(text: &str) -> Option<Terminator> {
    let text = text.strip_suffix(';')?;
    if text == "return" || text.starts_with("tailcall ") {
        return Some(Terminator::Return);
    }
    let Some((operation, targets)) = text.rsplit_once(" -> ") else {
        return Some(Terminator::Jump(Vec::new()));
    };
    let targets = targets.trim_matches(['[', ']']).split(", ").filter(|target| !target.starts_with("unwind"));
    let targets = targets.map(|target| {
        let (label, block) = target.split_once(": ").unwrap_or(("", target));
        Some((label.parse().ok(), block.strip_prefix("bb")?.parse().ok()?))
    });
    let targets: Vec<_> = targets.collect::<Option<_>>()?;
    // A call that returns always has a labelled target. A bare one is where it unwinds to.
    let diverges = operation != "goto" && (targets.is_empty() || !text.ends_with(']'));
    match operation.split_once(" = ") {
        Some((_, call)) if diverges && !operation.starts_with("asm!") => {
            Some(Terminator::Diverge(callee(call)))
        }
        None if targets.is_empty() && operation.starts_with("asm!") => {
            Some(Terminator::Diverge("asm".into()))
        }
        _ => Some(Terminator::Jump(targets)),
    }
}

/// The called function as MIR prints it, with its generic arguments.
fn callee(call: &str) -> String {
    let (mut depth, mut previous) = (0_u32, ' ');
    for (index, character) in call.char_indices() {
        match character {
            '<' => depth += 1,
            '>' if previous != '-' => depth = depth.saturating_sub(1),
            '(' if depth == 0 => return call[..index].to_owned(),
            _ => {}
        }
        previous = character;
    }
    call.to_owned()
}

fn leading_number(text: &str) -> Option<usize> {
    text.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}
