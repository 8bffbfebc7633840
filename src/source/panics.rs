//! Tells the calls that only panic from other calls that never return, such as `process::exit`.

use crate::compiler::{Exit, Mir, own_name};
use rustc_hash::FxHashSet;

/// Functions of `std` that panic or must never run, besides those with `panic` in their path.
const FAILURES: [&str; 8] = [
    "assert_failed",
    "assert_matches_failed",
    "handle_alloc_error",
    "resume_unwind",
    "unreachable",
    "unreachable_display",
    "unreachable_unchecked",
    "unwrap_failed",
];

pub struct Panics<'a> {
    /// The workspace's functions that cannot return, by whether all their exits panic.
    panicking: FxHashSet<&'a str>,
    exiting: FxHashSet<&'a str>,
}

impl<'a> Panics<'a> {
    pub fn of(crates: impl Iterator<Item = &'a Mir>) -> Self {
        let mut diverging = Vec::new();
        for body in crates.flat_map(|mir| &mir.bodies).filter(|body| !body.name.ends_with('}')) {
            let exits = body.blocks.iter().flatten().filter_map(|block| block.exit.as_ref());
            let callees =
                exits.map(|exit| if let Exit::Diverge(callee) = exit { Some(callee) } else { None });
            diverging
                .extend(callees.collect::<Option<Vec<_>>>().map(|callees| (own_name(&body.name), callees)));
        }
        let mut panics = Panics { panicking: FxHashSet::default(), exiting: FxHashSet::default() };
        loop {
            let only_panics = |(_, callees): &mut (&str, Vec<&String>)| {
                !callees.is_empty() && callees.iter().all(|callee| panics.includes(callee))
            };
            let found: Vec<_> = diverging.extract_if(.., only_panics).map(|(name, _)| name).collect();
            if found.is_empty() {
                panics.exiting.extend(diverging.into_iter().map(|(name, _)| name));
                return panics;
            }
            panics.panicking.extend(found);
        }
    }

    pub fn includes(&self, callee: &str) -> bool {
        let name = own_name(callee);
        self.panicking.contains(name)
            || !self.exiting.contains(name) && (callee.contains("panic") || FAILURES.contains(&name))
    }
}
