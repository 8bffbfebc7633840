//! Reads the file names in a diff's headers and notices.

/// Returns the path in a line that reports a changed file without showing its lines.
///
/// Git does that for a submodule and for a binary file, which is any file whose attributes say `-diff`. `diff -r`
/// without `-N` does it for a new file.
pub fn path_in_notice(line: &str) -> Option<String> {
    if let Some(names) = line.strip_prefix("Binary files ") {
        let (_, new_name) = names.strip_suffix(" differ")?.rsplit_once(" and ")?;
        let is_deleted = new_name == "/dev/null";
        return if is_deleted { None } else { Some(parse_file_name(new_name)) };
    }
    if let Some(rest) = line.strip_prefix("Submodule ") {
        return rest.split(' ').next().map(parse_file_name);
    }
    let (folder, name) = line.strip_prefix("Only in ")?.split_once(": ")?;
    Some(parse_file_name(&format!("{folder}/{name}")))
}

/// Returns the path that `text` starts with. A tab and a timestamp may follow it, and it is quoted as in C if it
/// has unusual bytes.
pub fn parse_file_name(text: &str) -> String {
    if let Some(quoted) = text.strip_prefix('"') {
        return unescape(quoted);
    }
    let name = text.split('\t').next().unwrap_or_default();
    name.trim_end().replace('\\', "/")
}

/// Decodes C escapes, up to the closing quote.
fn unescape(quoted: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = quoted.as_bytes();
    loop {
        let (byte, length) = match *rest {
            [] | [b'"', ..] => return String::from_utf8_lossy(&bytes).into_owned(),
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'), 4)
            }
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', escaped, ..] => (escaped, 2),
            [plain, ..] => (plain, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}
