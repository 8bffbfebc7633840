//! Works out what is certain about the walk of a call that did not finish.
//!
//! The forms of the regions are only valid for a call that reached an exit. Three things are known about any other call:
//!
//! - It passed the marks whose own counters it hit, and no other mark that has its own counter.
//! - If its counters are exactly those of a complete walk, it followed that walk up to its last counter. That is
//!   because two walks between the same blocks never leave the same counts.
//! - It reached the mark in which the backtrace places it.
//!
//! Where these facts leave several walks possible, none of those walks is reported.

use crate::paths::EdgeId;
use crate::source::{LegGoal, Legs, MarkId};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::HashMap;

/// The evidence about a call that did not finish.
pub struct UnfinishedCall<'a> {
    pub legs: &'a Legs,
    /// The function's marks that have their own counter.
    pub marks_with_counter: &'a FxHashSet<MarkId>,
    /// The marks whose counters the call hit, in order.
    pub marks_hit: Vec<MarkId>,
    /// The marks of the complete walk that has the same counters as the call, if there is such a walk.
    pub complete_walk: Option<Vec<MarkId>>,
    /// The mark in which the backtrace places the call.
    pub stop_mark: Option<MarkId>,
}

/// The parts of its walk that a call has certainly run.
pub struct CertainProgress {
    /// The marks that the call passed, in order.
    pub marks: Vec<MarkId>,
    /// There is at least one walk, and the first starts at the begin. What happened between two walks is not known.
    walks: Vec<Vec<EdgeId>>,
}

impl CertainProgress {
    /// Returns the first walk, even if it has no edges, and then the other walks that have edges.
    pub fn walks(&self) -> impl Iterator<Item = &Vec<EdgeId>> {
        let (first, others) = self.walks.split_at(1);
        first.iter().chain(others.iter().filter(|walk| !walk.is_empty()))
    }
}

/// A mark that the call certainly passed.
struct CertainStep {
    mark: MarkId,
    /// Whether the call came to this mark straight from the mark of the previous step.
    is_direct: bool,
}

impl CertainStep {
    fn direct(mark: MarkId) -> CertainStep {
        CertainStep { mark, is_direct: true }
    }
}

impl UnfinishedCall<'_> {
    pub fn certain_progress(&self) -> CertainProgress {
        let mut marks = Vec::new();
        let mut walks = Vec::new();
        let mut current_walk = Vec::new();
        let mut from = MarkId::START;
        for step in self.certain_steps() {
            match self.legs.starting_at(from).get(&LegGoal::Mark(step.mark)) {
                Some(leg) if step.is_direct && !leg.is_doubtful => current_walk.extend(&leg.edges),
                _ => {
                    walks.push(current_walk);
                    current_walk = Vec::new();
                }
            }
            marks.push(step.mark);
            from = step.mark;
        }
        walks.push(current_walk);
        CertainProgress { marks, walks }
    }

    fn certain_steps(&self) -> Vec<CertainStep> {
        let mut steps = Vec::new();
        let mut from = MarkId::START;
        // The index of the first step after the mark of the last counter but one.
        let mut last_stretch_start = 0;
        for goal in self.marks_hit.iter().copied() {
            let Some(stretch) = self.steps_between(from, goal) else {
                // A counter may lie in a block without a region, ahead of its mark. So the call hit the counter of
                // `from`, but never got to that mark.
                steps.truncate(last_stretch_start);
                return steps;
            };
            last_stretch_start = steps.len();
            steps.extend(stretch);
            from = goal;
        }

        let Some(stop_mark) = self.stop_mark else { return steps };
        match steps.iter().position(|step| step.mark == stop_mark) {
            // For the same reason, the call may have stopped between its last counter and that counter's mark.
            Some(index) if index >= last_stretch_start => steps.truncate(index + 1),
            // The position of a function call lies before the decisions in its arguments, which have run.
            Some(_) => {}
            // The call cannot have passed this mark, since it did not hit the mark's counter.
            None if self.marks_with_counter.contains(&stop_mark) => {}
            None => steps.extend(self.steps_between(from, stop_mark).unwrap_or_default()),
        }
        steps
    }

    /// Returns the certain steps after `from`, up to and including `goal`. Returns `None` if no walk leads there.
    fn steps_between(&self, from: MarkId, goal: MarkId) -> Option<Vec<CertainStep>> {
        if let Some(marks) = self.part_of_complete_walk(from, goal) {
            return Some(marks.iter().copied().map(CertainStep::direct).collect());
        }
        let links = possible_links(from, goal, |mark| self.successors(mark), self.marks_with_counter);
        if links.is_empty() { None } else { Some(forced_steps(from, goal, &links)) }
    }

    /// Returns the marks of the complete walk after `from`, up to and including `goal`.
    fn part_of_complete_walk(&self, from: MarkId, goal: MarkId) -> Option<&[MarkId]> {
        // A complete walk lists its marks in ascending order.
        let marks = self.complete_walk.as_ref()?;
        let last = marks.binary_search(&goal).ok()?;
        let first = match marks.binary_search(&from) {
            Ok(index) => index + 1,
            Err(_) if from == MarkId::START => 0,
            Err(_) => return None,
        };
        if first <= last { Some(&marks[first..=last]) } else { None }
    }

    fn successors(&self, mark: MarkId) -> Vec<MarkId> {
        let mut successors = Vec::new();
        for goal in self.legs.starting_at(mark).keys() {
            if let LegGoal::Mark(next) = goal {
                successors.push(*next);
            }
        }
        successors
    }

    /// Returns the ways in which the last certain walk may have continued without hitting another counter.
    pub fn possible_continuations(&self, certain: &CertainProgress) -> Vec<Vec<EdgeId>> {
        let last_mark = certain.marks.last().copied().unwrap_or(MarkId::START);
        let last_walk = certain.walks.last().cloned().unwrap_or_default();
        let mut continuations = Vec::new();
        let mut visited = FxHashSet::default();
        let mut to_visit = vec![(last_mark, last_walk)];
        while let Some((mark, walk)) = to_visit.pop() {
            for (goal, leg) in self.legs.starting_at(mark).iter() {
                let mut continuation = [&walk[..], &leg.edges].concat();
                if let LegGoal::Mark(next) = goal {
                    if self.marks_with_counter.contains(next) {
                        // The leg's last edge would have hit the counter.
                        if !leg.edges.is_empty() {
                            continuation.pop();
                        }
                    } else if visited.insert(*next) {
                        to_visit.push((*next, continuation.clone()));
                    }
                }
                continuations.push(continuation);
            }
        }
        continuations
    }
}

