//! The plain data that the other folders share. Nothing here knows how it is made, stored or shown.

mod automaton;
mod build_facts;
mod execution;
mod extent;
mod filtered;
mod flow;
mod footprint;
mod function;
mod identifiers;
mod ids;
mod inputs;
mod lower_bound;
mod mutant;
mod requirements;
mod run;
mod test;
mod text;
mod trace_problem;
mod unmeasured;

pub use automaton::Automaton;
pub use build_facts::{BuildFacts, ProverTally};
pub use execution::{Execution, ExecutionKind, Hit, Period, When};
pub use extent::{Extent, Position};
pub use filtered::{FilteredOut, LeftOut, SuiteName};
pub use flow::{Answer, DecisionKind, Edge, Flow, Node, Outcome, Role};
pub use footprint::{Code, Footprint};
pub use function::{Function, FunctionKind};
pub use identifiers::{identifiers, is_identifier_char};
pub use ids::{FunctionId, TestId};
pub use inputs::{Change, Difference, Digest, Input, InputKind, Inputs};
pub use lower_bound::LowerBoundReason;
pub use mutant::{
    Lacking, Mutant, MutantKind, MutantStatus, MutantVerdict, MutationResults, TestReference, UnmutatedCode,
    UnmutatedReason,
};
pub use requirements::Requirements;
pub use run::{Observed, Run, Warning};
pub use test::{Cause, Frame, Stop, Test, TestKind, Verdict};
pub use text::SourceText;
pub use trace_problem::TraceProblem;
pub use unmeasured::{ProbeObstacle, UnmeasuredReason};
