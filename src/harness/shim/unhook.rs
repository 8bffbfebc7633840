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
    let rewrite = || {
        let mut file = File::options().read(true).write(true).open(binary)?;
        let Some(Program { mut code, address, offset, functions, hooks }) = Program::read(&file, may_count)
        else {
            return Ok(());
        };
        let calls = functions.into_iter().filter_map(|function| {
            let start = usize::try_from(function.start.checked_sub(address)?).ok()?;
            let body = code.get(start..usize::try_from(function.end - address).ok()?)?;
            Some(hooks.needless_calls(body, function.start)?.into_iter().map(move |call| start + call))
        });
        let calls = Vec::from_iter(calls.flatten());
        calls.iter().for_each(|call| code[*call..][..NO_OPERATION.len()].copy_from_slice(&NO_OPERATION));
        let Some((first, last)) = calls.iter().min().zip(calls.iter().max()) else { return Ok(()) };
        file.seek(SeekFrom::Start(offset + *first as u64))?;
        file.write_all(&code[*first..last + NO_OPERATION.len()])
    };
    rewrite().with_context(|| format!("cannot rewrite {}", binary.display()))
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
    fn read(file: &File, may_count: impl Fn(&[u8]) -> bool) -> Option<Program> {
        let cache = ReadCache::new(file);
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
}

impl Hooks {
    /// Where in a function it calls the frame hooks. `None` if it must keep them: the user's own flags can give a
    /// dependency counters.
    fn needless_calls(&self, body: &[u8], address: u64) -> Option<Vec<usize>> {
        // Most functions were compiled without hooks, and need no decoding.
        let target = |at: usize| {
            let distance = i32::from_le_bytes(*body.get(at + 1..)?.first_chunk()?);
            (address + (at + NO_OPERATION.len()) as u64).checked_add_signed(distance.into())
        };
        memchr::memchr_iter(CALL, body).filter_map(target).find(|target| self.frame.contains(target))?;

        let mut calls = Vec::new();
        for instruction in Decoder::with_ip(64, body, address, DecoderOptions::NONE) {
            let callee = (instruction.code() == Code::Call_rel32_64).then(|| instruction.near_branch64());
            if instruction.is_invalid() || callee.is_some() && callee == self.counter {
                return None;
            }
            if callee.is_some_and(|callee| self.frame.contains(&callee)) {
                calls.extend(
                    (instruction.len() == NO_OPERATION.len()).then(|| (instruction.ip() - address) as usize),
                );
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

    fn needless_calls(parts: &[&[u8]]) -> Option<Vec<usize>> {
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
