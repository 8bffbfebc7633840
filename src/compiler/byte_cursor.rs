//! Reads LLVM's binary formats. Input that is too short gives an error, never a panic.

use anyhow::{Context, Result, bail};
use flate2::read::ZlibDecoder;
use std::borrow::Cow;
use std::io::Read;

const RECORD_ALIGNMENT: usize = 8;

pub struct ByteCursor<'a> {
    rest: &'a [u8],
    total_length: usize,
}

impl<'a> ByteCursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        ByteCursor { rest: bytes, total_length: bytes.len() }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        self.rest.split_off(..usize::try_from(count)?).context("the data ends too soon")
    }

    pub fn u32(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes(self.take(4)?.try_into()?))
    }

    pub fn u64(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.take(8)?.try_into()?))
    }

    /// Reads an unsigned LEB128 number: seven bits from each byte, up to the first byte whose top bit is clear.
    pub fn leb128(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return Ok(value);
            }
        }
        bail!("a number has more than 64 bits")
    }

    pub fn leb128_u32(&mut self) -> Result<u32> {
        Ok(u32::try_from(self.leb128()?)?)
    }

    /// Skips the padding after a record. The last record may have none.
    pub fn skip_padding(&mut self) {
        let offset = self.total_length - self.rest.len();
        let padding = offset.next_multiple_of(RECORD_ALIGNMENT) - offset;
        self.rest = self.rest.get(padding..).unwrap_or_default();
    }

    pub fn skip_zeros(&mut self) {
        let zero_count = self.rest.iter().take_while(|byte| **byte == 0).count();
        self.rest = &self.rest[zero_count..];
    }

    /// Reads data that follows its plain length and its compressed length. The latter is 0 if it is not compressed.
    pub fn maybe_compressed(&mut self) -> Result<Cow<'a, [u8]>> {
        let plain_length = self.leb128()?;
        let compressed_length = self.leb128()?;
        if compressed_length == 0 {
            return Ok(self.take(plain_length)?.into());
        }
        let mut data = Vec::new();
        ZlibDecoder::new(self.take(compressed_length)?).take(plain_length).read_to_end(&mut data)?;
        Ok(data.into())
    }
}
