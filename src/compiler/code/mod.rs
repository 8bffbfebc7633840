//! What a function's MIR does, statement by statement. A body with anything unknown in it is not read at all.

mod body;
mod boxes;
mod cursor;
mod items;
mod literal;
mod names;
mod statements;
mod syntax;
#[cfg(test)]
mod tests;
mod types;

pub use items::{Definition, Items};
pub use names::{Callee, last_segment};
pub use syntax::{
    Aggregate, BasicBlock, Call, Code, Constant, Local, Operand, Place, Pointer, Projection, Rvalue,
    Terminator,
};
pub use types::{Integer, LIBRARY_CRATES, LIBRARY_TYPES, PRIMITIVE_TYPES, Type};
