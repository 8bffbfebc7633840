//! Works out where the regions would be if they came from a marker at the start of each expression.

use super::dump::{DumpedStatement, MirDump, Regions};
use super::markers::{MarkedSource, MarkerKind};
use crate::model::Extent;
use itertools::Itertools;
use std::cmp::Reverse;

/// Whether a `{ ... }` that is not empty gets a marker of its own. Compilers have done both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BlockMarking {
    Marked,
    Unmarked,
}

impl MarkedSource {
    /// Returns the function's new regions. There are none for a function that a macro generated, or for the outer
    /// half of an `async fn`.
    pub fn regions(&self, dump: &MirDump, marking: BlockMarking) -> Option<Regions> {
        let &(first_extent, first_block) = dump.regions.first()?;
        let &(last_extent, _) = dump.regions.last()?;
        let body = self.bodies.iter().find(|body| body.extent.encloses(last_extent))?;

        let mut regions = Vec::new();
        for &(extent, kind) in &body.markers {
            regions.extend(self.regions_of_marker(extent, kind, dump, marking));
        }
        // The return, and the `else` that an `if` lacks, have empty extents.
        for DumpedStatement { text, extent, block } in &dump.statements {
            if extent.start == extent.end && (text == "return" || text.ends_with(" = const ()")) {
                regions.push((*extent, *block));
            }
        }
        regions.retain(|(extent, _)| body.extent.encloses(*extent) && *extent != body.extent);
        regions.retain(|(extent, _)| !body.nested_bodies.iter().any(|nested| nested.overlaps(*extent)));
        // The region of the signature, or of the opening brace, stays as it was.
        if first_extent.end <= body.extent.start || self.text.slice(first_extent) == "{" {
            regions.push((first_extent, first_block));
        }

        let regions = self.resolve_overlaps(regions, dump);
        if regions.is_empty() { None } else { Some(regions) }
    }

    fn regions_of_marker(
        &self,
        at: Extent,
        kind: MarkerKind,
        dump: &MirDump,
        marking: BlockMarking,
    ) -> Regions {
        let (extent, block) = match kind {
            MarkerKind::FilledBlock if marking == BlockMarking::Unmarked => return Vec::new(),
            MarkerKind::Expression | MarkerKind::FilledBlock => (at, self.starting_blocks(at, dump).pop()),
            MarkerKind::Macro { name } => (name, self.starting_blocks(at, dump).first().copied()),
            MarkerKind::AssignedPlace { assignment } => {
                (at, last_block_with(dump, assignment, |text| text.contains(" = ")))
            }
            MarkerKind::ForLoopIterator => (at, last_block_with(dump, at, |_| true)),
            MarkerKind::Question => {
                (at.last_character(), last_block_with(dump, at, |text| text.contains("from_residual(")))
            }
            MarkerKind::Unchanged => {
                return dump.regions.iter().copied().filter(|(old, _)| at.encloses(*old)).collect();
            }
        };
        match block {
            Some(block) => vec![(extent, block)],
            None => Vec::new(),
        }
    }

    /// Returns the block in which each compiled copy of this code starts, going by its statements.
    fn starting_blocks(&self, code: Extent, dump: &MirDump) -> Vec<u32> {
        let statements =
            dump.statements.iter().filter(|statement| shows_position(statement, code)).collect_vec();
        let mut evidence =
            statements.iter().map(|statement| (statement.extent, statement.block)).collect_vec();
        // A macro's statements have the extent of its definition, so we use the old region of the macro's name.
        evidence.extend(dump.regions.iter().filter(|(old, _)| self.text.slice(*old).ends_with('!')));

        let own_blocks = entry_blocks_inside(code, &evidence, dump);
        if !own_blocks.is_empty() {
            return own_blocks;
        }
        // A constant or a place has no statement. It is in the block of the next operand, or else in that of the
        // innermost statement that uses it.
        let enclosing = statements.iter().filter(|statement| {
            statement.extent.encloses(code) && !statement.text.starts_with("StorageLive(")
        });
        let users =
            enclosing.max_set_by_key(|statement| (statement.extent.start, Reverse(statement.extent.end)));
        let Some(user) = users.first() else { return Vec::new() };
        let later_blocks =
            entry_blocks_inside(Extent { start: code.end, end: user.extent.end }, &evidence, dump);
        if !later_blocks.is_empty() {
            return later_blocks;
        }
        dump.entry_blocks(&users.iter().map(|user| user.block).collect_vec())
    }

    /// Drops each region that overlaps a later one of another block, and joins the regions of one block that touch.
    fn resolve_overlaps(&self, mut regions: Regions, dump: &MirDump) -> Regions {
        regions.sort_by_key(|(extent, block)| {
            (extent.start, Reverse(extent.end), Reverse(dump.order_of(*block)))
        });
        regions.dedup_by_key(|(extent, _)| *extent);

        let mut resolved: Regions = Vec::new();
        for (index, &(mut extent, block)) in regions.iter().enumerate() {
            let mut later_regions = regions[index + 1..].iter();
            if later_regions.any(|(later, later_block)| later.start < extent.end && *later_block != block) {
                continue;
            }
            // An empty region is kept only after a closing brace, and then covers that brace.
            if extent.start == extent.end {
                extent = extent.last_character();
                if self.text.slice(extent) != "}" {
                    continue;
                }
            }
            match resolved.last_mut() {
                Some((previous, previous_block))
                    if *previous_block == block && extent.start <= previous.end =>
                {
                    *previous = previous.join(extent);
                }
                _ => resolved.push((extent, block)),
            }
        }
        resolved
    }
}

/// Returns the last block that has a statement with exactly this extent whose text passes the test.
fn last_block_with(dump: &MirDump, extent: Extent, is_wanted: impl Fn(&str) -> bool) -> Option<u32> {
    let statements =
        dump.statements.iter().filter(|statement| statement.extent == extent && is_wanted(&statement.text));
    statements.map(|statement| statement.block).max_by_key(|block| dump.order_of(*block))
}

/// Whether the statement runs where its extent says, and so can show in which block `code` starts.
fn shows_position(statement: &DumpedStatement, code: Extent) -> bool {
    // These statements have the extent of the last character of some scope, and may run anywhere after it.
    const CLEANUP_STARTS: [&str; 6] =
        ["StorageDead(", "drop(", "FakeRead(ForMatchGuard", "FakeRead(ForGuard", "false", "goto"];
    let DumpedStatement { text, extent, .. } = statement;
    let is_jump_of_code = text.starts_with("goto") && *extent == code;
    let is_cleanup = CLEANUP_STARTS.iter().any(|start| text.starts_with(start));
    extent.start < extent.end && (is_jump_of_code || !is_cleanup)
}

fn entry_blocks_inside(code: Extent, evidence: &Regions, dump: &MirDump) -> Vec<u32> {
    let blocks = evidence.iter().filter(|(extent, _)| code.encloses(*extent)).map(|(_, block)| *block);
    dump.entry_blocks(&blocks.collect_vec())
}
