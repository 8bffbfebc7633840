//! Makes terms in their simplest form, each once.

use super::arithmetic::Operator;
use super::ranges::Ranges;
use super::term::{Node, Step, Term, Time, View};
use crate::compiler::code::Integer;
use crate::feasibility::budget;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Terms<'a> {
    entries: Vec<Entry<'a>>,
    ids: FxHashMap<Node<'a>, Term>,
}

struct Entry<'a> {
    node: Node<'a>,
    /// Of its latest leaf.
    time: Time,
    /// The work of computing it from its atoms.
    weight: u32,
    has_merge: bool,
}

impl<'a> std::ops::Index<Term> for Terms<'a> {
    type Output = Node<'a>;

    fn index(&self, term: Term) -> &Node<'a> {
        &self.entries[term.0 as usize].node
    }
}

impl<'a> Terms<'a> {
    pub fn make(&mut self, node: Node<'a>) -> Term {
        budget::spend(1);
        if let Some(known) = self.ids.get(&node) {
            return *known;
        }
        let term = self.simplify(&node).unwrap_or_else(|| self.add(node.clone()));
        self.ids.insert(node, term);
        term
    }

    fn add(&mut self, node: Node<'a>) -> Term {
        let children = node.children();
        budget::spend(children.len());
        let children = || children.iter().map(|child| &self.entries[child.0 as usize]);
        let time = match node {
            Node::Unknown(time, _) | Node::Merge(time, _) => time,
            _ => children().map(|child| child.time).max().unwrap_or_default(),
        };
        let weight = children()
            .filter(|_| node.is_computed())
            .fold(1_u32, |sum, child| sum.saturating_add(child.weight));
        let has_merge = matches!(node, Node::Merge(..)) || children().any(|child| child.has_merge);
        self.entries.push(Entry { node, time, weight, has_merge });
        Term(self.entries.len() as u32 - 1)
    }

    pub fn time(&self, term: Term) -> Time {
        self.entries[term.0 as usize].time
    }

    /// Whether it is too much work to compute again and again.
    pub fn is_heavy(&self, term: Term) -> bool {
        self.entries[term.0 as usize].weight > 96
    }

    pub fn has_merge(&self, term: Term) -> bool {
        self.entries[term.0 as usize].has_merge
    }

    pub fn number(&mut self, value: i128) -> Term {
        self.make(Node::Number(value))
    }

    pub fn made(&mut self, name: &'a str, discriminant: i128, fields: Vec<Term>) -> Term {
        let discriminant = self.number(discriminant);
        self.make(Node::Made { name, discriminant, fields })
    }

    pub fn is_in(&mut self, term: Term, set: Ranges) -> Term {
        self.make(Node::IsIn(term, set))
    }

    pub fn not(&mut self, condition: Term) -> Term {
        self.is_in(condition, Ranges::one(0))
    }

    pub fn part(&mut self, whole: Term, step: Step<'a>) -> Term {
        self.make(Node::Part(whole, step))
    }

    pub fn view(&mut self, view: View, of: Term, bounds: Integer) -> Term {
        let view = self.make(Node::View(view, of));
        self.make(Node::Bounded(view, bounds))
    }

