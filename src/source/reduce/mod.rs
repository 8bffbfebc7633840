//! Reduces the compiler's graph of a function to the author's decisions.
//!
//! 1. `homes` finds the block that each region of the source belongs to. `guards` helps it with match guards.
//! 2. `anchors` picks the blocks where something that the author wrote begins.
//! 3. `contraction` folds away all other blocks: the steps of a pattern, a macro's inner branches, `.await`.
//!    `dispatch` then leaves one way to each arm of a match.
//! 4. `outcomes` says in words what each remaining branch means.
//! 5. `numbering` joins straight runs of code and puts everything in a fixed order.
//! 6. `legs` gives the edges of the result between any two counted blocks.

mod anchors;
mod contraction;
mod dispatch;
mod guards;
mod homes;
mod legs;
mod numbering;
mod outcomes;
mod topology;

pub use legs::{Goal, Leg, Legs, MarkId, Onward};

use crate::compiler::Body;
use crate::model::{Flow, UnmeasuredReason};
use crate::source::syntax::Item;
use anchors::Anchors;
use contraction::Contraction;
use homes::RegionHomes;
use topology::Topology;

/// Returns the graph of one compiled body, and the legs by which its counts are turned into paths of that graph.
///
/// `panics` says whether a function that never returns does so by panicking.
pub fn reduce(
    item: &Item,
    body: &Body,
    panics: &dyn Fn(&str) -> bool,
) -> Result<(Flow, Legs), UnmeasuredReason> {
    let blocks =
        body.blocks.as_ref().map_err(|problem| UnmeasuredReason::UnusableMir(problem.to_string()))?;
    let topology = Topology::new(blocks);
    let homes = match body.table {
        Some(_) => RegionHomes::from_probes(item, &body.regions, &topology),
        None => RegionHomes::from_counters(item, &body.regions, &topology)?,
    };
    let anchors = Anchors::find(item, &homes, &topology, panics)?;
    let mut contraction = Contraction::new(&topology, &anchors, &homes, panics);
    dispatch::straighten_matches(&mut contraction, &anchors, &topology);
    contraction.erase_macro_loops(&anchors);

    // Code inside a pattern or a macro call belongs to the anchor before it.
    let mut code = vec![Vec::new(); contraction.outgoing.len()];
    for (region, block) in &homes.regions {
        let anchor = topology.dominators(*block).find(|block| anchors.blocks.contains(block));
        code[contraction.vertex_of(anchor.unwrap_or(*block))].push(*region);
    }
    let meanings = outcomes::name_links(item, &code, &anchors, &contraction, &topology);
    let (mut flow, edge_ids) = numbering::build_flow(&contraction, &code, meanings);
    outcomes::check_explained(item, &flow)?;
    let legs = Legs::find(&body.regions, &topology, &mut flow, &|from, to| {
        contraction.walk(from, to).into_iter().filter_map(|link| edge_ids[link]).collect()
    })?;
    Ok((flow, legs))
}
