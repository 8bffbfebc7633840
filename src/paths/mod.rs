//! The base-path method on any flow graph.
