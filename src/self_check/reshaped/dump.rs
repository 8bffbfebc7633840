//! Reads a function's MIR as rustc dumps it just after instrumenting it, with the source of each statement.
//!
//! A "block" here is a coverage block, which has a counter and consists of one or more MIR basic blocks.

use crate::model::Extent;
use itertools::Itertools;
use petgraph::algo::dominators::{Dominators, simple_fast};
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{DfsPostOrder, Walker};
use regex::Regex;
use std::collections::HashMap;
use std::sync::LazyLock;

/// Each region's extent, with the number that rustc gives its block.
pub type Regions = Vec<(Extent, u32)>;

const ENTRY_BLOCK: u32 = 0;

static REGION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^ +coverage Code \{ bcb: bcb(\d+) \} => (.+):(\d+):(\d+): (\d+):(\d+)").unwrap()
});
static STATEMENT: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^ {8}(.*); +// scope \d+ at (?:(.+):(\d+):(\d+): (\d+):(\d+))?").unwrap());
static JUMP_TARGET: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\w+: )?bb(\d+)").unwrap());

pub struct MirDump {
    pub file: String,
    pub regions: Regions,
    /// The statements whose source is in the function's own file.
    pub statements: Vec<DumpedStatement>,
    dominators: Dominators<u32>,
    /// The blocks in reverse postorder, in which each block comes after the blocks that dominate it.
    order: Vec<u32>,
}

pub struct DumpedStatement {
    pub text: String,
    pub extent: Extent,
    pub block: u32,
}

/// A line of MIR that declares a region.
pub struct RegionLine<'a> {
    pub file: &'a str,
    pub extent: Extent,
    pub block: u32,
}

#[derive(Default)]
struct DumpedBasicBlock {
    /// The block that starts here, if one does.
    marker: Option<u32>,
    statements: Vec<(String, Extent)>,
    successors: Vec<usize>,
}

/// Both `REGION` and `STATEMENT` capture an extent in their groups 3 to 6.
fn captured_extent(captures: &regex::Captures) -> Extent {
    [3, 4, 5, 6].map(|group| captures[group].parse().unwrap()).into()
}

impl RegionLine<'_> {
    pub fn parse(line: &str) -> Option<RegionLine<'_>> {
        if !line.starts_with("    coverage ") {
            return None;
        }
        let captures = REGION.captures(line)?;
        let file = captures.get(2)?.as_str();
        Some(RegionLine { file, extent: captured_extent(&captures), block: captures[1].parse().unwrap() })
    }
}

/// Returns the file and the regions that these lines of MIR declare, or `None` if they declare no region.
pub fn parse_regions<'a>(lines: impl Iterator<Item = &'a str>) -> Option<(String, Regions)> {
    let lines = lines.filter_map(RegionLine::parse).collect_vec();
    let file = lines.first()?.file.to_owned();
    Some((file, lines.iter().map(|line| (line.extent, line.block)).collect()))
}

impl MirDump {
    /// Returns `None` if the function has no regions.
    pub fn parse(text: &str) -> Option<MirDump> {
        let (file, regions) = parse_regions(text.lines())?;
        let basic_blocks =
            text.split("\n    bb").skip(1).map(|text| DumpedBasicBlock::parse(text, &file)).collect_vec();

        // A basic block without a marker belongs to the same block as the basic block that leads to it.
        let mut graph = DiGraphMap::<u32, ()>::new();
        graph.add_node(ENTRY_BLOCK);
        let mut block_of = HashMap::from([(0, ENTRY_BLOCK)]);
        let mut pending = vec![0];
        while let Some(index) = pending.pop() {
            let block = block_of[&index];
            for &successor in &basic_blocks[index].successors {
                let marker = basic_blocks[successor].marker;
                if let Some(next_block) = marker {
                    graph.add_edge(block, next_block, ());
                }
                if block_of.insert(successor, marker.unwrap_or(block)).is_none() {
                    pending.push(successor);
                }
            }
        }

        let mut statements = Vec::new();
        for (index, basic_block) in basic_blocks.into_iter().enumerate() {
            let Some(&block) = block_of.get(&index) else { continue };
            for (text, extent) in basic_block.statements {
                statements.push(DumpedStatement { text, extent, block });
            }
        }
        let mut order = DfsPostOrder::new(&graph, ENTRY_BLOCK).iter(&graph).collect_vec();
        order.reverse();
        Some(MirDump { file, regions, statements, dominators: simple_fast(&graph, ENTRY_BLOCK), order })
    }

    /// Returns the block's index in reverse postorder.
    pub fn order_of(&self, block: u32) -> Option<usize> {
        self.order.iter().position(|other| *other == block)
    }

    /// Returns those of the blocks that none of the others dominates, in order. The blocks of code that is compiled
    /// twice give two.
    pub fn entry_blocks(&self, blocks: &[u32]) -> Vec<u32> {
        let is_dominated = |block: u32| {
            let dominators = self.dominators.strict_dominators(block);
            dominators.is_some_and(|mut dominators| dominators.any(|other| blocks.contains(&other)))
        };
        self.order.iter().copied().filter(|block| blocks.contains(block) && !is_dominated(*block)).collect()
    }
}

impl DumpedBasicBlock {
    fn parse(text: &str, file: &str) -> DumpedBasicBlock {
        let mut block = DumpedBasicBlock::default();
        for captures in text.lines().filter_map(|line| STATEMENT.captures(line)) {
            let statement = &captures[1];
            let is_in_file = captures.get(2).is_some_and(|source_file| source_file.as_str() == file);
            if let Some(marker) = statement.strip_prefix("Coverage::VirtualCounter(bcb") {
                block.marker = marker.trim_end_matches(')').parse().ok();
            } else if is_in_file && statement != "unreachable" {
                block.statements.push((statement.to_owned(), captured_extent(&captures)));
            }
            // The last statement is the terminator, so its successors are those that remain.
            block.successors = successors_of(statement);
        }
        block
    }
}

/// Returns the basic blocks that a terminator can go to in normal execution.
fn successors_of(terminator: &str) -> Vec<usize> {
    let Some((_, targets)) = terminator.rsplit_once(" -> ") else { return Vec::new() };
    let mut successors = Vec::new();
    for target in JUMP_TARGET.captures_iter(targets) {
        let is_normal = match target.get(1) {
            Some(label) => !["unwind: ", "imaginary: ", "drop: "].contains(&label.as_str()),
            // A call that never returns has one target without a label, which is where it unwinds to.
            None => terminator.starts_with("goto"),
        };
        if is_normal {
            successors.push(target[2].parse().unwrap());
        }
    }
    successors
}
