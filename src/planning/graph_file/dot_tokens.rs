//! Splits DOT text into tokens.

use super::raw_graph::{error_at, one_line};
use anyhow::Result;
use regex::Regex;
use std::fmt;
use std::sync::LazyLock;

#[derive(Clone, PartialEq)]
pub enum DotToken {
    /// A name, a number, a quoted string with its backslashes still in it, or the text of an HTML string.
    Id(String),
    /// A keyword in lower case, an edge operator or punctuation.
    Symbol(&'static str),
    End,
}

const KEYWORDS: [&str; 6] = ["strict", "digraph", "graph", "subgraph", "node", "edge"];
const PUNCTUATION: [&str; 11] = ["->", "--", "{", "}", "[", "]", ";", ",", ":", "=", "+"];

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

static SPACE_OR_COMMENTS: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(?:\s|//.*|#.*|/\*(?s:.)*?\*/)*"));
static UNQUOTED_ID: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?:[\w[^\x00-\x7f]--\d\s][\w[^\x00-\x7f]--\s]*|-?(?:\.\d+|\d+(?:\.\d*)?))"));
static QUOTED: LazyLock<Regex> = LazyLock::new(|| pattern(r#"^"(?s:[^"\\]|\\.)*""#));
static ESCAPE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\\(?s:.)"));
static HTML_TAG: LazyLock<Regex> = LazyLock::new(|| pattern(r"<[^<>]*>"));

/// Returns each token with its byte offset. The last token is always [`DotToken::End`].
pub fn tokenize(content: &str) -> Result<Vec<(DotToken, usize)>> {
    let mut tokens = Vec::new();
    let mut offset = 0;
    loop {
        offset += SPACE_OR_COMMENTS.find(&content[offset..]).map_or(0, |space| space.end());
        if offset == content.len() {
            tokens.push((DotToken::End, content.trim_end().len()));
            return Ok(tokens);
        }
        let (token, length) =
            first_token(&content[offset..]).map_err(|cause| error_at(content, offset, cause))?;
        tokens.push((token, offset));
        offset += length;
    }
}

/// Returns the token at the start of `text` and its length in bytes, or an error message.
fn first_token(text: &str) -> Result<(DotToken, usize), String> {
    if let Some(symbol) = PUNCTUATION.into_iter().find(|symbol| text.starts_with(symbol)) {
        return Ok((DotToken::Symbol(symbol), symbol.len()));
    }
    if let Some(word) = UNQUOTED_ID.find(text).map(|word| word.as_str()) {
        // Graphviz would read `1a` as two nodes.
        if UNQUOTED_ID.is_match(&text[word.len()..]) {
            return Err(format!("`{word}` runs into the next name; put the whole name in quotes"));
        }
        let token = match KEYWORDS.into_iter().find(|keyword| word.eq_ignore_ascii_case(keyword)) {
            Some(keyword) => DotToken::Symbol(keyword),
            None => DotToken::Id(word.to_owned()),
        };
        return Ok((token, word.len()));
    }
    match text.chars().next().unwrap_or_default() {
        '"' => {
            let length = QUOTED.find(text).ok_or("this quote is never closed")?.end();
            let inner =
                ESCAPE.replace_all(&text[1..length - 1], |escape: &regex::Captures| match &escape[0] {
                    "\\\"" => "\"".to_owned(),
                    "\\\n" => String::new(),
                    other => other.to_owned(),
                });
            Ok((DotToken::Id(inner.into_owned()), length))
        }
        '<' => {
            let end = closing_angle_bracket(text).ok_or("this `<` is never closed")?;
            let without_tags = one_line(&HTML_TAG.replace_all(&text[1..end], " "));
            // A backslash is no escape in an HTML string, so it must survive `unescape_label`.
            Ok((DotToken::Id(without_tags.replace('\\', "\\\\")), end + 1))
        }
        '/' if text.starts_with("/*") => Err("this comment is never closed".to_owned()),
        c => {
            Err(format!("unexpected `{}`; if it is part of a name, put the name in quotes", c.escape_debug()))
        }
    }
}

/// Returns the offset of the `>` that matches the `<` at the start of `text`.
fn closing_angle_bracket(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'<' => depth += 1,
            b'>' if depth == 1 => return Some(offset),
            b'>' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Returns a label as Graphviz would show it, but on one line. `\N` stands for `node_id`.
pub fn unescape_label(label: &str, node_id: &str) -> String {
    let text = ESCAPE.replace_all(label, |escape: &regex::Captures| match &escape[0][1..] {
        "n" | "l" | "r" => " ".to_owned(),
        "N" => node_id.to_owned(),
        other => other.to_owned(),
    });
    one_line(quick_xml::escape::unescape(&text).as_deref().unwrap_or(&text))
}

impl fmt::Display for DotToken {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            DotToken::Id(text) => write!(f, "`{:.40}`", one_line(text)),
            DotToken::Symbol(symbol) => write!(f, "`{symbol}`"),
            DotToken::End => write!(f, "the end of the file"),
        }
    }
}
