//! The base-path method on any flow graph, after Makaruk, Owczarek and Sakhanenko, *Systematic Method for
//! Path-Complete White Box Testing*.
//!
//! A [`FlowGraph`] has a path space over Z2. A [`Plan`] divides the graph into [`Part`]s and holds a base of
//! that space. An execution is [`split`] into a path and cycles, whose [`Vector`]s build up a [`Span`].

mod assessment;
mod blocks;
mod dependencies;
mod flaws;
mod formula;
mod graph;
mod layout;
mod loops;
mod parts;
mod pieces;
mod plan;
mod region;
mod search;
mod span;
mod terminals;
#[cfg(test)]
mod tests;
mod vector;
mod ways;

pub use assessment::Assessment;
pub use dependencies::conservation_laws;
pub use flaws::{Extraction, Flaw};
pub use graph::{EdgeId, FlowGraph, GraphError, NodeId};
pub use layout::Route;
pub use parts::{Part, PartId, PartKind};
pub use pieces::{Pieces, split};
pub use plan::Plan;
pub use search::Substitution;
pub use span::Span;
pub use vector::Vector;
