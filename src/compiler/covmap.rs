//! Reads the coverage map of a binary, which says for each function how its counters give each region's count.

use super::byte_cursor::ByteCursor;
use super::host::HOST;
use crate::model::Extent;
use anyhow::{Context, Result, ensure};
use md5::{Digest, Md5};
use object::{Object, ObjectSection};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Versions 6 and 7 of the format, which the file stores as 5 and 6. They differ only in what rustc never emits.
const KNOWN_VERSIONS: [u32; 2] = [5, 6];

/// The byte between two symbols in the section of names.
const NAME_SEPARATOR: u8 = 1;

// An encoded count has a tag in its two low bits, and the index of a counter or an expression in the other bits.
// The remaining tag, 3, stands for the sum of an expression's operands.
const TAG_BITS: u32 = 2;
const TAG_MASK: u64 = (1 << TAG_BITS) - 1;
const TAG_ZERO: u64 = 0;
const TAG_COUNTER: u64 = 1;
const TAG_DIFFERENCE: u64 = 2;

#[derive(Default)]
pub struct CoverageMap {
    /// The source files of each codegen unit, by the hash of the encoded table.
    file_tables: FxHashMap<u64, Vec<PathBuf>>,
    /// The functions, by the hash of the name and the hash of the body. Each is decoded only on demand.
    records: FxHashMap<(u64, u64), EncodedRecord>,
    encoded_names: Vec<u8>,
    /// The symbols by their hashes, decoded on first use.
    names: OnceLock<FxHashMap<u64, String>>,
}

struct EncodedRecord {
    file_table_hash: u64,
    regions: Vec<u8>,
}

/// The regions of one instantiation of a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CoverageRecord {
    pub file: PathBuf,
    /// Each region with its count, in source order. The columns count bytes.
    pub regions: Vec<(Extent, CounterSum)>,
}

/// A count that is a sum of counters, each multiplied by a factor. The pairs are `(counter, factor)`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CounterSum(pub Vec<(u32, i64)>);

/// Returns the hash by which LLVM refers to a symbol or a file table.
pub fn name_hash(name: &[u8]) -> u64 {
    Md5::digest(name).first_chunk().map_or(0, |low_bytes| u64::from_le_bytes(*low_bytes))
}

impl CoverageMap {
    pub fn read(binary: &Path) -> Result<CoverageMap> {
        CoverageMap::read_sections(binary)
            .with_context(|| format!("cannot read the coverage map of {}", binary.display()))
    }

    fn read_sections(binary: &Path) -> Result<CoverageMap> {
        let cache = object::ReadCache::new(File::open(binary)?);
        let object = object::File::parse(&cache)?;
        let [file_tables, functions, names] = HOST.coverage_sections;
        CoverageMap::parse(
            section_data(&object, file_tables)?,
            section_data(&object, functions)?,
            section_data(&object, names)?,
        )
    }

    /// Parses the contents of the three sections that make up a coverage map.
    pub fn parse(file_tables: &[u8], functions: &[u8], names: &[u8]) -> Result<CoverageMap> {
        Ok(CoverageMap {
            file_tables: parse_file_tables(file_tables)?,
            records: split_records(functions)?,
            encoded_names: names.to_vec(),
            names: OnceLock::new(),
        })
    }

    pub fn record(&self, name_hash: u64, body_hash: u64) -> Result<CoverageRecord> {
        let record = self
            .records
            .get(&(name_hash, body_hash))
            .context("a function is missing from the coverage map")?;
        let files = self
            .file_tables
            .get(&record.file_table_hash)
            .context("a function's list of files is missing from the coverage map")?;
        parse_record(&record.regions, files)
    }

    /// Returns the demangled name of an instantiation.
    pub fn name(&self, name_hash: u64) -> Option<String> {
        let symbol = self.names.get_or_init(|| parse_names(&self.encoded_names)).get(&name_hash)?;
        Some(format!("{:#}", rustc_demangle::demangle(symbol)))
    }
}

/// Returns the contents of a section. A section that does not exist counts as empty.
fn section_data<'data>(object: &impl Object<'data>, name: &str) -> object::Result<&'data [u8]> {
    match object.section_by_name(name) {
        Some(section) => section.data(),
        None => Ok(&[]),
    }
}

fn parse_file_tables(section: &[u8]) -> Result<FxHashMap<u64, Vec<PathBuf>>> {
    let mut tables = FxHashMap::default();
    let mut cursor = ByteCursor::new(section);
    while !cursor.is_empty() {
        let _unused = cursor.u32()?;
        let table_size = cursor.u32()?;
        let _unused = cursor.u32()?;
        let version = cursor.u32()?;
        ensure!(
            KNOWN_VERSIONS.contains(&version),
            "version {} of the coverage map format is not supported",
            u64::from(version) + 1
        );
        let table = cursor.take(table_size.into())?;
        tables.insert(name_hash(table), parse_file_table(table)?);
        cursor.skip_padding();
    }
    Ok(tables)
}

/// Returns the paths in a table. The first one is the folder that the others are relative to.
fn parse_file_table(table: &[u8]) -> Result<Vec<PathBuf>> {
    let mut cursor = ByteCursor::new(table);
    let path_count = cursor.leb128()?;
    let encoded_paths = cursor.maybe_compressed()?;

    let mut cursor = ByteCursor::new(&encoded_paths);
    let mut paths: Vec<PathBuf> = Vec::new();
    for _ in 0..path_count {
        let length = cursor.leb128()?;
        let path = crate::disk::path_from_bytes(cursor.take(length)?);
        paths.push(match paths.first() {
            Some(folder) => folder.join(path),
            None => path,
        });
    }
    Ok(paths)
}

