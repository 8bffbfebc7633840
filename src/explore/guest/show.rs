//! The best assertion that a value's type allows. None says anything of an error's `Debug` text.
//!
//! `show!` tries each way in turn. Where the type does not fit a way, method lookup strips the `&` from `&Seen` and
//! finds the method of [`Unfit`].

use std::any::type_name;
use std::borrow::Cow;
use std::fmt::{Debug, Display};

/// An expression in which `§` stands for the value, and the Rust source of what it equals. The
/// expression is empty for `()`.
pub type Shown = Option<(&'static str, String)>;

/// Nobody would check a longer value.
const LONGEST: usize = 600;

const DEBUGGED: &str = r#"format!("{:?}", §)"#;

/// The types that are known to hold no error.
pub struct ErrorFreeTypes {
    pub crate_name: &'static str,
    pub own_names: &'static [&'static str],
    /// A type of the standard library qualifies unless its name holds one of these.
    pub error_words_of_std: &'static [&'static str],
}

pub struct Seen<'a, T>(pub &'a T, pub &'a ErrorFreeTypes);

impl ErrorFreeTypes {
    /// The compiler's name for a type has the full path of each of its parts.
    fn include<T>(&self) -> bool {
        let mut paths =
            type_name::<T>().split(|mark: char| !mark.is_alphanumeric() && mark != '_' && mark != ':');
        paths.all(|path| match (path.split_once("::"), path.rsplit_once("::")) {
            (Some(("std" | "core" | "alloc", _)), Some((_, name))) => {
                !self.error_words_of_std.iter().any(|word| name.contains(word))
            }
            (Some((first, _)), Some((_, name))) => {
                path == "driver::FailingWriter" || first == self.crate_name && self.own_names.contains(&name)
            }
            _ => path != "dyn",
        })
    }

    fn debugged<T: Debug>(&self, way: &'static str, value: &T) -> Shown {
        if self.include::<T>() { quoted(way, &format!("{value:?}")) } else { None }
    }
}

fn quoted(way: &'static str, text: &str) -> Shown {
    let is_address = |rest: &str| rest.bytes().take_while(u8::is_ascii_hexdigit).count() >= 12;
    let is_fit = text.len() <= LONGEST && !text.split("0x").skip(1).any(is_address);
    is_fit.then(|| (way, format!("{text:?}")))
}

macro_rules! ways {
    ($($name:ident $method:ident [$($generics:tt)*] $seen:ty, |$value:ident, $types:pat_param| $shown:expr;)*) => {
        $(
            pub trait $name {
                fn $method(&self) -> Shown;
            }

            impl<$($generics)*> $name for &Seen<'_, $seen> {
                fn $method(&self) -> Shown {
                    let ($value, $types) = (self.0, self.1);
                    $shown
                }
            }
        )*

        pub trait Unfit {
            $(fn $method(&self) -> Shown { None })*
        }

        impl<T> Unfit for Seen<'_, T> {}

        /// It holds no closure, as that would get counters in the driver.
        #[macro_export]
        macro_rules! show {
            ($shown_value:expr, $error_free:expr) => {{
                let (seen, mut shown) = (&&Seen($shown_value, $error_free), None);
                $(if shown.is_none() { shown = seen.$method(); })*
                shown
            }};
        }
    };
}

