//! Light colouring of Rust source.

use regex::Regex;
use std::ops::Range;
use std::sync::LazyLock;

/// A wrong guess costs only a colour, so nested comments and raw strings with many `#` are not followed.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r###"(?xs) //[^\n]* | /\*.*?\*/
        | [bc]?r\#\#".*?"\#\# | [bc]?r\#".*?"\# | [bc]?r"[^"]*" | [bc]?"(?:\\.|[^"\\])*"
        | b?'(?:\\.[^'\n]*|[^'\\])' | [0-9A-Za-z_]+!?"###;
    Regex::new(pattern).expect("the pattern is valid")
});

const KEYWORDS: &str = "as async await break const continue crate dyn else enum extern false fn for if \
    impl in let loop match mod move mut pub ref return self static struct super trait true type \
    unsafe use where while";

/// Byte ranges, each with a class of the style sheet.
pub fn tokens(text: &str) -> impl Iterator<Item = (Range<usize>, &'static str)> {
    TOKEN.find_iter(text).filter_map(|found| Some((found.range(), class(found.as_str())?)))
}

fn class(token: &str) -> Option<&'static str> {
    match token.as_bytes() {
        [b'/', ..] => Some("comment"),
        _ if token.contains(['"', '\'']) => Some("literal"),
        [b'0'..=b'9', ..] => Some("literal"),
        [b'A'..=b'Z', ..] | [.., b'!'] => Some("type"),
        _ => KEYWORDS.split(' ').any(|keyword| keyword == token).then_some("keyword"),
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
