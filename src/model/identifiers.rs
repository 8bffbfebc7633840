//! Finds the names in a piece of Rust or MIR text, without parsing it.

/// Whether the character can be part of an identifier, a keyword or a number.
pub fn is_identifier_char(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Returns the identifiers, keywords and numbers of the text, also those inside its strings and comments.
pub fn identifiers(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|character| !is_identifier_char(character)).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn punctuation_and_spaces_separate_identifiers() {
        assert_eq!(
            Vec::from_iter(identifiers("größe.max(self.a_1, 2)")),
            ["größe", "max", "self", "a_1", "2"]
        );
    }
}
