//! The macros that put insertions into an item or into an included expression.
//!
//! Inserting text would move what follows it. Inserting tokens leaves each of the author's tokens at its position, so
//! that `column!`, a panic's location and the regions of other functions stay as they were.

extern crate proc_macro;

use proc_macro::{Delimiter, Group, Span, TokenStream, TokenTree};
use std::iter::Peekable;

/// A line and a column.
type LineColumn = (usize, usize);

/// The argument is a string of insertions in order, each `LINE COLUMN WORDS|`. Each bracket is a word.
#[proc_macro_attribute]
pub fn insert(insertions: TokenStream, item: TokenStream) -> TokenStream {
    let call = Span::call_site();
    insert_after(call.end().column() - call.column(), &insertions.to_string(), item)
}

/// This call encloses the whole of an included file. The arguments are the string of insertions and the expression.
#[proc_macro]
pub fn insert_into(arguments: TokenStream) -> TokenStream {
    let mut tokens = arguments.into_iter();
    let insertions = tokens.next().expect("the insertions come first");
    let comma = tokens.next().expect("a comma follows the insertions");
    insert_after(comma.span().column(), &insertions.to_string(), tokens.collect())
}

/// The text that calls this macro is `width` characters long, and has pushed the rest of its line along.
fn insert_after(width: usize, insertions: &str, code: TokenStream) -> TokenStream {
    let call = Span::call_site();
    let mut moved = Vec::new();
    for ((line, column), words) in insertions.trim_matches('"').split('|').filter_map(parse_insertion) {
        let shift = if line == call.line() { width } else { 0 };
        moved.push(((line, column + shift), words));
    }
    alter(code, &mut moved.into_iter().peekable(), (usize::MAX, 0), call)
}

fn parse_insertion(insertion: &str) -> Option<(LineColumn, &str)> {
    let mut parts = insertion.splitn(3, ' ');
    Some(((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?), parts.next()?))
}

fn start_of(span: Span) -> LineColumn {
    (span.line(), span.column())
}

/// Makes the insertions up to `end`. Each takes the span of the token that follows it, or else of the last.
fn alter<'a>(
    tokens: TokenStream,
    insertions: &mut Peekable<impl Iterator<Item = (LineColumn, &'a str)>>,
    end: LineColumn,
    mut span: Span,
) -> TokenStream {
    let mut output = TokenWriter { tokens: Vec::new(), open: Vec::new() };
    for token in tokens {
        span = token.span();
        while let Some((_, words)) = insertions.next_if(|(at, _)| *at <= start_of(span)) {
            output.insert(words, span);
        }
        output.tokens.push(match token {
            TokenTree::Group(group)
                if insertions.peek().is_some_and(|(at, _)| *at < start_of(span.end())) =>
            {
                let inner = alter(group.stream(), insertions, start_of(group.span_close()), span);
                enclose(group.delimiter(), inner, span)
            }
            token => token,
        });
    }
    while let Some((_, words)) = insertions.next_if(|(at, _)| *at <= end) {
        output.insert(words, span);
    }
    assert!(output.open.is_empty(), "an inserted bracket is not closed");
    output.tokens.into_iter().collect()
}

struct TokenWriter {
    tokens: Vec<TokenTree>,
    /// For each inserted bracket that is open, its span and the tokens before it.
    open: Vec<(Span, Vec<TokenTree>)>,
}

impl TokenWriter {
    fn insert(&mut self, words: &str, span: Span) {
        for word in words.split(' ') {
            match word {
                "(" | "[" | "{" => self.open.push((span, std::mem::take(&mut self.tokens))),
                ")" => self.close(Delimiter::Parenthesis),
                "]" => self.close(Delimiter::Bracket),
                "}" => self.close(Delimiter::Brace),
                _ => {
                    for mut token in word.parse::<TokenStream>().expect("a word is tokens") {
                        token.set_span(span);
                        self.tokens.push(token);
                    }
                }
            }
        }
    }

    fn close(&mut self, delimiter: Delimiter) {
        let (span, before) = self.open.pop().expect("an inserted bracket is open");
        let inner = std::mem::replace(&mut self.tokens, before);
        self.tokens.push(enclose(delimiter, inner.into_iter().collect(), span));
    }
}

fn enclose(delimiter: Delimiter, tokens: TokenStream, span: Span) -> TokenTree {
    let mut group = Group::new(delimiter, tokens);
    group.set_span(span);
    group.into()
}
