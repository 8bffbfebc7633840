//! The plain data that the other folders share. Nothing here knows how it is made, stored or shown.

mod automaton;
mod build_facts;
mod execution;
mod experiment;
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

pub use automaton::WalkAutomaton;
pub use build_facts::{BuildFacts, ProverTally};
pub use execution::{CallPeriod, Execution, ExecutionKind, HitTimes, TestHit};
pub use experiment::{ChangeTrial, Experiment, PassingTests, TestSetup, TrialChange, TrialEffect};
pub use extent::{Extent, Position};
pub use filtered::{FilteredOut, LeftOutTests, SuiteName};
pub use flow::{DecisionAnswer, DecisionKind, EdgeRole, Flow, FlowEdge, FlowNode, Outcome};
pub use footprint::{Footprint, FootprintCode};
pub use function::{Function, FunctionKind};
pub use identifiers::{identifiers, is_identifier_char};
pub use ids::{FunctionId, TestId};
pub use inputs::{Digest, InputChange, InputDifference, InputKind, RunInput, RunInputs};
pub use lower_bound::LowerBoundReason;
pub use mutant::{
    Lacking, Mutant, MutantKind, MutantStatus, MutantVerdict, MutationResults, TestReference, UnmutatedCode,
    UnmutatedReason,
};
pub use requirements::SpanRequirements;
pub use run::{Observed, Run, Warning};
pub use test::{StopCause, StoppedCall, TestKind, TestRecord, ThreadStop, Verdict};
pub use text::SourceText;
pub use trace_problem::TraceProblem;
pub use unmeasured::{ProbeObstacle, UnmeasuredReason};
