//! Makes text safe to put in any format.

/// Replaces each character that would end a line, or that XML does not allow, with its Rust escape sequence.
pub fn printable(text: &str) -> String {
    let mut printed = String::new();
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}') {
            printed.extend(character.escape_default());
        } else {
            printed.push(character);
        }
    }
    printed
}
