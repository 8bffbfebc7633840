//! The words of a piece of code that say whether it can act outside the function that holds it.

use crate::model::SourceText;
use crate::source::parse;
use itertools::Itertools;
use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;

/// Attributes that neither read an item nor make the compiler call it.
pub const INERT_ATTRIBUTES: &str =
    "allow cfg cold deny deprecated expect forbid inline must_use rustfmt rustfmt::skip track_caller warn";

/// Further attributes that act on nothing but the item under them.
const LOCAL_ATTRIBUTES: &str = "default derive doc ignore repr should_panic test";

/// The macros of `std` that make no item and do not depend on their position, and the keywords that `!(` may follow.
const PLAIN_MACROS: &str = "assert assert_eq assert_ne cfg concat dbg debug_assert debug_assert_eq debug_assert_ne \
    env eprint eprintln file format format_args include_bytes include_str matches module_path option_env panic print \
    println stringify todo unimplemented unreachable vec write writeln break if in match return while";

#[derive(Default)]
pub struct Vocabulary {
    has_impl: bool,
    /// Such an attribute may export or register something, or be a macro.
    pub has_unknown_attribute: bool,
    /// The names of the functions, constants, statics and structs that it declares.
    pub declared: BTreeSet<String>,
    /// The names of the macros that it calls.
    pub macros: BTreeSet<String>,
    defined_macros: Vec<String>,
}

impl Vocabulary {
    pub fn read(code: &str) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        match parse::tokens(&SourceText::from(code.to_owned())) {
            Some(tokens) => vocabulary.add(tokens),
            None => vocabulary.has_unknown_attribute = true,
        }
        vocabulary
    }

    pub fn acts_outside(&self) -> bool {
        self.has_impl || self.has_unknown_attribute
    }

    fn add(&mut self, tokens: TokenStream) {
        let (mut before_last, mut last) = (String::new(), String::new());
        for token in tokens {
            let mut text = String::new();
            if let TokenTree::Group(group) = token {
                if last == "#" || last == "!" && before_last == "#" {
                    let name =
                        group.stream().into_iter().next().map(|name| name.to_string()).unwrap_or_default();
                    self.has_unknown_attribute |=
                        !is_among(&name, INERT_ATTRIBUTES) && !is_among(&name, LOCAL_ATTRIBUTES);
                } else if last == "!" && before_last.starts_with(is_in_word) {
                    self.macros.insert(before_last);
                }
                self.add(group.stream());
            } else {
                text = token.to_string();
                self.has_impl |= text == "impl";
                if is_among(&last, "const fn static struct") {
                    self.declared.insert(text.clone());
                } else if before_last == "macro_rules" {
                    self.defined_macros.push(text.clone());
                }
            }
            (before_last, last) = (last, text);
        }
    }
}

/// The plain macros of `std`, and those that the workspace makes of them. `items` hold all its definitions.
pub fn plain_macros<'a>(items: impl Iterator<Item = &'a str>) -> BTreeSet<String> {
    let items = items.map(|text| Vocabulary::read(&text.replacen("#[macro_export]", "", 1))).collect_vec();
    let times_defined = items.iter().flat_map(|item| &item.defined_macros).counts();
    let mut plain: BTreeSet<String> = PLAIN_MACROS.split_whitespace().map(str::to_owned).collect();
    for (name, times) in times_defined {
        // Which of two namesakes is meant depends on the order of the items.
        if times == 1 {
            plain.insert(name.clone());
        } else {
            plain.remove(name);
        }
    }
    loop {
        let others = items.iter().filter(|item| item.acts_outside() || !item.macros.is_subset(&plain));
        let names =
            others.flat_map(|item| &item.defined_macros).filter(|name| plain.contains(*name)).collect_vec();
        if names.is_empty() {
            return plain;
        }
        plain.retain(|name| !names.contains(&name));
    }
}

pub fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

pub fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|character| !is_in_word(character)).filter(|word| !word.is_empty())
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impl_or_an_unknown_attribute_acts_outside() {
        for code in
            ["{ impl A {} }", "#[unsafe(no_mangle)] static A: u8 = 0;", "#[macro_export] macro_rules! a {}"]
        {
            assert!(Vocabulary::read(code).acts_outside(), "{code}");
        }
        assert!(!Vocabulary::read("#[derive(Debug)] struct A; // impl\n f(\"impl\")").acts_outside());
    }

    #[test]
    fn a_macro_of_the_workspace_is_as_plain_as_its_definition() {
        let plain = plain_macros(
            [
                "#[macro_export] macro_rules! ok { () => { ok!(); assert!(true) } }",
                "macro_rules! far { () => { impl A {} } }",
                "macro_rules! via { () => { line!() } }",
                "macro_rules! vec { () => { far!() } }",
                "macro_rules! twice {}",
                "macro_rules! twice {}",
            ]
            .into_iter(),
        );
        let is_plain = |code| Vocabulary::read(code).macros.is_subset(&plain);
        assert!(["ok!()", "if !(a) { b != (c) }"].into_iter().all(is_plain));
        assert!(!["far!()", "via![]", "vec![]", "twice!()", "other::unknown!{}"].into_iter().any(is_plain));
    }
}
