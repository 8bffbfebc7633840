//! The rules that bring a term into its simplest form. Each function returns `None` if no rule applies.

use super::arithmetic::IntegerOperator;
use super::integer_set::IntegerSet;
use super::term::{AccessStep, Term, TermKind, ValueProperty};
use super::term_table::TermTable;
use crate::compiler::mir::statements::IntegerBounds;

impl<'a> TermTable<'a> {
    /// Returns a simpler term with the same value. The children of `kind` are already in their simplest form.
    pub(super) fn simplify(&mut self, kind: &TermKind<'a>) -> Option<Term> {
        match *kind {
            TermKind::Part(whole, step) => self.simplify_part(whole, step),
            TermKind::Property(property, value) => self.simplify_property(property, value),
            TermKind::Choice { condition, if_true, if_false } => {
                if if_true == if_false {
                    return Some(if_true);
                }
                Some(if self.as_number(condition)? == 1 { if_true } else { if_false })
            }
            TermKind::Wrapped(inner, bounds) if let Some(value) = self.as_number(inner) => {
                Some(self.number(bounds.wrap(value)))
            }
            TermKind::Bounded(inner, bounds) | TermKind::Wrapped(inner, bounds)
                if self.is_known_to_be_within(inner, bounds) =>
            {
                Some(inner)
            }
            TermKind::Arithmetic(operator, left, right) => self.simplify_arithmetic(operator, left, right),
            TermKind::Order(left, right) => {
                let difference = match self.constant_difference(left, right) {
                    Some(difference) => difference,
                    None => -self.constant_difference(right, left)?,
                };
                Some(self.number(difference.signum()))
            }
            TermKind::IsIn(number, ref set) => self.simplify_is_in(number, set),
            _ => None,
        }
    }

    fn is_known_to_be_within(&self, number: Term, bounds: IntegerBounds) -> bool {
        match self[number] {
            TermKind::Number(value) => (bounds.min..=bounds.max).contains(&value),
            TermKind::Bounded(_, known) | TermKind::Wrapped(_, known) => {
                IntegerSet::from(known).is_within(bounds)
            }
            // A condition is 0 or 1, which every integer type can represent.
            TermKind::IsIn(..) => true,
            _ => false,
        }
    }

    fn simplify_part(&mut self, whole: Term, step: AccessStep<'a>) -> Option<Term> {
        if self.is_other_variant(whole, step) {
            return None;
        }
        match (&self[whole], step) {
            (TermKind::Reference(referent), AccessStep::Referent) => Some(*referent),
            (TermKind::Aggregate { fields, .. }, AccessStep::Field { index, .. }) => {
                fields.get(index).copied()
            }
            (&TermKind::Edited(base, ref edits), _) => {
                match edits.iter().find(|(edited_step, _)| *edited_step == step) {
                    Some((_, new_part)) => Some(*new_part),
                    None => Some(self.part(base, step)),
                }
            }
            (&TermKind::Choice { condition, if_true, if_false }, _) => {
                // Code reads a variant's field only if the value is that variant, so the other side cannot be meant.
                if self.is_other_variant(if_true, step) {
                    Some(self.part(if_false, step))
                } else if self.is_other_variant(if_false, step) {
                    Some(self.part(if_true, step))
                } else if self.is_too_complex(whole) {
                    None
                } else {
                    let if_true = self.part(if_true, step);
                    let if_false = self.part(if_false, step);
                    Some(self.choice(condition, if_true, if_false))
                }
            }
            _ => None,
        }
    }

    /// Returns whether `step` goes into one variant, and `value` is known to be another.
    fn is_other_variant(&self, value: Term, step: AccessStep) -> bool {
        match (&self[value], step) {
            (TermKind::Aggregate { name, .. }, AccessStep::Field { variant: Some(variant), .. }) => {
                *name != variant
            }
            _ => false,
        }
    }

    fn simplify_property(&mut self, property: ValueProperty, value: Term) -> Option<Term> {
        match (property, &self[value]) {
            (ValueProperty::Discriminant, TermKind::Aggregate { discriminant, .. }) => Some(*discriminant),
            // Writing to a field does not change the variant.
            (ValueProperty::Discriminant, &TermKind::Edited(base, _)) => {
                Some(self.intern(TermKind::Property(property, base)))
            }
            (ValueProperty::Length, TermKind::Sequence { length, .. }) => Some(*length),
            (ValueProperty::Content, TermKind::Sequence { content, .. }) => Some(*content),
            (_, &TermKind::Choice { condition, if_true, if_false }) if !self.is_too_complex(value) => {
                let if_true = self.intern(TermKind::Property(property, if_true));
                let if_false = self.intern(TermKind::Property(property, if_false));
                Some(self.choice(condition, if_true, if_false))
            }
            _ => None,
        }
    }

    fn simplify_arithmetic(&mut self, operator: IntegerOperator, left: Term, right: Term) -> Option<Term> {
        if let (Some(left), Some(right)) = (self.as_number(left), self.as_number(right)) {
            return Some(self.number(operator.apply(left, right)?));
        }
        if operator.is_commutative() && self.should_swap(left, right) {
            return Some(self.arithmetic(operator, right, left));
        }
        None
    }

