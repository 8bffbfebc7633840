//! Reports what `explore` found, as a patch, as a summary for people, and as JSON.

pub mod json;
pub mod patch;
pub mod summary;

/// This warning is shown wherever the new tests are.
const CAVEAT: &str =
    "Each expected value records what the code does today, right or wrong: read it before you commit it.";
