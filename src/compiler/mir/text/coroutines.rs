//! How MIR shows a coroutine, which is the body of an `async` function, block or closure.
//!
//! rustc turns a coroutine into a state machine, whose first block switches on the state. State 0 means "not
//! started", 1 "returned" and 2 "poisoned". Each `.await` has one further state.

pub const UNSTARTED_STATE: u128 = 0;

/// The state of a coroutine that waits at its first `.await`.
pub const FIRST_SUSPENDED_STATE: u128 = 3;

/// Returns whether a body is a coroutine, given text that starts with the type of its first parameter.
///
/// MIR prints `Pin` with its path if another type has the same name. The path starts with `core` in a `no_std` crate.
pub fn is_coroutine_parameter(type_text: &str) -> bool {
    ["Pin<&mut {", "std::pin::Pin<&mut {", "core::pin::Pin<&mut {"]
        .iter()
        .any(|prefix| type_text.starts_with(prefix))
}
