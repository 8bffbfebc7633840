//! Picks a few short suspects that do not overlap, and that cover most of the weight of the clues.

use super::clue::{ClueKind, FaultClue};
use super::evidence::SuspectEvidence;
use super::experiment_clues::{ln_added_weight, spread, strength, trial_of};
use super::failure_group::FailureGroup;
use super::function_lines::FunctionLines;
use super::line_weights::{FunctionLine, LineWeights, LineWindow};
use super::since::{RunComparison, WeightedChange};
use super::suspect::{self, Suspect, SuspectKind};
use super::trial_evidence::describe_trial;
use crate::model::{Function, FunctionId, Run, TrialEffect};
use crate::paths::{BasePlan, EdgeId, GraphPart, PartKind};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

const MAX_PATCHES_PER_SUSPECT: usize = 3;
/// A change is shown only if it has at least this share of the weight of the suspect's heaviest change.
const MIN_SHOWN_CHANGE_SHARE: f64 = 0.2;

const MAX_TRIALS_PER_SUSPECT: usize = 2;
const MAX_LINES_WITH_SHARES: usize = 600;

pub struct Ranking {
    pub suspects: Vec<Suspect>,
    /// The most suspicious lines, each with its share.
    pub line_shares: Vec<(FunctionLine, f64)>,
}

pub struct SuspectRanker<'a> {
    run: &'a Run,
    comparison: Option<&'a RunComparison<'a>>,
    clues: &'a [FaultClue],
    /// For each function, the outermost function around it, which may be the function itself.
    outermost: Vec<FunctionId>,
    /// The indices of the clues on each line.
    clues_by_line: HashMap<FunctionLine, Vec<usize>>,
    /// A cache. The value is `None` for a function whose graph is not valid.
    plans: FxHashMap<FunctionId, Option<BasePlan>>,
}

impl<'a> SuspectRanker<'a> {
    pub fn new(run: &'a Run, clues: &'a [FaultClue], comparison: Option<&'a RunComparison<'a>>) -> Self {
        let outermost = outermost_functions(run);
        let mut clues_by_line = HashMap::<FunctionLine, Vec<usize>>::new();
        for (index, clue) in clues.iter().enumerate() {
            for &line in &clue.lines {
                clues_by_line.entry((outermost[clue.function.0], line)).or_default().push(index);
            }
        }
        SuspectRanker { run, comparison, clues, outermost, clues_by_line, plans: FxHashMap::default() }
    }

    /// Returns at most `limit` suspects for the group. Each is the heaviest window among the lines not yet listed.
    pub fn rank(&mut self, group: &FailureGroup, limit: usize) -> Ranking {
        let mut weights = self.weigh_lines(group);
        let mut changes = Vec::new();
        if let Some(comparison) = self.comparison {
            changes = comparison.weigh_changes(group, weights.ln_total, |function, line| {
                weights.ln_share((self.outermost[function.0], line))
            });
            weights = weights.with_added(self.spread_over_lines(&changes));
        }
        let weights_of_trials = self.weigh_trials(group, &weights);
        if !weights_of_trials.is_empty() {
            weights = weights.with_added(weights_of_trials);
        }

        let line_shares = weights.heaviest_lines(MAX_LINES_WITH_SHARES);
        let mut suspects = Vec::new();
        while suspects.len() < limit
            && let Some(window) = weights.heaviest_window()
        {
            let mut suspect = self.make_suspect(group, &window, &weights);
            self.add_changes(&mut suspect, &window, &changes);
            self.add_trials(&mut suspect, &window, group);
            weights.mark_listed(window.function, suspect.line..=suspect.end_line);
            // A window is chosen before its light ends are cut off, so a later window may have a higher score.
            suspect::push_ranked(&mut suspects, suspect);
        }
        Ranking { suspects, line_shares }
    }

    fn weigh_lines(&self, group: &FailureGroup) -> LineWeights {
        let mut weights = Vec::new();
        for clue in self.clues.iter().filter(|clue| !matches!(clue.kind, ClueKind::Trial(_))) {
            let Some(ln_weight) = group.ln_weight(clue) else { continue };
            let function = self.outermost[clue.function.0];
            weights.extend(clue.lines.iter().map(|line| ((function, *line), ln_weight)));
        }
        LineWeights::new(weights)
    }

