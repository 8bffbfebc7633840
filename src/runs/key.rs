//! Builds and parses [`Function::key`](crate::model::Function::key).
//!
//! A key is a path, then optionally a variant, then optionally a number:
//!
//! ```text
//! demo::parse
//! demo::parse::{closure#0}
//! demo::parse in demo with cfg(test)    one of several builds whose graphs differ
//! demo::parse#2                         the second function that would have this key
//! ```
//!
//! Gap ids, baselines and waivers contain keys, so this syntax must not change.

const BEFORE_VARIANT: &str = " in ";
const BEFORE_NUMBER: &str = "#";
const CLOSURE_SEGMENT: &str = "::{closure#";

/// Returns the key for one of several builds of the function `name`.
pub fn key_with_variant(name: &str, variant: &str) -> String {
    format!("{name}{BEFORE_VARIANT}{variant}")
}

/// Returns the key for a function whose own key is taken. The second function with a key gets the number 2.
pub fn key_with_number(key: &str, number: usize) -> String {
    format!("{key}{BEFORE_NUMBER}{number}")
}

/// The parts of a function's key that stay the same when other functions or builds come and go.
#[derive(Debug)]
pub struct FunctionKey {
    /// The path without the variant and without any numbers, such as `demo::parse::{closure#}`.
    stable_path: String,
}

impl FunctionKey {
    /// Accepts any text, because the keys in baselines and waivers may have been edited by hand.
    pub fn parse(key: &str) -> FunctionKey {
        let path = key.split_once(BEFORE_VARIANT).map_or(key, |(path, _variant)| path);
        let mut parts = path.split(BEFORE_NUMBER);
        let mut stable_path = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let after_number = part.trim_start_matches(|character: char| character.is_ascii_digit());
            // The `#` stays in `{closure#0}` and in raw identifiers such as `r#type`.
            if !after_number.is_empty() {
                stable_path.push_str(BEFORE_NUMBER);
                stable_path.push_str(after_number);
            }
        }
        FunctionKey { stable_path }
    }

    pub fn stable_path(&self) -> &str {
        &self.stable_path
    }

    pub fn crate_name(&self) -> &str {
        self.stable_path.split("::").next().unwrap_or_default()
    }

    pub fn is_closure(&self) -> bool {
        self.stable_path.contains(CLOSURE_SEGMENT)
    }

    /// Returns the name after `fn`. For a closure, that is the name of the enclosing function.
    pub fn declared_name(&self) -> &str {
        let function_path = self.stable_path.split(CLOSURE_SEGMENT).next().unwrap_or_default();
        function_path.rsplit("::").next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stable_path_has_no_variant_and_no_numbers() {
        for (key, expected) in [
            ("demo::f", "demo::f"),
            ("demo::f#12", "demo::f"),
            ("demo::f in demo with cfg(test)#2", "demo::f"),
            ("demo::f::{closure#3}::{closure#0}#2", "demo::f::{closure#}::{closure#}"),
            ("demo::r#type", "demo::r#type"),
            ("#", ""),
            ("", ""),
        ] {
            assert_eq!(FunctionKey::parse(key).stable_path(), expected, "{key}");
        }
    }

    #[test]
    fn a_closure_is_declared_under_the_name_of_its_function() {
        let key = FunctionKey::parse("demo::<A as io::Read>::read::{closure#1} in shape 00ff00");
        assert_eq!((key.crate_name(), key.declared_name(), key.is_closure()), ("demo", "read", true));
        assert!(!FunctionKey::parse("demo::closure#2").is_closure());
    }

    #[test]
    fn a_key_is_spelled_as_baselines_have_it() {
        assert_eq!(key_with_number(&key_with_variant("demo::f", "demo"), 2), "demo::f in demo#2");
    }
}
