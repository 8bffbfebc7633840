//! Builds paths and other strings for the C library, without an allocator.

use crate::format::PATH_BYTES;

/// A string of limited length that always ends in a zero. Text that does not fit is dropped.
#[derive(Clone, Copy)]
pub struct CStringBuffer {
    bytes: [u8; PATH_BYTES],
    length: usize,
}

impl CStringBuffer {
    pub const EMPTY: Self = Self { bytes: [0; PATH_BYTES], length: 0 };
    /// The last byte is kept for the final zero.
    const MAX_LENGTH: usize = PATH_BYTES - 1;

    pub fn from_bytes(text: &[u8]) -> Self {
        let mut buffer = Self::EMPTY;
        buffer.push(text);
        buffer
    }

    pub fn push(&mut self, text: &[u8]) -> &mut Self {
        let free_slots = self.bytes.iter_mut().take(Self::MAX_LENGTH).skip(self.length);
        for (slot, byte) in free_slots.zip(text) {
            *slot = *byte;
            self.length += 1;
        }
        self
    }

    /// Appends the number in decimal.
    pub fn push_number(&mut self, number: u32) -> &mut Self {
        if number >= 10 {
            self.push_number(number / 10);
        }
        self.push(&[b'0' + (number % 10) as u8])
    }

    pub fn may_be_truncated(&self) -> bool {
        self.length == Self::MAX_LENGTH
    }

    /// Returns the text without its final zero.
    pub fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.length).unwrap_or_default()
    }

    pub fn as_bytes_with_zero(&self) -> &[u8] {
        self.bytes.get(..=self.length).unwrap_or_default()
    }

    pub fn as_ptr(&self) -> *const std::ffi::c_char {
        self.bytes.as_ptr().cast()
    }
}
