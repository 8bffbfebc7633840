//! Reduces the compiler's graph of a function to the author's decisions.
//!
//! 1. `anchors` picks the blocks where something that the author wrote begins.
//! 2. `contraction` folds away all other blocks: the steps of a pattern, a macro's inner branches, `.await`.
//!    `dispatch` then leaves one way to each arm of a match.
//! 3. `outcomes` says in words what each remaining branch means.
//! 4. `numbering` joins straight runs of code and puts everything in a fixed order.
//! 5. `legs` gives the edges of the result between any two counted blocks.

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

use crate::source::syntax::Item;
use crate::compiler::Body;
use crate::model::Flow;
use crate::model::Reason;
use topology::Topology;

/// `panics` says whether a function that never returns does so by panicking.
pub fn reduce(item: &Item, body: &Body, panics: &dyn Fn(&str) -> bool) -> Result<(Flow, Legs), Reason> {
    let (regions, topology) = (&body.regions, Topology::of(body.blocks.as_ref()?));
    let homes = match body.table {
        Some(_) => homes::RegionHomes::of_probes(item, regions, &topology),
        None => homes::RegionHomes::of(item, regions, &topology)?,
    };
    let anchors = anchors::Anchors::of(item, &homes, &topology, panics)?;
    let mut contraction = contraction::Contraction::of(&topology, &anchors, &homes, panics);
    dispatch::straighten_matches(&mut contraction, &anchors, &topology);
    contraction.erase_foreign_loops(&anchors);
    // Code inside a pattern or a macro call belongs to the anchor before it.
    let mut code = vec![Vec::new(); contraction.outgoing.len()];
    for (region, block) in &homes.regions {
        let anchor = topology.dominators(*block).find(|block| anchors.blocks.contains(block));
        code[contraction.vertex_of(anchor.unwrap_or(*block))].push(*region);
    }
    let outcomes = outcomes::name(item, &code, &anchors, &contraction, &topology);
    let (mut flow, edge_ids) = numbering::number(&contraction, &code, outcomes);
    outcomes::check_explained(item, &flow)?;
    let legs = Legs::of(regions, &topology, &mut flow, &|from, to| {
        contraction.walk(from, to).into_iter().filter_map(|edge| edge_ids[edge]).collect()
    })?;
    Ok((flow, legs))
}
