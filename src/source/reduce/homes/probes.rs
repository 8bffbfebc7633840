//! A probe is where its region says, except that the error side of a `?` has no room for one.

use super::{GuardCopies, RegionHomes};
use crate::compiler::{BlockId, Region};
use crate::model::DecisionKind;
use crate::source::reduce::topology::Topology;
use crate::source::syntax::Item;
use rustc_hash::{FxHashMap, FxHashSet};

impl RegionHomes {
    /// The probe after a `?` has the mark as a region. It moves to the error side, where rustc would have it.
    pub fn of_probes(item: &Item, regions: &[Region], topology: &Topology) -> RegionHomes {
        let questions = item.constructs.decisions.iter().filter(|own| own.kind == DecisionKind::Question);
        let marks: FxHashMap<_, _> =
            questions.map(|question| (question.whole.start, question.whole)).collect();
        let probes: FxHashSet<_> = regions.iter().filter_map(|region| region.block).collect();
        let mut homes = RegionHomes { regions: Vec::new(), copies: GuardCopies::default(), end: item.body.end };
        for (region, probe) in regions.iter().filter_map(|region| Some((region.extent, region.block?))) {
            match marks.get(&region.start) {
                None => homes.regions.push((region, probe)),
                Some(mark) if *mark == region => {
                    let copies = topology.predecessors(probe).iter();
                    let mut copies = copies.filter_map(|before| sides(probe, *before, &probes, topology));
                    let Some(first @ [_, error]) = copies.next() else { continue };
                    homes.regions.push((region, error));
                    homes.copies.extend(copies.flat_map(|copy| copy.into_iter().zip(first)));
                }
                Some(_) => {}
            }
        }
        homes
    }
}

/// The blocks at which a `?` goes on and returns early, found by climbing from its probe. One that cannot fail has
/// no test.
fn sides(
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
