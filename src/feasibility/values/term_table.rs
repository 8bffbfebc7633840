//! Stores the terms of one function. Each term is stored once, in its simplest form, so equal terms have equal indices.

use super::arithmetic::IntegerOperator;
use super::integer_set::{IntegerSet, LESS};
use super::term::{AccessStep, MergeValue, ProgramPoint, Term, TermKind, ValueProperty};
use crate::compiler::mir::statements::IntegerBounds;
use crate::feasibility::budget;
use rustc_hash::FxHashMap;

/// A term that takes more operations than this to compute from its atoms is treated as unknown.
const MAX_COMPLEXITY: u32 = 96;

#[derive(Default)]
pub struct TermTable<'a> {
    entries: Vec<TermEntry<'a>>,
    /// The term for each kind that has been interned. If the kind was simplified, the term has another kind.
    terms_by_kind: FxHashMap<TermKind<'a>, Term>,
}

struct TermEntry<'a> {
    kind: TermKind<'a>,
    /// The latest point at which one of the term's leaves gets its value.
    defined_at: ProgramPoint,
    /// The number of operations that computing the term from its atoms takes.
    complexity: u32,
    contains_merge: bool,
}

impl<'a> std::ops::Index<Term> for TermTable<'a> {
    type Output = TermKind<'a>;

    fn index(&self, term: Term) -> &TermKind<'a> {
        &self.entry(term).kind
    }
}

impl<'a> TermTable<'a> {
    /// Returns the simplest term that has the value of `kind`, and adds the term if it is new.
    pub fn intern(&mut self, kind: TermKind<'a>) -> Term {
        budget::spend(1);
        if let Some(term) = self.terms_by_kind.get(&kind) {
            return *term;
        }
        let term = match self.simplify(&kind) {
            Some(simpler) => simpler,
            None => self.push(kind.clone()),
        };
        self.terms_by_kind.insert(kind, term);
        term
    }

    fn push(&mut self, kind: TermKind<'a>) -> Term {
        let children = kind.children();
        budget::spend(children.len());
        let mut defined_at = match kind {
            TermKind::Unknown(point, _) | TermKind::Merge(point, _) => point,
            _ => ProgramPoint::default(),
        };
        let mut complexity = 1_u32;
        let mut contains_merge = matches!(kind, TermKind::Merge(..));
        for child in children {
            let child = self.entry(child);
            defined_at = defined_at.max(child.defined_at);
            contains_merge |= child.contains_merge;
            if kind.is_computed() {
                complexity = complexity.saturating_add(child.complexity);
            }
        }
        self.entries.push(TermEntry { kind, defined_at, complexity, contains_merge });
        Term(self.entries.len() as u32 - 1)
    }

