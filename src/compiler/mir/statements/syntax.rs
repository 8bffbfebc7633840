//! The statements and terminators of a body. Most names are those that rustc uses for the same things.

use super::MirType;
use crate::compiler::mir::text::probes;
use std::slice;

/// The number of a local variable: 3 for `_3`.
pub type Local = usize;

/// The local that a body's result is written to.
pub const RETURN_LOCAL: Local = 0;

#[derive(Clone, Hash)]
pub struct MirBody<'a> {
    /// The type of each local. The result comes first, and the arguments follow it.
    pub locals: Vec<MirType<'a>>,
    pub argument_count: usize,
    /// The entry is the first block. Cleanup blocks are empty, and a coroutine runs straight through each `.await`.
    pub blocks: Vec<BasicBlock<'a>>,
}

#[derive(Clone, Default, Hash)]
pub struct BasicBlock<'a> {
    /// The markers of the coverage blocks that start here, and of the probe that the block calls.
    pub markers: Vec<u32>,
    pub assignments: Vec<(MirPlace<'a>, Rvalue<'a>)>,
    pub terminator: Terminator<'a>,
    /// Whether the prover copied the block in from a callee.
    pub is_inlined: bool,
}

/// A local, or something that is reached from a local, such as `(*_1).0`.
#[derive(Clone, Hash)]
pub struct MirPlace<'a> {
    pub local: Local,
    pub projections: Vec<Projection<'a>>,
    /// The type of the place, after all projections.
    pub ty: MirType<'a>,
}

#[derive(Clone, Hash)]
pub enum Projection<'a> {
    Deref(PointerKind),
    Field {
        variant: Option<&'a str>,
        index: usize,
        /// The type that the field belongs to.
        owner: MirType<'a>,
    },
    /// The element whose index is in this local.
    Index(Local),
    /// The element with this index, which counts from the end if it is negative.
    ConstantIndex(i128),
    /// A part that may overlap other parts: a subslice, or a field of what may be a union.
    UnknownPart,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum PointerKind {
    /// `&T`
    Shared,
    /// `&mut T` or `Box<T>`
    Unique,
    /// `*const T` or `*mut T`
    Raw,
}

