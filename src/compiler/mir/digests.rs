//! The digest view of MIR: a digest of each item, which stays the same when the item only moves in its file.

use super::text::{BodyText, MirItem, RegionLine, probes, split_items};
use crate::model::Digest;
use regex::Regex;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// Matches the numbers that change when other items do: those of spans, macro expansions, allocations and definitions.
static UNSTABLE_NUMBERS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r":[0-9]+:[0-9]+: [0-9]+:[0-9]+|\(#[0-9]+\)|alloc[0-9]+|DefId\([0-9:]+")
        .expect("the pattern is valid")
});

/// The digest of a function, constant or static, together with its closures and promoted constants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MirDigest {
    /// The path as MIR prints it, which leaves out the leading modules if the rest is unique.
    pub name: String,
    pub digest: u64,
    /// The file and line of the first region. It is `None` unless the name stands for exactly one function, which has
    /// counters and is not a `const fn`.
    pub start: Option<(String, u32)>,
}

/// What has been found so far for one name.
#[derive(Default)]
struct PartialDigest {
    digest: u64,
    /// How many items have exactly this name. A `const fn` counts twice, because it is printed twice.
    item_count: usize,
    start: Option<(String, u32)>,
}

/// The outermost item that a heading names.
struct OuterItem<'a> {
    name: &'a str,
    /// Whether the heading is that of a closure or a constant inside the outer item.
    is_nested: bool,
}

/// Returns the digests of a crate's items, sorted by name.
pub fn mir_digests(text: &str) -> Vec<MirDigest> {
    let mut by_name = BTreeMap::<&str, PartialDigest>::new();
    for item in split_items(text) {
        let outer = outer_item(item.heading);
        // Libtest's description of a test contains the test's position, and libtest's `main` lists all tests.
        let is_from_libtest = item.text.contains("TestDescAndFn");
        if is_from_libtest || outer.name.contains(probes::NAME_PREFIX) {
            continue;
        }
        let partial = by_name.entry(outer.name).or_default();
        partial.digest = partial.digest.wrapping_add(item_digest(&item));
        if !outer.is_nested {
            partial.item_count += 1;
            partial.start = if partial.item_count == 1 { first_region_start(&item) } else { None };
        }
    }
    by_name
        .into_iter()
        .map(|(name, partial)| MirDigest {
            name: name.to_owned(),
            digest: partial.digest,
            start: partial.start,
        })
        .collect()
}

fn outer_item(heading: &str) -> OuterItem<'_> {
    let mut depth = 0_u32;
    for (offset, character) in heading.char_indices() {
        match character {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => {
                let (name, rest) = heading.split_at(offset);
                let is_nested = rest.starts_with("::{") || rest.starts_with("::promoted[");
                if is_nested || rest.starts_with('(') || rest.starts_with(": ") {
                    return OuterItem { name, is_nested };
                }
            }
            _ => {}
        }
    }
    OuterItem { name: heading, is_nested: false }
}

/// Hashes an item's code in order, and the lines of its allocations in any order.
///
/// Allocations are printed in the order of their numbers, and those numbers depend on other items.
fn item_digest(item: &MirItem) -> u64 {
    let mut code = String::new();
    let mut allocations_digest = 0_u64;
    let mut is_in_allocation = false;
    let mut is_in_probe_table = false;
    let lines = item.text.lines().filter(|line| !line.is_empty() && !line.starts_with("//"));
    for (index, line) in lines.enumerate() {
        if index > 0 && line.starts_with("alloc") {
            is_in_allocation = true;
            is_in_probe_table = line.contains(probes::NAME_PREFIX);
        }
        if is_in_probe_table || line.starts_with("    coverage ") {
            continue;
        }
        if is_in_allocation {
            // rustc draws a box around each pointer, and pads the box with `─` to a fixed width.
            let line = UNSTABLE_NUMBERS.replace_all(line, "").replace('─', "");
            allocations_digest = allocations_digest.wrapping_add(Digest::from_bytes(line).0);
        } else if line.contains(probes::NAME_PREFIX) {
            // Probes are numbered across the whole crate, so their numbers depend on other items.
            code.extend(line.chars().filter(|character| !character.is_ascii_digit()));
        } else if line.contains(':') {
            code += &UNSTABLE_NUMBERS.replace_all(line, "");
        } else {
            code += line;
        }
    }
    Digest::from_bytes(code).0.wrapping_add(allocations_digest)
}

fn first_region_start(item: &MirItem) -> Option<(String, u32)> {
    let region = BodyText::split(item.body).declarations().find_map(RegionLine::parse)?;
    Some((region.file.to_owned(), region.extent.start.line))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIR: &str = "// A warning.
fn <impl at a.rs:9:1: 9:20>::g(_1: &S) -> {closure@a.rs:9:11: 9:13} {
    coverage Code { bcb: bcb0 } => a.rs:9:45: 9:80 (#0);
        _3 = const {alloc7: &u8};
}

alloc7 (size: 1, align: 1) {
    61 │ a
}

const <impl at a.rs:9:1: 9:20>::g::promoted[0]: &u32 = {
        _1 = const 3_u32;
}

const N: u32 = const 5_u32;

const t: TestDescAndFn = {
}
";

    #[test]
    fn a_function_is_one_item_with_its_constants() {
        let found = Vec::from_iter(mir_digests(MIR).into_iter().map(|item| (item.name, item.start)));
        let function = ("<impl at a.rs:9:1: 9:20>::g".to_owned(), Some(("a.rs".to_owned(), 9)));
        assert_eq!(found, [function, ("N".to_owned(), None)]);
    }

    #[test]
    fn a_digest_follows_the_code_and_not_its_place() {
        let digest = |old, new| mir_digests(&MIR.replace(old, new))[0].digest;
        let unchanged = mir_digests(MIR)[0].digest;
        for (old, new) in [("9:", "12:"), ("alloc7", "alloc80"), ("5_u32", "6_u32")] {
            assert_eq!(digest(old, new), unchanged, "{old}");
        }
        for (old, new) in [("3_u32", "4_u32"), ("61 │ a", "62 │ b"), ("&S", "&T")] {
            assert_ne!(digest(old, new), unchanged, "{old}");
        }
    }
}
