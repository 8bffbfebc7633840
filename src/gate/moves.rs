//! Recognises a function by the key that it had before it was moved or renumbered.

// ADAPTER: callers should import these from `crate::runs`, and then this file goes.
pub use crate::runs::{are_sibling_closures, declared_name, may_have_had_key};
