//! Covers the weight of the clues with a few short suspects that do not overlap.

use super::clue::{Clue, Sign};
use super::evidence::Evidence;
use super::group::{Group, ln_sum};
use super::lines::Lines;
use super::{Suspect, SuspectKind};
use crate::analysis::run::{FunctionId, Run};
use crate::paths::{EdgeId, PartKind, Plan};
use crate::source::Edge;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

const MOST_LINES: u32 = 15;
/// A first or last line with less than this share of a window's weight is not worth reading.
const NEGLIGIBLE: f64 = 0.01;

/// A line of the outermost function around it, so that a window may reach into and out of closures.
type Place = (FunctionId, u32);

/// One group's weight on each line that is still to be shown, as a logarithm of its share.
type Heat = BTreeMap<Place, f64>;

pub struct Shortlist<'a> {
    run: &'a Run,
    clues: &'a [Clue],
    outermost: Vec<FunctionId>,
    clues_at: FxHashMap<Place, Vec<usize>>,
    plans: FxHashMap<FunctionId, Option<Plan>>,
}

struct Window {
    function: FunctionId,
    lines: RangeInclusive<u32>,
    focus: u32,
    share: f64,
}

impl<'a> Shortlist<'a> {
    pub fn new(run: &'a Run, clues: &'a [Clue]) -> Self {
        let outermost = outermost(run);
        let places = clues.iter().enumerate().flat_map(|(index, clue)| {
            let function = outermost[clue.function.0];
            clue.lines.iter().map(move |line| ((function, *line), index))
        });
        let clues_at = places.into_group_map().into_iter().collect();
        Shortlist { run, clues, outermost, clues_at, plans: FxHashMap::default() }
    }

    /// Each suspect is the best window of lines that are not yet shown.
    pub fn of(&mut self, group: &Group, most: usize) -> Vec<Suspect> {
        let (mut heat, mut shown, mut suspects) = (self.heat(group), BTreeSet::new(), Vec::new());
        while suspects.len() < most
            && let Some(window) = hottest(&heat, &shown)
        {
            let suspect = self.suspect(group, &window, &shown);
            for place in (suspect.line..=suspect.end_line).map(|line| (window.function, line)) {
                heat.remove(&place);
                shown.insert(place);
            }
            suspects.push(suspect);
        }
        suspects
    }

    fn heat(&self, group: &Group) -> Heat {
        let mut heat = Heat::new();
        for (clue, weight) in self.clues.iter().filter_map(|clue| Some((clue, group.weigh(clue)?))) {
            for line in &clue.lines {
                let known = heat.entry((self.outermost[clue.function.0], *line));
                known.and_modify(|sum| *sum = ln_sum(*sum, weight)).or_insert(weight);
            }
        }
        let total = heat.values().copied().reduce(ln_sum).unwrap_or_default();
        heat.values_mut().for_each(|weight| *weight -= total);
        heat
    }

    fn suspect(&mut self, group: &Group, window: &Window, shown: &BTreeSet<Place>) -> Suspect {
        let here = window.lines.clone().filter_map(|line| self.clues_at.get(&(window.function, line)));
        let weighed = here.flatten().unique().map(|index| &self.clues[*index]);
        let weighed = weighed.filter_map(|clue| Some((clue, group.weigh(clue)?)));
        let clues = weighed.sorted_by(|a, b| b.1.total_cmp(&a.1)).map(|(clue, _)| clue).collect_vec();
        let holds_window = |function: &FunctionId| {
            let extent = self.run.function(*function).function.extent;
            extent.start.line <= *window.lines.start() && *window.lines.end() <= extent.end.line
        };
        let function = clues.iter().map(|clue| clue.function).find(holds_window).unwrap_or(window.function);
        let edges = self.edges(function, &clues);

        let (kind, whole) = self.part(function, &edges, &clues).unwrap_or((SuspectKind::Block, None));
        let widened = whole
            .map(|whole| *whole.start().min(window.lines.start())..=*whole.end().max(window.lines.end()));
        let fits = |lines: &RangeInclusive<u32>| {
            let places = (window.function, *lines.start())..=(window.function, *lines.end());
            lines.end() - lines.start() < MOST_LINES && shown.range(places).next().is_none()
        };
        let lines = widened.filter(fits).unwrap_or(window.lines.clone());
        let witnesses = clues.iter().flat_map(|clue| clue.witnesses()).filter(|test| group.holds(*test));
        Suspect {
            function,
            kind,
            line: *lines.start(),
            end_line: *lines.end(),
            focus: window.focus,
            score: window.share,
            edges,
            evidence: Evidence { run: self.run, group, clues: &clues, lines }.in_words(),
            witnesses: witnesses.sorted().dedup().collect(),
        }
    }