    fn entry(&self, term: Term) -> &TermEntry<'a> {
        &self.entries[term.0 as usize]
    }

    /// Returns the latest point at which one of the term's leaves gets its value.
    pub fn defined_at(&self, term: Term) -> ProgramPoint {
        self.entry(term).defined_at
    }

    /// Returns whether the term is too much work to compute again and again.
    pub fn is_too_complex(&self, term: Term) -> bool {
        self.entry(term).complexity > MAX_COMPLEXITY
    }

    pub fn contains_merge(&self, term: Term) -> bool {
        self.entry(term).contains_merge
    }

    pub fn as_number(&self, term: Term) -> Option<i128> {
        match self[term] {
            TermKind::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Returns the atoms that a term is computed from, each once.
    pub fn atoms(&self, term: Term) -> Vec<Term> {
        let mut atoms = Vec::new();
        self.collect_atoms(term, &mut atoms);
        atoms
    }

    /// Appends those atoms of a term that are not in `atoms` yet.
    pub fn collect_atoms(&self, term: Term, atoms: &mut Vec<Term>) {
        budget::spend(1);
        if self[term].is_computed() {
            for child in self[term].children() {
                self.collect_atoms(child, atoms);
            }
        } else if !atoms.contains(&term) {
            atoms.push(term);
        }
    }

    /// Replaces merges by their values, all at once: a merge inside one of the values is not replaced again.
    pub fn substitute(&mut self, term: Term, values: &[MergeValue]) -> Term {
        if values.is_empty() {
            return term;
        }
        self.substitute_memoized(term, values, &mut FxHashMap::default())
    }

    fn substitute_memoized(
        &mut self,
        term: Term,
        values: &[MergeValue],
        results: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if !self.contains_merge(term) {
            return term;
        }
        if let TermKind::Merge(..) = self[term] {
            return values.iter().find(|known| known.merge == term).map_or(term, |known| known.value);
        }
        if let Some(result) = results.get(&term) {
            return *result;
        }
        let mut kind = self[term].clone();
        kind.visit_children(|child| *child = self.substitute_memoized(*child, values, results));
        let result = self.intern(kind);
        results.insert(term, result);
        result
    }

    /// Returns `whole` with the part at the end of `steps` replaced by `new_part`.
    pub fn replace_part(&mut self, whole: Term, steps: &[AccessStep<'a>], new_part: Term) -> Term {
        let Some((&step, inner_steps)) = steps.split_first() else { return new_part };
        let old_child = self.part(whole, step);
        let new_child = self.replace_part(old_child, inner_steps, new_part);
        let (base, mut edits) = self.base_and_edits(whole);
        match edits.binary_search_by_key(&step, |(edited_step, _)| *edited_step) {
            Ok(index) => edits[index] = (step, new_child),
            Err(index) => edits.insert(index, (step, new_child)),
        }
        self.intern(TermKind::Edited(base, edits))
    }

    /// Takes a [`TermKind::Edited`] apart. Any other term is its own base, without edits.
    pub fn base_and_edits(&self, term: Term) -> (Term, Vec<(AccessStep<'a>, Term)>) {
        match &self[term] {
            TermKind::Edited(base, edits) => (*base, edits.clone()),
            _ => (term, Vec::new()),
        }
    }
}

/// Shorthands for [`TermTable::intern`]. [`TermKind`] says what each kind of term means.
impl<'a> TermTable<'a> {
    pub fn number(&mut self, value: i128) -> Term {
        self.intern(TermKind::Number(value))
    }

    pub fn bounded(&mut self, number: Term, bounds: IntegerBounds) -> Term {
        self.intern(TermKind::Bounded(number, bounds))
    }

    pub fn wrapped(&mut self, number: Term, bounds: IntegerBounds) -> Term {
        self.intern(TermKind::Wrapped(number, bounds))
    }

    pub fn arithmetic(&mut self, operator: IntegerOperator, left: Term, right: Term) -> Term {
        self.intern(TermKind::Arithmetic(operator, left, right))
    }

    pub fn choice(&mut self, condition: Term, if_true: Term, if_false: Term) -> Term {
        self.intern(TermKind::Choice { condition, if_true, if_false })
    }

    pub fn is_in(&mut self, number: Term, set: IntegerSet) -> Term {
        self.intern(TermKind::IsIn(number, set))
    }

    /// Returns the condition that comparing `left` with `right` gives one of `orders`.
    pub fn has_order(&mut self, left: Term, right: Term, orders: IntegerSet) -> Term {
        let order = self.intern(TermKind::Order(left, right));
        self.is_in(order, orders)
    }

    pub fn is_less(&mut self, left: Term, right: Term) -> Term {
        self.has_order(left, right, IntegerSet::single(LESS))
    }

    pub fn not(&mut self, condition: Term) -> Term {
        self.is_in(condition, IntegerSet::single(0))
    }

    pub fn and(&mut self, first: Term, second: Term) -> Term {
        let never = self.number(0);
        self.choice(first, second, never)
    }

    pub fn reference(&mut self, referent: Term) -> Term {
        self.intern(TermKind::Reference(referent))
    }

    pub fn aggregate(&mut self, name: &'a str, discriminant: i128, fields: Vec<Term>) -> Term {
        let discriminant = self.number(discriminant);
        self.intern(TermKind::Aggregate { name, discriminant, fields })
    }

    pub fn sequence(&mut self, length: Term, content: Term) -> Term {
        self.intern(TermKind::Sequence { length, content })
    }

    pub fn part(&mut self, whole: Term, step: AccessStep<'a>) -> Term {
        self.intern(TermKind::Part(whole, step))
    }

    pub fn nested_part(&mut self, whole: Term, steps: &[AccessStep<'a>]) -> Term {
        let mut part = whole;
        for step in steps {
            part = self.part(part, *step);
        }
        part
    }

    pub fn referent(&mut self, reference: Term) -> Term {
        self.part(reference, AccessStep::Referent)
    }

    pub fn element(&mut self, sequence: Term, mut index: Term) -> Term {
        // The same index occurs both with and without the bounds of its type, and both must give the same element.
        while let TermKind::Bounded(inner, _) = self[index] {
            index = inner;
        }
        self.intern(TermKind::Pure("element", vec![sequence, index]))
    }

    /// Returns a property of a value, which is known to be within `bounds`.
    pub fn property(&mut self, property: ValueProperty, value: Term, bounds: IntegerBounds) -> Term {
        let number = self.intern(TermKind::Property(property, value));
        self.bounded(number, bounds)
    }

    pub fn length(&mut self, sequence: Term) -> Term {
        self.property(ValueProperty::Length, sequence, IntegerBounds::USIZE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: AccessStep = AccessStep::Field { variant: None, index: 0 };
    const SECOND: AccessStep = AccessStep::Field { variant: None, index: 1 };

    fn unknown(terms: &mut TermTable, block: usize) -> Term {
        terms.intern(TermKind::Unknown(ProgramPoint::inside(block), 0))
    }

    #[test]
    fn a_term_is_defined_where_its_latest_leaf_is() {
        let mut terms = TermTable::default();
        let [early, late] = [1, 4].map(|block| unknown(&mut terms, block));
        let sum = terms.arithmetic(IntegerOperator::Add, early, late);
        let product = terms.arithmetic(IntegerOperator::Mul, early, sum);
        assert_eq!(terms.defined_at(product), ProgramPoint::inside(4));
        assert_eq!(terms.atoms(product), [early, late]);
    }

    #[test]
    fn replacing_a_part_leaves_the_other_parts_alone() {
        let mut terms = TermTable::default();
        let whole = unknown(&mut terms, 0);
        let seven = terms.number(7);
        let edited = terms.replace_part(whole, &[FIRST, SECOND], seven);
        assert_eq!(terms.nested_part(edited, &[FIRST, SECOND]), seven);
        assert_eq!(terms.nested_part(edited, &[FIRST, FIRST]), terms.nested_part(whole, &[FIRST, FIRST]));
        assert_eq!(terms.part(edited, SECOND), terms.part(whole, SECOND));
        assert_ne!(terms.part(edited, FIRST), terms.part(whole, FIRST));
    }

    #[test]
    fn substitution_replaces_all_merges_at_once_and_simplifies() {
        let mut terms = TermTable::default();
        let [a, b] = [0, 1].map(|index| terms.intern(TermKind::Merge(ProgramPoint::entering(1), index)));
        let difference = terms.arithmetic(IntegerOperator::Sub, a, b);
        let values =
            |for_a, for_b| [MergeValue { merge: a, value: for_a }, MergeValue { merge: b, value: for_b }];
        assert_eq!(terms.substitute(difference, &values(b, a)), terms.arithmetic(IntegerOperator::Sub, b, a));

        let [nine, four, five] = [9, 4, 5].map(|value| terms.number(value));
        assert_eq!(terms.substitute(difference, &values(nine, four)), five);
    }

    #[test]
    fn complexity_counts_a_shared_operand_each_time() {
        let mut terms = TermTable::default();
        let mut power = unknown(&mut terms, 0);
        let too_complex = [(); 6].map(|()| {
            power = terms.arithmetic(IntegerOperator::Mul, power, power);
            terms.is_too_complex(power)
        });
        assert_eq!(too_complex, [false, false, false, false, false, true]);
    }
}
