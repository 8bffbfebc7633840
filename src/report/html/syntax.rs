//! Approximate syntax highlighting for Rust source.

use regex::Regex;
use std::ops::Range;
use std::sync::LazyLock;

/// Matches a comment, a literal or a word. It ignores nested comments and raw strings with more than two `#`,
/// because a mistake only gives some text the wrong colour.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r###"(?xs) //[^\n]* | /\*.*?\*/
        | [bc]?r\#\#".*?"\#\# | [bc]?r\#".*?"\# | [bc]?r"[^"]*" | [bc]?"(?:\\.|[^"\\])*"
        | b?'(?:\\.[^'\n]*|[^'\\])' | [0-9A-Za-z_]+!?"###;
    Regex::new(pattern).expect("the pattern is valid")
});

const KEYWORDS: &str = "as async await break const continue crate dyn else enum extern false fn for if \
    impl in let loop match mod move mut pub ref return self static struct super trait true type \
    unsafe use where while";

/// Returns the byte range and the CSS class of each token that gets a colour.
pub fn tokens(text: &str) -> impl Iterator<Item = (Range<usize>, &'static str)> {
    TOKEN.find_iter(text).filter_map(|found| Some((found.range(), css_class(found.as_str())?)))
}

/// Replaces each byte of a comment with a space, so that all else keeps its offset.
pub fn blank_out_comments(text: &str) -> String {
    let mut code = text.to_owned();
    for (range, _) in tokens(text).filter(|(_, class)| *class == "comment") {
        code.replace_range(range.clone(), &" ".repeat(range.len()));
    }
    code
}

fn css_class(token: &str) -> Option<&'static str> {
    match token.as_bytes() {
        [b'/', ..] => Some("comment"),
        _ if token.contains(['"', '\'']) => Some("literal"),
        [b'0'..=b'9', ..] => Some("literal"),
        [b'A'..=b'Z', ..] | [.., b'!'] => Some("type"),
        _ if KEYWORDS.split(' ').any(|keyword| keyword == token) => Some("keyword"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn quotes_comments_and_lifetimes_do_not_hide_one_another() {
        let text = r##"if f::<'a>('"', "é // \"", r#"a"b"#, 1) { None } // it's"##;
        let tokens: Vec<_> = super::tokens(text).map(|(range, class)| (&text[range], class)).collect();
        let literals = ["'\"'", r#""é // \"""#, r##"r#"a"b"#"##, "1"].map(|text| (text, "literal"));
        assert_eq!(
            tokens,
            [&[("if", "keyword")], &literals[..], &[("None", "type"), ("// it's", "comment")]].concat()
        );
    }
}
