//! The result of matching a waiver to the code of a run.

use crate::coverage::WaiverClaim;
use crate::model::FunctionId;

pub enum WaiverMatch {
    /// The waiver makes these claims, one for each build of its function.
    Found(Vec<FunctionClaim>),
    /// The waiver is about code that this run did not build or could not measure, which is not a fault.
    NotInThisRun,
    /// No code fits the waiver.
    Nothing,
}

pub struct FunctionClaim {
    pub function: FunctionId,
    pub claim: WaiverClaim,
}
