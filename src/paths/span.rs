//! The span of some vectors, kept in echelon form.

use fixedbitset::FixedBitSet;

use super::{EdgeId, Vector};

/// A subspace that grows one vector at a time.
#[derive(Clone, Debug)]
pub struct Span {
    edge_count: usize,
    insertions: usize,
    rows: Vec<Row>,
}

/// An inserted vector, less the earlier rows that clear their pivots from it.
#[derive(Clone, Debug)]
struct Row {
    pivot: EdgeId,
    vector: Vector,
    insertion: usize,
    earlier_rows: FixedBitSet,
}

impl Span {
    pub fn new(edge_count: usize) -> Self {
        Self { edge_count, insertions: 0, rows: Vec::new() }
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    /// Adds the vector, and says whether that raised the rank.
    pub fn insert(&mut self, vector: &Vector) -> bool {
        let insertion = self.insertions;
        self.insertions += 1;
        let (vector, earlier_rows) = self.reduce(vector);
        let Some(pivot) = vector.edges().next() else { return false };
        self.rows.push(Row { pivot, vector, insertion, earlier_rows });
        true
    }

    pub fn contains(&self, vector: &Vector) -> bool {
        self.reduce(vector).0.is_zero()
    }

    /// The inserted vectors that sum to a member, in ascending order. Every call of [`Self::insert`] has an
    /// index, from 0, but only those that raised the rank are used.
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

    /// For each edge, the rows that hold it, as a vector with one element for each row.
    pub(super) fn columns(&self) -> impl Iterator<Item = Vector> + '_ {
        (0..self.edge_count).map(EdgeId::new).map(|edge| {
            let holders = (0..self.rank()).filter(|&index| self.rows[index].vector.contains(edge));
            Vector::of(self.rank(), holders.map(EdgeId::new))
        })
    }

    /// What is left of the vector once every pivot is cleared, and the rows that cleared them.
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
