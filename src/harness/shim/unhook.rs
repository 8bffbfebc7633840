//! Takes the hooks out of a linked program's functions that can have no counters.
//!
//! LLVM puts them in every function that a member's compilation holds, and most of those are instances of `std` or of
//! a dependency. No flag tells it to pass them over. Their calls are overwritten here, on x86-64 alone. A hook that
//! stays only costs time, so whatever is not understood is left as it is.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use iced_x86::{Code, Decoder, DecoderOptions};
use itertools::Itertools;
use object::read::elf::{ElfFile64, Sym};
use object::{Architecture, Endianness, Object, ObjectSection, ReadCache};

use crate::compiler::defining_crate;

/// The hooks that say nothing in a function without counters.
const FRAME_HOOKS: [&[u8]; 3] = [b"__tsan_func_entry", b"__tsan_func_exit", b"__sanitizer_cov_load1"];
const COUNTER_HOOK: &[u8] = b"__tsan_atomic64_fetch_add";

const CALL: u8 = 0xe8;
/// As long as a call.
const NO_OPERATION: [u8; 5] = [0x0f, 0x1f, 0x44, 0x00, 0x00];

/// `may_count` says whether a crate's functions may have counters or probes.
pub fn unhook(binary: &Path, may_count: impl Fn(&[u8]) -> bool) -> Result<()> {
    let Some(mut program) = Program::read(binary, may_count) else { return Ok(()) };
    let calls = program.needless_calls();
    let Some((first, last)) = calls.iter().copied().minmax().into_option() else { return Ok(()) };
    for call in calls {
        program.code[call..][..NO_OPERATION.len()].copy_from_slice(&NO_OPERATION);
    }
    let write = || {
        let mut file = File::options().write(true).open(binary)?;
        file.seek(SeekFrom::Start(program.offset + first as u64))?;
        file.write_all(&program.code[first..last + NO_OPERATION.len()])
    };
    write().with_context(|| format!("cannot write {}", binary.display()))
}

struct Program {
    /// The `.text` section, with its address and its place in the file.
    code: Vec<u8>,
    address: u64,
    offset: u64,
    /// The addresses of those from crates that count nothing.
    functions: Vec<Range<u64>>,
    hooks: Hooks,
}

#[derive(Default)]
struct Hooks {
    frame: Vec<u64>,
    counter: Option<u64>,
}

impl Program {
    fn read(binary: &Path, may_count: impl Fn(&[u8]) -> bool) -> Option<Program> {
        let cache = ReadCache::new(File::open(binary).ok()?);
        let elf = ElfFile64::<Endianness, _>::parse(&cache).ok();
        let elf = elf.filter(|elf| elf.architecture() == Architecture::X86_64)?;
        // In one read, where `object` would make one for each name.
        let names = elf.section_by_index(elf.elf_symbol_table().string_section()).ok()?.data().ok()?;
        let (mut functions, mut hooks) = (Vec::new(), Hooks::default());
        for symbol in elf.elf_symbol_table().iter().filter(|symbol| symbol.st_type() == object::elf::STT_FUNC)
        {
            let name = names.get(symbol.st_name(elf.endian()) as usize..)?;
            let (name, start) = (&name[..memchr::memchr(0, name)?], symbol.st_value(elf.endian()));
            if defining_crate(name).is_some_and(|home| !may_count(home)) {
                functions.push(start..start.checked_add(symbol.st_size(elf.endian()))?);
            } else if FRAME_HOOKS.contains(&name) {
                hooks.frame.push(start);
            } else if name == COUNTER_HOOK {
                hooks.counter = Some(start);
            }
        }
        let text = elf.section_by_name(".text")?;
        let (code, offset) = (text.data().ok()?.to_vec(), text.file_range()?.0);
        Some(Program { code, address: text.address(), offset, functions, hooks })
    }

    /// As offsets in the code.
    fn needless_calls(&self) -> Vec<usize> {
        let offset = |address: u64| usize::try_from(address.checked_sub(self.address)?).ok();
        let calls = self.functions.iter().filter_map(|function| {
            let body = self.code.get(offset(function.start)?..offset(function.end)?)?;
            self.hooks.needless_calls(body, function.start)
        });
        calls.flatten().filter_map(offset).collect()
    }
}

impl Hooks {
    /// The addresses at which a function calls the frame hooks. `None` if it must keep them: the user's own flags can
    /// give a dependency counters.
    fn needless_calls(&self, body: &[u8], address: u64) -> Option<Vec<u64>> {
        // Most functions were compiled without hooks, and need no decoding.
        let target = |at: usize| {
            let distance = i32::from_le_bytes(*body.get(at + 1..)?.first_chunk()?);
            (address + (at + NO_OPERATION.len()) as u64).checked_add_signed(distance.into())
        };
        memchr::memchr_iter(CALL, body).filter_map(target).find(|target| self.frame.contains(target))?;

        let mut calls = Vec::new();
        for instruction in Decoder::with_ip(64, body, address, DecoderOptions::NONE) {
            let callee = (instruction.code() == Code::Call_rel32_64).then(|| instruction.near_branch64());
            match callee {
                None if instruction.is_invalid() => return None,
                Some(_) if callee == self.counter => return None,
                Some(callee) if self.frame.contains(&callee) => {
                    calls.push((instruction.len() == NO_OPERATION.len()).then_some(instruction.ip())?)
                }
                _ => {}
            }
        }
        Some(calls)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENTRY: u64 = 0x100;
    const COUNTER: u64 = 0x200;
    const RETURN: [u8; 1] = [0xc3];

    /// A call at this offset of a function at address zero.
    fn call(at: u64, callee: u64) -> Vec<u8> {
        [&[CALL][..], &((callee - at - 5) as u32).to_le_bytes()].concat()
    }

    fn needless_calls(parts: &[&[u8]]) -> Option<Vec<u64>> {
        Hooks { frame: vec![ENTRY], counter: Some(COUNTER) }.needless_calls(&parts.concat(), 0)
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
