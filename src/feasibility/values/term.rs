//! Terms. A term names a value by how the value comes about.
//!
//! Two equal terms are equal values, as long as no loop has given their leaves new values in between. An *atom* is a
//! term that is not computed from other numbers, such as an argument, a field or a length.

use super::arithmetic::IntegerOperator;
use super::integer_set::IntegerSet;
use crate::compiler::mir::statements::IntegerBounds;

/// An index into the terms of one function. Terms are numbered in the order in which they are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub u32);

/// Where a leaf gets its value. Points are ordered like the blocks, and the default is before the first block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ProgramPoint(usize);

impl ProgramPoint {
    /// Returns the start of a block, where its merges get their values.
    pub fn entering(block: usize) -> ProgramPoint {
        ProgramPoint(2 * block + 1)
    }

    /// Returns the point that stands for all statements of a block.
    pub fn inside(block: usize) -> ProgramPoint {
        ProgramPoint(2 * block + 2)
    }
}

/// A step from a value to one of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AccessStep<'a> {
    /// The value that a reference or a `Box` points to.
    Referent,
    Field {
        variant: Option<&'a str>,
        index: usize,
    },
}

/// A number that can be asked of a value which is not itself a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ValueProperty {
    Discriminant,
    Length,
    /// A number that is equal for two strings exactly when the strings are equal.
    Content,
}

/// The value that a [`TermKind::Merge`] has on one branch or walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct MergeValue {
    pub merge: Term,
    pub value: Term,
}

/// What a term stands for. A condition is a number: 1 for true, and 0 for false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TermKind<'a> {
    /// Any value, and a new one each time that its block runs. The number tells the unknowns of one block apart.
    Unknown(ProgramPoint, usize),
    /// A value that depends on the branch by which a block was entered, known elsewhere as a phi node. The number
    /// tells the merges of one block apart.
    Merge(ProgramPoint, usize),
    /// The result of the named function, which is the same for the same arguments. Without arguments, it is a
    /// constant whose value is not known.
    Pure(&'a str, Vec<Term>),
    /// A shared reference to the term.
    Reference(Term),
    /// A struct, a tuple or a variant.
    Aggregate {
        name: &'a str,
        discriminant: Term,
        fields: Vec<Term>,
    },
    /// A string, a slice or a collection. See [`ValueProperty::Content`].
    Sequence {
        length: Term,
        content: Term,
    },
    /// The term with some of its parts replaced. The parts are sorted.
    Edited(Term, Vec<(AccessStep<'a>, Term)>),
    Part(Term, AccessStep<'a>),
    Property(ValueProperty, Term),
    Choice {
        condition: Term,
        if_true: Term,
        if_false: Term,
    },
    Number(i128),
    /// The same number as the term, which is known to be within the bounds.
    Bounded(Term, IntegerBounds),
    /// The term, wrapped around into the bounds of a type.
    Wrapped(Term, IntegerBounds),
    /// The exact result of an operator, which never overflows.
    Arithmetic(IntegerOperator, Term, Term),
    /// -1, 0 or 1, if the first term is less than, equal to or greater than the second.
    Order(Term, Term),
    /// The condition that the term is in the set.
    IsIn(Term, IntegerSet),
}

impl TermKind<'_> {
    /// Returns whether the term is computed from its children as a number, and so is not an atom.
    pub fn is_computed(&self) -> bool {
        matches!(
            self,
            TermKind::Choice { .. }
                | TermKind::Number(_)
                | TermKind::Bounded(..)
                | TermKind::Wrapped(..)
                | TermKind::Arithmetic(..)
                | TermKind::Order(..)
                | TermKind::IsIn(..)
        )
    }

    pub fn children(&self) -> Vec<Term> {
        let mut children = Vec::new();
        self.clone().visit_children(|child| children.push(*child));
        children
    }

    pub fn visit_children(&mut self, mut visit: impl FnMut(&mut Term)) {
        match self {
            TermKind::Unknown(..) | TermKind::Merge(..) | TermKind::Number(_) => {}
            TermKind::Reference(child)
            | TermKind::Part(child, _)
            | TermKind::Property(_, child)
            | TermKind::Bounded(child, _)
            | TermKind::Wrapped(child, _)
            | TermKind::IsIn(child, _) => visit(child),
            TermKind::Sequence { length: first, content: second }
            | TermKind::Arithmetic(_, first, second)
            | TermKind::Order(first, second) => {
                visit(first);
                visit(second);
            }
            TermKind::Choice { condition, if_true, if_false } => {
                visit(condition);
                visit(if_true);
                visit(if_false);
            }
            TermKind::Pure(_, arguments) => {
                for argument in arguments {
                    visit(argument);
                }
            }
            TermKind::Aggregate { discriminant, fields, .. } => {
                visit(discriminant);
                for field in fields {
                    visit(field);
                }
            }
            TermKind::Edited(base, parts) => {
                visit(base);
                for (_, part) in parts {
                    visit(part);
                }
            }
        }
    }
}
