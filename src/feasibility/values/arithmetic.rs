//! Exact operators on integers, for single values and for sets of values.

use super::integer_set::IntegerSet;

/// An inclusive `(min, max)` pair.
type Interval = (i128, i128);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntegerOperator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shr,
}

impl IntegerOperator {
    /// Returns the operator that MIR calls `name`, or that a method such as `checked_add` ends with.
    pub fn from_name(name: &str) -> Option<IntegerOperator> {
        match name {
            "Add" | "add" => Some(Self::Add),
            "Sub" | "sub" => Some(Self::Sub),
            "Mul" | "mul" => Some(Self::Mul),
            "Div" | "div" => Some(Self::Div),
            "Rem" | "rem" => Some(Self::Rem),
            "BitAnd" => Some(Self::And),
            "BitOr" => Some(Self::Or),
            "BitXor" => Some(Self::Xor),
            _ => None,
        }
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor)
    }

    /// Returns `None` if the result is undefined or does not fit in an `i128`.
    pub fn apply(self, left: i128, right: i128) -> Option<i128> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Sub => left.checked_sub(right),
            Self::Mul => left.checked_mul(right),
            Self::Div => left.checked_div(right),
            Self::Rem => left.checked_rem(right),
            Self::And => Some(left & right),
            Self::Or => Some(left | right),
            Self::Xor => Some(left ^ right),
            Self::Shr => left.checked_shr(right.try_into().ok()?),
        }
    }

    /// Returns a set that contains the result for every pair of operands. It may contain other values too.
    pub fn apply_to_sets(self, left: &IntegerSet, right: &IntegerSet) -> IntegerSet {
        let (Some(left_hull), Some(right_hull)) = (left.min_max(), right.min_max()) else {
            return IntegerSet::empty();
        };
        // With a constant on the right, the gaps in the left set are worth keeping.
        let mut intervals =
            if right.only_value().is_some() { left.intervals().collect() } else { vec![left_hull] };
        for interval in &mut intervals {
            let Some(result) = self.apply_to_intervals(*interval, right_hull) else {
                return IntegerSet::all();
            };
            *interval = result;
        }
        IntegerSet::from_intervals(intervals)
    }

    /// Returns an interval that contains every result, or `None` if no bounds are known.
    fn apply_to_intervals(self, left: Interval, right: Interval) -> Option<Interval> {
        let (left_min, left_max) = left;
        let (right_min, right_max) = right;
        if left_min == left_max && right_min == right_max {
            return self.apply_to_corners(left, right);
        }
        let are_nonnegative = left_min >= 0 && right_min >= 0;
        match self {
            Self::Add | Self::Sub | Self::Mul | Self::Shr => self.apply_to_corners(left, right),
            Self::Div if right_min > 0 || right_max < 0 => self.apply_to_corners(left, right),
            Self::Div if are_nonnegative => Some((0, left_max)),
            Self::Rem if has_one_quotient(left, right) => self.apply_to_corners(left, right),
            Self::Rem => {
                // A remainder has the sign of the dividend, and is nearer to zero than the divisor.
                let limit = right_min.checked_abs()?.max(right_max.checked_abs()?).max(1) - 1;
                Some((left_min.clamp(-limit, 0), left_max.clamp(0, limit)))
            }
            Self::And if are_nonnegative => Some((0, left_max.min(right_max))),
            Self::And if left_min >= 0 => Some((0, left_max)),
            Self::And if right_min >= 0 => Some((0, right_max)),
            Self::Or if are_nonnegative => {
                Some((left_min.max(right_min), fill_low_bits(left_max.max(right_max))?))
            }
            Self::Xor if are_nonnegative => Some((0, fill_low_bits(left_max.max(right_max))?)),
            Self::Div | Self::And | Self::Or | Self::Xor => None,
        }
    }

    /// Returns the least and the greatest result for the ends of the intervals. Those bound all results if the
    /// operator is monotonic in each operand.
    fn apply_to_corners(self, left: Interval, right: Interval) -> Option<Interval> {
        let mut min = i128::MAX;
        let mut max = i128::MIN;
        for left_end in [left.0, left.1] {
            for right_end in [right.0, right.1] {
                let result = self.apply(left_end, right_end)?;
                min = min.min(result);
                max = max.max(result);
            }
        }
        Some((min, max))
    }
}

/// Returns whether all dividends have the same quotient by one positive divisor, so that the remainder only grows.
fn has_one_quotient((min, max): Interval, (divisor, max_divisor): Interval) -> bool {
    divisor == max_divisor && divisor > 0 && min >= 0 && min / divisor == max / divisor
}

/// Sets every bit below the highest set bit of a nonnegative number, so 9 becomes 15.
fn fill_low_bits(value: i128) -> Option<i128> {
    i128::MAX.checked_shr(value.leading_zeros() - 1)
}

#[cfg(test)]
mod tests {
    use super::IntegerOperator::*;
    use super::*;
    use itertools::Itertools;

    const ANY: Interval = (i128::MIN, i128::MAX);

    #[track_caller]
    fn check(left: &[Interval], operator: IntegerOperator, right: Interval, expected: &[Interval]) {
        let left = IntegerSet::from_intervals(left.iter().copied());
        let results = operator.apply_to_sets(&left, &IntegerSet::from_intervals([right]));
        assert_eq!(results.intervals().collect_vec(), expected);
    }

    #[test]
    fn the_results_for_two_intervals_contain_every_single_result() {
        let intervals =
            (-5..=9).flat_map(|min| (min..=9).map(move |max| (min, max))).step_by(3).collect_vec();
        for operator in [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shr] {
            for (a, b) in intervals.iter().cartesian_product(&intervals) {
                let all = operator
                    .apply_to_sets(&IntegerSet::from_intervals([*a]), &IntegerSet::from_intervals([*b]));
                let mut each =
                    (a.0..=a.1).cartesian_product(b.0..=b.1).filter_map(|(a, b)| operator.apply(a, b));
                assert!(each.all(|result| all.contains(result)), "{operator:?} {a:?} {b:?} gave {all:?}");
            }
        }
    }

    #[test]
    fn the_results_are_narrow_enough_to_prove_things() {
        check(&[(0, 1), (5, 6)], Add, (10, 10), &[(10, 11), (15, 16)]);
        check(&[(-2, 3)], Mul, (-4, 5), &[(-12, 15)]);
        check(&[(0, 255)], Shr, (4, 4), &[(0, 15)]);
        check(&[(21, 23)], Rem, (10, 10), &[(1, 3)]);
        check(&[(-99, 99)], Rem, (10, 10), &[(-9, 9)]);
        check(&[(-99, 99)], And, (7, 7), &[(0, 7)]);
        check(&[(0, 9)], Or, (4, 4), &[(4, 15)]);
    }

    #[test]
    fn a_result_without_known_bounds_may_be_anything() {
        check(&[(-9, 9)], Div, (-1, 1), &[ANY]);
        check(&[(-9, 9)], Xor, (0, 1), &[ANY]);
        check(&[(0, i128::MAX)], Add, (1, 1), &[ANY]);
        check(&[(5, 5)], Div, (0, 0), &[ANY]);
    }
}