    /// Returns the weight that the strongest trial on each line adds to it. A line is no likelier for having many.
    fn weigh_trials(&self, group: &FailureGroup, weights: &LineWeights) -> Vec<(FunctionLine, f64)> {
        let mut strongest = BTreeMap::<FunctionLine, f64>::new();
        for clue in self.clues {
            let Some(trial) = trial_of(self.run, clue) else { continue };
            let (function, own_line) = (self.outermost[clue.function.0], clue.lines[0]);
            for (line, strength) in spread(own_line, strength(trial, group)) {
                // A line without a share is one that the failed tests did not run.
                if line == own_line || weights.ln_share((function, line)).is_some() {
                    let known = strongest.entry((function, line)).or_default();
                    *known = known.max(strength);
                }
            }
        }
        strongest.retain(|_, strength| *strength > 0.0);
        strongest
            .into_iter()
            .map(|(line, strength)| (line, ln_added_weight(strength, weights.ln_share(line))))
            .collect()
    }

    /// Adds the strongest trials on the suspect's lines to its evidence.
    fn add_trials(&self, suspect: &mut Suspect, window: &LineWindow, group: &FailureGroup) {
        let whole = LineWindow { lines: suspect.line..=suspect.end_line, ..*window };
        let mut trials = Vec::new();
        for clue in self.clues_in(&whole, group) {
            if let (ClueKind::Trial(index), Some(trial)) = (clue.kind, trial_of(self.run, clue)) {
                trials.push((strength(trial, group), index, trial));
            }
        }
        // Among equals, the one that was tried first is on the likelier line.
        trials.sort_by(|(a, a_index, _), (b, b_index, _)| b.total_cmp(a).then(a_index.cmp(b_index)));
        let Some(&(strongest, index, best)) = trials.first() else { return };
        // A change that repairs no test tells the reader less than the other evidence does.
        if !matches!(best.effect, TrialEffect::Passes { .. }) {
            suspect.evidence.push(describe_trial(self.run, best));
            suspect.trials = vec![index];
            return;
        }
        trials.retain(|(strength, ..)| *strength >= strongest * MIN_SHOWN_CHANGE_SHARE);
        trials.truncate(MAX_TRIALS_PER_SUSPECT);
        suspect.evidence.splice(..0, trials.iter().map(|(_, _, trial)| describe_trial(self.run, trial)));
        suspect.trials = trials.iter().map(|(_, index, _)| *index).collect();
    }

    /// Divides the weight of each change evenly among its lines.
    fn spread_over_lines(&self, changes: &[WeightedChange]) -> Vec<(FunctionLine, f64)> {
        let mut weights = Vec::new();
        for change in changes {
            let function = self.outermost[change.function().0];
            let ln_weight = change.ln_weight - (change.lines().len() as f64).ln();
            weights.extend(change.lines().iter().map(|line| ((function, *line), ln_weight)));
        }
        weights
    }

    /// Adds the heaviest changes in the window to the suspect. `changes` must be sorted with the heaviest first.
    fn add_changes(&self, suspect: &mut Suspect, window: &LineWindow, changes: &[WeightedChange]) {
        let Some(comparison) = self.comparison else { return };
        let in_window = changes
            .iter()
            .filter(|change| self.outermost[change.function().0] == window.function)
            .filter(|change| change.lines().iter().any(|line| window.lines.contains(line)))
            .collect_vec();
        let Some(heaviest) = in_window.first() else { return };
        let threshold = heaviest.ln_weight + MIN_SHOWN_CHANGE_SHARE.ln();
        let heavy = in_window.iter().take_while(|change| change.ln_weight >= threshold);
        let shown = heavy.take(MAX_PATCHES_PER_SUSPECT).collect_vec();

        let one_per_line = shown.iter().unique_by(|change| change.lines()[0]);
        suspect.evidence.splice(..0, one_per_line.map(|change| comparison.evidence(change)));
        suspect.patches = shown.iter().map(|change| comparison.patch(change)).collect();
        let run_by = in_window.iter().flat_map(|change| &change.tests).chain(suspect.run_by.iter());
        suspect.run_by = run_by.copied().sorted().dedup().collect();
    }

