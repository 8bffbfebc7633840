//! Escapes text for Markdown, so that the user's source cannot turn into markup.

use super::escape::printable;

/// Converts one of our sentences, which put source text between backticks, to Markdown. If the source text itself
/// seems to have backticks, no code spans are made, and every backtick is shown.
pub fn prose(text: &str) -> String {
    let pieces: Vec<_> = text.split('`').collect();
    let has_unpaired_backtick = pieces.len().is_multiple_of(2);
    let has_backtick_in_string = pieces.iter().any(|piece| piece.matches('"').count() % 2 == 1);
    if has_unpaired_backtick || has_backtick_in_string || text.contains("``") {
        return escape(text);
    }
    let mut markdown = String::new();
    for (index, piece) in pieces.into_iter().enumerate() {
        let is_code = index % 2 == 1;
        markdown += &if is_code { code_span(piece) } else { escape(piece) };
    }
    markdown
}

pub fn code_span(text: &str) -> String {
    // A Markdown code span has no escapes, and a `|` ends a table's cell even inside a span. HTML has neither problem.
    if text.is_empty() || text.contains(['`', '|', '<']) {
        format!("<code>{}</code>", escape(text))
    } else {
        format!("`{}`", printable(text))
    }
}

fn escape(text: &str) -> String {
    let characters: Vec<_> = printable(text).chars().collect();
    let is_alphanumeric =
        |index: usize| characters.get(index).is_some_and(|character| character.is_alphanumeric());
    let mut escaped = String::new();
    for (index, &character) in characters.iter().enumerate() {
        match character {
            // An underscore inside a word does not start emphasis.
            '_' if index > 0 && is_alphanumeric(index - 1) && is_alphanumeric(index + 1) => escaped.push('_'),
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '~' | '|' | '$' => {
                escaped += &format!("&#{};", u32::from(character))
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn source_text_makes_no_markup() {
        assert_eq!(prose("`a * b` is *true*"), "`a * b` is &#42;true&#42;");
        assert_eq!(prose("`a || b < c` ran"), "<code>a &#124;&#124; b &lt; c</code> ran");
        assert_eq!(prose("`c == '`'` ran"), "&#96;c == '&#96;'&#96; ran");
        assert_eq!(prose(r#"`f("`x`")`"#), r#"&#96;f("&#96;x&#96;")&#96;"#);
        assert_eq!(prose("_a_b_"), "&#95;a_b&#95;");
    }
}
