//! Lets optional work panic without ending the process.

use std::cell::Cell;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// A panic that was caught, with its message.
#[derive(Debug)]
pub struct Panicked(String);

impl fmt::Display for Panicked {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "cargo-pathcov panicked: {}", self.0)
    }
}

impl std::error::Error for Panicked {}

/// Runs `work`, and turns a panic into an error that the caller must report. What `work` was changing may be left
/// half done.
pub fn contain_panic<T>(work: impl FnOnce() -> T) -> Result<T, Panicked> {
    let was_contained = IS_CONTAINED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CONTAINED.set(was_contained);
    result.map_err(|payload| {
        if let Some(message) = payload.downcast_ref::<&str>() {
            Panicked((*message).to_owned())
        } else if let Some(message) = payload.downcast_ref::<String>() {
            Panicked(message.clone())
        } else {
            Panicked("no message".to_owned())
        }
    })
}

/// Whether [`contain_panic`] would catch a panic on this thread. The panic hook then prints nothing.
pub fn is_panic_contained() -> bool {
    IS_CONTAINED.get()
}

/// A worker's panic is passed to the thread that started it, so it is contained if that thread's panics are.
pub(super) fn inherit_containment(is_contained: bool) {
    IS_CONTAINED.set(is_contained);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_with_its_message() {
        assert_eq!(contain_panic(|| 7).unwrap(), 7);
        let literal = contain_panic(|| panic!("plain")).unwrap_err();
        assert_eq!(literal.to_string(), "cargo-pathcov panicked: plain");
        let formatted = contain_panic(|| panic!("{:?}", [1])).unwrap_err();
        assert_eq!(formatted.to_string(), "cargo-pathcov panicked: [1]");
        assert!(!is_panic_contained());
    }
}
