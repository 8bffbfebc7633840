//! Reads the debug information of Windows, which lies in a `.pdb` file beside the program.
//!
//! It has paths in place of symbols, and lines without columns. All addresses count from the start of the program.

use super::frame::NativeFrame;
use crate::disk::path_from_bytes;
use crate::model::Position;
use object::CodeView;
use pdb2::{
    FallibleIterator, IdData, IdIndex, LineProgram, ModuleInfo, PDB, PdbInternalSectionOffset,
    ProcedureSymbol, StringTable, SymbolData,
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub struct PdbInfo {
    file: RefCell<PDB<'static, File>>,
    /// The address of each section.
    sections: Vec<u64>,
    /// The addresses that each object file has filled, in order, with the index of that file.
    contributions: Vec<(Range<u64>, usize)>,
    file_names: StringTable<'static>,
    inlined_paths: FxHashMap<IdIndex, String>,
    /// The functions of each object file that has been asked about.
    procedures: RefCell<FxHashMap<usize, Vec<Procedure>>>,
}

/// A function that has code of its own.
struct Procedure {
    code: Range<u64>,
    path: String,
    file: Option<PathBuf>,
    /// The address at which each line begins, in order. Inlined code has the line of its call, and a line in another
    /// file than `file` is zero.
    lines: Vec<(u64, u32)>,
    /// Each piece of inlined code, with its function. A function comes before those that were inlined into it.
    inlined: Vec<(Range<u64>, IdIndex)>,
}

impl PdbInfo {
    /// Finds the file that `reference` describes. A file of the right name may be from another build.
    pub fn find(binary: &Path, reference: &CodeView) -> Option<PdbInfo> {
        let recorded_name = reference.path().rsplit(|byte| matches!(byte, b'/' | b'\\')).next()?;
        let recorded_name = path_from_bytes(recorded_name);
        let folder = binary.parent()?;
        // Cargo links a program in `deps`, and then gives it a second name in the folder above.
        let candidates = [
            binary.with_extension("pdb"),
            folder.join(&recorded_name),
            folder.join("deps").join(&recorded_name),
        ];
        candidates.iter().find_map(|path| {
            let mut file = PDB::open(File::open(path).ok()?).ok()?;
            let is_of_this_build = file.pdb_information().ok()?.guid.to_bytes_le() == reference.guid();
            if is_of_this_build { PdbInfo::read(file).ok() } else { None }
        })
    }

    fn read(mut file: PDB<'static, File>) -> pdb2::Result<PdbInfo> {
        let sections = file.sections()?.unwrap_or_default();
        let sections = Vec::from_iter(sections.iter().map(|section| u64::from(section.virtual_address)));
        let mut contributions = Vec::new();
        file.debug_information()?.section_contributions()?.for_each(|piece| {
            contributions.push((address_range(&sections, piece.offset, piece.size), piece.module));
            Ok(())
        })?;
        contributions.retain(|(addresses, _)| !addresses.is_empty());
        contributions.sort_by_key(|(addresses, _)| addresses.start);
        Ok(PdbInfo {
            sections,
            contributions,
            file_names: file.string_table()?,
            inlined_paths: read_inlined_paths(&mut file)?,
            file: RefCell::new(file),
            procedures: RefCell::default(),
        })
    }

    /// Returns the functions that were inlined at an address, and last the function that they were inlined into.
    pub fn frames_at(&self, address: u64) -> Vec<NativeFrame> {
        let index = self.contributions.partition_point(|(addresses, _)| addresses.end <= address);
        let Some((_, object_file)) = self.contributions.get(index) else {
            return vec![NativeFrame::default()];
        };
        let mut cache = self.procedures.borrow_mut();
        let procedures = cache
            .entry(*object_file)
            .or_insert_with(|| self.read_procedures(*object_file).unwrap_or_default());
        let Some(procedure) = procedures.iter().find(|procedure| procedure.code.contains(&address)) else {
            return vec![NativeFrame::default()];
        };

        let mut frames = Vec::new();
        for (_, function) in procedure.inlined.iter().rev().filter(|(code, _)| code.contains(&address)) {
            let name = self.inlined_paths.get(function).cloned().unwrap_or_default();
            frames.push(NativeFrame { name, ..NativeFrame::default() });
        }
        let line = procedure.lines.iter().rfind(|(start, _)| *start <= address).map(|(_, line)| *line);
        let position = line.filter(|line| *line > 0).map(|line| Position { line, column: 1 });
        frames.push(NativeFrame {
            name: procedure.path.clone(),
            symbol_hash: None,
            code: procedure.code.clone(),
            source_location: procedure.file.clone().zip(position),
            has_only_line: true,
        });
        frames
    }

    fn read_procedures(&self, object_file: usize) -> pdb2::Result<Vec<Procedure>> {
        let mut file = self.file.borrow_mut();
        let debug_information = file.debug_information()?;
        let Some(module) = debug_information.modules()?.nth(object_file)? else { return Ok(Vec::new()) };
        match file.module_info(&module)? {
            Some(module) => self.procedures_in(&module),
            None => Ok(Vec::new()),
        }
    }

    fn procedures_in(&self, module: &ModuleInfo) -> pdb2::Result<Vec<Procedure>> {
        let line_program = module.line_program()?;
        let inlinees: Vec<_> = module.inlinees()?.collect()?;
        let inlinees = FxHashMap::from_iter(inlinees.iter().map(|inlinee| (inlinee.index(), inlinee)));
        let mut procedures: Vec<Procedure> = Vec::new();
        let mut procedure_start = PdbInternalSectionOffset::default();
        let mut symbols = module.symbols()?;
        while let Some(symbol) = symbols.next()? {
            match symbol.parse() {
                Ok(SymbolData::Procedure(symbol)) => {
                    procedure_start = symbol.offset;
                    procedures.push(self.read_procedure(&symbol, &line_program)?);
                }
                Ok(SymbolData::InlineSite(site)) => {
                    let Some((procedure, inlinee)) = procedures.last_mut().zip(inlinees.get(&site.inlinee))
                    else {
                        continue;
                    };
                    let mut lines = inlinee.lines(procedure_start, &site);
                    while let Some(line) = lines.next()? {
                        let code = address_range(&self.sections, line.offset, line.length.unwrap_or(0));
                        procedure.inlined.push((code, site.inlinee));
                    }
                }
                // The reader does not know every kind of symbol.
                _ => {}
            }
        }
        Ok(procedures)
    }

    fn read_procedure(
        &self,
        symbol: &ProcedureSymbol,
        line_program: &LineProgram,
    ) -> pdb2::Result<Procedure> {
        /// The line that LLVM gives code which has none, so that a debugger does not stop there.
        const NO_LINE: u32 = 0xf0_0f00;
        let mut entries: Vec<_> = line_program.lines_for_symbol(symbol.offset).collect()?;
        entries.sort_by_key(|entry| entry.offset.offset);
        let own_file = entries.first().map(|entry| entry.file_index);
        let mut file = None;
        if let Some(index) = own_file {
            let name = self.file_names.get(line_program.get_file_info(index)?.name)?;
            file = Some(path_from_bytes(name.as_bytes()));
        }
        let mut lines = Vec::new();
        for entry in entries {
            let is_own_line = Some(entry.file_index) == own_file && entry.line_start < NO_LINE;
            let start = address_range(&self.sections, entry.offset, 0).start;
            lines.push((start, if is_own_line { entry.line_start } else { 0 }));
        }
        Ok(Procedure {
            code: address_range(&self.sections, symbol.offset, symbol.len),
            path: without_generic_arguments(&symbol.name.to_string()),
            file,
            lines,
            inlined: Vec::new(),
        })
    }
}

/// Returns an empty range if there is no such section. Sections are numbered from one.
fn address_range(sections: &[u64], start: PdbInternalSectionOffset, bytes: u32) -> Range<u64> {
    let Some(section) = sections.get(usize::from(start.section).wrapping_sub(1)) else { return 0..0 };
    let start = section + u64::from(start.offset);
    start..start + u64::from(bytes)
}

/// Returns the path of each function that can be inlined, by its id.
fn read_inlined_paths(file: &mut PDB<'static, File>) -> pdb2::Result<FxHashMap<IdIndex, String>> {
    let ids = file.id_information()?;
    let mut scopes = FxHashMap::default();
    let mut paths = FxHashMap::default();
    let mut items = ids.iter();
    // An item refers only to earlier ones.
    while let Some(item) = items.next()? {
        let path = match item.parse() {
            Ok(IdData::String(scope)) => {
                scopes.insert(item.index(), scope.name);
                continue;
            }
            Ok(IdData::Function(function)) => match function.scope.and_then(|scope| scopes.get(&scope)) {
                Some(scope) => format!("{scope}::{}", function.name),
                None => function.name.to_string().into_owned(),
            },
            // The name of the method's type lies in another table.
            Ok(IdData::MemberFunction(method)) => format!("Type::{}", method.name),
            _ => continue,
        };
        paths.insert(item.index(), without_generic_arguments(&path));
    }
    Ok(paths)
}

/// The arguments are spelled as in C++, so they cannot be compared with those of any other path.
fn without_generic_arguments(path: &str) -> String {
    let mut depth = 0_usize;
    let mut plain = String::new();
    for character in path.chars() {
        match character {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(character),
            _ => {}
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compiler::FunctionPath;

    #[test]
    fn a_generic_function_of_std_is_recognized_by_its_path() {
        let path = without_generic_arguments(
            "core::panicking::assert_failed<enum2$<core::option::Option<char> >,u8>",
        );
        assert_eq!(path, "core::panicking::assert_failed");
        assert!(FunctionPath::parse(&path).is_std_panic());
    }

    #[test]
    fn an_offset_in_no_section_has_no_addresses() {
        let range = |section| address_range(&[0x1000], PdbInternalSectionOffset { section, offset: 16 }, 4);
        assert_eq!([range(0), range(1), range(2)], [0..0, 0x1010..0x1014, 0..0]);
    }
}
