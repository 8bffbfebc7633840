//! Says how people call the methods of the standard traits, such as `value.to_string()` for `Display::fmt`.

use super::shapes::shape_of;
use super::types::ConcreteType;
use crate::explore::shape::{Form, Passing};

/// Collects the items of an iterator. The limit keeps an endless iterator from hanging the test.
pub const COLLECT_ITEMS: &str = ".take(20).collect::<Vec<_>>()";

/// Each formatting trait, with the letter that selects it in a format string.
const FORMAT_TRAITS: [(&str, &str); 7] = [
    ("Display", ""),
    ("Debug", "?"),
    ("LowerHex", "x"),
    ("UpperHex", "X"),
    ("Binary", "b"),
    ("Octal", "o"),
    ("LowerExp", "e"),
];

/// If the body of `fmt` contains one of the words on the left, the format options on the right are worth trying.
const FORMAT_OPTIONS: [(&[&str], &[&str]); 3] = [
    (&["alternate"], &["#"]),
    (&["width", "pad", "align"], &["1", "<12", "^12", ">12"]),
    (&["precision"], &[".1"]),
];

/// Returns the forms that use a trait's method indirectly, or `None` if a test would call the method directly.
///
/// No test would build a `Formatter` or call `drop`, for example. An error is a type of which no value can be made.
pub fn indirect_forms(
    trait_name: &str,
    self_type: &ConcreteType,
    body: &str,
) -> Option<Result<Vec<Form>, ConcreteType>> {
    match trait_name {
        "Drop" => Some(Ok(Vec::new())),
        "Hash" => Some(hash_forms(self_type)),
        _ => {
            let (_, letter) = FORMAT_TRAITS.iter().find(|(name, _)| *name == trait_name)?;
            Some(format_forms(letter, self_type, body))
        }
    }
}

/// A hash can change with the release of Rust, so the test only compares the hashes of two values.
fn hash_forms(self_type: &ConcreteType) -> Result<Vec<Form>, ConcreteType> {
    let value = shape_of(self_type, true)?.lent(false, Passing::Implied);
    let hash = "std::hash::BuildHasher::hash_one(&std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(), &§)";
    Ok(vec![Form::new(format!("{hash} == {hash}"), [value.clone(), value])])
}

/// Formats the value with each option that `body` seems to use, both into a string and into a writer that fails.
fn format_forms(letter: &str, self_type: &ConcreteType, body: &str) -> Result<Vec<Form>, ConcreteType> {
    let value = shape_of(self_type, true)?.lent(false, Passing::Implied);
    let writer = shape_of(&ConcreteType::plain("FailingWriter"), false)?.lent(true, Passing::Implied);
    let mut options = vec![""];
    for (words, options_to_try) in FORMAT_OPTIONS {
        if words.iter().any(|word| body.contains(word)) {
            options.extend(options_to_try);
        }
    }
    let mut forms = Vec::new();
    for option in options {
        let format = format!("\"{{:{option}{letter}}}\"").replace(":}", "}");
        let to_string =
            if format == "\"{}\"" { "§.to_string()".to_owned() } else { format!("format!({format}, §)") };
        forms.push(Form::new(to_string, [value.clone()]));
        forms.push(Form::new(format!("write!(§, {format}, §)"), [writer.clone(), value.clone()]));
    }
    Ok(forms)
}

/// Whether `value.method()` needs no import for this trait, and is unlikely to mean another method.
pub fn is_called_with_a_dot(trait_name: &str) -> bool {
    ["Clone", "DoubleEndedIterator", "Iterator", "Ord", "PartialEq", "PartialOrd"].contains(&trait_name)
}

/// Whether `T::function()` needs no import for this trait.
pub fn is_called_on_the_type(trait_name: &str) -> bool {
    ["Default", "From"].contains(&trait_name)
}
