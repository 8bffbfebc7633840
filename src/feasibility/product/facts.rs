//! The facts about numbers that are known on one walk through a function, and what follows from them.

use crate::feasibility::budget;
use crate::feasibility::values::{IntegerOperator, IntegerSet, Term, TermKind, TermTable};
use std::collections::BTreeMap;

/// If an atom's values are spread over no more than this many numbers, each of them is tried.
const MAX_TRIED_VALUES: i128 = 256;

/// Each new fact makes the prover check the facts about computed terms again, so only this many of them are kept.
const MAX_COMPUTED_FACTS: usize = 16;

/// Copying this many intervals counts as one step of the budget.
const INTERVALS_PER_STEP: usize = 16;

/// For each of some terms, a set that the term's value is known to be in.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct KnownFacts {
    pub sets: BTreeMap<Term, IntegerSet>,
}

impl KnownFacts {
    /// Returns the number of budget steps that a copy of these facts takes.
    pub fn copy_cost(&self) -> usize {
        self.sets.values().map(|set| 1 + set.intervals().count() / INTERVALS_PER_STEP).sum()
    }

    /// Returns a set that contains every value that the term can have.
    pub fn possible_values(&self, terms: &TermTable, term: Term) -> IntegerSet {
        budget::spend(1);
        let from_operands = self.values_from_operands(terms, term);
        match self.sets.get(&term) {
            Some(known) => known.intersection(&from_operands),
            None => from_operands,
        }
    }

    fn values_from_operands(&self, terms: &TermTable, term: Term) -> IntegerSet {
        let values = |operand| self.possible_values(terms, operand);
        match terms[term] {
            TermKind::Number(value) => IntegerSet::single(value),
            TermKind::Bounded(inner, bounds) => values(inner).intersection(&bounds.into()),
            TermKind::Wrapped(inner, bounds) => {
                let unwrapped = values(inner);
                if unwrapped.is_within(bounds) {
                    unwrapped
                } else if let Some(value) = unwrapped.only_value() {
                    IntegerSet::single(bounds.wrap(value))
                } else {
                    bounds.into()
                }
            }
            TermKind::Arithmetic(operator, left, right) => {
                operator.apply_to_sets(&values(left), &values(right))
            }
            TermKind::IsIn(inner, ref set) => {
                let inner_values = values(inner);
                let in_set = inner_values.intersection(set);
                let must_be_true = in_set == inner_values;
                let may_be_true = !in_set.is_empty();
                IntegerSet::between(must_be_true.into(), may_be_true.into())
            }
            TermKind::Order(left, right) => values(left).possible_orders(&values(right)),
            TermKind::Choice { condition, if_true, if_false } => match values(condition).only_value() {
                Some(1) => values(if_true),
                Some(_) => values(if_false),
                None => values(if_true).union(&values(if_false)),
            },
            _ => IntegerSet::all(),
        }
    }

    /// Adds the fact that a term's value is in `set`. Returns false if that contradicts what is known.
    pub fn assume(&mut self, terms: &TermTable, term: Term, set: &IntegerSet) -> bool {
        self.narrow(terms, term, set) && self.recheck_computed_facts(terms)
    }

    /// Applies the facts about computed terms again, because a new fact about an atom may let them say more.
    /// Returns false on a contradiction.
    fn recheck_computed_facts(&mut self, terms: &TermTable) -> bool {
        let computed = self.sets.iter().filter(|(term, _)| terms[**term].is_computed());
        let computed: Vec<(Term, IntegerSet)> = computed.map(|(term, set)| (*term, set.clone())).collect();
        // Terms are numbered as they are made, so the facts about the oldest terms are dropped.
        let (dropped, kept) = computed.split_at(computed.len().saturating_sub(MAX_COMPUTED_FACTS));
        for (term, _) in dropped {
            self.sets.remove(term);
        }
        for (term, set) in kept {
            self.sets.remove(term);
            if !self.narrow(terms, *term, set) {
                return false;
            }
        }
        true
    }

    /// Records that a term's value is in `set`, as a fact about its operands where possible. Returns false on a
    /// contradiction.
    fn narrow(&mut self, terms: &TermTable, term: Term, set: &IntegerSet) -> bool {
        let old_values = self.possible_values(terms, term);
        let values = old_values.intersection(set);
        if values.is_empty() {
            return false;
        }
        if values == old_values {
            return true;
        }
        if let Some((operand, operand_values)) = self.equivalent_fact(terms, term, &values) {
            return self.narrow(terms, operand, &operand_values);
        }
        match terms[term] {
            TermKind::Choice { condition, if_true, if_false } => {
                self.narrow_choice(terms, term, condition, [if_true, if_false], values)
            }
            TermKind::Order(left, right) => {
                self.sets.insert(term, values.clone());
                self.narrow_by_order(terms, left, &values, right)
                    && self.narrow_by_order(terms, right, &values.reversed_orders(), left)
            }
            _ => {
                self.sets.insert(term, values);
                true
            }
        }
    }