ways! {
    AsLiteral as_literal [T: Literal] T, |value, _| match value.literal(false)? {
        text if text == "()" => Some(("", text)),
        text => (text.len() <= LONGEST).then_some(("§", text)),
    };
    AsDebug as_debug [T: Debug] T, |value, types| types.debugged(DEBUGGED, value);
    AsDisplay as_display [T: Display] T, |value, _| quoted("§.to_string()", &value.to_string());
    AsOkDebug as_ok_debug [T: Debug, E: Debug] Result<T, E>, |value, types| {
        let good = value.as_ref().ok().filter(|_| types.include::<T>())?;
        quoted(DEBUGGED, &format!("Ok({good:?})"))
    };
    AsOkDisplay as_ok_display [T: Display, E] Result<T, E>, |value, _| {
        quoted("§.ok().unwrap().to_string()", &value.as_ref().ok()?.to_string())
    };
    // The words of the errors in `core` change with the release of Rust.
    AsMessage as_message [T, E: Display] Result<T, E>, |value, _| {
        let error = value.as_ref().err().filter(|_| !type_name::<E>().starts_with("core::"))?;
        quoted("§.err().unwrap().to_string()", &error.to_string())
    };
    AsOutcome as_outcome [T, E] Result<T, E>, |value, _| {
        Some((if value.is_ok() { "§.is_ok()" } else { "§.is_err()" }, true.to_string()))
    };
    AsNextItem as_next_item [T: Debug, E] Option<Result<T, E>>, |value, types| {
        let item = value.as_ref().map(|item| item.as_ref().ok());
        types.debugged(r#"format!("{:?}", §.map(Result::ok))"#, &item)
    };
    AsItems as_items [T: Debug, E] Vec<Result<T, E>>, |value, types| {
        let items = Vec::from_iter(value.iter().map(|item| item.as_ref().ok()));
        types.debugged(r#"format!("{:?}", §.into_iter().map(Result::ok).collect::<Vec<_>>())"#, &items)
    };
    AsPresence as_presence [T] Option<T>, |value, _| Some(("§.is_some()", value.is_some().to_string()));
    AsLength as_length [T] Vec<T>, |value, _| Some(("§.len()", value.len().to_string()));
}

/// A type whose values can be written in Rust.
pub trait Literal {
    /// Unless `is_exact`, any type will do that compares with this one.
    fn literal(&self, is_exact: bool) -> Option<String>;
}

macro_rules! as_debugged {
    ($($name:ty),*) => {$(
        impl Literal for $name {
            fn literal(&self, _: bool) -> Option<String> {
                Some(format!("{self:?}")).filter(|text| !["NaN", "inf", "-inf"].contains(&text.as_str()))
            }
        }
    )*};
}

as_debugged!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64, bool, char, (), &str);

impl Literal for String {
    fn literal(&self, is_exact: bool) -> Option<String> {
        Some(if is_exact { format!("String::from({self:?})") } else { format!("{self:?}") })
    }
}

impl Literal for Cow<'_, str> {
    fn literal(&self, is_exact: bool) -> Option<String> {
        (!is_exact).then(|| format!("{self:?}"))
    }
}

impl<T: Literal> Literal for &T {
    fn literal(&self, _: bool) -> Option<String> {
        Some(format!("&{}", T::literal(self, true)?))
    }
}

impl<T: Literal> Literal for Option<T> {
    fn literal(&self, _: bool) -> Option<String> {
        self.as_ref().map_or(Some("None".into()), |value| Some(format!("Some({})", value.literal(true)?)))
    }
}

impl<T: Literal> Literal for Vec<T> {
    fn literal(&self, is_exact: bool) -> Option<String> {
        let items = self.iter().map(|item| item.literal(is_exact)).collect::<Option<Vec<_>>>()?;
        // The items of an empty array have no type to infer.
        (is_exact || !items.is_empty())
            .then(|| format!("{}[{}]", if is_exact { "vec!" } else { "" }, items.join(", ")))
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
            show!(&$value, TYPES).map(|(way, expected)| format!("{way} is {expected}")).unwrap_or_default()
        };
    }

    #[test]
    fn debug_text_is_asserted_only_of_types_that_hold_no_error() {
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
        assert!(shown!(Vec::from([Ok(1), Err(error())])).ends_with(r#"is "[Some(1), None]""#));
        assert_eq!(shown!((1, Err::<u8, _>(Known))), "");
        assert_eq!(shown!(Box::new(Known) as Box<dyn Debug>), "");
    }
}
