//! Wraps one object file in a static library, with the symbol index that linkers need.

use anyhow::{Context, Result};
use ar::{Builder, Header};
use object::{Object, ObjectSymbol};

const MAGIC_SIZE: usize = 8;
const HEADER_SIZE: usize = 60;

pub(super) fn static_library(object: &[u8]) -> Result<Vec<u8>> {
    let file = object::File::parse(object).context("cannot read the runtime's object file")?;
    let exported = file.symbols().filter(|symbol| symbol.is_global() && !symbol.is_undefined());
    let names = exported.map(|symbol| symbol.name_bytes()).collect::<Result<Vec<_>, _>>()?;
    with_index(object, &names)
}

/// The GNU index is a first member named `/`: a count, each symbol's member offset, then the names.
fn with_index(object: &[u8], symbols: &[&[u8]]) -> Result<Vec<u8>> {
    let mut names: Vec<u8> = symbols.iter().flat_map(|name| name.iter().copied().chain([0])).collect();
    names.resize(names.len().next_multiple_of(2), 0);
    let object_offset = MAGIC_SIZE + HEADER_SIZE + 4 * (1 + symbols.len()) + names.len();

    let mut index = u32::try_from(symbols.len())?.to_be_bytes().to_vec();
    index.extend(u32::try_from(object_offset)?.to_be_bytes().repeat(symbols.len()));
    index.extend(names);

    let mut archive = Builder::new(Vec::new());
    for (name, data) in [("/", index.as_slice()), ("pathcov.o/", object)] {
        archive.append(&Header::new(name.into(), data.len() as u64), data)?;
    }
    Ok(archive.into_inner()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_names_each_symbol_and_points_at_the_object() {
        let bytes = with_index(b"code", &[b"one", b"four"]).unwrap();
        let mut archive = ar::Archive::new(std::io::Cursor::new(&bytes));
        assert_eq!(archive.symbols().unwrap().collect::<Vec<_>>(), [&b"one"[..], b"four"]);

        let first_offset = bytes[MAGIC_SIZE + HEADER_SIZE + 4..].first_chunk().unwrap();
        let member = &bytes[u32::from_be_bytes(*first_offset) as usize..];
        assert!(member.starts_with(b"pathcov.o/"));
        assert_eq!(&member[HEADER_SIZE..], b"code");
    }
}
