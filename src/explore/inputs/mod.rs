//! Makes, varies and shrinks inputs. An *input* is one call of the library with a value for each argument.

mod bytes;
mod generator;
mod input;
mod literals;
mod repertoire;
#[cfg(test)]
pub mod sample;
mod shrink;

pub use generator::Generator;
pub use input::{Input, Value};
pub use literals::{Dictionary, Literals};
pub use repertoire::Repertoire;
pub use shrink::shrink;