/// Says that a leg leads from one mark to another.
struct MarkLink {
    from: MarkId,
    to: MarkId,
}

/// Returns the links of all walks from `from` to `goal` that pass no mark with a counter on the way.
fn possible_links(
    from: MarkId,
    goal: MarkId,
    successors: impl Fn(MarkId) -> Vec<MarkId>,
    marks_with_counter: &FxHashSet<MarkId>,
) -> Vec<MarkLink> {
    // Search forward for all that can be reached.
    let mut predecessors = FxHashMap::<MarkId, Vec<MarkId>>::default();
    let mut to_visit = vec![from];
    while let Some(mark) = to_visit.pop() {
        for next in successors(mark) {
            if next == from || (next != goal && marks_with_counter.contains(&next)) {
                continue;
            }
            if next != goal && !predecessors.contains_key(&next) {
                to_visit.push(next);
            }
            predecessors.entry(next).or_default().push(mark);
        }
    }

    // Search backward, to keep only the links that lead to the goal.
    let mut links = Vec::new();
    let mut to_visit = vec![goal];
    while let Some(mark) = to_visit.pop() {
        for previous in predecessors.remove(&mark).unwrap_or_default() {
            links.push(MarkLink { from: previous, to: mark });
            to_visit.push(previous);
        }
    }
    links
}

/// Returns the steps that all walks along `links` take before they first branch, and after they last join.
fn forced_steps(from: MarkId, goal: MarkId, links: &[MarkLink]) -> Vec<CertainStep> {
    let successors = links.iter().map(|link| (link.from, link.to)).into_group_map();
    let predecessors = links.iter().map(|link| (link.to, link.from)).into_group_map();

    let mut steps = Vec::new();
    let mut first_branch = from;
    while let Some(next) = only_neighbor(&successors, first_branch) {
        steps.push(CertainStep::direct(next));
        first_branch = next;
    }

    let mut steps_from_the_end = Vec::new();
    let mut mark = goal;
    while mark != first_branch {
        let Some(previous) = only_neighbor(&predecessors, mark) else {
            steps_from_the_end.push(CertainStep { mark, is_direct: false });
            break;
        };
        steps_from_the_end.push(CertainStep::direct(mark));
        mark = previous;
    }
    steps.extend(steps_from_the_end.into_iter().rev());
    steps
}

fn only_neighbor(neighbors: &HashMap<MarkId, Vec<MarkId>>, mark: MarkId) -> Option<MarkId> {
    match neighbors.get(&mark)?[..] {
        [only] => Some(only),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The marks of `if a || b { x } y; if c { z }` are numbered in source order. `y` and `c` share a mark.
    const LINKS: [(u32, u32); 8] = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (4, 5), (4, 6), (5, 6)];

    fn successors(mark: MarkId) -> Vec<MarkId> {
        LINKS.iter().filter(|(from, _)| *from == mark.0).map(|(_, to)| MarkId(*to)).collect()
    }

    /// Returns the certain steps from mark 1 to `goal`, each with whether it is direct.
    fn steps(marks_with_counter: &[u32], goal: u32) -> Vec<(u32, bool)> {
        let marks_with_counter = marks_with_counter.iter().copied().map(MarkId).collect();
        let links = possible_links(MarkId(1), MarkId(goal), successors, &marks_with_counter);
        let steps = forced_steps(MarkId(1), MarkId(goal), &links);
        steps.into_iter().map(|step| (step.mark.0, step.is_direct)).collect()
    }

    #[test]
    fn the_only_walk_that_passes_no_counter_is_certain() {
        assert_eq!(steps(&[3], 5), [(2, true), (4, true), (5, true)]);
    }

    #[test]
    fn of_two_possible_walks_only_what_follows_both_is_certain() {
        assert_eq!(steps(&[], 3), [(3, false)]);
        assert_eq!(steps(&[], 5), [(4, false), (5, true)]);
    }
}
