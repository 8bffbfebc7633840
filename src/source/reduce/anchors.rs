//! The blocks that stay in the graph: those where something that the author wrote begins.

use super::homes::RegionHomes;
use super::topology::{ENTRY, Topology, reach};
use crate::compiler::{BlockId, Exit};
use crate::model::Reason;
use crate::model::{DecisionKind, Extent, Position};
use crate::source::syntax::{Decision, Item, MacroCall};
use rustc_hash::FxHashSet;

pub struct Anchors<'a> {
    pub blocks: FxHashSet<BlockId>,
    /// The anchors at which a loop is the author's and not a macro's.
    pub may_loop: FxHashSet<BlockId>,
    /// The decisions that count, each with the anchor that each branch leads to.
    pub decisions: Vec<(&'a Decision, Vec<Option<BlockId>>)>,
}

impl<'a> Anchors<'a> {
    pub fn of(
        item: &'a Item,
        homes: &RegionHomes,
        topology: &Topology,
        panics: &dyn Fn(&str) -> bool,
    ) -> Result<Self, Reason> {
        let sight = MacroVisibility::of(item, homes, topology, panics);
        let in_pattern = item.constructs.in_pattern();
        let plain = homes
            .regions
            .iter()
            .filter(|(region, _)| sight.sees(region.first_character()) && !in_pattern(region.start));
        let mut may_loop: FxHashSet<_> = plain.map(|(_, block)| *block).collect();
        let loops = item.constructs.loops.iter().filter(|repeated| sight.sees(**repeated));
        may_loop.extend(loops.filter_map(|repeated| homes.entry(*repeated, topology)));

        let mut blocks = may_loop.clone();
        blocks.insert(ENTRY);
        blocks.extend(sight.calls.iter().filter_map(|call| homes.entry(call.extent, topology)));
        let mut anchors = Anchors { blocks, may_loop, decisions: Vec::new() };
        for decision in sight.decisions {
            let landings: Vec<_> =
                decision.branches.iter().map(|branch| homes.entry(branch.landing?, topology)).collect();
            if !item.scope.in_macro_definition {
                check_observable(decision, &landings, homes, topology)?;
            }
            anchors.add(decision, landings, topology);
        }
        Ok(anchors)
    }

    fn add(&mut self, decision: &'a Decision, mut landings: Vec<Option<BlockId>>, topology: &Topology) {
        // The other side of a `?` has no region, and without an anchor it would merge with the next decision.
        if let (DecisionKind::Question, [onward, Some(error)]) = (decision.kind, landings.as_mut_slice())
            && let [test] = topology.predecessors(*error)
            && let [one, other] = topology.successors(*test)
        {
            *onward = Some(if one == error { *other } else { *one });
        }
        self.blocks.extend(landings.iter().flatten());
        self.decisions.push((decision, landings));
    }
}

/// Two outcomes without regions would fall into one, and the function would look simpler than it is.
fn check_observable(
    decision: &Decision,
    landings: &[Option<BlockId>],
    homes: &RegionHomes,
    topology: &Topology,
) -> Result<(), Reason> {
    let branches = decision.branches.iter().zip(landings);
    let unseen = branches.filter(|(branch, landing)| landing.is_none() && !branch.is_conditional).count();
    let Some(test) = homes.blocks_in(decision.subject).last().filter(|_| unseen > 1) else { return Ok(()) };
    let counted: FxHashSet<_> = homes.regions.iter().map(|(_, block)| *block).collect();
    // Arms that cannot match, and tests of constants, have no blocks either, and lose nothing.
    let sides = topology.successors(test);
    let uncounted_sides =
        sides.iter().filter(|side| !counted.contains(side) && topology.successors(**side).len() == 1);
    if uncounted_sides.count() < 2 {
        return Ok(());
    }
    let Position { line, column } = decision.subject.start;
    Err(format!(
        "rustc has no counter to tell the outcomes of `{}` apart (line {line}, column {column})",
        decision.subject_text
    ))
}

