//! Writes the static libraries that contain the runtime, and removes the runtime from other static libraries.

use std::fs;
use std::io::Cursor;
use std::path::Path;

use anyhow::{Context, Result};
use ar_archive_writer::{ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream};
use object::FileKind;
use object::read::archive::ArchiveFile;

use crate::runtime::RuntimeLibrary;

/// Returns a static library with one member, `object`, which is named after `library`.
pub fn static_library(library: &RuntimeLibrary, object: Vec<u8>) -> Result<Vec<u8>> {
    write_archive(&[object_member(library.name, &object)?])
}

/// Removes every copy of `library` from the static library at `path`, into which rustc has bundled it.
pub fn remove_from(path: &Path, library: &RuntimeLibrary) -> Result<()> {
    remove_members(path, library.name).with_context(|| format!("cannot rewrite {}", path.display()))
}

fn remove_members(path: &Path, unwanted_name: &str) -> Result<()> {
    let bytes = fs::read(path)?;
    let mut kept = Vec::new();
    for member in ArchiveFile::parse(bytes.as_slice())?.members() {
        let member = member?;
        let name = String::from_utf8_lossy(member.name());
        if name != unwanted_name {
            kept.push(object_member(&name, member.data(bytes.as_slice())?)?);
        }
    }
    fs::write(path, write_archive(&kept)?)?;
    Ok(())
}

/// Fails if `object` is not an object file. The archive writer would accept such a file, and silently leave its
/// symbols out of the index.
fn object_member<'a>(name: &str, object: &'a [u8]) -> Result<NewArchiveMember<'a>> {
    // On Windows, a library also has members that only name a function of a DLL.
    if !matches!(FileKind::parse(object), Ok(FileKind::CoffImport)) {
        object::File::parse(object).context("cannot read an object file")?;
    }
    Ok(NewArchiveMember::new(object, &DEFAULT_OBJECT_READER, name.to_owned()))
}

/// Returns an archive with the symbol index that linkers need, in the format that goes with its members' format.
fn write_archive<'a>(members: &'a [NewArchiveMember<'a>]) -> Result<Vec<u8>> {
    let is_thin = false;
    let is_arm64_ec = Some(false);
    let mut archive = Cursor::new(Vec::new());
    let kind = match members.first().map(|member| FileKind::parse((*member.buf).as_ref())).transpose()? {
        Some(FileKind::MachO64) => ArchiveKind::Darwin,
        Some(FileKind::Coff | FileKind::CoffBig | FileKind::CoffImport) => ArchiveKind::Coff,
        _ => ArchiveKind::Gnu,
    };
    write_archive_to_stream(&mut archive, members, kind, is_thin, is_arm64_ec)?;
    Ok(archive.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Command;

    /// Compiles an object file that exports one symbol.
    fn object_with_symbol(symbol: &str) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let source = folder.path().join("member.rs");
        let object = folder.path().join("member.o");
        fs::write(&source, format!("#![no_std] #[unsafe(no_mangle)] pub static {symbol}: u8 = 1;")).unwrap();
        let mut rustc = Command::new("rustc");
        rustc.args(["--crate-type=rlib", "--emit=obj"]).arg(&source).arg("-o").arg(&object);
        assert!(rustc.status().unwrap().success());
        fs::read(object).unwrap()
    }

    /// Returns each symbol of the index, with the name and the content of the member that it points at.
    fn index(bytes: &[u8]) -> Vec<(&str, &str, &[u8])> {
        let archive = ArchiveFile::parse(bytes).unwrap();
        let mut entries = Vec::new();
        for symbol in archive.symbols().unwrap().unwrap() {
            let symbol = symbol.unwrap();
            let member = archive.member(symbol.offset()).unwrap();
            let [symbol_name, member_name] =
                [symbol.name(), member.name()].map(|name| str::from_utf8(name).unwrap());
            entries.push((symbol_name, member_name, member.data(bytes).unwrap()));
        }
        entries
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn the_index_names_each_symbol_and_points_at_its_member_also_after_a_removal() {
        let [one, four] = ["ONE", "FOUR"].map(object_with_symbol);
        let runtime = &crate::runtime::TRACING;
        let long_name = "a name that does not fit in a header.o";
        let members = [object_member(runtime.name, &one).unwrap(), object_member(long_name, &four).unwrap()];
        let bytes = write_archive(&members).unwrap();
        assert_eq!(index(&bytes), [("ONE", runtime.name, &one[..]), ("FOUR", long_name, &four[..])]);

        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        remove_from(file.path(), runtime).unwrap();
        assert_eq!(index(&fs::read(&file).unwrap()), [("FOUR", long_name, &four[..])]);
    }

    #[test]
    fn only_an_object_file_becomes_a_library() {
        assert!(static_library(&crate::runtime::TRACING, b"text".to_vec()).is_err());
    }
}
