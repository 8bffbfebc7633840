//! Decides whether a call that was cut short had reached an *exit*, which here is a call of a function that never
//! returns.
//!
//! Counters cannot tell, as they are mostly the same before the decision that leads to the exit. The name of the
//! function in the backtrace cannot prove it either, though a different name rules the exit out. An exit counts as
//! reached only if that function is known never to return, or if the backtrace's position lies in the exit's own block.

use super::stop_location::ActiveCallee;
use crate::compiler::{FunctionPath, HOST};

#[derive(Debug, PartialEq)]
pub enum ExitReached {
    Yes,
    Maybe,
    No,
}

/// `exit` is the function that the exit calls, as MIR prints it. `callee` is what the backtrace shows.
/// `stopped_in_exit_block` says that the call stopped in the block that ends with the exit.
pub fn was_reached(exit: &str, callee: &ActiveCallee, stopped_in_exit_block: bool) -> ExitReached {
    let symbol = match callee {
        ActiveCallee::Unknown => return ExitReached::Maybe,
        ActiveCallee::None => return ExitReached::No,
        ActiveCallee::Measured { name, .. } | ActiveCallee::Unmeasured { name } => FunctionPath::parse(name),
    };
    let exit = FunctionPath::parse(exit);

    // MIR prints a call through a pointer as `copy _4()`, and a call of a closure as a method of the closure's trait.
    // Neither has a name to compare with the symbol.
    let is_indirect =
        exit.name().contains(' ') || matches!(exit.type_and_trait(), Some((_, "Fn" | "FnMut" | "FnOnce")));
    if is_indirect {
        if !stopped_in_exit_block {
            return ExitReached::No;
        }
        return if callee.is_known_never_to_return() { ExitReached::Yes } else { ExitReached::Maybe };
    }

    if symbol.name() != exit.name() {
        return ExitReached::No;
    }
    if callee.is_known_never_to_return() {
        return ExitReached::Yes;
    }
    // A measured function that gets here has an ordinary return type, so it is not the exit.
    let is_different_function = matches!(callee, ActiveCallee::Measured { .. })
        || symbol.owner() != exit.owner()
        || (exit.is_in_std() && !symbol.is_in_std());
    if is_different_function {
        return ExitReached::No;
    }
    // A symbol has the path of the definition, whereas MIR has the end of a public path, which is often shorter.
    let may_be_same_path =
        exit.owner().is_some() || exit.parents().iter().all(|parent| symbol.parents().contains(parent));
    if stopped_in_exit_block && may_be_same_path { ExitReached::Yes } else { ExitReached::Maybe }
}

/// Whether calling `exit` may end the process without a stop in the trace, as `_exit` does. The runtime records a stop
/// at `exit` and at `abort`, whether those of `std` or of the C library, unless `abort` lets no handler run.
pub fn may_leave_no_stop(exit: &str) -> bool {
    let exit = FunctionPath::parse(exit);
    if HOST.abort_skips_handlers && exit.name() == "abort" {
        return true;
    }
    !exit.is_std_exit() && exit.segments != ["exit"] && exit.segments != ["abort"]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unmeasured(name: &str) -> ActiveCallee {
        ActiveCallee::Unmeasured { name: name.to_owned() }
    }

    fn measured(name: &str, never_returns: bool) -> ActiveCallee {
        ActiveCallee::Measured { name: name.to_owned(), never_returns }
    }

    #[test]
    fn a_function_that_is_known_never_to_return_needs_no_position() {
        assert_eq!(was_reached("exit", &unmeasured("std::process::exit"), false), ExitReached::Yes);
        assert_eq!(
            was_reached("std::rt::panic_fmt", &unmeasured("core::panicking::panic_fmt"), false),
            ExitReached::Yes
        );
        assert_eq!(was_reached("a::fail", &measured("c::a::fail", true), false), ExitReached::Yes);
    }

    #[test]
    fn a_namesake_is_no_exit_even_in_the_same_block() {
        assert_eq!(was_reached("exit", &measured("c::mock::exit", false), true), ExitReached::No);
        assert_eq!(was_reached("exit", &unmeasured("<dep::Session>::exit"), true), ExitReached::No);
        assert_eq!(was_reached("dep::Error::exit", &unmeasured("dep::exit"), true), ExitReached::No);
        assert_eq!(was_reached("Error::exit", &unmeasured("<dep::Session>::exit"), true), ExitReached::No);
        assert_eq!(was_reached("a::exit", &unmeasured("dep::b::exit"), true), ExitReached::Maybe);
        assert_eq!(was_reached("std::process::exit", &unmeasured("dep::exit"), true), ExitReached::No);
        assert_eq!(
            was_reached("exit", &unmeasured("dep::exit::prepare::<dep::exit>"), true),
            ExitReached::No
        );
    }

    #[test]
    fn a_function_of_a_dependency_is_known_only_by_its_position() {
        let callee = unmeasured("<clap::Error>::exit");
        assert_eq!(was_reached("clap::Error::exit", &callee, true), ExitReached::Yes);
        assert_eq!(was_reached("clap::Error::exit", &callee, false), ExitReached::Maybe);
    }
}
