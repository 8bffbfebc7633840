//! Vectors over Z2, with one element for each edge.

use std::ops::{BitXorAssign, Range};

use fixedbitset::FixedBitSet;

use super::EdgeId;

const WORD_BITS: usize = usize::BITS as usize;

/// A set of edges. The sum of two vectors is their symmetric difference.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// RENAME: EdgeVector
pub struct Vector {
    bits: FixedBitSet,
    /// The range from the first word that is not zero to the last. Most vectors of a large graph have only a few edges,
    /// which lie close together. With this range, the work on such a vector does not grow with the graph.
    used_words: Range<usize>,
}

impl Vector {
    /// Returns the sum of `edges`, so an edge that is given twice cancels out. Each id must be below `edge_count`.
    // RENAME: from_edges
    pub fn of(edge_count: usize, edges: impl IntoIterator<Item = EdgeId>) -> Self {
        let mut bits = FixedBitSet::with_capacity(edge_count);
        edges.into_iter().for_each(|edge| bits.toggle(edge.index()));
        let used_words = without_zero_ends(bits.as_slice(), 0..edge_count.div_ceil(WORD_BITS));
        Self { bits, used_words }
    }

    /// The edges, in ascending order.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> + '_ {
        self.bits.ones().map(EdgeId::new)
    }

    pub fn contains(&self, edge: EdgeId) -> bool {
        self.bits.contains(edge.index())
    }

    pub fn is_zero(&self) -> bool {
        self.used_words.is_empty()
    }

    /// Counts the edges that are in both vectors.
    pub fn shared_count(&self, other: &Self) -> usize {
        let start = self.used_words.start.max(other.used_words.start);
        let end = self.used_words.end.min(other.used_words.end);
        if start >= end {
            return 0;
        }
        let words = self.bits.as_slice()[start..end].iter().zip(&other.bits.as_slice()[start..end]);
        words.map(|(ours, theirs)| (ours & theirs).count_ones() as usize).sum()
    }

    /// Whether the two vectors share an odd number of edges. This is their inner product.
    pub fn is_odd_on(&self, other: &Self) -> bool {
        self.shared_count(other) % 2 == 1
    }
}

impl BitXorAssign<&Vector> for Vector {
    fn bitxor_assign(&mut self, other: &Vector) {
        if other.is_zero() {
            return;
        }
        self.bits.grow(other.bits.len());
        let mut used = other.used_words.clone();
        let words = self.bits.as_mut_slice()[used.clone()].iter_mut();
        for (ours, theirs) in words.zip(&other.bits.as_slice()[used.clone()]) {
            *ours ^= theirs;
        }
        if !self.is_zero() {
            used = used.start.min(self.used_words.start)..used.end.max(self.used_words.end);
        }
        self.used_words = without_zero_ends(self.bits.as_slice(), used);
    }
}

/// Trims the words that are zero from both ends of `range`. The zero vector always gets `0..0`, so that equal vectors
/// compare equal.
fn without_zero_ends(words: &[usize], range: Range<usize>) -> Range<usize> {
    let first = range.clone().find(|index| words[*index] != 0);
    let last = range.rev().find(|index| words[*index] != 0);
    match (first, last) {
        (Some(first), Some(last)) => first..last + 1,
        _ => 0..0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    fn vector<'a>(edges: impl IntoIterator<Item = &'a usize>) -> Vector {
        Vector::of(400, edges.into_iter().copied().map(EdgeId::new))
    }

    /// Few edges, at the ends of words, so that sums often cancel a word.
    fn edges() -> impl Strategy<Value = BTreeSet<usize>> {
        prop::collection::btree_set(prop::sample::select(&[0, 63, 64, 191, 192, 399][..]), 0..4)
    }

    proptest! {
        #[test]
        fn vectors_agree_with_sets(one in edges(), other in edges()) {
            let mut sum = vector(&one);
            prop_assert_eq!(sum.shared_count(&vector(&other)), one.intersection(&other).count());
            sum ^= &vector(&other);
            prop_assert_eq!(sum.is_zero(), one == other);
            prop_assert_eq!(sum, vector(one.symmetric_difference(&other)));
        }
    }
}
