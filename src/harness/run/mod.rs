//! Runs the tests of a build, and says how each ended.

mod alone;
mod current_units;
mod custody;
mod doctests;
pub mod external;
mod ledger;
pub mod libtest;
mod listing;
pub mod nextest;
pub mod outliving;
mod program_links;
mod roll_call;
mod round;
mod scratch;
mod session;
mod shared_process;
mod streams;
pub mod suite;
