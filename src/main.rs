//! `cargo pathcov`: which base paths of each function the tests do not span.

mod compiler;
mod harness;
mod paths;
mod runtime;

fn main() {}
