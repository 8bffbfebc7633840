//! The homes in a body that probes count. A region's home is its probe's block, except for the region of a `?`.

use super::{GuardCopies, RegionHomes};
use crate::compiler::{BlockId, Region};
use crate::model::DecisionKind;
use crate::source::reduce::topology::Topology;
use crate::source::syntax::Item;
use rustc_hash::{FxHashMap, FxHashSet};

impl RegionHomes {
    /// The error side of a `?` has no room for a probe, so the probe after the `?` has the question mark as a region.
    /// That region is moved to the error side, where rustc would have it.
    pub fn from_probes(item: &Item, regions: &[Region], topology: &Topology) -> RegionHomes {
        let questions =
            item.constructs.decisions.iter().filter(|decision| decision.kind == DecisionKind::Question);
        let question_marks: FxHashMap<_, _> =
            questions.map(|question| (question.whole.start, question.whole)).collect();
        let probes: FxHashSet<_> = regions.iter().filter_map(|region| region.block).collect();
        let mut homes =
            RegionHomes { regions: Vec::new(), copies: GuardCopies::default(), end: item.body.end };
        for &Region { extent, block } in regions {
            let Some(probe) = block else { continue };
            match question_marks.get(&extent.start) {
                None => homes.regions.push((extent, probe)),
                Some(question_mark) if *question_mark == extent => {
                    // A `?` in a guard is compiled once for each alternative of the pattern.
                    let predecessors = topology.predecessors(probe).iter();
                    let mut copies =
                        predecessors.filter_map(|before| question_sides(probe, *before, &probes, topology));
                    let Some([success_side, error_side]) = copies.next() else { continue };
                    homes.regions.push((extent, error_side));
                    for [success_copy, error_copy] in copies {
                        homes.copies.insert(success_copy, success_side);
                        homes.copies.insert(error_copy, error_side);
                    }
                }
                Some(_) => {}
            }
        }
        homes
    }
}

/// Climbs from the probe after a `?` to its test, and returns the blocks at which the `?` continues and returns early.
/// Returns `None` for a `?` that cannot fail, which has no test.
fn question_sides(
    probe: BlockId,
    before: BlockId,
    probes: &FxHashSet<BlockId>,
    topology: &Topology,
) -> Option<[BlockId; 2]> {
    let (mut onward, mut before) = (probe, before);
    while !probes.contains(&before) {
        match (topology.successors(before), topology.predecessors(before)) {
            (&[one, other], _) => return Some([onward, if one == onward { other } else { one }]),
            ([_], &[earlier]) => (onward, before) = (before, earlier),
            _ => break,
        }
    }
    None
}
