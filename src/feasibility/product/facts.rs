//! What is known on one way through a function, and what follows from it.

use crate::feasibility::budget;
use crate::feasibility::values::{Node, Operator, Ranges, Term, Terms};
use std::collections::BTreeMap;

/// An atom with no more values than this is tried with each of them.
const MOST_TRIED: i128 = 256;

/// Each new fact has those about computed numbers looked at again, so only this many of them are kept.
const MOST_COMPUTED: usize = 16;

/// The set that each of some numbers lies in.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Facts(pub BTreeMap<Term, Ranges>);

impl Facts {
    /// The steps that a copy takes.
    pub fn size(&self) -> usize {
        self.0.values().map(|set| 1 + set.intervals().count() / 16).sum()
    }

    /// A set that holds the number.
    pub fn range(&self, terms: &Terms, term: Term) -> Ranges {
        budget::spend(1);
        let computed = self.computed_range(terms, term);
        self.0.get(&term).map(|known| known.and(&computed)).unwrap_or(computed)
    }

    fn computed_range(&self, terms: &Terms, term: Term) -> Ranges {
        let range = |term| self.range(terms, term);
        match terms[term] {
            Node::Number(value) => Ranges::one(value),
            Node::Bounded(inner, bounds) => range(inner).and(&bounds.into()),
            Node::Wrapped(inner, bounds) => match range(inner) {
                inner if inner.is_within(bounds) => inner,
                inner => inner.single().map_or(bounds.into(), |value| Ranges::one(bounds.wrap(value))),
            },
            Node::Arithmetic(operator, a, b) => operator.apply_to_all(&range(a), &range(b)),
            Node::IsIn(inner, ref set) => {
                let inner = range(inner);
                let both = inner.and(set);
                Ranges::between((both == inner).into(), (!both.is_empty()).into())
            }
            Node::Order(a, b) => {
                let (a, b) = (range(a), range(b));
                let Some(((a_min, a_max), (b_min, b_max))) = a.hull().zip(b.hull()) else {
                    return Ranges::default();
                };
                let signs = [(-1, a_min < b_max), (0, a.meets(&b)), (1, a_max > b_min)];
                Ranges::points(
                    signs.into_iter().filter(|(_, is_possible)| *is_possible).map(|(sign, _)| sign),
                )
            }
            Node::Choice(test, a, b) => match range(test).single() {
                Some(holds) => range(if holds == 1 { a } else { b }),
                None => range(a).or(&range(b)),
            },
            _ => Ranges::all(),
        }
    }

    /// Adds that a number is in a set. Says whether that can be.
    pub fn assume(&mut self, terms: &Terms, term: Term, set: &Ranges) -> bool {
        self.narrow(terms, term, set) && self.reconsider(terms)
    }

    /// A new fact about an atom may settle an older one about something computed from it.
    fn reconsider(&mut self, terms: &Terms) -> bool {
        let computed = self.0.iter().filter(|(term, _)| terms[**term].is_computed());
        let mut computed: Vec<_> = computed.map(|(term, set)| (*term, set.clone())).collect();
        // Terms are numbered as they are made, so the oldest come first.
        for (term, _) in computed.drain(..computed.len().saturating_sub(MOST_COMPUTED)) {
            self.0.remove(&term);
        }
        computed.into_iter().all(|(term, set)| {
            self.0.remove(&term);
            self.narrow(terms, term, &set)
        })
    }