    /// Restates "the value of `term` is in `values`" as a fact about one of the terms that it is computed from.
    fn equivalent_fact(
        &self,
        terms: &TermTable,
        term: Term,
        values: &IntegerSet,
    ) -> Option<(Term, IntegerSet)> {
        match terms[term] {
            TermKind::Bounded(inner, _) => Some((inner, values.clone())),
            TermKind::IsIn(inner, ref set) if values.contains(1) => Some((inner, set.clone())),
            TermKind::IsIn(inner, ref set) => Some((inner, set.complement())),
            TermKind::Wrapped(inner, bounds) if self.possible_values(terms, inner).is_within(bounds) => {
                Some((inner, values.clone()))
            }
            TermKind::Arithmetic(IntegerOperator::Add, left, right)
                if let Some(added) = terms.as_number(right) =>
            {
                Some((left, IntegerOperator::Sub.apply_to_sets(values, &IntegerSet::single(added))))
            }
            TermKind::Arithmetic(IntegerOperator::Sub, left, right)
                if let Some(taken) = terms.as_number(right) =>
            {
                Some((left, IntegerOperator::Add.apply_to_sets(values, &IntegerSet::single(taken))))
            }
            _ => self.solve_by_trying(terms, term, values),
        }
    }

    /// Records that comparing `term` with `other` gives one of `orders`. Returns false on a contradiction.
    fn narrow_by_order(&mut self, terms: &TermTable, term: Term, orders: &IntegerSet, other: Term) -> bool {
        let values = self.possible_values(terms, other).values_with_order(orders);
        self.narrow(terms, term, &values)
    }

    /// Tries both sides of a choice. If only one side can have a value in `values`, the condition is known too.
    fn narrow_choice(
        &mut self,
        terms: &TermTable,
        choice: Term,
        condition: Term,
        [if_true, if_false]: [Term; 2],
        values: IntegerSet,
    ) -> bool {
        let mut possible_sides = Vec::new();
        for (condition_value, side) in [(1, if_true), (0, if_false)] {
            budget::spend(self.copy_cost());
            let mut facts = self.clone();
            if facts.narrow(terms, condition, &IntegerSet::single(condition_value))
                && facts.narrow(terms, side, &values)
            {
                possible_sides.push(facts);
            }
        }
        match possible_sides.len() {
            0 => return false,
            1 => *self = possible_sides.remove(0),
            _ => {
                self.sets.insert(choice, values);
            }
        }
        true
    }

    /// If a term is computed from one atom that has few values, returns the atom and those of its values for which the
    /// term may be in `set`.
    fn solve_by_trying(&self, terms: &TermTable, term: Term, set: &IntegerSet) -> Option<(Term, IntegerSet)> {
        let [atom] = terms.atoms(term)[..] else { return None };
        let bounded_atom = bounded_form(terms, term, atom)?;
        let candidates = self.possible_values(terms, bounded_atom);
        let (min, max) = candidates.min_max()?;
        if max.checked_sub(min)? >= MAX_TRIED_VALUES {
            return None;
        }
        let may_be_in_set =
            |value: &i128| evaluate(terms, term, *value).is_none_or(|result| set.contains(result));
        let solutions = candidates.intervals().flat_map(|(min, max)| min..=max).filter(may_be_in_set);
        Some((bounded_atom, IntegerSet::from_values(solutions)))
    }
}

/// Finds, inside `term`, the atom with bounds that hold whenever `term` is computed.
///
/// Bounds inside one side of a choice need not hold when the other side is chosen, so only the condition is searched.
fn bounded_form(terms: &TermTable, term: Term, atom: Term) -> Option<Term> {
    match terms[term] {
        TermKind::Bounded(inner, _) if inner == atom => Some(term),
        TermKind::Choice { condition, .. } => bounded_form(terms, condition, atom),
        ref kind if kind.is_computed() => {
            kind.children().into_iter().find_map(|child| bounded_form(terms, child, atom))
        }
        _ => None,
    }
}

