//! Turns code addresses into functions and source positions.

mod dwarf;
mod frame;
mod pdb;

use dwarf::DwarfInfo;
use object::{BinaryFormat, Object};
use pdb::PdbInfo;
use std::fs::File;
use std::path::Path;

pub use frame::NativeFrame;

pub struct DebugInfo(DebugFormat);

enum DebugFormat {
    Dwarf(Box<DwarfInfo>),
    Pdb(Box<PdbInfo>),
}

impl DebugInfo {
    pub fn read(binary: &Path) -> Option<DebugInfo> {
        let cache = object::ReadCache::new(File::open(binary).ok()?);
        let object = object::File::parse(&cache).ok()?;
        let format = match object.format() {
            BinaryFormat::Pe => DebugFormat::Pdb(Box::new(PdbInfo::find(binary, &object.pdb_info().ok()??)?)),
            format => DebugFormat::Dwarf(Box::new(DwarfInfo::read(binary, format)?)),
        };
        Some(DebugInfo(format))
    }

    /// Returns the frames of a backtrace, innermost first. An address in another binary gives a frame without a name.
    pub fn frames(&self, addresses: &[u64]) -> Vec<NativeFrame> {
        let mut frames = Vec::new();
        for address in addresses {
            frames.extend(match &self.0 {
                DebugFormat::Dwarf(dwarf) => dwarf.frames_at(*address),
                DebugFormat::Pdb(pdb) => pdb.frames_at(*address),
            });
        }
        frames
    }
}
