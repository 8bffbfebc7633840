//! Turns a file into a flat list of tokens, so that neither layout nor comments count as edits.

use crate::model::{Digest, Extent, SourceText};
use crate::source::parse::{self, extent};
use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream, TokenTree};

/// The pairs of characters that mean something else when there is a space between them.
const OPERATORS: &str = "&& || << >> == != <= >= += -= *= /= %= ^= &= |= -> => :: .. .=";

#[derive(Clone, Copy)]
pub struct Token {
    /// A hash of the token's text.
    // RENAME: hash
    pub text: u64,
    pub at: Extent,
    /// The token is a doc comment, or one line of it.
    pub is_doc: bool,
    /// The token is the last of a statement, an arm, a field, or the head of a block.
    pub ends_statement: bool,
}

impl Token {
    fn new(text: &str, at: Extent, ends_statement: bool) -> Token {
        Token { text: Digest::of(text).0, at, is_doc: false, ends_statement }
    }
}

/// Splits a file into tokens. If the text is not made of Rust's tokens, each line counts as one.
pub fn tokens(source: &SourceText) -> Vec<Token> {
    let mut tokens = Vec::new();
    if let Some(stream) = parse::tokens(source) {
        add_stream(stream, Delimiter::Brace, &mut tokens);
    } else {
        for (text, line) in source.as_str().lines().zip(1..) {
            let end_column = text.chars().count() as u32 + 1;
            tokens.push(Token::new(text, [line, 1, line, end_column].into(), true));
        }
    }
    tokens
}

/// Returns whether a name occurs in the code, and not just in a comment or a string.
pub fn mentions(source: &SourceText, name: &str) -> bool {
    source.as_str().contains(name) && tokens(source).iter().any(|token| token.text == Digest::of(name).0)
}

fn add_stream(stream: TokenStream, enclosing: Delimiter, tokens: &mut Vec<Token>) {
    let trees = Vec::from_iter(stream);
    let mut rest = &trees[..];
    while let [tree, after @ ..] = rest {
        if let Some((doc, after_doc)) = split_doc_comment(rest) {
            let at = extent(tree).join(extent(doc));
            tokens.push(Token { is_doc: true, ..Token::new(&doc.to_string(), at, false) });
            rest = after_doc;
            continue;
        }
        match tree {
            TokenTree::Group(group) => add_group(group, tokens),
            TokenTree::Punct(punct) => {
                let ends_statement = enclosing == Delimiter::Brace && matches!(punct.as_char(), ';' | ',');
                tokens.push(Token::new(&punct_text(punct, after.first()), extent(tree), ends_statement));
            }
            _ => tokens.push(Token::new(&tree.to_string(), extent(tree), false)),
        }
        rest = after;
    }
}

fn add_group(group: &Group, tokens: &mut Vec<Token>) {
    let (open, close) = match group.delimiter() {
        Delimiter::Brace => ("{", "}"),
        Delimiter::Bracket => ("[", "]"),
        Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
    };
    let is_block = group.delimiter() == Delimiter::Brace;
    tokens.push(Token::new(open, extent(&group.span_open()), is_block));
    add_stream(group.stream(), group.delimiter(), tokens);
    if is_block && let Some(last) = tokens.last_mut() {
        last.ends_statement = true;
    }
    tokens.push(Token::new(close, extent(&group.span_close()), is_block));
}

/// Returns the character, or the whole operator if the character starts one. This makes `&&` differ from `& &`.
fn punct_text(punct: &Punct, next: Option<&TokenTree>) -> String {
    if punct.spacing() == Spacing::Joint
        && let Some(TokenTree::Punct(next)) = next
    {
        let pair = format!("{punct}{next}");
        if OPERATORS.split(' ').any(|operator| operator == pair) {
            return pair;
        }
    }
    punct.to_string()
}

/// If the tokens start with a doc comment, returns its brackets and the tokens after it. The lexer has turned the
/// comment into `#[doc = ..]` or `#![doc = ..]`.
fn split_doc_comment(trees: &[TokenTree]) -> Option<(&TokenTree, &[TokenTree])> {
    let (doc, after) = match trees {
        [hash, bang, doc, after @ ..] if is_punct(hash, '#') && is_punct(bang, '!') => (doc, after),
        [hash, doc, after @ ..] if is_punct(hash, '#') => (doc, after),
        _ => return None,
    };
    let TokenTree::Group(group) = doc else { return None };
    let mut inner = group.stream().into_iter();
    match (inner.next()?, inner.next()?) {
        (TokenTree::Ident(name), equals) if name == "doc" && is_punct(&equals, '=') => Some((doc, after)),
        _ => None,
    }
}

fn is_punct(tree: &TokenTree, wanted: char) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.as_char() == wanted)
}
