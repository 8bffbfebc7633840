//! The blocks that stay in the graph: those where something that the author wrote begins.

use super::homes::RegionHomes;
use super::topology::{ENTRY, Topology};
use crate::compiler::{BlockId, Exit};
use crate::model::{DecisionKind, Extent, Position, UnmeasuredReason};
use crate::source::syntax::{Decision, Item, MacroCall};
use rustc_hash::FxHashSet;

pub struct Anchors<'a> {
    pub blocks: FxHashSet<BlockId>,
    /// The anchors at which a loop is the author's and not a macro's.
    pub may_loop: FxHashSet<BlockId>,
    /// The decisions that count. Each comes with its landings: for each branch, the anchor that the branch leads to.
    pub decisions: Vec<(&'a Decision, Vec<Option<BlockId>>)>,
}

impl<'a> Anchors<'a> {
    pub fn find(
        item: &'a Item,
        homes: &RegionHomes,
        topology: &Topology,
        panics: &dyn Fn(&str) -> bool,
    ) -> Result<Self, UnmeasuredReason> {
        let visibility = MacroVisibility::new(item, homes, topology, panics);
        let in_pattern = item.constructs.in_pattern();
        let mut may_loop = FxHashSet::default();
        for (region, block) in &homes.regions {
            if visibility.is_visible(region.first_character()) && !in_pattern(region.start) {
                may_loop.insert(*block);
            }
        }
        for loop_extent in &item.constructs.loops {
            if visibility.is_visible(*loop_extent) {
                may_loop.extend(homes.entry(*loop_extent, topology));
            }
        }

        let mut blocks = may_loop.clone();
        blocks.insert(ENTRY);
        blocks.extend(visibility.calls.iter().filter_map(|call| homes.entry(call.extent, topology)));
        let mut anchors = Anchors { blocks, may_loop, decisions: Vec::new() };
        for decision in visibility.decisions {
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
) -> Result<(), UnmeasuredReason> {
    let branches = decision.branches.iter().zip(landings);
    let without_region = branches.filter(|(branch, landing)| landing.is_none() && !branch.is_conditional);
    if without_region.count() < 2 {
        return Ok(());
    }
    let Some(test) = homes.blocks_in(decision.subject).last() else { return Ok(()) };
    let counted: FxHashSet<_> = homes.regions.iter().map(|(_, block)| *block).collect();
    // Arms that cannot match, and tests of constants, have no blocks either, and lose nothing.
    let sides = topology.successors(test);
    let uncounted_sides =
        sides.iter().filter(|side| !counted.contains(side) && topology.successors(**side).len() == 1);
    if uncounted_sides.count() < 2 {
        return Ok(());
    }
    let Position { line, column } = decision.subject.start;
    Err(UnmeasuredReason::OutcomesNotToldApart { subject: decision.subject_text.clone(), line, column })
}

/// Which of the code in macro calls counts as the author's.
///
/// By default none does, so that `debug!` and `assert!(a || b)` add no decision. An `if`, `match` or loop that
/// the author wrote in an argument does count, unless the macro may skip that argument. Such a stretch of
/// an argument is called a window.
struct MacroVisibility<'a> {
    /// Every macro call with its windows, in source order. `None` means that all of the call's arguments are hidden.
    windows: Vec<(&'a MacroCall, Option<Vec<Extent>>)>,
    /// The macro calls that are not hidden in another call.
    calls: Vec<&'a MacroCall>,
    /// The decisions that are not hidden in a macro call.
    decisions: Vec<&'a Decision>,
}

impl<'a> MacroVisibility<'a> {
    fn new(item: &'a Item, homes: &RegionHomes, topology: &Topology, panics: &dyn Fn(&str) -> bool) -> Self {
        let decisions = &item.constructs.decisions;
        let mut visibility =
            MacroVisibility { windows: Vec::new(), calls: Vec::new(), decisions: Vec::new() };
        for call in &item.constructs.calls {
            let is_outer_open =
                visibility.innermost_call(call.extent).is_none_or(|(_, windows)| windows.is_some());
            if visibility.is_visible(call.extent) {
                visibility.calls.push(call);
            }
            let inner: Vec<_> = decisions
                .iter()
                .filter(|inner| !inner.is_value && call.extent.encloses(inner.whole))
                .collect();
            let decides_in_block =
                inner.iter().any(|inner| call.blocks.iter().any(|block| block.encloses(inner.whole)));
            let is_open = is_outer_open
                && !inner.is_empty()
                && (decides_in_block || !can_skip(call, &inner, homes, topology, panics));
            let call_windows =
                if is_open { Some(inner.into_iter().flat_map(windows).collect()) } else { None };
            visibility.windows.push((call, call_windows));
        }
        for decision in decisions {
            let is_visible = match visibility.innermost_call(decision.whole) {
                Some((_, windows)) if !decision.is_value => windows.is_some(),
                _ => visibility.is_visible(decision.whole),
            };
            if is_visible {
                visibility.decisions.push(decision);
            }
        }
        visibility
    }

    fn innermost_call(&self, code: Extent) -> Option<&(&'a MacroCall, Option<Vec<Extent>>)> {
        let started = self.windows.partition_point(|(call, _)| call.extent.start <= code.start);
        self.windows[..started].iter().rfind(|(call, _)| call.extent.encloses(code))
    }

    /// Whether `code` is outside all macro calls, or starts in a window.
    fn is_visible(&self, code: Extent) -> bool {
        self.innermost_call(code)
            .is_none_or(|(_, windows)| windows.iter().flatten().any(|window| window.contains(code.start)))
    }
}

/// Returns the windows that a decision opens in the macro call around it.
fn windows(decision: &Decision) -> Vec<Extent> {
    match decision.kind {
        DecisionKind::Macro => decision.branches.iter().filter_map(|branch| branch.landing).collect(),
        _ => vec![decision.whole],
    }
}

/// Whether control can get through a macro call without meeting any of the `inner` decisions.
fn can_skip(
    call: &MacroCall,
    inner: &[&Decision],
    homes: &RegionHomes,
    topology: &Topology,
    panics: &dyn Fn(&str) -> bool,
) -> bool {
    let Some(entry) = homes.entry(call.extent, topology) else { return true };
    let mut decision_blocks = FxHashSet::default();
    for decision in inner {
        for window in windows(decision) {
            decision_blocks.extend(homes.blocks_in(window));
        }
        if decision.kind != DecisionKind::Macro {
            decision_blocks.extend(homes.blocks_in(decision.subject));
        }
    }
    let outside =
        homes.regions.iter().filter(|(region, block)| !call.extent.contains(region.start) && *block != entry);
    let outside: FxHashSet<_> = outside.map(|(_, block)| *block).collect();
    let is_past_call = |block: &BlockId| match &topology.blocks[block.0].exit {
        Some(Exit::Diverge(callee)) if panics(callee) => false,
        exit => outside.contains(block) || exit == &Some(Exit::Return),
    };
    let reached =
        topology.reach_until([entry], |block| decision_blocks.contains(&block) || is_past_call(&block));
    reached.difference(&decision_blocks).any(is_past_call)
}
