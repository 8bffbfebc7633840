//! Steps through a line of MIR without stopping inside brackets or literals.

use std::str::FromStr;

#[derive(Clone, Copy)]
pub struct TextCursor<'a> {
    rest: &'a str,
}

impl<'a> TextCursor<'a> {
    pub fn new(text: &'a str) -> Self {
        TextCursor { rest: text }
    }

    /// Returns the text that has not been consumed yet.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// Consumes `prefix` if the text starts with it, and returns whether it did.
    pub fn eat(&mut self, prefix: &str) -> bool {
        self.expect(prefix).is_some()
    }

    /// Consumes `prefix`, or returns `None` if the text does not start with it.
    pub fn expect(&mut self, prefix: &str) -> Option<()> {
        self.rest = self.rest.strip_prefix(prefix)?;
        Some(())
    }

    /// Consumes the leading decimal digits, and returns their value.
    pub fn number<N: FromStr>(&mut self) -> Option<N> {
        let digit_count = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.rest.split_at(digit_count);
        self.rest = rest;
        digits.parse().ok()
    }

    /// Consumes and returns the text up to the bracket that closes the group which the cursor is in.
    pub fn until_closing_bracket(&mut self) -> Option<&'a str> {
        self.until(&[])
    }

    /// Consumes and returns the text before the first of `stops` that is outside all brackets and literals.
    ///
    /// The cursor also stops at a closing bracket that it did not see open, and at the end of the text. Returns
    /// `None` if a bracket or a literal is never closed.
    pub fn until(&mut self, stops: &[&str]) -> Option<&'a str> {
        let bytes = self.rest.as_bytes();
        let mut offset = 0;
        let mut depth = 0_usize;
        while let Some(&byte) = bytes.get(offset) {
            if depth == 0 && stops.iter().any(|stop| bytes[offset..].starts_with(stop.as_bytes())) {
                break;
            }
            match byte {
                // The `>` of an arrow is not a bracket.
                b'-' if bytes.get(offset + 1) == Some(&b'>') => offset += 1,
                b'(' | b'[' | b'{' | b'<' => depth += 1,
                b')' | b']' | b'}' | b'>' if depth == 0 => break,
                b')' | b']' | b'}' | b'>' => depth -= 1,
                b'"' => offset += closing_quote_offset(&bytes[offset..])?,
                b'\'' if starts_char_literal(&self.rest[offset..]) => {
                    offset += closing_quote_offset(&bytes[offset..])?;
                }
                _ => {}
            }
            offset += 1;
        }
        if depth > 0 {
            return None;
        }
        let (taken, rest) = self.rest.split_at_checked(offset)?;
        self.rest = rest;
        Some(taken)
    }

    /// Returns whether the first of `stops` that [`Self::until`] would reach is `expected`. Consumes nothing.
    pub fn reaches_first(&self, expected: &str, stops: &[&str]) -> bool {
        let mut ahead = *self;
        ahead.until(stops).is_some() && ahead.eat(expected)
    }
}

/// Returns whether the `'` at the start of `text` opens a character literal rather than a lifetime.
fn starts_char_literal(text: &str) -> bool {
    let mut characters = text.chars().skip(1);
    characters.next() == Some('\\') || characters.next() == Some('\'')
}

/// Returns the offset of the quote that closes the literal at the start of `text`.
fn closing_quote_offset(text: &[u8]) -> Option<usize> {
    let quote = *text.first()?;
    let mut offset = 1;
    loop {
        match *text.get(offset)? {
            byte if byte == quote => return Some(offset),
            b'\\' => offset += 2,
            _ => offset += 1,
        }
    }
}

/// Returns the first line of `text`, without its newline.
pub(super) fn first_line(text: &str) -> &str {
    match memchr::memchr(b'\n', text.as_bytes()) {
        Some(end) => &text[..end],
        None => text,
    }
}
