//! Reads the names in the symbol table of a linked program, and which of them are variables that can change.
//!
//! A Windows program has no symbol table, and with limited debug information its PDB does not name every static.

use object::{BinaryFormat, Object, ObjectMap, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};
use std::borrow::Cow;

/// The prefixes of the writable sections that only the loader or the counters write to.
const HARMLESS_ELF_SECTIONS: [&str; 6] =
    [".data.rel.ro", ".init_array", ".fini_array", ".got", "__llvm_", "__sancov"];
/// The same for Mach-O. A thread-local is known by its entry in `__thread_vars`, so its first value is left out.
const HARMLESS_MACH_O_SECTIONS: [&str; 5] =
    ["__const", "__thread_data", "__thread_bss", "__llvm_", "__sancov"];
const READ_ONLY_MACH_O_SEGMENTS: [&str; 3] = ["__TEXT", "__DATA_CONST", "__LLVM_COV"];

pub struct SymbolTable<'data> {
    /// The names of all symbols, each followed by a zero byte.
    pub all_names: Cow<'data, [u8]>,
    pub writable_variables: Vec<&'data str>,
}

impl<'data> SymbolTable<'data> {
    /// Returns `None` if the program has no table, or if a name cannot be read.
    pub fn read<R: object::ReadRef<'data>>(program: &object::File<'data, R>) -> Option<Self> {
        match program.format() {
            BinaryFormat::Elf => read_elf(program),
            BinaryFormat::MachO => read_mach_o(program),
            _ => None,
        }
    }
}

fn read_elf<'data>(program: &impl Object<'data>) -> Option<SymbolTable<'data>> {
    use SectionKind::{Data, Tls, UninitializedData, UninitializedTls};
    // Reading all names at once is much faster than reading each symbol's name.
    let all_names = program.section_by_name(".strtab")?.data().ok()?.into();
    let mut writable_sections = Vec::new();
    for section in program.sections() {
        let is_writable = matches!(section.kind(), Data | UninitializedData | Tls | UninitializedTls);
        if is_writable && !starts_with_any(section.name().ok()?, &HARMLESS_ELF_SECTIONS) {
            writable_sections.push(section.index());
        }
    }
    let mut writable_variables = Vec::new();
    for symbol in program.symbols() {
        let is_variable = matches!(symbol.kind(), SymbolKind::Data | SymbolKind::Tls) && symbol.size() > 0;
        if is_variable && symbol.section_index().is_some_and(|index| writable_sections.contains(&index)) {
            writable_variables.push(symbol.name().ok()?);
        }
    }
    Some(SymbolTable { all_names, writable_variables })
}

/// These symbols have neither a size nor a type, so each one in a writable section counts as a variable.
fn read_mach_o<'data>(program: &impl Object<'data>) -> Option<SymbolTable<'data>> {
    let mut writable_sections = Vec::new();
    for section in program.sections() {
        let is_writable = !READ_ONLY_MACH_O_SEGMENTS.contains(&section.segment_name().ok()??);
        if is_writable && !starts_with_any(section.name().ok()?, &HARMLESS_MACH_O_SECTIONS) {
            writable_sections.push(section.index());
        }
    }
    let (mut all_names, mut writable_variables) = (Vec::new(), Vec::new());
    let mut has_local_symbols = false;
    let debug_map = program.object_map();
    for symbol in program.symbols() {
        let name = symbol.name().ok()?;
        // The compiler puts an underscore before each name.
        let name = name.strip_prefix('_').unwrap_or(name);
        all_names.extend(name.bytes().chain([0]));
        let is_writable = symbol.section_index().is_some_and(|index| writable_sections.contains(&index));
        // LLVM's optimizer may merge the statics of one object file, and then leaves them no names of their own.
        if is_writable
            && !(name.starts_with("_MergedGlobals") && is_from_sysroot(&debug_map, symbol.address()))
        {
            writable_variables.push(name);
            has_local_symbols |= symbol.is_local();
        }
    }
    // A stripped program keeps its table, but not the local symbols, which most statics have.
    if has_local_symbols {
        Some(SymbolTable { all_names: all_names.into(), writable_variables })
    } else {
        None
    }
}

/// Returns whether the symbol at `address` comes from `std` or from LLVM's profiler, whose statics change no result.
fn is_from_sysroot(debug_map: &ObjectMap, address: u64) -> bool {
    let Some(entry) = debug_map.symbols().iter().find(|entry| entry.address() == address) else {
        return false;
    };
    let library = String::from_utf8_lossy(entry.object(debug_map).path());
    let (folder, name) = library.rsplit_once('/').unwrap_or_default();
    folder.contains("/lib/rustlib/") && starts_with_any(name, &["libstd-", "libprofiler_builtins-"])
}

fn starts_with_any(name: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| name.starts_with(prefix))
}
