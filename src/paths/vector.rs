//! Vectors over Z2, with one element for each edge.

use std::ops::BitXorAssign;

use fixedbitset::FixedBitSet;

use super::EdgeId;

/// A set of edges, added by symmetric difference.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Vector(FixedBitSet);

impl Vector {
    /// The sum of the edges, so repeats cancel. Each must be below `edge_count`.
    pub fn of(edge_count: usize, edges: impl IntoIterator<Item = EdgeId>) -> Self {
        let mut bits = FixedBitSet::with_capacity(edge_count);
        edges.into_iter().for_each(|edge| bits.toggle(edge.index()));
        Self(bits)
    }

    /// The edges, in ascending order.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> + '_ {
        self.0.ones().map(EdgeId::new)
    }

    pub fn contains(&self, edge: EdgeId) -> bool {
        self.0.contains(edge.index())
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_clear()
    }

    /// The inner product: whether the two share an odd number of edges.
    pub fn is_odd_on(&self, other: &Self) -> bool {
        self.0.intersection_count(&other.0) % 2 == 1
    }
}

impl BitXorAssign<&Vector> for Vector {
    fn bitxor_assign(&mut self, other: &Vector) {
        self.0.symmetric_difference_with(&other.0);
    }
}
