//! A digest of each item in the text that `--emit=mir` writes. It stays the same when the item only moves.

use crate::model::Digest;
use regex::Regex;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// The numbers that follow from other items: those of spans, macro expansions, allocations and definitions.
static NUMBERING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r":[0-9]+:[0-9]+: [0-9]+:[0-9]+|\(#[0-9]+\)|alloc[0-9]+|DefId\([0-9:]+").expect("it is valid")
});

/// A function, constant or static, together with its closures and promoted constants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MirDigest {
    /// As MIR prints it, with leading modules left out where the rest is unique.
    pub name: String,
    pub digest: u64,
    /// The file and line of its first region. None unless it is one function with counters that runs only at run time.
    pub start: Option<(String, u32)>,
}

pub fn mir_digests(text: &str) -> Vec<MirDigest> {
    let mut owners = BTreeMap::<&str, (MirDigest, usize)>::new();
    for (heading, lines) in items(text) {
        // Libtest's description of a test holds its position, and its `main` lists all tests. A table of probes
        // is ours.
        let (name, is_owner) = owner_of(heading);
        if name.contains("__pathcov") || lines.iter().any(|line| line.contains("TestDescAndFn")) {
            continue;
        }
        let (owner, bodies) = owners.entry(name).or_default();
        owner.digest = owner.digest.wrapping_add(digest_of(&lines));
        if is_owner {
            // A `const fn` is printed twice.
            *bodies += 1;
            owner.start = lines.iter().find_map(|line| start_of_region(line)).filter(|_| *bodies == 1);
        }
    }
    owners.into_iter().map(|(name, (owner, _))| MirDigest { name: name.to_owned(), ..owner }).collect()
}

/// Each item's first line, and all its lines with the allocations that follow it.
fn items(text: &str) -> impl Iterator<Item = (&str, Vec<&str>)> {
    let is_heading = |line: &str| {
        let is_allocation = line.strip_prefix("alloc").is_some_and(|rest| rest.starts_with(char::is_numeric));
        !(line.starts_with([' ', '}']) || is_allocation)
    };
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with("//")).peekable();
    std::iter::from_fn(move || {
        let heading = lines.next()?;
        let rest = std::iter::from_fn(|| lines.next_if(|line| !is_heading(line)));
        Some((heading, [heading].into_iter().chain(rest).collect()))
    })
}

/// The name of the item that a heading belongs to, and whether it is that item's own heading.
fn owner_of(heading: &str) -> (&str, bool) {
    let keywords = ["fn ", "const ", "static mut ", "static "];
    let path = keywords.iter().find_map(|keyword| heading.strip_prefix(keyword)).unwrap_or(heading);
    let mut depth = 0_u32;
    for (offset, character) in path.char_indices() {
        let rest = &path[offset..];
        match character {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            _ if rest.starts_with("::{") || rest.starts_with("::promoted[") => {
                return (&path[..offset], false);
            }
            _ if rest.starts_with('(') || rest.starts_with(": ") => return (&path[..offset], true),
            _ => {}
        }
    }
    (path, true)
}

/// Allocations are printed in the order of their numbers, so their lines count in any order.
fn digest_of(lines: &[&str]) -> u64 {
    let (mut code, mut allocations) = (String::new(), 0_u64);
    let (mut is_in_allocation, mut is_in_probe_table) = (false, false);
    for (index, line) in lines.iter().enumerate() {
        if index > 0 && line.starts_with("alloc") {
            (is_in_allocation, is_in_probe_table) = (true, line.contains("__pathcov"));
        }
        if is_in_probe_table || line.starts_with("    coverage ") {
            continue;
        }
        if is_in_allocation {
            // The box around a pointer is padded to a fixed width.
            let line = NUMBERING.replace_all(line, "").replace('─', "");
            allocations = allocations.wrapping_add(Digest::of(line).0);
        } else if line.contains("__pathcov") {
            // Probes are numbered through the whole crate.
            code.extend(line.chars().filter(|character| !character.is_ascii_digit()));
        } else if line.contains(':') {
            code += &NUMBERING.replace_all(line, "");
        } else {
            code += line;
        }
    }
    Digest::of(code).0.wrapping_add(allocations)
}

/// Reads `coverage Code { bcb: bcb3 } => src/lib.rs:10:1: 10:2 (#0);`.
fn start_of_region(line: &str) -> Option<(String, u32)> {
    let (_, span) = line.strip_prefix("    coverage ")?.split_once(" => ")?;
    let (start, _end) = span.rsplit_once(": ")?;
    let (file, line) = start.rsplit_once(':')?.0.rsplit_once(':')?;
    Some((file.to_owned(), line.parse().ok()?))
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
