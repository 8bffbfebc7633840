//! A value, named by how it comes about. Equal terms are equal values, while their leaves are not made again.

use super::arithmetic::Operator;
use super::ranges::Ranges;
use crate::compiler::code::Integer;

/// An index into the terms of one function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub u32);

/// When a leaf gets its value, in the order of the blocks: first a block's merges, then its own leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Time(usize);

impl Time {
    pub fn entering(block: usize) -> Time {
        Time(2 * block + 1)
    }

    pub fn inside(block: usize) -> Time {
        Time(2 * block + 2)
    }
}

/// A step into a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step<'a> {
    Referent,
    Field(Option<&'a str>, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node<'a> {
    /// Anything, and something new each time that its block runs.
    Unknown(Time, usize),
    /// What a variable holds where ways into a block meet. It depends on the way.
    Merge(Time, usize),
    /// The same each time for the same arguments. With none, a constant whose value is not known.
    Pure(&'a str, Vec<Term>),
    Reference(Term),
    /// A struct, tuple or variant.
    Made {
        name: &'a str,
        discriminant: Term,
        fields: Vec<Term>,
    },
    /// A string or a collection of which this much is known: its length, and a number that stands for its content.
    Sequence(Term, Term),
    /// The first term, with some parts replaced.
    Edited(Term, Vec<(Step<'a>, Term)>),
    Part(Term, Step<'a>),
    View(View, Term),
    /// The second term if the first is 1, and else the third.
    Choice(Term, Term, Term),
    Number(i128),
    /// A number that is known to lie within bounds.
    Bounded(Term, Integer),
    /// A number, wrapped round into a type.
    Wrapped(Term, Integer),
    Arithmetic(Operator, Term, Term),
    /// -1, 0 or 1, as the first is less than, equal to or greater than the second.
    Order(Term, Term),
    /// 1 if the number is in the set, and else 0.
    IsIn(Term, Ranges),
}

/// A number that a value has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Discriminant,
    Length,
    /// Equal for two strings exactly when they are.
    Content,
}

impl Node<'_> {
    /// Whether it is worked out from its children by arithmetic, and so is no atom.
    pub fn is_computed(&self) -> bool {
        matches!(
            self,
            Node::Choice(..)
                | Node::Number(_)
                | Node::Bounded(..)
                | Node::Wrapped(..)
                | Node::Arithmetic(..)
                | Node::Order(..)
                | Node::IsIn(..)
        )
    }

    pub fn children(&self) -> Vec<Term> {
        let mut children = Vec::new();
        self.clone().for_each_child(|child| children.push(*child));
        children
    }

    pub fn for_each_child(&mut self, mut visit: impl FnMut(&mut Term)) {
        match self {
            Node::Unknown(..) | Node::Merge(..) | Node::Number(_) => {}
            Node::Pure(_, all) => all.iter_mut().for_each(visit),
            Node::Made { discriminant, fields, .. } => {
                std::iter::once(discriminant).chain(fields).for_each(visit)
            }
            Node::Reference(a)
            | Node::Part(a, _)
            | Node::View(_, a)
            | Node::Bounded(a, _)
            | Node::Wrapped(a, _)
            | Node::IsIn(a, _) => visit(a),
            Node::Sequence(a, b) | Node::Arithmetic(_, a, b) | Node::Order(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Node::Choice(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Node::Edited(base, parts) => {
                std::iter::once(base).chain(parts.iter_mut().map(|(_, part)| part)).for_each(visit)
            }
        }
    }
}