#[derive(Clone, Hash)]
pub enum Operand<'a> {
    Place(MirPlace<'a>),
    Constant(MirConstant<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum MirConstant<'a> {
    /// An integer, a `bool` or a `char`.
    Integer(i128, MirType<'a>),
    /// A string. `literal` has its quotes and escapes, and `length` is that of the value in bytes.
    Str {
        literal: &'a str,
        length: usize,
    },
    /// The path of a constant or a const parameter, or any literal that is not understood.
    Named(&'a str),
    /// The result of another body. The prover assigns the index when it looks up a named constant.
    Computed(usize, MirType<'a>),
    Unknown,
}

/// The right-hand side of an assignment.
#[derive(Clone, Hash)]
pub enum Rvalue<'a> {
    Use(Operand<'a>),
    Borrow(PointerKind, MirPlace<'a>),
    /// A built-in operator with MIR's name for it, such as `AddWithOverflow`.
    Operation(&'a str, Vec<Operand<'a>>),
    Cast(Operand<'a>, CastKind),
    /// The discriminant of a place, with the least and the greatest discriminant of its type if they are known.
    Discriminant(MirPlace<'a>, Option<(i128, i128)>),
    Aggregate(Aggregate<'a>),
    /// A closure or a coroutine, with the captures that MIR prints. It may have more captures.
    Closure(Vec<Operand<'a>>),
    /// A value of which only the operands are known, such as an array.
    Opaque(Vec<Operand<'a>>),
}

#[derive(Clone, Copy, Hash)]
pub enum CastKind {
    IntToInt,
    /// A coercion such as that from `&[T; N]` to `&[T]`.
    Unsize,
    Other,
}

/// A new struct, tuple, union or enum value.
#[derive(Clone, Hash)]
pub struct Aggregate<'a> {
    /// The name of the struct or variant. It is empty for a tuple.
    pub name: &'a str,
    /// MIR does not print the discriminant. The prover fills it in where the source shows it.
    pub discriminant: Option<i128>,
    pub fields: Vec<Operand<'a>>,
    /// Whether the value has the form `Name { field: x }`, which is also how a union is printed.
    pub has_one_named_field: bool,
}

#[derive(Clone, Default, Hash)]
pub enum Terminator<'a> {
    /// Jumps to any one of these blocks.
    Goto(Vec<usize>),
    /// Jumps to the target at the same index as the operand's value. One further target is for all other values.
    Switch {
        operand: Operand<'a>,
        /// These are bit patterns, so `-1_i8` is 255.
        values: Vec<u128>,
        targets: Vec<usize>,
    },
    /// Panics unless the condition has the expected value.
    Assert {
        condition: Operand<'a>,
        expected: bool,
        target: usize,
    },
    Drop {
        place: MirPlace<'a>,
        target: usize,
    },
    Call(MirCall<'a>),
    /// Calls a function that never returns.
    Diverge,
    #[default]
    Return,
}

#[derive(Clone, Hash)]
pub struct MirCall<'a> {
    /// The path as it is printed, or [`MirType::UNKNOWN`]. As a type, it is hashed without the spans of closures.
    pub callee: MirType<'a>,
    pub arguments: Vec<Operand<'a>>,
    pub result: MirPlace<'a>,
    /// The block that runs after the call returns.
    pub target: usize,
}

/// How a statement uses a place.
#[derive(Clone, Copy, PartialEq)]
pub enum PlaceUse {
    /// The place is copied, moved, borrowed or dropped.
    Read,
    Assigned,
}

impl<'a> MirBody<'a> {
    pub fn has_probes(&self) -> bool {
        self.blocks.iter().flat_map(|block| &block.markers).any(|marker| probes::is_probe_marker(*marker))
    }

    /// Returns the place that is a whole local.
    pub fn place(&self, local: Local) -> MirPlace<'a> {
        MirPlace { local, projections: Vec::new(), ty: self.locals[local] }
    }
}

impl<'a> Operand<'a> {
    pub fn ty(&self) -> MirType<'a> {
        match self {
            Operand::Place(place) => place.ty,
            Operand::Constant(MirConstant::Integer(_, ty) | MirConstant::Computed(_, ty)) => *ty,
            Operand::Constant(MirConstant::Str { .. }) => MirType("&str"),
            Operand::Constant(MirConstant::Named(_) | MirConstant::Unknown) => MirType::UNKNOWN,
        }
    }
}

impl<'a> Rvalue<'a> {
    fn operands_mut(&mut self) -> &mut [Operand<'a>] {
        match self {
            Rvalue::Use(operand) | Rvalue::Cast(operand, _) => slice::from_mut(operand),
            Rvalue::Operation(_, operands) | Rvalue::Closure(operands) | Rvalue::Opaque(operands) => operands,
            Rvalue::Aggregate(aggregate) => &mut aggregate.fields,
            Rvalue::Borrow(..) | Rvalue::Discriminant(..) => &mut [],
        }
    }
}

impl<'a> Terminator<'a> {
    /// Control never gets here, or gets no further.
    pub const DEAD_END: Self = Terminator::Goto(Vec::new());

    pub fn is_dead_end(&self) -> bool {
        matches!(self, Terminator::Goto(targets) if targets.is_empty())
    }

    pub fn targets(&self) -> &[usize] {
        match self {
            Terminator::Goto(targets) | Terminator::Switch { targets, .. } => targets,
            Terminator::Assert { target, .. }
            | Terminator::Drop { target, .. }
            | Terminator::Call(MirCall { target, .. }) => slice::from_ref(target),
            Terminator::Diverge | Terminator::Return => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [usize] {
        match self {
            Terminator::Goto(targets) | Terminator::Switch { targets, .. } => targets,
            Terminator::Assert { target, .. }
            | Terminator::Drop { target, .. }
            | Terminator::Call(MirCall { target, .. }) => slice::from_mut(target),
            Terminator::Diverge | Terminator::Return => &mut [],
        }
    }

    fn operands_mut(&mut self) -> &mut [Operand<'a>] {
        match self {
            Terminator::Switch { operand, .. } | Terminator::Assert { condition: operand, .. } => {
                slice::from_mut(operand)
            }
            Terminator::Call(call) => &mut call.arguments,
            Terminator::Goto(_) | Terminator::Drop { .. } | Terminator::Diverge | Terminator::Return => {
                &mut []
            }
        }
    }
}

impl<'a> BasicBlock<'a> {
    /// Calls `visit` with each place, in the order in which the block uses them.
    pub fn visit_places(&mut self, mut visit: impl FnMut(&mut MirPlace<'a>, PlaceUse)) {
        for (target, value) in &mut self.assignments {
            visit_operand_places(value.operands_mut(), &mut visit);
            if let Rvalue::Borrow(_, place) | Rvalue::Discriminant(place, _) = value {
                visit(place, PlaceUse::Read);
            }
            visit(target, PlaceUse::Assigned);
        }
        visit_operand_places(self.terminator.operands_mut(), &mut visit);
        match &mut self.terminator {
            Terminator::Drop { place, .. } => visit(place, PlaceUse::Read),
            Terminator::Call(call) => visit(&mut call.result, PlaceUse::Assigned),
            Terminator::Goto(_)
            | Terminator::Switch { .. }
            | Terminator::Assert { .. }
            | Terminator::Diverge
            | Terminator::Return => {}
        }
    }

    /// Calls `visit` with each constant, in the order in which the block uses them.
    pub fn visit_constants(&mut self, mut visit: impl FnMut(&mut MirConstant<'a>)) {
        let in_assignments = self.assignments.iter_mut().flat_map(|(_, value)| value.operands_mut());
        for operand in in_assignments.chain(self.terminator.operands_mut()) {
            if let Operand::Constant(constant) = operand {
                visit(constant);
            }
        }
    }
}

fn visit_operand_places<'a>(
    operands: &mut [Operand<'a>],
    visit: &mut impl FnMut(&mut MirPlace<'a>, PlaceUse),
) {
    for operand in operands {
        if let Operand::Place(place) = operand {
            visit(place, PlaceUse::Read);
        }
    }
}
