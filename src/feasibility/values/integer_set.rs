//! Sets of integers, stored as ranges.

use crate::compiler::mir::statements::IntegerBounds;
use itertools::Itertools;

// The result of comparing two numbers is itself a number, called an *order*.
pub const LESS: i128 = -1;
pub const EQUAL: i128 = 0;
pub const GREATER: i128 = 1;

/// The intervals are inclusive `(min, max)` pairs in ascending order. No two of them touch.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct IntegerSet(Vec<(i128, i128)>);

impl IntegerSet {
    pub fn empty() -> IntegerSet {
        IntegerSet(Vec::new())
    }

    pub fn all() -> IntegerSet {
        IntegerSet::between(i128::MIN, i128::MAX)
    }

    pub fn single(value: i128) -> IntegerSet {
        IntegerSet::between(value, value)
    }

    /// Returns the set `min..=max`, which is empty if `min` is greater than `max`.
    pub fn between(min: i128, max: i128) -> IntegerSet {
        if min <= max { IntegerSet(vec![(min, max)]) } else { IntegerSet::empty() }
    }

    /// Returns the union of some intervals, which may be empty, overlap, and come in any order.
    pub fn from_intervals(intervals: impl IntoIterator<Item = (i128, i128)>) -> IntegerSet {
        let mut merged: Vec<(i128, i128)> = Vec::new();
        for (min, max) in intervals.into_iter().filter(|(min, max)| min <= max).sorted_unstable() {
            match merged.last_mut() {
                Some((_, last_max)) if min <= last_max.saturating_add(1) => *last_max = max.max(*last_max),
                _ => merged.push((min, max)),
            }
        }
        IntegerSet(merged)
    }

    pub fn from_values(values: impl IntoIterator<Item = i128>) -> IntegerSet {
        IntegerSet::from_intervals(values.into_iter().map(|value| (value, value)))
    }

    pub fn intervals(&self) -> impl Iterator<Item = (i128, i128)> {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, value: i128) -> bool {
        self.intervals().any(|(min, max)| (min..=max).contains(&value))
    }

    /// Returns the least and the greatest value, or `None` if the set is empty.
    pub fn min_max(&self) -> Option<(i128, i128)> {
        let (min, _) = self.0.first()?;
        let (_, max) = self.0.last()?;
        Some((*min, *max))
    }

    /// Returns the value of a set that has exactly one.
    pub fn only_value(&self) -> Option<i128> {
        match self.0[..] {
            [(min, max)] if min == max => Some(min),
            _ => None,
        }
    }

    pub fn is_within(&self, bounds: IntegerBounds) -> bool {
        self.min_max().is_none_or(|(min, max)| bounds.min <= min && max <= bounds.max)
    }

    pub fn intersection(&self, other: &IntegerSet) -> IntegerSet {
        let mut left = &self.0[..];
        let mut right = &other.0[..];
        let mut common = Vec::new();
        while let ([(left_min, left_max), ..], [(right_min, right_max), ..]) = (left, right) {
            let min = *left_min.max(right_min);
            let max = *left_max.min(right_max);
            if min <= max {
                common.push((min, max));
            }
            // The interval that ends first cannot overlap any later interval of the other set.
            if left_max < right_max {
                left = &left[1..];
            } else {
                right = &right[1..];
            }
        }
        IntegerSet(common)
    }

    pub fn union(&self, other: &IntegerSet) -> IntegerSet {
        IntegerSet::from_intervals(self.intervals().chain(other.intervals()))
    }

    pub fn complement(&self) -> IntegerSet {
        let mut gaps = Vec::new();
        let mut gap_start = i128::MIN;
        for (min, max) in self.intervals() {
            if min > gap_start {
                gaps.push((gap_start, min - 1));
            }
            if max == i128::MAX {
                return IntegerSet(gaps);
            }
            gap_start = max + 1;
        }
        gaps.push((gap_start, i128::MAX));
        IntegerSet(gaps)
    }

