//! What a waiver is about.

use crate::coverage::Claim;
use crate::model::FunctionId;

/// What a waiver applies to.
pub enum Target<T> {
    Found(T),
    /// Code that this run did not build, or could not measure.
    Absent,
    Nothing,
}

pub type Claims = Vec<(FunctionId, Claim)>;