    /// Returns whether two operands are out of their standard order: the older term first, but a constant last.
    fn should_swap(&self, left: Term, right: Term) -> bool {
        let sort_key = |term| (self.as_number(term).is_some(), term);
        sort_key(left) > sort_key(right)
    }

    /// Returns `left - right`, if both are constants or if `left` is `right` plus or minus constants.
    fn constant_difference(&self, left: Term, right: Term) -> Option<i128> {
        if left == right {
            return Some(0);
        }
        match self[left] {
            TermKind::Number(value) => value.checked_sub(self.as_number(right)?),
            TermKind::Bounded(inner, _) => self.constant_difference(inner, right),
            TermKind::Arithmetic(
                operator @ (IntegerOperator::Add | IntegerOperator::Sub),
                inner,
                constant,
            ) => operator.apply(self.constant_difference(inner, right)?, self.as_number(constant)?),
            _ => None,
        }
    }

    fn simplify_is_in(&mut self, number: Term, set: &IntegerSet) -> Option<Term> {
        match self[number] {
            TermKind::Number(value) => Some(self.number(set.contains(value).into())),
            // The number is itself a condition, so only 0 and 1 matter.
            TermKind::IsIn(inner, ref inner_set) => match (set.contains(0), set.contains(1)) {
                (false, true) => Some(number),
                (true, false) => {
                    let opposite = inner_set.complement();
                    Some(self.is_in(inner, opposite))
                }
                (true, true) => Some(self.number(1)),
                (false, false) => Some(self.number(0)),
            },
            TermKind::Order(left, right) if let Some(constant) = self.as_number(right) => {
                Some(self.is_in(left, IntegerSet::single(constant).values_with_order(set)))
            }
            TermKind::Order(left, right) if self.should_swap(left, right) => {
                Some(self.has_order(right, left, set.reversed_orders()))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::IntegerOperator::*;
    use super::*;
    use crate::feasibility::values::integer_set::GREATER;
    use crate::feasibility::values::term::ProgramPoint;

    const BYTE: IntegerBounds = IntegerBounds { min: 0, max: 255 };

    fn with_unknowns() -> (TermTable<'static>, [Term; 2]) {
        let mut terms = TermTable::default();
        let unknowns = [0, 1].map(|index| terms.intern(TermKind::Unknown(ProgramPoint::default(), index)));
        (terms, unknowns)
    }

    #[test]
    fn constants_are_folded_unless_the_result_is_undefined() {
        let mut terms = TermTable::default();
        let [zero, large] = [0, 200].map(|value| terms.number(value));
        let sum = terms.arithmetic(Add, large, large);
        let results = [sum, terms.wrapped(sum, BYTE), terms.arithmetic(Div, large, zero)];
        assert_eq!(results.map(|term| terms.as_number(term)), [Some(400), Some(144), None]);
    }

    #[test]
    fn operands_are_swapped_only_where_that_keeps_the_value() {
        let (mut terms, [x, y]) = with_unknowns();
        assert_eq!(terms.arithmetic(Add, x, y), terms.arithmetic(Add, y, x));
        assert_ne!(terms.arithmetic(Sub, x, y), terms.arithmetic(Sub, y, x));
        assert_eq!(terms.is_less(y, x), terms.has_order(x, y, IntegerSet::single(GREATER)));
        assert_ne!(terms.is_less(y, x), terms.is_less(x, y));
    }

    #[test]
    fn a_comparison_with_a_constant_is_a_test_for_a_set() {
        let (mut terms, [x, _]) = with_unknowns();
        let five = terms.number(5);
        let is_large = terms.is_less(five, x);
        assert_eq!(terms[is_large], TermKind::IsIn(x, IntegerSet::between(6, i128::MAX)));
        let is_small = terms.not(is_large);
        assert_eq!(terms[is_small], TermKind::IsIn(x, IntegerSet::between(i128::MIN, 5)));
        assert_eq!(terms.not(is_small), is_large);
    }

    #[test]
    fn a_number_is_less_than_its_successor_unless_that_may_wrap() {
        let (mut terms, [x, _]) = with_unknowns();
        let one = terms.number(1);
        let exact = terms.arithmetic(Add, x, one);
        let wrapped = terms.wrapped(exact, BYTE);
        let conditions = [terms.is_less(x, exact), terms.is_less(x, wrapped)];
        assert_eq!(conditions.map(|term| terms.as_number(term)), [Some(1), None]);
    }

    #[test]
    fn the_field_of_a_variant_comes_from_the_side_that_is_that_variant() {
        let (mut terms, [condition, x]) = with_unknowns();
        let some = terms.aggregate("Some", 1, vec![x]);
        let none = terms.aggregate("None", 0, Vec::new());
        let option = terms.choice(condition, some, none);
        assert_eq!(terms.part(option, AccessStep::Field { variant: Some("Some"), index: 0 }), x);
        assert_ne!(terms.part(some, AccessStep::Field { variant: Some("Other"), index: 0 }), x);
    }
}