    /// The whole, with the part at the end of these steps replaced.
    pub fn edit(&mut self, whole: Term, steps: &[Step<'a>], new: Term) -> Term {
        let Some((step, rest)) = steps.split_first() else { return new };
        let old = self.part(whole, *step);
        let new = self.edit(old, rest, new);
        let (base, mut parts) = self.edits(whole);
        parts.retain(|(other, _)| other != step);
        parts.insert(parts.partition_point(|(other, _)| other < step), (*step, new));
        self.make(Node::Edited(base, parts))
    }

    pub fn edits(&self, term: Term) -> (Term, Vec<(Step<'a>, Term)>) {
        if let Node::Edited(base, parts) = &self[term] { (*base, parts.clone()) } else { (term, Vec::new()) }
    }

    /// The terms that a number is computed from, each once.
    pub fn atoms(&self, term: Term, found: &mut Vec<Term>) {
        budget::spend(1);
        match &self[term] {
            node if node.is_computed() => {
                node.children().into_iter().for_each(|child| self.atoms(child, found))
            }
            _ if found.contains(&term) => {}
            _ => found.push(term),
        }
    }

    /// Puts values in place of merges, all at once.
    pub fn substitute(&mut self, term: Term, values: &[(Term, Term)]) -> Term {
        if values.is_empty() || !self.has_merge(term) {
            return term;
        }
        self.substitute_once(term, values, &mut FxHashMap::default())
    }

    fn substitute_once(
        &mut self,
        term: Term,
        values: &[(Term, Term)],
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        match self[term] {
            _ if !self.has_merge(term) => return term,
            Node::Merge(..) => {
                return values.iter().find(|(merge, _)| *merge == term).map_or(term, |(_, value)| *value);
            }
            _ if done.contains_key(&term) => return done[&term],
            _ => {}
        }
        let mut node = self[term].clone();
        node.for_each_child(|child| *child = self.substitute_once(*child, values, done));
        *done.entry(term).or_insert(self.make(node))
    }

    fn value(&self, term: Term) -> Option<i128> {
        if let Node::Number(value) = self[term] { Some(value) } else { None }
    }

    fn simplify(&mut self, node: &Node<'a>) -> Option<Term> {
        let simpler = match *node {
            Node::Part(whole, step) => return self.simplify_part(whole, step),
            Node::View(view, of) => match (view, &self[of]) {
                (View::Discriminant, Node::Made { discriminant, .. }) => return Some(*discriminant),
                (View::Discriminant, Node::Edited(base, _)) => Node::View(view, *base),
                (View::Length, Node::Sequence(length, _)) => return Some(*length),
                (View::Content, Node::Sequence(_, content)) => return Some(*content),
                (_, &Node::Choice(test, a, b)) if !self.is_heavy(of) => {
                    Node::Choice(test, self.make(Node::View(view, a)), self.make(Node::View(view, b)))
                }
                _ => return None,
            },
            Node::Choice(_, a, b) if a == b => return Some(a),
            Node::Choice(test, a, b) => return self.value(test).map(|holds| if holds == 1 { a } else { b }),
            Node::Bounded(inner, bounds) | Node::Wrapped(inner, bounds) => match self[inner] {
                Node::Number(value) if matches!(node, Node::Wrapped(..)) => Node::Number(bounds.wrap(value)),
                Node::Number(value) if Ranges::from(bounds).contains(value) => return Some(inner),
                Node::Bounded(_, own) | Node::Wrapped(_, own) if Ranges::from(own).is_within(bounds) => {
                    return Some(inner);
                }
                Node::IsIn(..) => return Some(inner),
                _ => return None,
            },
            Node::Arithmetic(operator, a, b) => match (self.value(a), self.value(b)) {
                (Some(a), Some(b)) => Node::Number(operator.apply(a, b)?),
                (left, right) if operator.is_commutative() && (left.is_some(), a) > (right.is_some(), b) => {
                    Node::Arithmetic(operator, b, a)
                }
                _ => return None,
            },
            Node::Order(a, b) => {
                Node::Number(self.offset(a, b).or_else(|| Some(-self.offset(b, a)?))?.signum())
            }
            Node::IsIn(term, ref set) => return self.simplify_test(term, set),
            _ => return None,
        };
        Some(self.make(simpler))
    }

    /// `a - b`, if that is plain to see.
    fn offset(&self, a: Term, b: Term) -> Option<i128> {
        match self[a] {
            _ if a == b => Some(0),
            Node::Number(value) => value.checked_sub(self.value(b)?),
            Node::Bounded(inner, _) => self.offset(inner, b),
            Node::Arithmetic(Operator::Add, inner, step) => {
                self.offset(inner, b)?.checked_add(self.value(step)?)
            }
            Node::Arithmetic(Operator::Sub, inner, step) => {
                self.offset(inner, b)?.checked_sub(self.value(step)?)
            }
            _ => None,
        }
    }

    fn simplify_part(&mut self, whole: Term, step: Step<'a>) -> Option<Term> {
        let is_other_variant = |terms: &Self, term: Term| matches!((&terms[term], step), (Node::Made { name, .. }, Step::Field(Some(wanted), _)) if *name != wanted);
        match (&self[whole], step) {
            _ if is_other_variant(self, whole) => None,
            (Node::Reference(referent), Step::Referent) => Some(*referent),
            (Node::Made { fields, .. }, Step::Field(_, index)) => fields.get(index).copied(),
            (&Node::Edited(base, ref parts), _) => {
                let edited = parts.iter().find(|(own, _)| *own == step).map(|(_, part)| *part);
                Some(edited.unwrap_or_else(|| self.part(base, step)))
            }
            // Only the variant that a value is can be looked into.
            (&Node::Choice(_, a, b), _) if is_other_variant(self, a) => Some(self.part(b, step)),
            (&Node::Choice(_, a, b), _) if is_other_variant(self, b) => Some(self.part(a, step)),
            (&Node::Choice(test, a, b), _) if !self.is_heavy(whole) => {
                let node = Node::Choice(test, self.part(a, step), self.part(b, step));
                Some(self.make(node))
            }
            _ => None,
        }
    }

    fn simplify_test(&mut self, term: Term, set: &Ranges) -> Option<Term> {
        let simpler = match self[term] {
            Node::Number(value) => Node::Number(set.contains(value).into()),
            Node::IsIn(inner, ref own) => match (set.contains(0), set.contains(1)) {
                (false, true) => return Some(term),
                (true, false) => Node::IsIn(inner, own.complement()),
                (either, _) => Node::Number(either.into()),
            },
            Node::Order(a, b) => {
                let signs = || (-1..=1).filter(|sign| set.contains(*sign));
                let beside = |value: i128, sign| match sign {
                    -1 => (i128::MIN, value.saturating_sub(1)),
                    0 => (value, value),
                    _ => (value.saturating_add(1), i128::MAX),
                };
                match (self.value(a), self.value(b)) {
                    (_, Some(value)) => Node::IsIn(a, Ranges::of(signs().map(|sign| beside(value, sign)))),
                    (left, None) if left.is_some() || a > b => {
                        let mirrored = Ranges::points(signs().map(|sign| -sign));
                        Node::IsIn(self.make(Node::Order(b, a)), mirrored)
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(self.make(simpler))
    }
}
