//! The plain data that the other rooms share. Nothing here knows how it is made, stored or shown.

mod automaton;
mod build_facts;
mod execution;
mod extent;
mod filtered;
mod flow;
mod footprint;
mod function;
mod ids;
mod inputs;
mod requirements;
mod run;
mod test;
mod text;
mod words;

pub use automaton::Automaton;
pub use build_facts::{BuildFacts, ProverTally};
pub use execution::{Execution, ExecutionKind, Hit, Period, When};
pub use extent::{Extent, Position};
pub use filtered::{FilteredOut, LeftOut, SuiteName};
pub use flow::{Answer, DecisionKind, Edge, Flow, Node, Outcome, Role};
pub use footprint::{Code, Footprint};
pub use function::{Function, FunctionKind, Reason};
pub use ids::{FunctionId, TestId};
pub use inputs::{Change, Difference, Digest, Input, InputKind, Inputs};
pub use requirements::Requirements;
pub use run::{Observed, Run, Warning};
pub use test::{Cause, Frame, Stop, Test, TestKind, Verdict};
pub use text::SourceText;
pub use words::counted;