fn split_records(section: &[u8]) -> Result<FxHashMap<(u64, u64), EncodedRecord>> {
    let mut records = FxHashMap::default();
    let mut cursor = ByteCursor::new(section);
    while !cursor.is_empty() {
        let name_hash = cursor.u64()?;
        let size = cursor.u32()?;
        let body_hash = cursor.u64()?;
        let file_table_hash = cursor.u64()?;
        let regions = cursor.take(size.into())?.to_vec();
        records.insert((name_hash, body_hash), EncodedRecord { file_table_hash, regions });
        cursor.skip_padding();
    }
    Ok(records)
}

fn parse_names(section: &[u8]) -> FxHashMap<u64, String> {
    let mut names = FxHashMap::default();
    let mut cursor = ByteCursor::new(section);
    // On Windows the section starts with a marker, which is a zero.
    cursor.skip_zeros();
    while let Ok(symbols) = cursor.maybe_compressed() {
        for symbol in symbols.split(|byte| *byte == NAME_SEPARATOR) {
            names.insert(name_hash(symbol), String::from_utf8_lossy(symbol).into_owned());
        }
        cursor.skip_zeros();
    }
    names
}

fn parse_record(bytes: &[u8], files: &[PathBuf]) -> Result<CoverageRecord> {
    let mut cursor = ByteCursor::new(bytes);
    let file_count = cursor.leb128()?;
    ensure!(file_count == 1, "a function's regions are in several files");
    let file_index = usize::try_from(cursor.leb128()?)?;
    let file = files.get(file_index).context("a function's file is missing from the coverage map")?.clone();

    let mut expressions = CounterExpressions::default();
    let expression_count = cursor.leb128()?;
    for _ in 0..expression_count {
        expressions.operands.push([cursor.leb128()?, cursor.leb128()?]);
    }

    let mut regions = Vec::new();
    let mut start_line = 0_u32;
    let region_count = cursor.leb128()?;
    for _ in 0..region_count {
        let count = cursor.leb128()?;
        // With the tag for zero, the other bits give the kind of a region that is not plain code.
        let is_code_region = count == 0 || count & TAG_MASK != TAG_ZERO;
        ensure!(is_code_region, "a region is of a kind that stable Rust does not emit");
        // Each line is stored as a distance: the start from the previous start, and the end from the start.
        start_line = start_line.saturating_add(cursor.leb128_u32()?);
        let start_column = cursor.leb128_u32()?;
        let end_line = start_line.saturating_add(cursor.leb128_u32()?);
        let end_column = cursor.leb128_u32()?;
        let extent = Extent::from([start_line, start_column, end_line, end_column]);
        regions.push((extent, expressions.expand(count)?));
    }
    regions.sort_by_key(|(extent, _)| *extent);
    Ok(CoverageRecord { file, regions })
}

/// The expressions of one function. Each is the sum or the difference of two encoded counts.
#[derive(Default)]
struct CounterExpressions {
    operands: Vec<[u64; 2]>,
    /// The encoded counts that have been expanded so far.
    expanded: FxHashMap<u64, CounterSum>,
}

enum ExpansionStep {
    Done(CounterSum),
    /// This encoded count must be expanded first.
    NeedsOperand(u64),
}

impl CounterExpressions {
    /// Returns an encoded count as a sum of counters.
    ///
    /// This uses a stack instead of recursion, because a long `match` nests its sums thousands deep.
    fn expand(&mut self, wanted: u64) -> Result<CounterSum> {
        let mut pending = vec![wanted];
        while let Some(&count) = pending.last() {
            ensure!(pending.len() <= self.operands.len() + 1, "a counter expression refers to itself");
            match self.try_expand(count)? {
                ExpansionStep::Done(sum) => {
                    self.expanded.insert(count, sum);
                    pending.pop();
                }
                ExpansionStep::NeedsOperand(operand) => pending.push(operand),
            }
        }
        Ok(self.expanded[&wanted].clone())
    }

    fn try_expand(&self, count: u64) -> Result<ExpansionStep> {
        let index = count >> TAG_BITS;
        let tag = count & TAG_MASK;
        match tag {
            TAG_ZERO => return Ok(ExpansionStep::Done(CounterSum::default())),
            TAG_COUNTER => return Ok(ExpansionStep::Done(CounterSum(vec![(u32::try_from(index)?, 1)]))),
            _ => {}
        }
        let [left, right] =
            *self.operands.get(usize::try_from(index)?).context("a counter expression is missing")?;
        let Some(left_sum) = self.expanded.get(&left) else { return Ok(ExpansionStep::NeedsOperand(left)) };
        let Some(right_sum) = self.expanded.get(&right) else {
            return Ok(ExpansionStep::NeedsOperand(right));
        };

        let mut factors: BTreeMap<u32, i64> = left_sum.0.iter().copied().collect();
        for &(counter, factor) in &right_sum.0 {
            let total = factors.entry(counter).or_default();
            *total = if tag == TAG_DIFFERENCE {
                total.saturating_sub(factor)
            } else {
                total.saturating_add(factor)
            };
        }
        let nonzero_factors = factors.into_iter().filter(|(_, factor)| *factor != 0);
        Ok(ExpansionStep::Done(CounterSum(nonzero_factors.collect())))
    }
}
