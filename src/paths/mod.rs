//! The base-path method on any flow graph, after Makaruk, Owczarek and Sakhanenko, *Systematic Method for
//! Path-Complete White Box Testing*.
//!
//! A [`FlowGraph`] has a path space over Z2. A [`Plan`] divides the graph into [`Part`]s and contains a base of
//! that space. An execution is [`split`] into a path and iterations, whose [`Vector`]s build up a [`Span`].
//!
//! A *parity rule* is a set of edges of which every vector in a span takes an even number. Each dimension that the
//! span lacks has one, and a route that is odd on it adds that dimension.
//!
//! | Section of the paper | Files |
//! |---|---|
//! | 2, design flaws | `flaws` |
//! | 3, the graph | `graph`, `terminals` |
//! | 4, paths as vectors | `vector`, `span`, `pieces` |
//! | 5, backbone, blocks and loops | `shortest`, `blocks`, `loops`, `survey`, `parts` |
//! | 6, choosing the paths | `acyclic`, `plan` |
//! | 7, checking and substituting | `formula`, `assessment`, `parity_rules`, `search` |

mod acyclic;
mod assessment;
mod blocks;
mod flaws;
mod formula;
mod graph;
mod loops;
mod parity_rules;
mod parts;
mod pieces;
mod plan;
mod search;
mod shortest;
mod span;
mod survey;
mod terminals;
#[cfg(test)]
mod tests;
mod vector;

pub use assessment::Assessment;
pub use flaws::{Extraction, Flaw};
pub use graph::{EdgeId, FlowGraph, GraphError, NodeId};
pub use parity_rules::conservation_laws;
pub use parts::{Part, PartId, PartKind};
pub use pieces::{Pieces, split};
pub use plan::Plan;
pub use search::Substitution;
pub use span::Span;
pub use survey::Route;
pub use vector::Vector;
