//! Replaces the regions in MIR text, and in the coverage map of a binary.

use super::dump::{RegionLine, Regions, parse_regions};
use crate::model::Extent;
use itertools::Itertools;
use object::{Object, ObjectSection};
use std::collections::HashMap;

/// The new regions of each function, by the function's file and old regions.
pub type Replacements = HashMap<(String, Regions), Regions>;

/// The layout of a function's record in the section `__llvm_covfun`.
const RECORD_HEADER_LENGTH: usize = 28;
const RECORD_SIZE_FIELD: std::ops::Range<usize> = 8..12;
const RECORD_ALIGNMENT: usize = 8;

pub fn replace_in_mir(text: &str, replacements: &Replacements) -> String {
    let mut out = String::new();
    for (_, lines) in &text.split_inclusive('\n').chunk_by(|line| RegionLine::parse(line).is_some()) {
        let lines = lines.collect_vec();
        let old = parse_regions(lines.iter().copied());
        let Some(((file, _), new_regions)) = old.and_then(|old| replacements.get_key_value(&old)) else {
            out.extend(lines);
            continue;
        };
        for (extent, block) in new_regions {
            let [line, column, end_line, end_column] = (*extent).into();
            let location = format!("{file}:{line}:{column}: {end_line}:{end_column}");
            out += &format!("    coverage Code {{ bcb: bcb{block} }} => {location} (#0);\n");
        }
    }
    out
}

/// The binary must have one source file, in ASCII. Each new region must be in a block that had a region, because
/// only such a block has a counter.
pub fn replace_in_coverage_map(binary: &mut [u8], replacements: &Replacements) {
    let object = object::File::parse(&*binary).unwrap();
    let (start, length) =
        object.section_by_name(crate::compiler::HOST.coverage_sections[1]).unwrap().file_range().unwrap();
    let section = &mut binary[start as usize..][..length as usize];

    let mut records = Vec::new();
    let mut rest = &section[..];
    while !rest.is_empty() {
        let size = u32::from_le_bytes(rest[RECORD_SIZE_FIELD].try_into().unwrap());
        let end = RECORD_HEADER_LENGTH + size as usize;
        let (header, mapping) = rest[..end].split_at(RECORD_HEADER_LENGTH);
        records.push([header, &replace_in_mapping(mapping, replacements)].concat());
        rest = rest.get(end.next_multiple_of(RECORD_ALIGNMENT)..).unwrap_or_default();
    }

    // The section cannot change its size, so the last record is padded to fill it.
    let record_count = records.len();
    let mut packed = Vec::new();
    for (index, mut record) in records.into_iter().enumerate() {
        assert!(packed.len() + record.len() <= section.len(), "the new map is larger than the old");
        let is_last = index + 1 == record_count;
        let padded_length = if is_last {
            section.len() - packed.len()
        } else {
            record.len().next_multiple_of(RECORD_ALIGNMENT)
        };
        record.resize(padded_length, 0);
        let size = (padded_length - RECORD_HEADER_LENGTH) as u32;
        record[RECORD_SIZE_FIELD].copy_from_slice(&size.to_le_bytes());
        packed.extend(record);
    }
    section.copy_from_slice(&packed);
}

/// A function's mapping is a list of LEB128 numbers: the count of files (1), the file, the count of expressions, two
/// numbers for each expression, the count of regions, and five numbers for each region.
fn replace_in_mapping(mapping: &[u8], replacements: &Replacements) -> Vec<u8> {
    let mut numbers = decode_leb128(mapping);
    let expression_count = numbers[2] as usize;
    let region_numbers = numbers.split_off(3 + 2 * expression_count);

    let mut counters = HashMap::new();
    let mut line = 0;
    for (counter, lines_down, column, height, end_column) in region_numbers[1..].iter().copied().tuples() {
        line += lines_down;
        counters.insert(Extent::from([line, column, line + height, end_column]), counter);
    }
    let is_this_function = |old: &Regions| {
        old.len() == counters.len() && old.iter().all(|(extent, _)| counters.contains_key(extent))
    };
    let Some(((_, old), new)) = replacements.iter().find(|((_, old), _)| is_this_function(old)) else {
        return mapping.into();
    };

    numbers.push(new.len() as u32);
    let mut previous_line = 0;
    for (extent, block) in new.iter().sorted() {
        let (old_extent, _) = old.iter().find(|(_, old_block)| old_block == block).unwrap();
        let [line, column, end_line, end_column] = (*extent).into();
        numbers.extend([counters[old_extent], line - previous_line, column, end_line - line, end_column]);
        previous_line = line;
    }
    encode_leb128(&numbers)
}

/// Each byte has seven bits of a number, the lowest first. Its top bit is set if more bytes follow.
fn decode_leb128(bytes: &[u8]) -> Vec<u32> {
    let mut numbers = Vec::new();
    for number_bytes in bytes.split_inclusive(|byte| *byte < 0x80) {
        let mut number = 0;
        for byte in number_bytes.iter().rev() {
            number = (number << 7) | u32::from(byte & 0x7f);
        }
        numbers.push(number);
    }
    numbers
}

fn encode_leb128(numbers: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &number in numbers {
        let mut rest = number;
        while rest >= 0x80 {
            bytes.push((rest & 0x7f) as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
    bytes
}
