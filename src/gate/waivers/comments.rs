//! Finds the `pathcov:` comments of a source file, and the code on either side of each.

use crate::model::{Extent, Position, SourceText};
use crate::source::parse::{self, extent};
use proc_macro2::TokenTree;

const PREFIX: &str = "pathcov:";

pub enum Directive {
    Never,
    Ignore,
}

/// A comment of the form `pathcov: KEYWORD REASON`.
pub struct WaiverComment {
    /// A position on the comment's line, after any code that precedes the comment there.
    pub at: Position,
    pub keyword: String,
    pub reason: String,
    /// The last token before the comment that is not a `,` or a `;`.
    pub before: Extent,
    /// The start of the first token after the comment.
    pub after: Position,
    /// Whether code precedes the comment on its line.
    pub is_trailing: bool,
}

impl WaiverComment {
    /// Returns `None` if the keyword is unknown.
    pub fn directive(&self) -> Option<Directive> {
        match self.keyword.as_str() {
            "never" => Some(Directive::Never),
            "ignore" => Some(Directive::Ignore),
            _ => None,
        }
    }
}

/// Any comment, without its delimiters.
struct RawComment<'a> {
    /// How many lines below the previous token the comment starts.
    lines_down: u32,
    text: &'a str,
}

/// Returns the `pathcov:` comments in source order.
///
/// Only the text between tokens is searched, so strings and doc comments are never mistaken for such a comment.
pub fn find(source: &SourceText) -> Vec<WaiverComment> {
    const END_OF_FILE: Position = Position { line: u32::MAX, column: 1 };
    if !source.as_str().contains(PREFIX) {
        return Vec::new();
    }
    let mut tokens = token_extents(source);
    tokens.push(Extent { start: END_OF_FILE, end: END_OF_FILE });

    let mut comments = Vec::new();
    let mut last_code_token = Extent::default();
    let mut previous_end = Position { line: 1, column: 1 };
    for token in tokens {
        let between_tokens = source.slice(Extent { start: previous_end, end: token.start });
        for RawComment { lines_down, text } in raw_comments(between_tokens) {
            let Some((keyword, reason)) = split_keyword_and_reason(text) else { continue };
            let is_on_same_line = lines_down == 0;
            let column = if is_on_same_line { previous_end.column } else { 1 };
            comments.push(WaiverComment {
                at: Position { line: previous_end.line + lines_down, column },
                keyword: keyword.to_owned(),
                reason: reason.to_owned(),
                before: last_code_token,
                after: token.start,
                is_trailing: is_on_same_line && last_code_token != Extent::default(),
            });
        }
        if ![",", ";"].contains(&source.slice(token)) {
            last_code_token = token;
        }
        previous_end = previous_end.max(token.end);
    }
    comments
}

/// Returns `None` if the comment does not start with `pathcov:`.
fn split_keyword_and_reason(comment: &str) -> Option<(&str, &str)> {
    const SEPARATORS: [char; 7] = [' ', '\t', ':', ',', '-', '–', '—'];
    let text = comment.trim_start().strip_prefix(PREFIX)?.trim();
    let keyword_length = text.find(|character: char| !character.is_alphanumeric()).unwrap_or(text.len());
    let (keyword, rest) = text.split_at(keyword_length);
    Some((keyword, rest.trim_start_matches(SEPARATORS)))
}

/// Returns the tokens in source order, with each bracket as a token of its own. A file that is not Rust has none.
fn token_extents(source: &SourceText) -> Vec<Extent> {
    let mut extents = Vec::new();
    let mut streams = Vec::from_iter(parse::tokens(source));
    while let Some(stream) = streams.pop() {
        for token in stream {
            if let TokenTree::Group(group) = token {
                extents.push(extent(&group.span_open()));
                extents.push(extent(&group.span_close()));
                streams.push(group.stream());
            } else {
                extents.push(extent(&token));
            }
        }
    }
    extents.sort();
    extents
}

/// Returns the comments in text that has only comments and whitespace.
fn raw_comments(between_tokens: &str) -> Vec<RawComment<'_>> {
    let mut comments = Vec::new();
    let mut offset = 0;
    while let Some(distance) = between_tokens[offset..].find('/') {
        let start = offset + distance;
        let rest = &between_tokens[start..];
        let length = if rest.starts_with("/*") {
            block_comment_length(rest)
        } else {
            rest.find('\n').unwrap_or(rest.len())
        };
        let text = rest[..length].get("//".len()..).unwrap_or_default();
        comments.push(RawComment {
            lines_down: between_tokens[..start].matches('\n').count() as u32,
            text: text.strip_suffix("*/").unwrap_or(text),
        });
        offset = start + length;
    }
    comments
}

/// Returns the length in bytes of the block comment that `text` starts with. Block comments can nest.
fn block_comment_length(text: &str) -> usize {
    let mut depth = 0;
    let mut length = 0;
    while length < text.len() {
        match text.as_bytes()[length..] {
            [b'/', b'*', ..] => {
                depth += 1;
                length += 2;
            }
            [b'*', b'/', ..] => {
                depth -= 1;
                length += 2;
                if depth == 0 {
                    break;
                }
            }
            _ => length += 1,
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_real_comments_count() {
        let text = "/// pathcov: never doc\nfn f() { g(\"// pathcov: never string\", r#\"\n// pathcov: never raw\"#); // pathcov: never: é\n\
            /* /* */ // pathcov: never nested */\n/* pathcov: ignore block */ }\n// see pathcov: never prose\n// pathcov: ignore last";
        let found = find(&SourceText::from(text.to_owned()));
        let found: Vec<_> =
            found.iter().map(|each| (each.at.line, each.reason.as_str(), each.is_trailing)).collect();
        assert_eq!(found, [(3, "é", true), (5, "block", false), (7, "last", false)]);
    }
}
