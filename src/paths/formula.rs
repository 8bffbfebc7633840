//! The count formula of the paper's section 7, for the whole graph and for each part.

use std::fmt;

use super::{PartId, PartKind, Plan};

/// `own + Σ(block - 1) + Σ branch + Σ loop + remainder`, which must come to the part's complexity.
#[derive(Clone, Debug, PartialEq, Eq)]
// RENAME: CountFormula
pub struct Formula {
    /// The number of base paths through the part that its children do not account for. It is 1 for blocks in series
    /// (their backbone), 0 for parallel branches, and more if the part is not series-parallel.
    pub own: usize,
    /// The complexities of its blocks, which share a backbone.
    pub blocks: Vec<usize>,
    pub branches: Vec<usize>,
    /// For the whole graph, the complexities of all loop graphs.
    pub loops: Vec<usize>,
    pub remainder: usize,
}

impl Formula {
    pub fn total(&self) -> usize {
        let blocks = self.blocks.iter().map(|block| block - 1);
        self.own + blocks.chain(self.whole_terms()).sum::<usize>()
    }

    /// Returns the terms that count in full, unlike those of blocks.
    fn whole_terms(&self) -> impl Iterator<Item = usize> + '_ {
        self.branches.iter().chain(&self.loops).copied().chain(nonzero(self.remainder))
    }
}

impl fmt::Display for Formula {
    /// Writes the formula as in `1 + (2 - 1) + (3 - 1) + 2 = 6`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = nonzero(self.own).into_iter().map(|own| own.to_string());
        let blocks = self.blocks.iter().map(|block| format!("({block} - 1)"));
        let terms = own.chain(blocks).chain(self.whole_terms().map(|term| term.to_string()));
        let sum = terms.reduce(|sum, term| sum + " + " + &term).unwrap_or("0".into());
        write!(f, "{sum} = {}", self.total())
    }
}

fn nonzero(term: usize) -> Option<usize> {
    (term > 0).then_some(term)
}

impl Plan {
    /// Returns the formula of a part, from its children and from the base routes that the part itself contributes.
    pub fn formula(&self, id: PartId) -> Formula {
        if id == PartId::WHOLE {
            let loops = self.complexities(self.part_ids(), PartKind::Loop);
            let remainder = self.complexities(self.part_ids(), PartKind::Remainder).iter().sum();
            return Formula { loops, remainder, ..self.formula(PartId::LOOPLESS) };
        }
        let blocks = self.complexities(self.children(id), PartKind::Block);
        let branches = self.complexities(self.children(id), PartKind::Branch);
        let routes = self.route_counts[id.index()];
        let own = routes + usize::from(self.part(id).is_block_or_branch()) - branches.len();
        Formula { own, blocks, branches, loops: Vec::new(), remainder: 0 }
    }

    fn complexities(&self, ids: impl Iterator<Item = PartId>, kind: PartKind) -> Vec<usize> {
        ids.map(|id| self.part(id)).filter(|part| part.kind == kind).map(|part| part.complexity).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::paths::{FlowGraph, NodeId};

    #[test]
    fn a_formula_stays_true_when_routes_of_other_parts_replace_those_of_the_base() {
        let arcs = [(0, 1), (0, 1), (1, 2), (1, 2), (1, 2)];
        let arcs = arcs.map(|(from, to)| (NodeId::new(from), NodeId::new(to))).to_vec();
        let mut plan = Plan::of(&FlowGraph::trusted(3, NodeId::new(0), NodeId::new(2), arcs));
        for route in &mut plan.base {
            route.part = PartId::LOOPLESS;
        }
        for id in plan.part_ids() {
            assert_eq!(plan.formula(id).total(), plan.part(id).complexity);
        }
    }
}
