//! Turns source code into a quotation for a sentence, a key for a gap id, or a part of a function's name.

use crate::model::{Extent, SourceText, is_identifier_char};
use itertools::Itertools;
use proc_macro2::{Delimiter, TokenTree};
use quote::ToTokens;
use xxhash_rust::xxh3::Xxh3;

const LONGEST_QUOTE: usize = 60;

/// Returns the code on one line, without comment lines. The middle of a long text is cut out.
pub fn quote(source: &SourceText, extent: Extent) -> String {
    let mut text = String::new();
    for line in source.slice(extent).lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        if line.starts_with([')', ']']) && text.ends_with(',') {
            text.pop();
        }
        let is_joined =
            text.is_empty() || text.ends_with(['(', '[']) || line.starts_with(['.', ')', ']', '?']);
        if !is_joined {
            text.push(' ');
        }
        // A literal may contain raw control characters, which must not reach a terminal.
        text += &line.replace('\t', " ").replace(char::is_control, "\u{fffd}");
    }
    let length = text.chars().count();
    if length <= LONGEST_QUOTE {
        return text;
    }
    let half = LONGEST_QUOTE / 2 - 1;
    format!("{}…{}", text.chars().take(half).join(""), text.chars().skip(length - half).join(""))
}

/// Returns a hash of the tokens, leaving out those that rustfmt may add or remove.
pub fn key(node: &impl ToTokens) -> String {
    let mut hash = Xxh3::new();
    let mut waiting = vec![node.to_token_stream().into_iter()];
    while let Some(tokens) = waiting.last_mut() {
        match tokens.next() {
            None => {
                waiting.pop();
            }
            Some(TokenTree::Group(group)) => {
                if group.delimiter() == Delimiter::Bracket {
                    hash.update(b"[");
                }
                waiting.push(group.stream().into_iter());
            }
            Some(TokenTree::Punct(mark)) if matches!(mark.as_char(), ',' | ';' | '|') => {}
            Some(token) => hash.update(format!("{token} ").as_bytes()),
        }
    }
    format!("{:08x}", hash.digest() as u32)
}

/// Returns a type or a trait as it is written in a function's name: without lifetimes, and with uniform spacing.
pub fn type_name(node: &impl ToTokens) -> String {
    let mut name = String::new();
    let mut tokens = node.to_token_stream().into_iter();
    while let Some(token) = tokens.next() {
        let text = match &token {
            TokenTree::Punct(mark) if mark.as_char() == '\'' => {
                tokens.next();
                continue;
            }
            TokenTree::Punct(mark) if matches!(mark.as_char(), ',' | ';') => format!("{mark} "),
            TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket => {
                format!("[{}]", type_name(&group.stream()))
            }
            TokenTree::Group(group) => format!("({})", type_name(&group.stream())),
            _ => token.to_string(),
        };
        let needs_space = name.ends_with(is_identifier_char) && text.starts_with(is_identifier_char)
            || name.ends_with("mut") && text.starts_with('[');
        if needs_space {
            name.push(' ');
        }
        name += &text;
    }
    while name.contains("<, ") {
        name = name.replace("<, ", "<");
    }
    name.replace(", >", ">").replace("<>", "")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(text: &str) -> proc_macro2::TokenStream {
        text.parse().unwrap()
    }

    #[test]
    fn a_key_survives_formatting_but_not_an_edit() {
        assert_eq!(key(&tokens("f(a, |x| x + 1)")), key(&tokens("f(\n a, // why\n |x| { x + 1 },\n)")));
        assert_ne!(key(&tokens("a < b")), key(&tokens("a <= b")));
    }

    #[test]
    fn a_quote_fits_one_line() {
        let source = SourceText::from("items\n    .iter()\n    // why\n    .any(\n  f,\n)".to_owned());
        assert_eq!(quote(&source, [1, 1, 6, 2].into()), "items.iter().any(f)");
    }

    #[test]
    fn a_type_name_drops_lifetimes() {
        assert_eq!(type_name(&tokens("Parser < 'a, 'b, P >")), "Parser<P>");
        assert_eq!(type_name(&tokens("&'a mut [Iter<'a>; 3]")), "&mut [Iter; 3]");
    }
}
