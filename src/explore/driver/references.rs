//! Finds what each function of a linked program refers to, from the relocations that the linker was asked to keep.
//!
//! Unlike the source, the relocations show calls through generics, macros, trait objects and dependencies.

use anyhow::{Context, Result};
use object::NativeEndian;
use object::elf::SHT_RELA;
use object::read::elf::ElfFile64;
use object::{
    Architecture, Object, ObjectSection, ObjectSymbol, Relocation, RelocationKind, RelocationTarget,
    SectionKind, SymbolKind,
};
use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// The program must be compiled with this flag.
pub const KEEP_RELOCATIONS_FLAG: &str = "-Clink-arg=-Wl,--emit-relocs";

/// A function, a piece of data, or a symbol that is imported from a shared library.
#[derive(Default)]
pub struct ProgramPart {
    /// The demangled name. It is empty for data.
    pub name: String,
    /// The address of a function's code. It is `None` for data and for imports.
    pub code_address: Option<u64>,
    /// The indices of the parts that this part refers to.
    pub targets: Vec<usize>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum LinkTarget {
    Address(u64),
    Import(String),
}

struct Reference {
    from_address: u64,
    to: LinkTarget,
}

/// A part that another part leads to. Both fields are indices into [`ReferenceGraph::parts`].
#[derive(Clone, Copy)]
pub struct ReachedPart {
    pub part: usize,
    /// The function that refers to the part, either directly or through data.
    pub referrer: usize,
}

pub struct ReferenceGraph {
    pub parts: Vec<ProgramPart>,
}

impl ReferenceGraph {
    /// Reads the references of `program`. This works only once, because it also hides the relocations in the file.
    pub fn read(program: &Path) -> Result<ReferenceGraph> {
        let bytes = std::fs::read(program)?;
        hide_relocations(program, &bytes)?;
        let file =
            object::File::parse(&*bytes).with_context(|| format!("cannot read {}", program.display()))?;
        let references = read_references(&file);

        let (starts, mut parts): (Vec<_>, Vec<_>) = split_into_parts(&file, &references).into_iter().unzip();
        for reference in &references {
            let from = part_containing(&starts, &LinkTarget::Address(reference.from_address));
            parts[from].targets.push(part_containing(&starts, &reference.to));
        }
        Ok(ReferenceGraph { parts })
    }

