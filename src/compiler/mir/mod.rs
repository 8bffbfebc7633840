//! Reads the text that `rustc --emit=mir` writes.
//!
//! [`text`] splits the text into items, basic blocks and terminators, and recognizes the lines that more than one
//! reader needs. Three views are built on it:
//!
//! | View | What it gives | What it does with an unknown statement |
//! |---|---|---|
//! | [`coverage`] | Each function's regions, and the graph of its coverage blocks | Skips the statement |
//! | [`digests`] | A digest of each item, which shows whether an edit changed the item | Hashes the statement |
//! | [`statements`] | The meaning of every statement, for the prover | Rejects the whole body |
//!
//! rustc promises nothing about this format. It is written by
//! <https://github.com/rust-lang/rust/blob/016b6ca721cd5592e9d8b752779867b6591352df/compiler/rustc_middle/src/mir/pretty.rs>.

pub(super) mod coverage;
pub(super) mod digests;
pub mod statements;
mod text;