/// Returns the value of a term whose only atom has `atom_value`, or `None` if the arithmetic is undefined.
fn evaluate(terms: &TermTable, term: Term, atom_value: i128) -> Option<i128> {
    budget::spend(1);
    let value = |operand| evaluate(terms, operand, atom_value);
    match terms[term] {
        TermKind::Number(number) => Some(number),
        TermKind::Bounded(inner, _) => value(inner),
        TermKind::Wrapped(inner, bounds) => Some(bounds.wrap(value(inner)?)),
        TermKind::Arithmetic(operator, left, right) => operator.apply(value(left)?, value(right)?),
        TermKind::IsIn(inner, ref set) => Some(set.contains(value(inner)?).into()),
        TermKind::Order(left, right) => Some(value(left)?.cmp(&value(right)?) as i128),
        TermKind::Choice { condition, if_true, if_false } => {
            value(if value(condition)? == 1 { if_true } else { if_false })
        }
        _ => Some(atom_value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compiler::mir::statements::MirType;
    use crate::feasibility::values::ProgramPoint;

    #[derive(Default)]
    struct TestWalk {
        terms: TermTable<'static>,
        facts: KnownFacts,
        variable_count: usize,
    }

    impl TestWalk {
        fn variable(&mut self, ty: &str) -> Term {
            self.variable_count += 1;
            let atom = self.terms.intern(TermKind::Unknown(ProgramPoint::default(), self.variable_count));
            self.terms.bounded(atom, MirType(ty).integer_bounds().unwrap())
        }

        fn apply(&mut self, left: Term, operator: IntegerOperator, right: i128) -> Term {
            let right = self.terms.number(right);
            self.terms.arithmetic(operator, left, right)
        }

        fn assume(&mut self, term: Term, min: i128, max: i128) -> bool {
            self.facts.assume(&self.terms, term, &IntegerSet::between(min, max))
        }

        fn values(&self, term: Term) -> Vec<(i128, i128)> {
            self.facts.possible_values(&self.terms, term).intervals().collect()
        }
    }

    #[test]
    fn facts_add_up_until_they_contradict_each_other() {
        let mut walk = TestWalk::default();
        let x = walk.variable("u8");
        assert!(walk.assume(x, 10, 999) && walk.assume(x, -5, 20));
        assert_eq!(walk.values(x), [(10, 20)]);
        assert!(!walk.assume(x, 21, 30));
    }

    #[test]
    fn a_fact_about_a_sum_is_a_fact_about_its_operand() {
        let mut walk = TestWalk::default();
        let x = walk.variable("i32");
        let sum = walk.apply(x, IntegerOperator::Add, 5);
        assert!(walk.assume(sum, 0, 9));
        assert_eq!(walk.values(x), [(-5, 4)]);
    }

    #[test]
    fn a_sum_that_may_wrap_is_solved_by_trying_each_value() {
        let mut walk = TestWalk::default();
        let x = walk.variable("u8");
        let sum = walk.apply(x, IntegerOperator::Add, 5);
        let wrapped = walk.terms.wrapped(sum, MirType("u8").integer_bounds().unwrap());
        assert!(walk.assume(wrapped, 0, 9));
        assert_eq!(walk.values(x), [(0, 4), (251, 255)]);
    }

    #[test]
    fn a_fact_about_a_wide_number_waits_until_the_number_is_narrow() {
        let mut walk = TestWalk::default();
        let x = walk.variable("u32");
        let remainder = walk.apply(x, IntegerOperator::Rem, 4);
        assert!(walk.assume(remainder, 3, 3));
        assert_eq!(walk.values(x), [(0, u32::MAX.into())]);
        assert!(walk.assume(x, 0, 9));
        assert_eq!(walk.values(x), [(3, 3), (7, 7)]);
    }

    #[test]
    fn an_order_narrows_both_numbers_and_no_other() {
        let mut walk = TestWalk::default();
        let [x, y, other] = ["u8"; 3].map(|ty| walk.variable(ty));
        let is_less = walk.terms.is_less(x, y);
        assert!(walk.assume(is_less, 1, 1) && walk.assume(y, 0, 10));
        assert_eq!([x, y, other].map(|term| walk.values(term)), [[(0, 9)], [(1, 10)], [(0, 255)]]);
    }

    #[test]
    fn the_value_of_a_choice_settles_its_condition_only_if_one_side_is_ruled_out() {
        let mut walk = TestWalk::default();
        let [condition, x] = ["bool", "u8"].map(|ty| walk.variable(ty));
        let large = walk.terms.number(1000);
        let choice = walk.terms.choice(condition, x, large);
        assert!(walk.assume(choice, 100, 1000));
        assert_eq!(walk.values(condition), [(0, 1)]);
        assert!(walk.assume(choice, 0, 200));
        assert_eq!([condition, x].map(|term| walk.values(term)), [[(1, 1)], [(100, 200)]]);
    }
}