/// Which of the code in macro calls counts as the author's.
///
/// By default none does, so that `debug!` and `assert!(a || b)` add no decision. An `if`, `match` or loop that
/// the author wrote in an argument does count, unless the macro may skip that argument. Such a stretch of
/// an argument is called a window.
struct MacroVisibility<'a> {
    /// Every macro call, with its windows if it has any.
    windows: Vec<(&'a MacroCall, Option<Vec<Extent>>)>,
    calls: Vec<&'a MacroCall>,
    decisions: Vec<&'a Decision>,
}

impl<'a> MacroVisibility<'a> {
    fn of(item: &'a Item, homes: &RegionHomes, topology: &Topology, panics: &dyn Fn(&str) -> bool) -> Self {
        let decisions = &item.constructs.decisions;
        let mut sight = MacroVisibility { windows: Vec::new(), calls: Vec::new(), decisions: Vec::new() };
        for call in &item.constructs.calls {
            let is_outer_open = sight.innermost(call.extent).is_none_or(|(_, windows)| windows.is_some());
            if sight.sees(call.extent) {
                sight.calls.push(call);
            }
            let inner: Vec<_> = decisions
                .iter()
                .filter(|inner| !inner.is_value && call.extent.encloses(inner.whole))
                .collect();
            let holds_statements =
                |inner: &&Decision| call.blocks.iter().any(|block| block.encloses(inner.whole));
            let is_open = is_outer_open
                && !inner.is_empty()
                && (inner.iter().any(holds_statements) || !can_skip(call, &inner, homes, topology, panics));
            sight.windows.push((call, is_open.then(|| inner.into_iter().flat_map(windows).collect())));
        }
        let counts = |decision: &&Decision| match sight.innermost(decision.whole) {
            Some((_, windows)) if !decision.is_value => windows.is_some(),
            _ => sight.sees(decision.whole),
        };
        sight.decisions = decisions.iter().filter(counts).collect();
        sight
    }

    fn innermost(&self, code: Extent) -> Option<&(&'a MacroCall, Option<Vec<Extent>>)> {
        let started = self.windows.partition_point(|(call, _)| call.extent.start <= code.start);
        self.windows[..started].iter().rfind(|(call, _)| call.extent.encloses(code))
    }

    fn sees(&self, code: Extent) -> bool {
        self.innermost(code)
            .is_none_or(|(_, windows)| windows.iter().flatten().any(|window| window.contains(code.start)))
    }
}

fn windows(decision: &Decision) -> Vec<Extent> {
    match decision.kind {
        DecisionKind::Macro => decision.branches.iter().filter_map(|branch| branch.landing).collect(),
        _ => vec![decision.whole],
    }
}

/// Whether control can get through a macro call and meet none of these decisions.
fn can_skip(
    call: &MacroCall,
    inner: &[&Decision],
    homes: &RegionHomes,
    topology: &Topology,
    panics: &dyn Fn(&str) -> bool,
) -> bool {
    let Some(entry) = homes.entry(call.extent, topology) else { return true };
    let parts = inner.iter().flat_map(|decision| {
        windows(decision)
            .into_iter()
            .chain((decision.kind != DecisionKind::Macro).then_some(decision.subject))
    });
    let met: FxHashSet<_> = parts.flat_map(|part| homes.blocks_in(part)).collect();
    let outside =
        homes.regions.iter().filter(|(region, block)| !call.extent.contains(region.start) && *block != entry);
    let outside: FxHashSet<_> = outside.map(|(_, block)| *block).collect();
    let is_out = |block: &BlockId| match &topology.blocks[block.0].exit {
        Some(Exit::Diverge(callee)) if panics(callee) => false,
        exit => outside.contains(block) || exit == &Some(Exit::Return),
    };
    let reached =
        reach(
            [entry],
            |block| if met.contains(&block) || is_out(&block) { &[] } else { topology.successors(block) },
        );
    reached.difference(&met).any(is_out)
}