    /// Returns each part that `start` leads to, the nearest first. Parts for which `is_followed` is false are skipped.
    pub fn reached_from(&self, start: usize, is_followed: &[bool]) -> Vec<ReachedPart> {
        let mut is_seen = vec![false; self.parts.len()];
        let mut reached = Vec::new();
        let mut queue = VecDeque::from([ReachedPart { part: start, referrer: start }]);
        while let Some(current) = queue.pop_front() {
            reached.push(current);
            let part = &self.parts[current.part];
            let referrer = if part.code_address.is_some() { current.part } else { current.referrer };
            for &target in &part.targets {
                if is_followed[target] && !is_seen[target] {
                    is_seen[target] = true;
                    queue.push_back(ReachedPart { part: target, referrer });
                }
            }
        }
        reached
    }
}

/// Returns the parts of a program by where they start. Their `targets` are still empty.
fn split_into_parts(file: &object::File, references: &[Reference]) -> BTreeMap<LinkTarget, ProgramPart> {
    let mut parts = BTreeMap::new();
    for symbol in file.symbols() {
        if symbol.kind() == SymbolKind::Text && symbol.is_definition() {
            let name = format!("{:#}", rustc_demangle::demangle(symbol.name().unwrap_or_default()));
            let function = ProgramPart { name, code_address: Some(symbol.address()), targets: Vec::new() };
            parts.insert(LinkTarget::Address(symbol.address()), function);
        }
    }

    // Data such as a vtable has no symbol. So a piece of data starts at each address that something refers to, and at
    // the start of each section.
    let code_sections = Vec::from_iter(file.sections().filter(|section| section.kind() == SectionKind::Text));
    let is_code = |address: u64| {
        code_sections.iter().any(|section| address.wrapping_sub(section.address()) < section.size())
    };
    let section_starts = file.sections().map(|section| LinkTarget::Address(section.address()));
    for start in references.iter().map(|reference| reference.to.clone()).chain(section_starts) {
        let name = match &start {
            LinkTarget::Address(address) if is_code(*address) => continue,
            LinkTarget::Address(_) => String::new(),
            LinkTarget::Import(name) => name.clone(),
        };
        parts.entry(start).or_insert(ProgramPart { name, ..ProgramPart::default() });
    }
    parts
}

/// Returns the index of the last of the sorted `starts` that is not after `target`.
fn part_containing(starts: &[LinkTarget], target: &LinkTarget) -> usize {
    starts.partition_point(|start| start <= target).saturating_sub(1)
}

/// Sets the type of each relocation section in the file to `SHT_NULL`.
///
/// A reader of line tables would try to apply the relocations again, and fail on some. The dynamic loader is not affected,
/// because it finds its own relocations without the section table.
fn hide_relocations(program: &Path, bytes: &[u8]) -> Result<()> {
    let elf = ElfFile64::<NativeEndian>::parse(bytes)?;
    let file = File::options().write(true).open(program)?;
    for header in elf.elf_section_table().iter() {
        if header.sh_type.get(NativeEndian) == SHT_RELA {
            let offset_in_file = (&raw const header.sh_type).addr() - bytes.as_ptr().addr();
            file.write_all_at(&[0; size_of::<u32>()], offset_in_file as u64)?;
        }
    }
    Ok(())
}

fn read_references(file: &object::File) -> Vec<Reference> {
    let mut references = Vec::new();
    for section in file.sections() {
        let is_code = section.kind() == SectionKind::Text;
        let is_data = section.name().is_ok_and(|name| name.starts_with(".data") || name == ".tdata");
        if !is_code && !is_data {
            continue;
        }
        for (from_address, relocation) in section.relocations() {
            if let Some(to) = target_of(file, &relocation) {
                references.push(Reference { from_address, to });
            }
        }
    }
    references
}

fn target_of(file: &object::File, relocation: &Relocation) -> Option<LinkTarget> {
    let RelocationTarget::Symbol(index) = relocation.target() else { return None };
    let symbol = file.symbol_by_index(index).ok()?;
    match symbol.kind() {
        SymbolKind::Tls => None,
        SymbolKind::Section => {
            // On x86-64 a relative offset counts from the end of its 4 bytes, so the addend is that much too small.
            let is_biased =
                file.architecture() == Architecture::X86_64 && relocation.kind() != RelocationKind::Absolute;
            let offset = relocation.addend() + if is_biased { 4 } else { 0 };
            Some(LinkTarget::Address(symbol.address().wrapping_add_signed(offset)))
        }
        _ if symbol.is_undefined() => {
            // A version may follow the name, as in `open@GLIBC_2.2.5`.
            let name = symbol.name().unwrap_or_default().split('@').next().unwrap_or_default();
            Some(LinkTarget::Import(name.to_owned()))
        }
        _ => Some(LinkTarget::Address(symbol.address())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_through_data_belongs_to_the_function_before_the_data() {
        let part = |code_address, targets: &[usize]| ProgramPart {
            name: String::new(),
            code_address,
            targets: targets.to_vec(),
        };
        // Function 0 uses the vtable 1, which has function 2. That function is recursive, and calls function 3.
        let parts = vec![part(Some(0), &[1]), part(None, &[2]), part(Some(16), &[2, 3]), part(Some(32), &[])];
        let graph = ReferenceGraph { parts };
        let reached = |is_followed: [bool; 4]| {
            Vec::from_iter(
                graph.reached_from(0, &is_followed).iter().map(|reached| (reached.part, reached.referrer)),
            )
        };
        assert_eq!(reached([true; 4]), [(0, 0), (1, 0), (2, 0), (3, 2)]);
        assert_eq!(reached([true, true, false, true]), [(0, 0), (1, 0)]);
    }

    #[test]
    fn an_address_belongs_to_the_last_part_that_starts_at_or_before_it() {
        let starts = [LinkTarget::Address(16), LinkTarget::Address(32), LinkTarget::Import("open".into())];
        assert_eq!(
            [16, 31, 32, 999].map(|at| part_containing(&starts, &LinkTarget::Address(at))),
            [0, 0, 1, 1]
        );
        assert_eq!(part_containing(&starts, &starts[2]), 2);
    }
}
