//! The statement view of MIR: what a function does, statement by statement.
//!
//! The prover relies on this view, so it is strict. A body that contains anything unknown is not read at all.

mod body;
mod boxes;
mod callees;
mod coroutines;
mod definitions;
mod line_parser;
mod literal;
mod syntax;
#[cfg(test)]
mod tests;
mod types;

pub use callees::{CalleePath, last_segment};
pub use definitions::{MirDefinition, MirDefinitions};
pub use syntax::{
    Aggregate, BasicBlock, CastKind, Local, MirBody, MirCall, MirConstant, MirPlace, Operand, PlaceUse,
    PointerKind, Projection, RETURN_LOCAL, Rvalue, Terminator,
};
pub use types::{IntegerBounds, LIBRARY_CRATES, LIBRARY_TYPES, MirType, PRIMITIVE_TYPES};
