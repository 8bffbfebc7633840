//! Converts between the UTF-8 of the runtime and the UTF-16 of Windows, without an allocator.

use crate::c_string::CStringBuffer;
use crate::format::PATH_BYTES;

const PREFIX_OF_LONG_PATH: &str = r"\\?\";
const PREFIX_OF_LONG_NETWORK_PATH: &str = r"\\?\UNC\";

/// A string that ends in a zero. It has room for any [`CStringBuffer`] and a prefix.
pub struct WideString([u16; PATH_BYTES + PREFIX_OF_LONG_NETWORK_PATH.len()]);

impl WideString {
    pub fn new(text: &[u8]) -> WideString {
        WideString::from_units(units(text))
    }

    /// Spells an absolute path so that it may be longer than 260 characters.
    pub fn from_path(path: &CStringBuffer) -> WideString {
        let (prefix, rest) = match path.as_bytes() {
            whole @ [b'\\', b'\\', b'?' | b'.', ..] => ("", whole),
            [b'\\', b'\\', rest @ ..] => (PREFIX_OF_LONG_NETWORK_PATH, rest),
            // Windows does not resolve `.` and `..` after the prefix, so a path that needs none gets none.
            whole @ [_, b':', b'\\' | b'/', ..] if whole.len() >= 240 => (PREFIX_OF_LONG_PATH, whole),
            whole => ("", whole),
        };
        let rest = units(rest).map(|unit| if unit == u16::from(b'/') { u16::from(b'\\') } else { unit });
        WideString::from_units(prefix.encode_utf16().chain(rest))
    }

    fn from_units(units: impl Iterator<Item = u16>) -> WideString {
        let mut string = WideString([0; _]);
        let [slots @ .., _final_zero] = &mut string.0;
        for (slot, unit) in slots.iter_mut().zip(units) {
            *slot = unit;
        }
        string
    }

    pub fn as_ptr(&self) -> *const u16 {
        self.0.as_ptr()
    }
}

/// Returns the UTF-16 of `text`, without any bytes that are not UTF-8.
pub fn units(text: &[u8]) -> impl Iterator<Item = u16> + Clone {
    text.utf8_chunks().flat_map(|chunk| chunk.valid().encode_utf16())
}

pub fn to_utf8(units: &[u16]) -> CStringBuffer {
    let mut text = CStringBuffer::EMPTY;
    for character in char::decode_utf16(units.iter().copied()) {
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes());
    }
    text
}

/// # Safety
/// `start` must point to a string that ends in a zero, and that lasts for `'a`.
pub unsafe fn until_zero<'a>(start: *const u16) -> &'a [u16] {
    // SAFETY: the caller guarantees every unit up to the zero.
    unsafe { std::slice::from_raw_parts(start, (0..).take_while(|index| *start.add(*index) != 0).count()) }
}
