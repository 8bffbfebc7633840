//! Corrects the count of a `match`'s scrutinee.
//!
//! rustc reads the scrutinee again before a guard, for the borrow checker, and may count its region there. The region
//! then seems not to have run unless the guard did.

use crate::model::{DecisionKind, Extent, Observed, SourceText, is_identifier_char};

/// Returns the function's regions. A scrutinee has at least the count of the decision on its first arm.
pub fn corrected_regions(observed: &Observed, source: &SourceText) -> Vec<(Extent, u64)> {
    let mut regions = observed.regions.clone();
    let Ok(flow) = &observed.function.flow else { return regions };
    let mut node_counts = vec![0_u64; flow.nodes.len()];
    for (edge, count) in flow.edges.iter().zip(observed.edge_counts()) {
        node_counts[edge.from.index()] = node_counts[edge.from.index()].saturating_add(count);
    }
    for edge in &flow.edges {
        let Some(arm) = edge.outcome.as_deref().filter(|outcome| outcome.kind == DecisionKind::Arm) else {
            continue;
        };
        let earlier = regions.partition_point(|(region, _)| region.start < arm.at.start);
        if let Some((region, count)) = regions[..earlier].last_mut()
            && is_scrutinee_before(*region, arm.at, source)
        {
            *count = node_counts[edge.from.index()].max(*count);
        }
    }
    regions
}

/// Whether the region is all of a scrutinee, and the pattern is that of its first arm.
fn is_scrutinee_before(region: Extent, pattern: Extent, source: &SourceText) -> bool {
    let before = source.as_str()[..source.offset(region.start)].trim_end();
    let between = source.slice(Extent { start: region.end, end: pattern.start });
    before.strip_suffix("match").is_some_and(|rest| !rest.ends_with(is_identifier_char))
        && between.trim_start().starts_with('{')
        && !between.contains("=>")
        && !between.contains('}')
}
