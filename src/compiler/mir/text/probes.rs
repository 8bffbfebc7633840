//! How probes look in MIR. A probe is a call that the overlay inserts where rustc has no counter.

use super::cursor::TextCursor;

/// The start of every name that the overlay adds to a crate.
pub const NAME_PREFIX: &str = "__pathcov";

/// The start of the name of a table of probes. The table's number follows it.
pub const TABLE_PREFIX: &str = "__pathcov_table_";

/// The call that a probe makes. Its last argument is the probe's number.
const PROBE_CALL: &str = "__pathcov_probe(";

/// Probes and rustc's coverage blocks are both used as markers. This bit is set in the marker of a probe.
const PROBE_MARKER_BIT: u32 = 1 << 31;

/// Returns the number of the probe that a terminator calls, which is 17 in
/// `_3 = __pathcov_probe(move _4, const 0_u64, const 17_u32) -> [return: bb1, unwind continue];`.
pub fn called_probe(terminator: &str) -> Option<u32> {
    let (before, arguments) = terminator.split_once(PROBE_CALL)?;
    let is_inside_string = before.contains('"');
    if is_inside_string {
        return None;
    }
    let (up_to_number, _) = arguments.split_once("_u32)")?;
    up_to_number.rsplit(' ').next()?.parse().ok()
}

/// Returns the marker that stands for the probe with this number.
pub fn probe_marker(probe: u32) -> u32 {
    PROBE_MARKER_BIT | probe
}

pub fn is_probe_marker(marker: u32) -> bool {
    marker & PROBE_MARKER_BIT != 0
}

/// Returns the numbers of the tables that a line names inside a string, as after `stringify!`.
pub fn quoted_tables(line: &str) -> impl Iterator<Item = usize> {
    let (_, after_quote) = line.split_once('"').unwrap_or_default();
    after_quote.split(TABLE_PREFIX).skip(1).filter_map(|rest| TextCursor::new(rest).number())
}
