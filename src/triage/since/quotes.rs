//! Quotes code within a sentence.

use crate::model::{Extent, Position, SourceText};
use itertools::Itertools;

const MAX_QUOTED_CHARACTERS: usize = 60;
/// How much of a long quotation comes before the token that it is about.
const CHARACTERS_BEFORE_FOCUS: usize = 25;

/// Puts a statement on one line between backticks. If it is long, only the part around `focus` is kept.
pub fn quote_around(source: &SourceText, statement: Extent, focus: Position) -> String {
    let code = source.slice(statement).split_whitespace().join(" ");
    let before_focus = source.slice(Extent { start: statement.start, end: focus.max(statement.start) });
    let focus_index = before_focus.split_whitespace().join(" ").chars().count();
    let length = code.chars().count();
    let latest_start = length.saturating_sub(MAX_QUOTED_CHARACTERS);
    let start = focus_index.saturating_sub(CHARACTERS_BEFORE_FOCUS).min(latest_start);
    let kept: String = code.chars().skip(start).take(MAX_QUOTED_CHARACTERS).collect();
    let opening = if start > 0 { "..." } else { "" };
    let closing = if start < latest_start { "..." } else { "" };
    format!("`{opening}{kept}{closing}`")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quoted(code: &str, focus_column: u32) -> String {
        let source = SourceText::from(format!("{code}\n\n"));
        let end = Position { line: code.lines().count() as u32 + 1, column: 1 };
        let statement = Extent { start: Position { line: 1, column: 1 }, end };
        quote_around(&source, statement, Position { line: 1, column: focus_column })
    }

    #[test]
    fn quoted_code_is_one_line_and_is_cut_between_characters() {
        assert_eq!(quoted("f(a,\n    b)", 3), "`f(a, b)`");
        let longest = "é".repeat(MAX_QUOTED_CHARACTERS);
        assert_eq!(quoted(&longest, 1), format!("`{longest}`"));
        assert_eq!(quoted(&format!("{longest}é"), 1), format!("`{longest}...`"));
    }

    #[test]
    fn a_long_statement_keeps_the_token_in_focus() {
        let code = format!("{} <= {}", "a".repeat(70), "b".repeat(70));
        assert_eq!(quoted(&code, 72), format!("`...{} <= {}...`", "a".repeat(25), "b".repeat(31)));
        assert_eq!(quoted(&code, 144), format!("`...{}`", "b".repeat(60)));
    }
}
