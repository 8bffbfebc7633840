//! Compares the graphs that two builds have for a function.

use crate::model::{Flow, FlowEdge, Function};
use xxhash_rust::xxh3::xxh3_64;

/// How much two graphs must have in common to count as the same. Each level includes the levels before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// Edges with the same index join the same nodes. The decisions may test different things.
    Wiring,
    /// The edges also have the same roles and outcome keys, and the counters can observe the same edges. The code
    /// may have been moved or reformatted, and an execution of one graph still means the same in the other.
    Decisions,
    /// The outcomes also have the same positions and texts, as in two builds of the same source file.
    Identical,
}

pub fn is_same_graph(first: &Flow, second: &Flow, strictness: Strictness) -> bool {
    let mut edge_pairs = first.edges.iter().zip(&second.edges);
    first.edges.len() == second.edges.len()
        && edge_pairs.all(|(first, second)| is_same_edge(first, second, strictness))
}

/// Like [`is_same_graph`]. Two unmeasured functions count as the same, whatever the reasons are.
pub fn have_same_graph(first: &Function, second: &Function, strictness: Strictness) -> bool {
    match (&first.flow, &second.flow) {
        (Ok(first), Ok(second)) => is_same_graph(first, second, strictness),
        (Err(_), Err(_)) => true,
        _ => false,
    }
}

fn is_same_edge(first: &FlowEdge, second: &FlowEdge, strictness: Strictness) -> bool {
    let joins_same_nodes = first.from == second.from && first.to == second.to;
    match strictness {
        Strictness::Wiring => joins_same_nodes,
        Strictness::Decisions => {
            joins_same_nodes
                && first.role == second.role
                && first.unobservable == second.unobservable
                && outcome_key(first) == outcome_key(second)
        }
        Strictness::Identical => first == second,
    }
}

fn outcome_key(edge: &FlowEdge) -> Option<&str> {
    edge.outcome.as_deref().map(|outcome| outcome.key.as_str())
}

/// Returns a name for the function's graph, such as `shape 1a2b3c`, which survives formatting and moves.
///
/// The name becomes part of keys and gap ids, so it must not change. It is a short hash, so use [`is_same_graph`]
/// to compare graphs.
pub fn shape_name(function: &Function) -> String {
    const HASH_BITS_SHOWN: u32 = 24;
    let Ok(flow) = &function.flow else { return "an unmeasured shape".to_owned() };
    let mut description = String::new();
    for edge in &flow.edges {
        let key = outcome_key(edge).unwrap_or_default();
        description += &format!("{} {} {key}\n", edge.from.0, edge.to.0);
    }
    format!("shape {:06x}", xxh3_64(description.as_bytes()) >> (u64::BITS - HASH_BITS_SHOWN))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{EdgeRole, UnmeasuredReason};
    use crate::paths::NodeId;
    use crate::runs::test_runs::{function, one_decision};

    /// Compares `other` with the graph of `if a` on line 1, at each level from the least strict to the most.
    fn compare(other: &Flow) -> [bool; 3] {
        [Strictness::Wiring, Strictness::Decisions, Strictness::Identical]
            .map(|strictness| is_same_graph(&one_decision("a", 1), other, strictness))
    }

    #[test]
    fn each_level_notices_more_differences() {
        assert_eq!(compare(&one_decision("a", 1)), [true, true, true]);
        assert_eq!(compare(&one_decision("a", 9)), [true, true, false]);
        assert_eq!(compare(&one_decision("b", 1)), [true, false, false]);

        let compare_changed = |change: fn(&mut Flow)| {
            let mut flow = one_decision("a", 1);
            change(&mut flow);
            compare(&flow)
        };
        assert_eq!(compare_changed(|flow| flow.edges[0].role = EdgeRole::Panic), [true, false, false]);
        assert_eq!(compare_changed(|flow| flow.edges[0].unobservable = true), [true, false, false]);
        assert_eq!(compare_changed(|flow| flow.edges[0].to = NodeId(2)), [false, false, false]);
        assert_eq!(compare_changed(|flow| flow.edges.truncate(2)), [false, false, false]);
    }

    #[test]
    fn an_unmeasured_function_matches_only_another_unmeasured_function() {
        let unmeasured =
            |reason: &str| Function { flow: Err(UnmeasuredReason::Saved(reason.into())), ..function("f") };
        assert!(have_same_graph(&unmeasured("one"), &unmeasured("another"), Strictness::Identical));
        assert!(!have_same_graph(&unmeasured("one"), &function("f"), Strictness::Wiring));
        assert_eq!(shape_name(&unmeasured("one")), "an unmeasured shape");
    }

    #[test]
    fn the_shape_name_depends_on_the_decisions_and_not_on_their_lines() {
        let name = |flow| shape_name(&Function { flow: Ok(flow), ..function("f") });
        let hash = xxh3_64(b"0 1 a:true\n0 2 a:false\n1 2 \n") >> 40;
        assert_eq!(name(one_decision("a", 1)), format!("shape {hash:06x}"));
        assert_eq!(name(one_decision("a", 1)), name(one_decision("a", 9)));
        assert_ne!(name(one_decision("a", 1)), name(one_decision("b", 1)));
    }
}
