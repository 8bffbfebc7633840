//! Makes small random changes to a string of bytes.

use super::literals::MAX_WORD_BYTES;
use fastrand::Rng;

/// Characters that code often gets wrong: each length in UTF-8, the kinds of space, and letters with unusual case rules.
const UNUSUAL_CHARACTERS: &[char] = &[
    ' ', '\t', '\n', '\r', '\0', '\u{7f}', '\u{a0}', 'é', 'ß', 'Σ', 'İ', '日', '\u{301}', '\u{feff}',
    '\u{ffff}', '😀',
];

/// The bit in which an ASCII letter differs from the same letter in the other case.
const ASCII_CASE_BIT: u8 = 0x20;

pub fn random_character(random: &mut Rng) -> char {
    match random.u8(..10) {
        0 | 1 => UNUSUAL_CHARACTERS[random.usize(..UNUSUAL_CHARACTERS.len())],
        2 => random.digit(10),
        3 => random.char('a'..='c'),
        _ => random.char(' '..='~'),
    }
}

/// Makes one random edit, which may insert `word` or `number`.
///
/// `word` is a literal of the package or a part of another input. `number` is one that the code may treat specially.
pub fn edit_randomly(bytes: &mut Vec<u8>, word: &[u8], number: i128, random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let max_length = 1 << random.u8(..5);
    let end = bytes.len().min(at + random.usize(1..=max_length));
    let character = random_character(random).to_string().into_bytes();
    let (range, replacement) = match random.u8(..16) {
        // Delete a few bytes, or all the rest.
        0 | 1 => (at..end, Vec::new()),
        2 | 3 => (at..bytes.len(), Vec::new()),
        // Insert the character or the word, or a part of the word.
        4 => (at..at, character),
        5 => (at..bytes.len().min(at + 1), character),
        6 | 7 => (at..at, word.to_vec()),
        8 => (at..end, word.to_vec()),
        9 => (bytes.len()..bytes.len(), if random.bool() { character } else { word.to_vec() }),
        10 => (at..bytes.len(), word[random.usize(..=word.len())..].to_vec()),
        11 => {
            let from = random.usize(..=word.len());
            (at..at, word[from..word.len().min(from + max_length)].to_vec())
        }
        // Repeat a few bytes.
        12 => {
            let max_count = 1 << random.u8(..8);
            (at..at, bytes[at..end].repeat(random.usize(1..=max_count)))
        }
        // Replace the next run of digits with the number.
        13 => {
            let start = (at..bytes.len()).find(|index| bytes[*index].is_ascii_digit()).unwrap_or(at);
            let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            (start..start + digits, number.to_string().into_bytes())
        }
        14 => (at..end, bytes[at..end].iter().rev().copied().collect()),
        // Replace one byte.
        _ => {
            let old = bytes.get(at).copied().unwrap_or_default();
            let choices =
                [old ^ ASCII_CASE_BIT, old.wrapping_add(1), old.wrapping_sub(1), number as u8, random.u8(..)];
            (at..bytes.len().min(at + 1), vec![choices[random.usize(..choices.len())]])
        }
    };
    bytes.splice(range, replacement);
    bytes.truncate(MAX_WORD_BYTES);
}

pub fn drop_invalid_utf8(bytes: Vec<u8>) -> Vec<u8> {
    match str::from_utf8(&bytes) {
        Ok(_) => bytes,
        Err(_) => bytes.utf8_chunks().flat_map(|chunk| chunk.valid().bytes()).collect(),
    }
}
