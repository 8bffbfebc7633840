//! Recognises a function by the key that it had before it was moved or renumbered.

use super::key::FunctionKey;
use crate::model::Function;

/// Returns whether `old_key` differs from the function's key only in its module, its numbers or its variant.
pub fn may_have_had_key(function: &Function, old_key: &str) -> bool {
    let old_key = FunctionKey::parse(old_key);
    let name_in_module = function.name.strip_prefix(&function.module).unwrap_or(&function.name);
    FunctionKey::parse(&function.name).crate_name() == old_key.crate_name()
        && old_key.stable_path().ends_with(FunctionKey::parse(name_in_module).stable_path())
}

/// Returns whether both keys name closures in the same function. Such keys may name the same closure in two runs,
/// because a new closure renumbers the closures after it.
pub fn are_sibling_closures(first_key: &str, second_key: &str) -> bool {
    let first = FunctionKey::parse(first_key);
    first.is_closure() && first.stable_path() == FunctionKey::parse(second_key).stable_path()
}

/// Returns the name after `fn`. For a closure, that is the name of the enclosing function.
pub fn declared_name(key: &str) -> String {
    FunctionKey::parse(key).declared_name().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runs::test_runs::function;

    #[test]
    fn a_function_may_have_moved_within_its_crate() {
        let parse = function("parse");
        for old_key in ["demo::parse", "demo::old::parse", "demo::old::parse#2", "demo::parse in demo"] {
            assert!(may_have_had_key(&parse, old_key), "{old_key}");
        }
        for old_key in ["other::parse", "demo::reparse", "demo::parse::{closure#0}", ""] {
            assert!(!may_have_had_key(&parse, old_key), "{old_key}");
        }
    }

    #[test]
    fn only_closures_of_one_function_are_siblings() {
        assert!(are_sibling_closures("demo::f::{closure#0}", "demo::f::{closure#1}"));
        assert!(!are_sibling_closures("demo::f::{closure#0}", "demo::g::{closure#0}"));
        assert!(!are_sibling_closures("demo::f::{closure#0}", "demo::f::{closure#0}::{closure#0}"));
        assert!(!are_sibling_closures("demo::f", "demo::f#2"));
    }
}
