//! Reads text files however people save them: with or without a byte-order mark, in UTF-8 or UTF-16, with any line ends.

use anyhow::{Context, Result, bail};
use std::io::Read;
use std::path::Path;

/// The path `-` means standard input.
pub fn read_text(path: &Path) -> Result<String> {
    decode(&read_bytes(path)?).with_context(|| cannot_read(path))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = match path.to_str() {
        Some("-") => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map(|_| bytes).with_context(|| cannot_read(path))
}

fn cannot_read(path: &Path) -> String {
    if path == "-" {
        "cannot read standard input".to_owned()
    } else {
        format!("cannot read {}", path.display())
    }
}

/// Returns the text without a byte-order mark, and with `\n` at each line end.
pub fn decode(bytes: &[u8]) -> Result<String> {
    // All our formats start with an ASCII character, so a zero byte beside it means UTF-16 without a byte-order mark.
    let (encoding, (text, is_whole)) = match bytes {
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => ("UTF-16BE", valid_utf16_prefix(bytes, u16::from_be_bytes)),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => ("UTF-16LE", valid_utf16_prefix(bytes, u16::from_le_bytes)),
        _ => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            ("UTF-8", (valid.to_owned(), valid.len() == bytes.len()))
        }
    };
    if !is_whole || text.contains('\0') {
        let line = text.split('\0').next().unwrap_or_default().split('\n').count();
        bail!("line {line} is not {encoding} text; save the file as UTF-8");
    }
    let text = text.trim_start_matches('\u{feff}');
    Ok(if text.contains('\n') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    } else {
        text.replace('\r', "\n")
    })
}

/// Returns the text up to the first invalid UTF-16, and whether that is the whole text.
fn valid_utf16_prefix(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
    let is_whole = 2 * text.encode_utf16().count() == bytes.len();
    (text, is_whole)
}

/// Decodes a program's output. If the bytes are valid UTF-8, this is many times quicker than `String::from_utf8_lossy`.
pub fn lossy_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn text_from_windows_reads_like_clean_text() {
        let wide: Vec<u8> = "a = \"é\"\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [&[&[0xff, 0xfe], &wide[..]].concat(), &wide, "\u{feff}a = \"é\"\r\n".as_bytes()] {
            assert_eq!(decode(saved).unwrap(), "a = \"é\"\n");
        }
    }

    #[test]
    fn wide_text_that_is_cut_or_unpaired_is_refused_with_its_line() {
        for saved in [&b"\xfe\xff\0a\0\n\0"[..], b"\0a\0\n\xd8\0\0b"] {
            assert!(decode(saved).unwrap_err().to_string().starts_with("line 2 is not UTF-16BE text"));
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(
            decode(b"a\nb \xe9\n").unwrap_err().to_string(),
            "line 2 is not UTF-8 text; save the file as UTF-8"
        );
    }
}
