//! Removes the calls of our hooks from those functions of a linked program that can have no counters.
//!
//! LLVM's thread-sanitizer pass adds an entry hook and an exit hook to every function that makes a call. Most functions
//! in the compilation of a member are instances of generic code from `std` or from a dependency. Their hooks record
//! nothing, but cost time. Only an attribute on each function would make the pass skip it, and no flag does: see
//! `sanitizeFunction` in
//! <https://github.com/llvm/llvm-project/blob/03a98412270d51e6703118329a0d0d0ce1b0cf29/llvm/lib/Transforms/Instrumentation/ThreadSanitizer.cpp>.
//!
//! So after linking we overwrite each such call with an instruction that does nothing. This is done only for x86-64 ELF
//! files. A hook that stays costs nothing but time, so any file or function that we do not understand is left as it is.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use iced_x86::{Code, Decoder, DecoderOptions};
use itertools::Itertools;
use object::read::elf::{ElfFile64, Sym};
use object::{Architecture, Endianness, Object, ObjectSection, ReadCache};

use crate::compiler::defining_crate;
use crate::runtime::TracingMode;

/// The hooks that record nothing in a function without counters.
const FRAME_HOOKS: [&[u8]; 3] = [b"__tsan_func_entry", b"__tsan_func_exit", b"__sanitizer_cov_load1"];
/// The hook that takes the place of each counter's increment.
const COUNTER_HOOK: &[u8] = b"__tsan_atomic64_fetch_add";

/// A direct call is this byte, and then a 32-bit distance from the end of the instruction.
const CALL_OPCODE: u8 = 0xe8;
const CALL_LENGTH: usize = 5;
const NO_OPERATION: [u8; CALL_LENGTH] = [0x0f, 0x1f, 0x44, 0x00, 0x00];

/// Patches `binary` in place. `is_instrumented` is given a crate's name, and says whether that crate's functions may
/// have counters or probes.
pub fn remove_needless_hooks(binary: &Path, is_instrumented: impl Fn(&[u8]) -> bool) -> Result<()> {
    // The other modes are for systems whose programs we cannot patch.
    if TracingMode::current() != TracingMode::Linux {
        return Ok(());
    }
    let Some(mut text) = TextSection::read(binary, is_instrumented) else { return Ok(()) };
    let calls = text.needless_calls();
    let Some((first, last)) = calls.iter().copied().minmax().into_option() else { return Ok(()) };
    for call in calls {
        text.code[call..call + CALL_LENGTH].copy_from_slice(&NO_OPERATION);
    }
    text.write_back(binary, first..last + CALL_LENGTH)
        .with_context(|| format!("cannot write {}", binary.display()))
}

/// The machine code of a linked program, with what its symbols say about that code.
struct TextSection {
    code: Vec<u8>,
    /// The address of `code` in the program's memory.
    address: u64,
    /// The position of `code` in the file.
    file_offset: u64,
    /// The addresses of the functions whose crates are not instrumented.
    uninstrumented_functions: Vec<Range<u64>>,
    hooks: HookAddresses,
}

#[derive(Default)]
struct HookAddresses {
    frame: Vec<u64>,
    counter: Option<u64>,
}

impl TextSection {
    /// Returns `None` unless `binary` is a well-formed ELF file for x86-64.
    fn read(binary: &Path, is_instrumented: impl Fn(&[u8]) -> bool) -> Option<TextSection> {
        let cache = ReadCache::new(File::open(binary).ok()?);
        let elf = ElfFile64::<Endianness, _>::parse(&cache).ok()?;
        if elf.architecture() != Architecture::X86_64 {
            return None;
        }
        let symbols = elf.elf_symbol_table();
        // We read the whole table of names at once. `object` would read from the file again for each name.
        let names = elf.section_by_index(symbols.string_section()).ok()?.data().ok()?;

        let mut uninstrumented_functions = Vec::new();
        let mut hooks = HookAddresses::default();
        for symbol in symbols.iter().filter(|symbol| symbol.st_type() == object::elf::STT_FUNC) {
            let name = zero_terminated_string(names, symbol.st_name(elf.endian()) as usize)?;
            let start = symbol.st_value(elf.endian());
            if defining_crate(name).is_some_and(|crate_name| !is_instrumented(crate_name)) {
                let end = start.checked_add(symbol.st_size(elf.endian()))?;
                uninstrumented_functions.push(start..end);
            } else if FRAME_HOOKS.contains(&name) {
                hooks.frame.push(start);
            } else if name == COUNTER_HOOK {
                hooks.counter = Some(start);
            }
        }

        let section = elf.section_by_name(".text")?;
        let code = section.data().ok()?.to_vec();
        let (file_offset, _length) = section.file_range()?;
        Some(TextSection { code, address: section.address(), file_offset, uninstrumented_functions, hooks })
    }