    /// The edges by which the failures left the clues' nodes.
    fn edges(&self, function: FunctionId, clues: &[&Clue]) -> Vec<EdgeId> {
        let Some(Lines { flow, .. }) = Lines::of(self.run, function) else { return Vec::new() };
        let signs = clues.iter().filter(|clue| clue.function == function).map(|clue| clue.sign).collect_vec();
        let is_taken = |(id, edge): &(EdgeId, &Edge)| {
            signs.contains(&if edge.outcome.is_some() { Sign::Took(*id) } else { Sign::Ran(edge.from) })
        };
        (0..).map(EdgeId::new).zip(&flow.edges).filter(is_taken).map(|(id, _)| id).collect()
    }

    /// The kind and the lines of the smallest part of the function's plan that holds the edges.
    fn part(
        &mut self,
        function: FunctionId,
        edges: &[EdgeId],
        clues: &[&Clue],
    ) -> Option<(SuspectKind, Option<RangeInclusive<u32>>)> {
        let lines = Lines::of(self.run, function)?;
        let plan = self.plans.entry(function).or_insert_with(|| Some(Plan::of(&lines.flow.graph().ok()?)));
        let plan = plan.as_ref()?;
        let spun = clues.first().filter(|clue| clue.function == function).and_then(|clue| {
            plan.parts.iter().find(|part| part.kind == PartKind::Loop && clue.sign == Sign::Spun(part.entry))
        });
        let part = spun.or_else(|| (!edges.is_empty()).then(|| plan.part(plan.smallest_part(edges))))?;
        let is_loop = part.kind == PartKind::Loop;
        Some((if is_loop { SuspectKind::Loop } else { SuspectKind::Block }, lines.of_part(part)))
    }
}

/// The run of lines with most weight, in one function and across no line that is shown.
fn hottest(heat: &Heat, shown: &BTreeSet<Place>) -> Option<Window> {
    let peak = heat.values().copied().reduce(f64::max)?;
    let lines = heat.iter().map(|(place, weight)| (*place, (weight - peak).exp())).collect_vec();
    let window_from = |first: usize| {
        let (function, line) = lines[first].0;
        let reach = (function, line)..=(function, line.saturating_add(MOST_LINES - 1));
        let barrier = shown.range(reach.clone()).next();
        let is_inside =
            |(place, _): &&(Place, f64)| reach.contains(place) && barrier.is_none_or(|at| place < at);
        &lines[first..][..lines[first..].iter().take_while(is_inside).count()]
    };
    let sum = |window: &[(Place, f64)]| window.iter().map(|(_, weight)| weight).sum::<f64>();
    // Of equals `max_by` takes the last, and a reader starts at the first.
    let best = (0..lines.len()).rev().map(window_from).max_by(|a, b| sum(a).total_cmp(&sum(b)))?;
    let least = sum(best) * NEGLIGIBLE;
    let kept = best.iter().filter(|(_, weight)| *weight >= least).collect_vec();
    let (((function, first), _), ((_, last), _)) = (kept.first()?, kept.last()?);
    let ((_, focus), _) = kept.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Window { function: *function, lines: *first..=*last, focus: *focus, share: sum(best) * peak.exp() })
}

/// For each function, the first that is not inside another and shares its lines.
fn outermost(run: &Run) -> Vec<FunctionId> {
    let function = |index: usize| &run.functions[index].function;
    let in_order = (0..run.functions.len())
        .sorted_by_key(|index| (&function(*index).file, function(*index).extent.start));
    let mut outermost = vec![FunctionId(0); run.functions.len()];
    let mut outer: Option<usize> = None;
    for index in in_order {
        let is_around = |outer: &usize| {
            function(*outer).file == function(index).file
                && function(index).extent.start.line <= function(*outer).extent.end.line
        };
        outermost[index] = FunctionId(*outer.insert(outer.filter(is_around).unwrap_or(index)));
    }
    outermost
}
