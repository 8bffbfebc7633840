//! Finds the best assertion that a value's type allows. No assertion depends on the `Debug` text of an error.
//!
//! Stable Rust cannot ask whether a type implements a trait, so `show!` uses method lookup for that. Each kind of
//! assertion is a trait that is implemented for `&ObservedValue<T>` if `T` meets the kind's bounds. If `T` does not, method
//! lookup strips the `&`, and finds the method of the same name in [`NoAssertion`]. `show!` tries each kind in turn.

use std::any::type_name;
use std::borrow::Cow;
use std::fmt::{Debug, Display};

/// An expression in which `§` stands for the value, and the Rust source of what that expression equals.
///
/// The expression is empty if the value is `()`. The whole is `None` if nothing can be asserted.
pub type Assertion = Option<(&'static str, String)>;

/// Nobody who reviews a test would check a longer value.
const MAX_TEXT_LENGTH: usize = 600;

/// A hexadecimal number with this many digits is probably an address, which changes from run to run.
const MIN_ADDRESS_DIGITS: usize = 12;

const DEBUG_EXPRESSION: &str = r#"format!("{:?}", §)"#;

/// The types that are known to contain no error.
pub struct ErrorFreeTypes {
    pub crate_name: &'static str,
    /// The names of the library's own types that qualify.
    pub own_names: &'static [&'static str],
    /// A type of the standard library qualifies unless its name contains one of these words.
    pub error_words_of_std: &'static [&'static str],
}

pub struct ObservedValue<'a, T>(pub &'a T, pub &'a ErrorFreeTypes);

impl ErrorFreeTypes {
    /// Returns whether `T` is known to contain no error. `type_name` gives the full path of each type that `T` names.
    fn include<T>(&self) -> bool {
        let mut paths =
            type_name::<T>().split(|mark: char| !mark.is_alphanumeric() && mark != '_' && mark != ':');
        paths.all(|path| self.include_path(path))
    }

    fn include_path(&self, path: &str) -> bool {
        let (Some((crate_name, _)), Some((_, name))) = (path.split_once("::"), path.rsplit_once("::")) else {
            // A single word is a primitive type or a keyword. A trait object could be anything.
            return path != "dyn";
        };
        if matches!(crate_name, "std" | "core" | "alloc") {
            return !self.error_words_of_std.iter().any(|word| name.contains(word));
        }
        path == "driver::FailingWriter" || (crate_name == self.crate_name && self.own_names.contains(&name))
    }

    fn assert_debug_text<T: Debug>(&self, expression: &'static str, value: &T) -> Assertion {
        if self.include::<T>() { assert_text(expression, &format!("{value:?}")) } else { None }
    }
}

/// Returns the assertion that `expression` equals `text`, unless the text is too long or contains an address.
fn assert_text(expression: &'static str, text: &str) -> Assertion {
    let is_address =
        |rest: &str| rest.bytes().take_while(u8::is_ascii_hexdigit).count() >= MIN_ADDRESS_DIGITS;
    if text.len() > MAX_TEXT_LENGTH || text.split("0x").skip(1).any(is_address) {
        return None;
    }
    Some((expression, format!("{text:?}")))
}

/// Returns `result` with the message in place of its error. Returns `None` for an error of `core`, because those
/// messages change between releases of Rust.
fn with_message<T, E: Display>(result: &Result<T, E>) -> Option<Result<&T, String>> {
    if type_name::<E>().starts_with("core::") { None } else { Some(result.as_ref().map_err(E::to_string)) }
}

/// Defines a trait for each kind of assertion, and `show!`. An entry has the trait's name, its method's name, the generic
/// parameters, the type that the kind applies to, and a closure over the value and the [`ErrorFreeTypes`].
macro_rules! assertion_kinds {
    ($($name:ident $method:ident [$($generics:tt)*] $seen:ty, |$value:ident, $types:pat_param| $shown:expr;)*) => {
        $(
            pub trait $name {
                fn $method(&self) -> Assertion;
            }

            impl<$($generics)*> $name for &ObservedValue<'_, $seen> {
                fn $method(&self) -> Assertion {
                    let ($value, $types) = (self.0, self.1);
                    $shown
                }
            }
        )*

        pub trait NoAssertion {
            $(fn $method(&self) -> Assertion { None })*
        }

        impl<T> NoAssertion for ObservedValue<'_, T> {}

        /// Returns the first assertion that fits a value. The expansion has no closure, because a closure would get
        /// coverage counters in the driver.
        #[macro_export]
        macro_rules! show {
            ($shown_value:expr, $error_free:expr) => {{
                let seen = &&ObservedValue($shown_value, $error_free);
                let mut shown = None;
                $(if shown.is_none() { shown = seen.$method(); })*
                shown
            }};
        }
    };
}