    /// Returns the index in `code` of each call that can be removed.
    fn needless_calls(&self) -> Vec<usize> {
        let mut indices = Vec::new();
        for function in &self.uninstrumented_functions {
            if let Some(body) = self.code_at(function)
                && let Some(addresses) = self.hooks.needless_calls(body, function.start)
            {
                indices.extend(addresses.into_iter().filter_map(|address| self.index_of(address)));
            }
        }
        indices
    }

    fn code_at(&self, addresses: &Range<u64>) -> Option<&[u8]> {
        self.code.get(self.index_of(addresses.start)?..self.index_of(addresses.end)?)
    }

    fn index_of(&self, address: u64) -> Option<usize> {
        usize::try_from(address.checked_sub(self.address)?).ok()
    }

    /// Writes the part `changed` of `code` to its place in the file.
    fn write_back(&self, binary: &Path, changed: Range<usize>) -> io::Result<()> {
        let mut file = File::options().write(true).open(binary)?;
        file.seek(SeekFrom::Start(self.file_offset + changed.start as u64))?;
        file.write_all(&self.code[changed])
    }
}

fn zero_terminated_string(table: &[u8], start: usize) -> Option<&[u8]> {
    let rest = table.get(start..)?;
    Some(&rest[..memchr::memchr(0, rest)?])
}

impl HookAddresses {
    /// Returns the address of each call of a frame hook in `body`, the code of a function at `address`.
    ///
    /// Returns `None` if the function is to be left as it is: it has no hooks, it cannot be decoded, or it has a
    /// counter after all. The user's own flags can give counters to a dependency.
    fn needless_calls(&self, body: &[u8], address: u64) -> Option<Vec<u64>> {
        // Most functions were compiled without hooks, and decoding is slow.
        if !self.may_call_frame_hook(body, address) {
            return None;
        }
        let mut calls = Vec::new();
        for instruction in Decoder::with_ip(64, body, address, DecoderOptions::NONE) {
            if instruction.is_invalid() {
                return None;
            }
            if instruction.code() != Code::Call_rel32_64 {
                continue;
            }
            let callee = instruction.near_branch64();
            if Some(callee) == self.counter {
                return None;
            }
            if self.frame.contains(&callee) {
                // A call with a prefix is longer than the instruction that would replace it.
                if instruction.len() != CALL_LENGTH {
                    return None;
                }
                calls.push(instruction.ip());
            }
        }
        Some(calls)
    }

    /// Returns whether any bytes in `body` look like a call of a frame hook. They may be part of another instruction.
    fn may_call_frame_hook(&self, body: &[u8], address: u64) -> bool {
        let mut callees =
            memchr::memchr_iter(CALL_OPCODE, body).filter_map(|index| callee_at(body, address, index));
        callees.any(|callee| self.frame.contains(&callee))
    }
}

/// Returns the address that a direct call at `body[index]` leads to. `address` is the address of `body`.
fn callee_at(body: &[u8], address: u64, index: usize) -> Option<u64> {
    let distance = i32::from_le_bytes(*body.get(index + 1..)?.first_chunk()?);
    let end_of_call = address + (index + CALL_LENGTH) as u64;
    end_of_call.checked_add_signed(distance.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENTRY: u64 = 0x100;
    const COUNTER: u64 = 0x200;
    const RETURN: [u8; 1] = [0xc3];

    /// Returns the bytes of a call at the offset `at` of a function whose address is zero.
    fn call(at: u64, callee: u64) -> Vec<u8> {
        [&[CALL_OPCODE][..], &((callee - at - 5) as u32).to_le_bytes()].concat()
    }

    fn needless_calls(parts: &[&[u8]]) -> Option<Vec<u64>> {
        HookAddresses { frame: vec![ENTRY], counter: Some(COUNTER) }.needless_calls(&parts.concat(), 0)
    }

    #[test]
    fn only_calls_of_frame_hooks_are_needless() {
        let calls = needless_calls(&[&call(0, ENTRY), &call(5, 0x300), &call(10, ENTRY), &RETURN]);
        assert_eq!(calls, Some(vec![0, 10]));
    }

    #[test]
    fn a_constant_that_looks_like_a_call_is_none() {
        let move_to_rax = [0x48, 0xb8];
        assert_eq!(needless_calls(&[&move_to_rax, &call(2, ENTRY), &[0; 3], &RETURN]), Some(vec![]));
    }

    #[test]
    fn a_function_with_a_counter_or_with_data_in_it_keeps_its_hooks() {
        assert_eq!(needless_calls(&[&call(0, ENTRY), &call(5, COUNTER), &RETURN]), None);
        assert_eq!(needless_calls(&[&call(0, ENTRY), &[0x06]]), None);
    }
}
