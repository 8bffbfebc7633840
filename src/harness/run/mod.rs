//! Runs the tests of a build, and reports how each test ended and which traces it left.
//!
//! There are four ways to run tests:
//!
//! - By default, all tests of a binary share a process: `shared_process`, `batch`, `test_events`, `trace_attribution`,
//!   `lasting_threads`.
//! - Each test can have a process of its own: `test_case`.
//! - Rustdoc runs the doctests: `doctests`, `doctest_matching`.
//! - Nextest can run the tests in our place: `nextest`.
//!
//! `suites` chooses among the first three, and `session` has what those three share.

mod attempt;
mod background_traces;
mod batch;
mod doctest_matching;
mod doctests;
mod lasting_threads;
pub mod libtest;
mod listing;
pub mod nextest;
mod program_links;
pub mod replay;
mod scratch;
mod session;
mod shared_process;
mod streams;
pub mod suites;
mod test_case;
mod test_events;
mod trace_attribution;