assertion_kinds! {
    AsLiteral as_literal [T: Literal] T, |value, _| match value.literal(false)? {
        text if text == "()" => Some(("", text)),
        text if text.len() <= MAX_TEXT_LENGTH => Some(("§", text)),
        _ => None,
    };
    AsDebug as_debug [T: Debug] T, |value, types| types.assert_debug_text(DEBUG_EXPRESSION, value);
    AsDisplay as_display [T: Display] T, |value, _| assert_text("§.to_string()", &value.to_string());
    AsOkDebug as_ok_debug [T: Debug, E: Debug] Result<T, E>, |value, types| {
        let good = value.as_ref().ok().filter(|_| types.include::<T>())?;
        assert_text(DEBUG_EXPRESSION, &format!("Ok({good:?})"))
    };
    AsOkDisplay as_ok_display [T: Display, E] Result<T, E>, |value, _| {
        assert_text("§.ok().unwrap().to_string()", &value.as_ref().ok()?.to_string())
    };
    AsMessage as_message [T, E: Display] Result<T, E>, |value, _| {
        assert_text("§.err().unwrap().to_string()", &with_message(value)?.err()?)
    };
    AsOutcome as_outcome [T, E] Result<T, E>, |value, _| {
        Some((if value.is_ok() { "§.is_ok()" } else { "§.is_err()" }, true.to_string()))
    };
    AsNextMessage as_next_message [T, E: Display] Option<Result<T, E>>, |value, _| {
        assert_text("§.unwrap().err().unwrap().to_string()", &with_message(value.as_ref()?)?.err()?)
    };
    AsMessages as_messages [T: Debug, E: Display] Vec<Result<T, E>>, |value, types| {
        if !types.include::<T>() || value.iter().all(Result::is_ok) {
            return None;
        }
        let items = value.iter().map(with_message).collect::<Option<Vec<_>>>()?;
        assert_text(
            r#"format!("{:?}", §.into_iter().map(|item| item.map_err(|error| error.to_string())).collect::<Vec<_>>())"#,
            &format!("{items:?}"),
        )
    };
    AsNextItem as_next_item [T: Debug, E] Option<Result<T, E>>, |value, types| {
        let item = value.as_ref().map(|item| item.as_ref().ok());
        types.assert_debug_text(r#"format!("{:?}", §.map(Result::ok))"#, &item)
    };
    AsItems as_items [T: Debug, E] Vec<Result<T, E>>, |value, types| {
        let items = Vec::from_iter(value.iter().map(|item| item.as_ref().ok()));
        types.assert_debug_text(r#"format!("{:?}", §.into_iter().map(Result::ok).collect::<Vec<_>>())"#, &items)
    };
    AsPresence as_presence [T] Option<T>, |value, _| Some(("§.is_some()", value.is_some().to_string()));
    AsLength as_length [T] Vec<T>, |value, _| Some(("§.len()", value.len().to_string()));
}

/// A type whose values can be written in Rust.
pub trait Literal {
    /// Returns the value as Rust source. Unless `is_exact`, the source may have any type that can be compared with `Self`.
    fn literal(&self, is_exact: bool) -> Option<String>;
}

macro_rules! literal_from_debug {
    ($($name:ty),*) => {$(
        impl Literal for $name {
            fn literal(&self, _: bool) -> Option<String> {
                Some(format!("{self:?}")).filter(|text| !["NaN", "inf", "-inf"].contains(&text.as_str()))
            }
        }
    )*};
}

literal_from_debug!(
    u8,
    u16,
    u32,
    u64,
    u128,
    usize,
    i8,
    i16,
    i32,
    i64,
    i128,
    isize,
    f32,
    f64,
    bool,
    char,
    (),
    &str
);

impl Literal for String {
    fn literal(&self, is_exact: bool) -> Option<String> {
        Some(if is_exact { format!("String::from({self:?})") } else { format!("{self:?}") })
    }
}

impl Literal for Cow<'_, str> {
    fn literal(&self, is_exact: bool) -> Option<String> {
        if is_exact { None } else { Some(format!("{self:?}")) }
    }
}

impl<T: Literal> Literal for &T {
    fn literal(&self, _: bool) -> Option<String> {
        Some(format!("&{}", T::literal(self, true)?))
    }
}

impl<T: Literal> Literal for Option<T> {
    fn literal(&self, _: bool) -> Option<String> {
        match self {
            Some(value) => Some(format!("Some({})", value.literal(true)?)),
            None => Some("None".to_owned()),
        }
    }
}

impl<T: Literal> Literal for Vec<T> {
    fn literal(&self, is_exact: bool) -> Option<String> {
        let items = self.iter().map(|item| item.literal(is_exact)).collect::<Option<Vec<_>>>()?;
        if is_exact {
            Some(format!("vec![{}]", items.join(", ")))
        } else if items.is_empty() {
            // The compiler could not infer the item type of an empty array.
            None
        } else {
            Some(format!("[{}]", items.join(", ")))
        }
    }
}

impl<A: Literal, B: Literal> Literal for (A, B) {
    fn literal(&self, _: bool) -> Option<String> {
        Some(format!("({}, {})", self.0.literal(true)?, self.1.literal(true)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug)]
    struct Known;

    #[derive(Debug)]
    struct Unknown;

    const TYPES: &ErrorFreeTypes = &ErrorFreeTypes {
        crate_name: "cargo_pathcov",
        own_names: &["Known"],
        error_words_of_std: &["Error", "Result"],
    };

    macro_rules! shown {
        ($value:expr) => {
            show!(&$value, TYPES)
                .map(|(expression, expected)| format!("{expression} is {expected}"))
                .unwrap_or_default()
        };
    }

    #[test]
    fn debug_text_is_asserted_only_of_types_that_contain_no_error() {
        let error = || std::io::Error::other("no");
        assert_eq!(shown!(Some(3_u8)), "§ is Some(3)");
        assert_eq!(shown!((Known, 1)), r#"format!("{:?}", §) is "(Known, 1)""#);
        assert_eq!(shown!(Ok::<_, Unknown>(Known)), r#"format!("{:?}", §) is "Ok(Known)""#);
        assert_eq!(shown!(Ok::<_, Known>(Unknown)), "§.is_ok() is true");
        assert_eq!(shown!(Err::<u8, _>(Known)), "§.is_err() is true");
        assert_eq!(shown!(Err::<u8, _>(error())), r#"§.err().unwrap().to_string() is "no""#);
        assert_eq!(shown!(error()), r#"§.to_string() is "no""#);
        assert_eq!(shown!(Some(error())), "§.is_some() is true");
        assert_eq!(shown!(Vec::from([error()])), "§.len() is 1");
        assert!(shown!(Vec::from([Ok(1), Err(Unknown)])).ends_with(r#"is "[Some(1), None]""#));
        assert_eq!(shown!((1, Err::<u8, _>(Known))), "");
        assert_eq!(shown!(Box::new(Known) as Box<dyn Debug>), "");
    }

    #[test]
    fn an_error_among_items_is_asserted_by_its_message_unless_core_wrote_that() {
        let error = || std::io::Error::other("no");
        assert_eq!(shown!(Some(Err::<u8, _>(error()))), r#"§.unwrap().err().unwrap().to_string() is "no""#);
        assert!(shown!(Vec::from([Ok(1), Err(error())])).ends_with(r#"is "[Ok(1), Err(\"no\")]""#));
        assert!(shown!(Some("x".parse::<u8>())).ends_with(r#"is "Some(None)""#));
        assert!(shown!(Vec::from(["x".parse::<u8>()])).ends_with(r#"is "[None]""#));
    }
}
