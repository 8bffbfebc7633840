//! The span of some vectors, kept in echelon form.

use fixedbitset::FixedBitSet;

use super::{EdgeId, Vector};

/// A subspace that grows one vector at a time.
#[derive(Clone, Debug)]
pub struct Span {
    edge_count: usize,
    /// How many vectors were inserted, including those that did not raise the rank.
    insertions: usize,
    rows: Vec<EchelonRow>,
}

/// An inserted vector, reduced so that it has none of the pivots of earlier rows.
#[derive(Clone, Debug)]
struct EchelonRow {
    /// The lowest edge of `vector`. No later row has this edge.
    pivot: EdgeId,
    vector: Vector,
    /// The number of the insertion that added this row.
    insertion: usize,
    /// The rows that were added to the inserted vector to reduce it.
    earlier_rows: FixedBitSet,
}

impl Span {
    pub fn new(edge_count: usize) -> Self {
        Self { edge_count, insertions: 0, rows: Vec::new() }
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Adds `vector`, and returns whether that raised the rank.
    pub fn insert(&mut self, vector: &Vector) -> bool {
        let insertion = self.insertions;
        self.insertions += 1;
        let (vector, earlier_rows) = self.reduce(vector);
        let Some(pivot) = vector.edges().next() else { return false };
        self.rows.push(EchelonRow { pivot, vector, insertion, earlier_rows });
        true
    }

    pub fn contains(&self, vector: &Vector) -> bool {
        self.reduce(vector).0.is_zero()
    }

    /// Returns the numbers of the inserted vectors whose sum is `vector`, in ascending order, or `None` if `vector` is
    /// not in the span. The calls of [`Self::insert`] are numbered from 0, and only those that raised the rank are used.
    pub fn express(&self, vector: &Vector) -> Option<Vec<usize>> {
        let (rest, mut rows) = self.reduce(vector);
        rest.is_zero().then(|| {
            for (index, row) in self.rows.iter().enumerate().rev() {
                if rows.contains(index) {
                    rows.symmetric_difference_with(&row.earlier_rows);
                }
            }
            rows.ones().map(|index| self.rows[index].insertion).collect()
        })
    }

    /// Returns, for each edge, the rows that contain it, as a vector with one element for each row.
    pub(super) fn columns(&self) -> impl Iterator<Item = Vector> + '_ {
        (0..self.edge_count).map(EdgeId::new).map(|edge| {
            let rows_with_edge = (0..self.rank()).filter(|&index| self.rows[index].vector.contains(edge));
            Vector::of(self.rank(), rows_with_edge.map(EdgeId::new))
        })
    }

    /// Adds rows to `vector` until it has no pivot left. Returns the result, and the rows that were added.
    fn reduce(&self, vector: &Vector) -> (Vector, FixedBitSet) {
        let mut rest = vector.clone();
        let mut used = FixedBitSet::with_capacity(self.rank());
        for (index, row) in self.rows.iter().enumerate() {
            if rest.contains(row.pivot) {
                rest ^= &row.vector;
                used.insert(index);
                if rest.is_zero() {
                    break;
                }
            }
        }
        (rest, used)
    }
}
