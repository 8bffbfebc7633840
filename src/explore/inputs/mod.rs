//! Makes, varies and shrinks inputs. An *input* is one call of the library with a value for each argument.

mod bytes;
mod generator;
mod input;
mod literals;
mod repertoire;
#[cfg(test)]
pub mod sample;
mod shrink;
#[cfg(test)]
mod tests;

pub use generator::InputGenerator;
pub use input::{CallInput, InputValue};
pub use literals::{LiteralDictionary, PackageLiterals};
pub use repertoire::CallRepertoire;
pub use shrink::shrink;
