//! Tells the calls that only panic from other calls that never return, such as `process::exit`.

use crate::compiler::{Body, Exit, Mir, own_name};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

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

/// A function that cannot return.
#[derive(Serialize, Deserialize)]
pub struct Diverging {
    name: String,
    /// The calls that it ends in.
    callees: Vec<String>,
}

impl Diverging {
    pub fn all_in(mir: &Mir) -> Vec<Diverging> {
        let diverging = |body: &Body| {
            let callees = final_calls(body).map(|callee| callee.map(str::to_owned)).collect::<Option<_>>()?;
            Some(Diverging { name: own_name(&body.name).to_owned(), callees })
        };
        mir.bodies.iter().filter(|body| !body.name.ends_with('}')).filter_map(diverging).collect()
    }
}

/// For each exit of a body, the function that it calls if that never returns.
pub fn final_calls(body: &Body) -> impl Iterator<Item = Option<&str>> {
    let exits = body.blocks.iter().flatten().filter_map(|block| block.exit.as_ref());
    exits.map(|exit| if let Exit::Diverge(callee) = exit { Some(callee.as_str()) } else { None })
}

impl<'a> Panics<'a> {
    pub fn of(diverging: impl IntoIterator<Item = &'a Diverging>) -> Self {
        let mut diverging = Vec::from_iter(diverging);
        let mut panics = Panics { panicking: FxHashSet::default(), exiting: FxHashSet::default() };
        loop {
            let only_panics = |Diverging { callees, .. }: &mut &Diverging| {
                !callees.is_empty() && callees.iter().all(|callee| panics.includes(callee))
            };
            let found: Vec<_> = diverging.extract_if(.., only_panics).map(|own| &*own.name).collect();
            if found.is_empty() {
                panics.exiting.extend(diverging.into_iter().map(|own| &*own.name));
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
