//! Whether a call that was cut short had reached an exit: a call of a function that never returns.
//!
//! Counters cannot tell, as they mostly look the same before the decision that leads there. A name cannot tell either,
//! though another name rules an exit out. What settles it is that the function in the backtrace is known never to
//! return, or that the backtrace's position lies in the exit's own block.

use super::place::Callee;
use crate::compiler::FunctionPath;

#[derive(Debug, PartialEq)]
pub enum Reached {
    Yes,
    Maybe,
    No,
}

/// `exit` is the function that the counters' walk ends by calling, as MIR prints it. `is_in_block` says that the call
/// stopped in the last block of that walk.
pub fn reached(exit: &str, callee: &Callee, is_in_block: bool) -> Reached {
    let symbol = match callee {
        Callee::Unknown => return Reached::Maybe,
        Callee::None => return Reached::No,
        Callee::Measured { name, .. } | Callee::Named(name) => FunctionPath::parse(name),
    };
    let exit = FunctionPath::parse(exit);
    // MIR calls through a pointer as `copy _4()`, and a closure by a method of its trait.
    let is_indirect =
        exit.name().contains(' ') || matches!(exit.type_and_trait(), Some((_, "Fn" | "FnMut" | "FnOnce")));
    if !is_indirect && symbol.name() != exit.name() {
        return Reached::No;
    }
    if callee.is_known_never_to_return() && (is_in_block || !is_indirect) {
        return Reached::Yes;
    }
    if is_indirect {
        return if is_in_block { Reached::Maybe } else { Reached::No };
    }
    let is_another = matches!(callee, Callee::Measured { .. })
        || symbol.owner() != exit.owner()
        || (exit.is_in_std() && !symbol.is_in_std());
    // A symbol has the path of the definition, and MIR the end of a public path, which is often shorter.
    let may_be_same_path =
        exit.owner().is_some() || exit.parents().iter().all(|parent| symbol.parents().contains(parent));
    if is_another {
        Reached::No
    } else if is_in_block && may_be_same_path {
        Reached::Yes
    } else {
        Reached::Maybe
    }
}

/// The runtime records a stop at `exit` and at `abort`, whether of `std` or of the C library, but none at `_exit`.
pub fn may_leave_no_stop(exit: &str) -> bool {
    let exit = FunctionPath::parse(exit);
    !exit.is_std_exit() && exit.segments != ["exit"] && exit.segments != ["abort"]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(name: &str) -> Callee {
        Callee::Named(name.to_owned())
    }

    fn measured(name: &str, never_returns: bool) -> Callee {
        Callee::Measured { name: name.to_owned(), never_returns }
    }

    #[test]
    fn a_function_that_is_known_never_to_return_needs_no_position() {
        assert_eq!(reached("exit", &named("std::process::exit"), false), Reached::Yes);
        assert_eq!(reached("std::rt::panic_fmt", &named("core::panicking::panic_fmt"), false), Reached::Yes);
        assert_eq!(reached("a::fail", &measured("c::a::fail", true), false), Reached::Yes);
    }

    #[test]
    fn a_namesake_is_no_exit_even_in_the_same_block() {
        assert_eq!(reached("exit", &measured("c::mock::exit", false), true), Reached::No);
        assert_eq!(reached("exit", &named("<dep::Session>::exit"), true), Reached::No);
        assert_eq!(reached("dep::Error::exit", &named("dep::exit"), true), Reached::No);
        assert_eq!(reached("Error::exit", &named("<dep::Session>::exit"), true), Reached::No);
        assert_eq!(reached("a::exit", &named("dep::b::exit"), true), Reached::Maybe);
        assert_eq!(reached("std::process::exit", &named("dep::exit"), true), Reached::No);
        assert_eq!(reached("exit", &named("dep::exit::prepare::<dep::exit>"), true), Reached::No);
    }

    #[test]
    fn a_function_of_a_dependency_is_known_only_by_its_position() {
        let callee = named("<clap::Error>::exit");
        assert_eq!(reached("clap::Error::exit", &callee, true), Reached::Yes);
        assert_eq!(reached("clap::Error::exit", &callee, false), Reached::Maybe);
    }
}
