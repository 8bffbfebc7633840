//! Scans the tokens of a piece of code for anything that can have an effect outside the enclosing function.

use crate::model::{SourceText, is_identifier_char};
use crate::source::parse;
use crate::source::syntax::AttributeFacts;
use itertools::Itertools;
use proc_macro2::{Group, TokenStream, TokenTree};
use std::collections::BTreeSet;

/// The macros of `std` that define no item and do not depend on their position.
const PLAIN_STD_MACROS: &str = "assert assert_eq assert_ne cfg concat dbg debug_assert debug_assert_eq \
    debug_assert_ne env eprint eprintln file format format_args include_bytes include_str matches module_path \
    option_env panic print println stringify todo unimplemented unreachable vec write writeln";

/// Keywords that look like the name of a macro when a negation follows them, as in `if !(a && b)`.
const KEYWORDS_BEFORE_NEGATION: [&str; 6] = ["break", "if", "in", "match", "return", "while"];

const DECLARING_KEYWORDS: [&str; 4] = ["const", "fn", "static", "struct"];

/// What a piece of code declares and uses, as far as its tokens show.
#[derive(Default)]
pub struct Vocabulary {
    has_impl: bool,
    /// An unknown attribute may export or register its item, or may be a macro.
    pub has_unknown_attribute: bool,
    /// The names of the functions, constants, statics and structs that the code declares.
    pub declared_names: BTreeSet<String>,
    pub called_macros: BTreeSet<String>,
    defined_macros: Vec<String>,
}

impl Vocabulary {
    pub fn read(code: &str) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        match parse::tokens(&SourceText::from(code.to_owned())) {
            Some(tokens) => vocabulary.add_tokens(tokens),
            // Code that cannot be split into tokens may contain anything.
            None => vocabulary.has_unknown_attribute = true,
        }
        vocabulary
    }

    /// Returns whether the code may change the behaviour of code that never calls it.
    pub fn may_affect_other_code(&self) -> bool {
        self.has_impl || self.has_unknown_attribute
    }

    fn add_tokens(&mut self, tokens: TokenStream) {
        // The texts of the two tokens before the current one. A group counts as an empty text.
        let mut second_last = String::new();
        let mut last = String::new();
        for token in tokens {
            let text = if let TokenTree::Group(group) = token {
                self.add_group(&group, &second_last, &last);
                String::new()
            } else {
                let text = token.to_string();
                self.add_single_token(&text, &second_last, &last);
                text
            };
            second_last = last;
            last = text;
        }
    }

    fn add_group(&mut self, group: &Group, second_last: &str, last: &str) {
        match (second_last, last) {
            (_, "#") | ("#", "!") => {
                let first_token = group.stream().into_iter().next();
                let is_known =
                    first_token.is_some_and(|name| AttributeFacts::for_name(&name.to_string()).is_local);
                self.has_unknown_attribute |= !is_known;
            }
            (name, "!") if name.starts_with(is_identifier_char) => {
                self.called_macros.insert(name.to_owned());
            }
            _ => {}
        }
        self.add_tokens(group.stream());
    }

    fn add_single_token(&mut self, text: &str, second_last: &str, last: &str) {
        self.has_impl |= text == "impl";
        if DECLARING_KEYWORDS.contains(&last) {
            self.declared_names.insert(text.to_owned());
        } else if second_last == "macro_rules" {
            self.defined_macros.push(text.to_owned());
        }
    }
}

/// Returns the names of the *plain* macros, which affect no other code and do not depend on their position.
///
/// They are the plain macros of `std`, and the workspace's macros that call only plain macros. `item_texts` must
/// include every item of the workspace that defines a macro.
pub fn plain_macros<'a>(item_texts: impl Iterator<Item = &'a str>) -> BTreeSet<String> {
    let items =
        item_texts.map(|text| Vocabulary::read(&text.replacen("#[macro_export]", "", 1))).collect_vec();
    let built_in = PLAIN_STD_MACROS.split_whitespace().chain(KEYWORDS_BEFORE_NEGATION);
    let mut plain: BTreeSet<String> = built_in.map(str::to_owned).collect();

    // Start by assuming that each macro of the workspace is plain. The exception is a name with several definitions,
    // because the order of the items decides which of them a call means.
    for (name, definitions) in items.iter().flat_map(|item| &item.defined_macros).counts() {
        if definitions == 1 {
            plain.insert(name.clone());
        } else {
            plain.remove(name);
        }
    }
    // Then remove the macros that are not plain. Each removal may disqualify the macros that call the removed one.
    loop {
        let count_before = plain.len();
        for item in &items {
            if item.may_affect_other_code() || !item.called_macros.is_subset(&plain) {
                for name in &item.defined_macros {
                    plain.remove(name);
                }
            }
        }
        if plain.len() == count_before {
            return plain;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impl_or_an_unknown_attribute_may_affect_other_code() {
        for code in [
            "{ impl A {} }",
            "#[unsafe(no_mangle)] static A: u8 = 0;",
            "#[macro_export] macro_rules! a {}",
            "{ #![unknown] }",
            "{ \"not closed }",
        ] {
            assert!(Vocabulary::read(code).may_affect_other_code(), "{code}");
        }
        let harmless = "#[derive(Debug)] struct A; // impl\n f(\"impl\")";
        assert!(!Vocabulary::read(harmless).may_affect_other_code());
    }

    #[test]
    fn declarations_and_macro_calls_are_found_at_any_depth() {
        let code = Vocabulary::read(
            "fn f() { struct S; g(|| { const C: u8 = log::info![a != (b)]; }); let x = !(y); }",
        );
        assert_eq!(Vec::from_iter(code.declared_names), ["C", "S", "f"]);
        assert_eq!(Vec::from_iter(code.called_macros), ["info"]);
    }

    #[test]
    fn a_macro_of_the_workspace_is_as_plain_as_its_definition() {
        let plain = plain_macros(
            [
                "#[macro_export] macro_rules! ok { () => { ok!(); assert!(true) } }",
                "macro_rules! outer { () => { vec![] } }",
                "macro_rules! vec { () => { far!() } }",
                "macro_rules! far { () => { impl A {} } }",
                "macro_rules! via { () => { line!() } }",
                "macro_rules! twice {}",
                "macro_rules! twice {}",
            ]
            .into_iter(),
        );
        let is_plain = |code| Vocabulary::read(code).called_macros.is_subset(&plain);
        for code in ["ok!()", "if !(a) { b != (c) }"] {
            assert!(is_plain(code), "{code}");
        }
        for code in ["far!()", "via![]", "vec![]", "outer!()", "twice!()", "other::unknown!{}"] {
            assert!(!is_plain(code), "{code}");
        }
    }
}