    /// Returns the orders that comparing a value of this set with a value of `other` can give.
    pub fn possible_orders(&self, other: &IntegerSet) -> IntegerSet {
        let (Some((min, max)), Some((other_min, other_max))) = (self.min_max(), other.min_max()) else {
            return IntegerSet::empty();
        };
        let mut orders = Vec::new();
        if min < other_max {
            orders.push(LESS);
        }
        if !self.intersection(other).is_empty() {
            orders.push(EQUAL);
        }
        if max > other_min {
            orders.push(GREATER);
        }
        IntegerSet::from_values(orders)
    }

    /// Returns the numbers that give one of `orders` when they are compared with some value of this set.
    pub fn values_with_order(&self, orders: &IntegerSet) -> IntegerSet {
        let Some((min, max)) = self.min_max() else { return IntegerSet::empty() };
        let mut intervals = Vec::new();
        if orders.contains(LESS) {
            intervals.push((i128::MIN, max.saturating_sub(1)));
        }
        if orders.contains(EQUAL) {
            intervals.extend(self.intervals());
        }
        if orders.contains(GREATER) {
            intervals.push((min.saturating_add(1), i128::MAX));
        }
        IntegerSet::from_intervals(intervals)
    }

    /// Takes this set as the orders of `a` compared with `b`, and returns the orders of `b` compared with `a`.
    pub fn reversed_orders(&self) -> IntegerSet {
        let orders = [LESS, EQUAL, GREATER].into_iter().filter(|order| self.contains(*order));
        IntegerSet::from_values(orders.map(|order| -order))
    }
}

impl From<IntegerBounds> for IntegerSet {
    fn from(bounds: IntegerBounds) -> IntegerSet {
        IntegerSet::between(bounds.min, bounds.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIN: i128 = i128::MIN;
    const MAX: i128 = i128::MAX;

    fn set(intervals: &[(i128, i128)]) -> IntegerSet {
        IntegerSet::from_intervals(intervals.iter().copied())
    }

    #[test]
    fn intervals_are_sorted_and_joined_where_they_touch() {
        assert_eq!(set(&[(9, 9), (4, 7), (0, 3), (5, 6), (20, 10)]).0, [(0, 7), (9, 9)]);
        assert_eq!(set(&[(0, MAX), (MAX, MAX)]).0, [(0, MAX)]);
    }

    #[test]
    fn the_complement_reaches_the_limits_without_overflow() {
        assert_eq!(set(&[(0, 3), (5, 5)]).complement().0, [(MIN, -1), (4, 4), (6, MAX)]);
        assert_eq!(set(&[(MIN, 0), (9, MAX)]).complement().0, [(1, 8)]);
        assert_eq!(IntegerSet::all().complement(), IntegerSet::empty());
        assert_eq!(IntegerSet::empty().complement(), IntegerSet::all());
    }

    #[test]
    fn union_and_intersection_agree_with_those_of_bit_sets() {
        let from_bits = |bits: u8| IntegerSet::from_values((0..6).filter(|bit| bits >> bit & 1 == 1));
        for (left, right) in (0..64).cartesian_product(0..64) {
            assert_eq!(from_bits(left).union(&from_bits(right)), from_bits(left | right));
            assert_eq!(from_bits(left).intersection(&from_bits(right)), from_bits(left & right));
        }
    }

    #[test]
    fn only_a_set_of_one_value_has_an_only_value() {
        let sets = [set(&[(4, 4)]), set(&[(4, 5)]), set(&[(4, 4), (6, 6)]), set(&[])];
        assert_eq!(sets.map(|set| set.only_value()), [Some(4), None, None, None]);
    }

    #[test]
    fn sets_that_share_no_value_are_never_equal() {
        assert_eq!(
            set(&[(0, 0), (9, 9)]).possible_orders(&set(&[(4, 5)])).0,
            [(LESS, LESS), (GREATER, GREATER)]
        );
        assert_eq!(set(&[(0, 4)]).possible_orders(&set(&[(4, 5)])).0, [(LESS, EQUAL)]);
    }

    #[test]
    fn a_number_below_some_value_of_a_set_is_below_the_greatest() {
        let less = IntegerSet::single(LESS);
        assert_eq!(set(&[(3, 7)]).values_with_order(&less).0, [(MIN, 6)]);
        assert_eq!(set(&[(3, 7)]).values_with_order(&less.reversed_orders()).0, [(4, MAX)]);
    }
}
