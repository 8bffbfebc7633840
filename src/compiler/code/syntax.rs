//! The statements and terminators of a body.

use super::Type;
use crate::compiler::mir::probes;

pub type Local = usize;

#[derive(Clone, Hash)]
pub struct Code<'a> {
    /// The result is the first, and the arguments follow it.
    pub locals: Vec<Type<'a>>,
    pub argument_count: usize,
    /// The entry is the first. Cleanup is left out, and a coroutine runs straight through each `.await`.
    pub blocks: Vec<BasicBlock<'a>>,
}

#[derive(Clone, Default, Hash)]
pub struct BasicBlock<'a> {
    /// The coverage blocks that begin here.
    pub markers: Vec<u32>,
    pub assignments: Vec<(Place<'a>, Rvalue<'a>)>,
    pub terminator: Terminator<'a>,
    /// It was copied in from a callee.
    pub is_copy: bool,
}

#[derive(Clone, Hash)]
pub struct Place<'a> {
    pub local: Local,
    pub projections: Vec<Projection<'a>>,
    pub ty: Type<'a>,
}

#[derive(Clone, Hash)]
pub enum Projection<'a> {
    Deref(Pointer),
    Field {
        variant: Option<&'a str>,
        index: usize,
        owner: Type<'a>,
    },
    Index(Local),
    /// Counted from the end if negative.
    Element(i128),
    Subslice,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Pointer {
    Shared,
    Unique,
    Raw,
}

#[derive(Clone, Hash)]
pub enum Operand<'a> {
    Place(Place<'a>),
    Constant(Constant<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Constant<'a> {
    /// Also a `bool` or a `char`.
    Integer(i128, Type<'a>),
    /// A string as it is printed, and its length in bytes.
    Text(&'a str, usize),
    Named(&'a str),
    /// The result of another body, by a number that its user gives it.
    Computed(usize, Type<'a>),
    Unknown,
}

#[derive(Clone, Hash)]
pub enum Rvalue<'a> {
    Use(Operand<'a>),
    Borrow(Pointer, Place<'a>),
    /// A built-in operator, by MIR's name for it.
    Operation(&'a str, Vec<Operand<'a>>),
    /// With MIR's name for its kind.
    Cast(Operand<'a>, &'a str),
    /// With the least and the greatest, where they are known.
    Discriminant(Place<'a>, Option<(i128, i128)>),
    Aggregate(Aggregate<'a>),
    /// A closure or a coroutine, with the captures that are printed. There may be more.
    Closure(Vec<Operand<'a>>),
    /// Some value that takes in these, such as an array.
    Opaque(Vec<Operand<'a>>),
}

#[derive(Clone, Hash)]
pub struct Aggregate<'a> {
    /// Of the variant or struct. Empty for a tuple.
    pub name: &'a str,
    pub discriminant: Option<i128>,
    pub fields: Vec<Operand<'a>>,
    /// It is printed as a union would be.
    pub has_one_named_field: bool,
}

#[derive(Clone, Default, Hash)]
pub enum Terminator<'a> {
    /// To any of these. With none, control never gets here, or gets no further.
    Goto(Vec<usize>),
    /// Each value is a bit pattern. The last target is for all others.
    Switch(Operand<'a>, Vec<u128>, Vec<usize>),
    /// Panics unless the operand has this value.
    Assert(Operand<'a>, bool, usize),
    Drop(Place<'a>, usize),
    Call(Call<'a>),
    /// A call that never returns.
    Diverge,
    #[default]
    Return,
}

#[derive(Clone, Hash)]
pub struct Call<'a> {
    /// As it is printed. Empty where the callee is not known.
    pub callee: Type<'a>,
    pub arguments: Vec<Operand<'a>>,
    pub result: Place<'a>,
    pub target: usize,
}

impl<'a> Code<'a> {
    pub fn has_probes(&self) -> bool {
        self.blocks.iter().flat_map(|block| &block.markers).any(|marker| probes::is_marker(*marker))
    }

    pub fn place(&self, local: Local) -> Place<'a> {
        Place { local, projections: Vec::new(), ty: self.locals[local] }
    }
}

impl<'a> Operand<'a> {
    pub fn ty(&self) -> Type<'a> {
        match self {
            Operand::Place(Place { ty, .. })
            | Operand::Constant(Constant::Integer(_, ty) | Constant::Computed(_, ty)) => *ty,
            Operand::Constant(Constant::Text(..)) => Type("&str"),
            Operand::Constant(_) => Type::UNKNOWN,
        }
    }
}

impl Terminator<'_> {
    pub fn targets(&self) -> &[usize] {
        match self {
            Terminator::Goto(targets) | Terminator::Switch(_, _, targets) => targets,
            Terminator::Assert(_, _, target)
            | Terminator::Drop(_, target)
            | Terminator::Call(Call { target, .. }) => std::slice::from_ref(target),
            Terminator::Diverge | Terminator::Return => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [usize] {
        match self {
            Terminator::Goto(targets) | Terminator::Switch(_, _, targets) => targets,
            Terminator::Assert(_, _, target)
            | Terminator::Drop(_, target)
            | Terminator::Call(Call { target, .. }) => std::slice::from_mut(target),
            Terminator::Diverge | Terminator::Return => &mut [],
        }
    }
}

impl<'a> BasicBlock<'a> {
    /// Visits the constants, and the places in the order of their use, each with whether it is assigned.
    pub fn visit(
        &mut self,
        mut place: impl FnMut(&mut Place<'a>, bool),
        mut constant: impl FnMut(&mut Constant<'a>),
    ) {
        let mut visit = |operands: &mut [Operand<'a>], other: Option<(&mut Place<'a>, bool)>| {
            for operand in operands {
                match operand {
                    Operand::Place(own) => place(own, false),
                    Operand::Constant(own) => constant(own),
                }
            }
            other.into_iter().for_each(|(own, is_assigned)| place(own, is_assigned));
        };
        for (target, value) in &mut self.assignments {
            match value {
                Rvalue::Use(operand) | Rvalue::Cast(operand, _) => visit(std::slice::from_mut(operand), None),
                Rvalue::Borrow(_, own) | Rvalue::Discriminant(own, _) => visit(&mut [], Some((own, false))),
                Rvalue::Operation(_, fields)
                | Rvalue::Closure(fields)
                | Rvalue::Opaque(fields)
                | Rvalue::Aggregate(Aggregate { fields, .. }) => visit(fields, None),
            }
            visit(&mut [], Some((target, true)));
        }
        match &mut self.terminator {
            Terminator::Switch(operand, ..) | Terminator::Assert(operand, ..) => {
                visit(std::slice::from_mut(operand), None)
            }
            Terminator::Drop(own, _) => visit(&mut [], Some((own, false))),
            Terminator::Call(call) => visit(&mut call.arguments, Some((&mut call.result, true))),
            Terminator::Goto(_) | Terminator::Diverge | Terminator::Return => {}
        }
    }
}
