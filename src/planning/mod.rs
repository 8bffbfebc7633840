//! Reads the user's input to `plan` and `graph`: a function's name, the user's own paths, or a graph file.

pub mod graph_file;
pub mod lookup;
mod notation;
mod trial;

pub use notation::PathNotation;
pub use trial::Trial;