    /// Makes a suspect of the window. It is widened to the block or loop around it, if that is short enough.
    fn make_suspect(&mut self, group: &FailureGroup, window: &LineWindow, weights: &LineWeights) -> Suspect {
        let clues = self.clues_in(window, group);
        let function = self.function_around(window, &clues);
        let mut kind = SuspectKind::Block;
        let mut lines = window.lines.clone();
        let mut edges = Vec::new();
        if let Some(code) = FunctionLines::new(self.run, function) {
            edges = taken_edges(code, function, &clues);
            let plan =
                self.plans.entry(function).or_insert_with(|| Some(BasePlan::new(&code.flow.graph().ok()?)));
            if let Some(plan) = plan
                && let Some(part) = part_around(plan, function, &edges, &clues)
            {
                if part.kind == PartKind::Loop {
                    kind = SuspectKind::Loop;
                }
                if let Some(part_lines) = code.part_lines(part) {
                    let widened = range_around(&lines, &part_lines);
                    if weights.fits_one_suspect(window.function, &widened) {
                        lines = widened;
                    }
                }
            }
            lines = code.with_margins(lines, |wider| weights.fits_one_suspect(window.function, wider));
        }
        let run_by = clues.iter().flat_map(|clue| clue.failed_tests()).filter(|test| group.contains(*test));
        Suspect {
            function,
            kind,
            line: *lines.start(),
            end_line: *lines.end(),
            focus_line: window.focus_line,
            score: window.share,
            edges,
            evidence: SuspectEvidence { run: self.run, group, clues: &clues, lines }.sentences(),
            patches: Vec::new(),
            trials: Vec::new(),
            run_by: run_by.sorted().dedup().collect(),
        }
    }

    /// Returns the group's clues in the window, with the heaviest first.
    fn clues_in(&self, window: &LineWindow, group: &FailureGroup) -> Vec<&'a FaultClue> {
        let indices =
            window.lines.clone().filter_map(|line| self.clues_by_line.get(&(window.function, line)));
        let clues = indices.flatten().unique().map(|index| &self.clues[*index]);
        let weighted = clues.filter_map(|clue| Some((clue, group.ln_weight(clue)?)));
        weighted.sorted_by(|(_, a), (_, b)| b.total_cmp(a)).map(|(clue, _)| clue).collect()
    }

    /// Returns the function or closure of the heaviest clue, among those that contain the whole window.
    fn function_around(&self, window: &LineWindow, clues: &[&FaultClue]) -> FunctionId {
        for clue in clues {
            let extent = self.run.function(clue.function).function.extent;
            if extent.start.line <= *window.lines.start() && *window.lines.end() <= extent.end.line {
                return clue.function;
            }
        }
        window.function
    }
}

/// Returns the edges by which the failed tests left the nodes of the clues.
fn taken_edges(code: FunctionLines, function: FunctionId, clues: &[&FaultClue]) -> Vec<EdgeId> {
    let mut taken = Vec::new();
    for (index, edge) in code.flow.edges.iter().enumerate() {
        let id = EdgeId::new(index);
        let kind = if edge.outcome.is_some() { ClueKind::TookEdge(id) } else { ClueKind::RanNode(edge.from) };
        if clues.iter().any(|clue| clue.function == function && clue.kind == kind) {
            taken.push(id);
        }
    }
    taken
}

/// Returns the endless loop if that is the heaviest clue, or else the smallest part that contains the edges.
fn part_around<'p>(
    plan: &'p BasePlan,
    function: FunctionId,
    edges: &[EdgeId],
    clues: &[&FaultClue],
) -> Option<&'p GraphPart> {
    if let Some(heaviest) = clues.first()
        && heaviest.function == function
        && let ClueKind::EndlessLoop(header) = heaviest.kind
        && let Some(part) = plan.parts.iter().find(|part| part.kind == PartKind::Loop && part.entry == header)
    {
        return Some(part);
    }
    if edges.is_empty() { None } else { Some(plan.part(plan.smallest_part(edges))) }
}

fn range_around(a: &RangeInclusive<u32>, b: &RangeInclusive<u32>) -> RangeInclusive<u32> {
    *a.start().min(b.start())..=*a.end().max(b.end())
}

/// Returns, for each function, the first function that shares lines with it. For a closure that is its parent.
fn outermost_functions(run: &Run) -> Vec<FunctionId> {
    let functions = run.functions.iter().map(|observed| &observed.function).enumerate();
    let mut outermost = vec![FunctionId(0); run.functions.len()];
    let mut current: Option<(FunctionId, &Function)> = None;
    for (index, function) in functions.sorted_by_key(|(_, function)| (&function.file, function.extent.start))
    {
        if let Some((outer_id, outer)) = current
            && outer.file == function.file
            && function.extent.start.line <= outer.extent.end.line
        {
            outermost[index] = outer_id;
        } else {
            outermost[index] = FunctionId(index);
            current = Some((FunctionId(index), function));
        }
    }
    outermost
}
