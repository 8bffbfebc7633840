//! Splits MIR text into items, basic blocks and terminators, and recognizes the lines that the views share.
//!
//! A workspace can have hundreds of megabytes of MIR. So everything here borrows from the text, and a body is split
//! only when a view asks for its blocks.

mod blocks;
mod coroutines;
mod cursor;
mod items;
pub mod probes;
mod regions;
mod terminators;

pub use blocks::{BlockText, BodyText, StatementText};
pub use coroutines::{FIRST_SUSPENDED_STATE, UNSTARTED_STATE, is_coroutine_parameter};
pub use cursor::TextCursor;
pub use items::{MirItem, MirItemKind, split_items};
pub use regions::RegionLine;
pub use terminators::TerminatorText;
