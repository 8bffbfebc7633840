//! Text for the C library, built without an allocator.

use crate::format::PATH_BYTES;
use std::ffi::c_char;

/// A path that is too long is cut.
#[derive(Clone, Copy)]
pub struct Path {
    bytes: [u8; PATH_BYTES],
    length: usize,
}

impl Path {
    pub const EMPTY: Self = Self { bytes: [0; PATH_BYTES], length: 0 };
    const ROOM: usize = Self::EMPTY.bytes.len() - 1;

    pub fn push(&mut self, text: &[u8]) -> &mut Self {
        for (slot, byte) in self.bytes.iter_mut().take(Self::ROOM).skip(self.length).zip(text) {
            *slot = *byte;
            self.length += 1;
        }
        self
    }

    pub fn push_number(&mut self, number: u32) -> &mut Self {
        if number >= 10 {
            self.push_number(number / 10);
        }
        self.push(&[b'0' + (number % 10) as u8])
    }

    pub fn may_be_cut(&self) -> bool {
        self.length == Self::ROOM
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.length).unwrap_or_default()
    }

    pub fn as_ptr(&self) -> *const c_char {
        self.bytes.as_ptr().cast()
    }
}