    fn narrow(&mut self, terms: &Terms, term: Term, set: &Ranges) -> bool {
        let old = self.range(terms, term);
        let new = old.and(set);
        if new.is_empty() || new == old {
            return !new.is_empty();
        }
        match terms[term] {
            Node::Bounded(inner, _) => self.narrow(terms, inner, &new),
            Node::IsIn(inner, ref own) => {
                self.narrow(terms, inner, &if new.contains(1) { own.clone() } else { own.complement() })
            }
            Node::Wrapped(inner, bounds) if self.range(terms, inner).is_within(bounds) => {
                self.narrow(terms, inner, &new)
            }
            Node::Arithmetic(operator @ (Operator::Add | Operator::Sub), a, b)
                if let Node::Number(step) = terms[b] =>
            {
                let inverse = if operator == Operator::Add { Operator::Sub } else { Operator::Add };
                self.narrow(terms, a, &inverse.apply_to_all(&new, &Ranges::one(step)))
            }
            _ if let Some((atom, values)) = self.solve(terms, term, &new) => {
                self.narrow(terms, atom, &values)
            }
            Node::Choice(test, a, b) => self.narrow_choice(
                terms,
                term,
                [(1, a), (0, b)].map(|(holds, side)| (test, holds, side)),
                new,
            ),
            Node::Order(a, b) => {
                self.0.insert(term, new.clone());
                let mirrored = Ranges::of(new.intervals().map(|(min, max)| (-max, -min)));
                self.narrow(terms, a, &beside(&self.range(terms, b), &new))
                    && self.narrow(terms, b, &beside(&self.range(terms, a), &mirrored))
            }
            _ => {
                self.0.insert(term, new);
                true
            }
        }
    }

    fn narrow_choice(
        &mut self,
        terms: &Terms,
        term: Term,
        sides: [(Term, i128, Term); 2],
        set: Ranges,
    ) -> bool {
        let possible = sides.into_iter().filter_map(|(test, holds, side)| {
            budget::spend(self.size());
            let mut facts = self.clone();
            (facts.narrow(terms, test, &Ranges::one(holds)) && facts.narrow(terms, side, &set))
                .then_some(facts)
        });
        match &mut possible.collect::<Vec<_>>()[..] {
            [] => return false,
            [only] => *self = std::mem::take(only),
            _ => _ = self.0.insert(term, set),
        }
        true
    }

    /// If a number is computed from one atom with few values, those for which it is in the set.
    fn solve(&self, terms: &Terms, term: Term, set: &Ranges) -> Option<(Term, Ranges)> {
        let mut atoms = Vec::new();
        terms.atoms(term, &mut atoms);
        let [atom] = atoms[..] else { return None };
        let bounded = bounded_form(terms, term, atom)?;
        let values = self.range(terms, bounded);
        values.hull().filter(|(min, max)| max.checked_sub(*min).is_some_and(|width| width < MOST_TRIED))?;
        let values = values.intervals().flat_map(|(min, max)| min..=max);
        Some((
            bounded,
            Ranges::points(
                values
                    .filter(|value| evaluate(terms, term, *value).is_none_or(|result| set.contains(result))),
            ),
        ))
    }
}

/// The atom with the bounds that hold whenever the term is computed: those of a side of a choice may not.
fn bounded_form(terms: &Terms, term: Term, atom: Term) -> Option<Term> {
    match terms[term] {
        Node::Bounded(inner, _) if inner == atom => Some(term),
        Node::Choice(test, ..) => bounded_form(terms, test, atom),
        ref node if node.is_computed() => {
            node.children().into_iter().find_map(|child| bounded_form(terms, child, atom))
        }
        _ => None,
    }
}

/// The term's value where its one atom has this value.
fn evaluate(terms: &Terms, term: Term, atom: i128) -> Option<i128> {
    budget::spend(1);
    let value = |term| evaluate(terms, term, atom);
    match terms[term] {
        Node::Number(value) => Some(value),
        Node::Bounded(inner, _) => value(inner),
        Node::Wrapped(inner, bounds) => Some(bounds.wrap(value(inner)?)),
        Node::Arithmetic(operator, a, b) => operator.apply(value(a)?, value(b)?),
        Node::IsIn(inner, ref set) => Some(set.contains(value(inner)?).into()),
        Node::Order(a, b) => Some(value(a)?.cmp(&value(b)?) as i128),
        Node::Choice(test, a, b) => value(if value(test)? == 1 { a } else { b }),
        _ => Some(atom),
    }
}

/// The numbers whose order to one of `others` has one of these signs.
fn beside(others: &Ranges, signs: &Ranges) -> Ranges {
    let Some((min, max)) = others.hull() else { return Ranges::default() };
    let below = signs.contains(-1).then(|| (i128::MIN, max.saturating_sub(1)));
    let above = signs.contains(1).then(|| (min.saturating_add(1), i128::MAX));
    Ranges::of(others.intervals().filter(|_| signs.contains(0)).chain(below).chain(above))
}
