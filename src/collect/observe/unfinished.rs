//! What is certain of the way of a call that did not finish.
//!
//! Regions' forms hold only for a call that reached an exit. Three things are known of one that did not:
//!
//! - It passed the marks whose own counters it hit, and no other mark that has a counter of its own.
//! - If its counters are exactly those of a whole walk, it followed that walk up to its last counter: two ways between
//!   the same blocks never leave the same counts.
//! - It reached the mark in which the backtrace places it.
//!
//! Where these leave several ways open, none of them is given.

use crate::paths::EdgeId;
use crate::source::{Goal, Legs, MarkId};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Clues<'a> {
    pub legs: &'a Legs,
    /// The marks that have a counter of their own.
    pub counted: &'a FxHashSet<MarkId>,
    /// Those of them that the call hit, in order.
    pub hit: Vec<MarkId>,
    /// The marks of the whole walk that has the same counters, if there is one.
    pub completion: Option<Vec<MarkId>>,
    pub stop: Option<MarkId>,
}

pub struct KnownWay {
    /// The marks that the call passed, in order.
    pub marks: Vec<MarkId>,
    /// Never empty. The first starts at the begin, and between two of them the way is not known.
    walks: Vec<Vec<EdgeId>>,
}

impl KnownWay {
    /// The first may have no edge.
    pub fn walks(&self) -> impl Iterator<Item = &Vec<EdgeId>> {
        self.walks.iter().take(1).chain(self.walks[1..].iter().filter(|walk| !walk.is_empty()))
    }
}

/// A mark that was passed, and whether the one before it in the list was passed directly before.
type Step = (MarkId, bool);

impl Clues<'_> {
    pub fn known_way(&self) -> KnownWay {
        let mut way = KnownWay { marks: Vec::new(), walks: vec![Vec::new()] };
        let mut from = MarkId::START;
        for (mark, is_direct) in self.steps() {
            let leg = self.legs.from(from).get(&Goal::Mark(mark)).filter(|leg| is_direct && !leg.is_doubtful);
            match (leg, way.walks.last_mut()) {
                (Some(leg), Some(walk)) => walk.extend(&leg.edges),
                _ => way.walks.push(Vec::new()),
            }
            way.marks.push(mark);
            from = mark;
        }
        way
    }

    fn steps(&self) -> Vec<Step> {
        let mut steps: Vec<Step> = Vec::new();
        let mut from = MarkId::START;
        let mut last_stretch = 0;
        for goal in self.hit.iter().copied() {
            let Some(stretch) = self.steps_between(from, goal) else {
                // A counter may lie in a block without a region, ahead of its mark. The call had yet to get to `from`.
                steps.truncate(last_stretch);
                return steps;
            };
            last_stretch = steps.len();
            steps.extend(stretch);
            from = goal;
        }
        let Some(stop) = self.stop else { return steps };
        match steps.iter().position(|(mark, _)| *mark == stop) {
            // Likewise if it stopped on the way to its last counter's mark.
            Some(index) if index >= last_stretch => steps.truncate(index + 1),
            // The position of a call lies before the decisions in its arguments.
            Some(_) => {}
            None if self.counted.contains(&stop) => {}
            None => steps.extend(self.steps_between(from, stop).unwrap_or_default()),
        }
        steps
    }

    /// The certain steps after `from`, up to `goal`. None if no way leads there.
    fn steps_between(&self, from: MarkId, goal: MarkId) -> Option<Vec<Step>> {
        // A whole walk lists its marks in ascending order.
        if let Some(marks) = &self.completion
            && let Ok(last) = marks.binary_search(&goal)
            && let Some(first) = marks
                .binary_search(&from)
                .ok()
                .map(|index| index + 1)
                .or((from == MarkId::START).then_some(0))
            && first <= last
        {
            return Some(marks[first..=last].iter().map(|mark| (*mark, true)).collect());
        }
        let links = open_links(from, goal, |mark| self.successors(mark), self.counted);
        if links.is_empty() { None } else { Some(forced_steps(from, goal, &links)) }
    }

    fn successors(&self, mark: MarkId) -> Vec<MarkId> {
        let goals = self.legs.from(mark).keys();
        goals.filter_map(|goal| if let Goal::Mark(next) = goal { Some(*next) } else { None }).collect()
    }

    /// How far the call may have gone on from what is known: each of these ends short of a counter.
    pub fn ways_on(&self, known: &KnownWay) -> Vec<Vec<EdgeId>> {
        let (mut ways, mut seen) = (Vec::new(), FxHashSet::default());
        let last_mark = known.marks.last().copied().unwrap_or(MarkId::START);
        let mut waiting = vec![(last_mark, known.walks.last().cloned().unwrap_or_default())];
        while let Some((mark, walk)) = waiting.pop() {
            for (goal, leg) in self.legs.from(mark).iter() {
                let mut way = [&walk[..], &leg.edges].concat();
                match goal {
                    Goal::Mark(next) if self.counted.contains(next) => {
                        way.truncate(way.len() - leg.edges.len().min(1))
                    }
                    Goal::Mark(next) if seen.insert(*next) => waiting.push((*next, way.clone())),
                    _ => {}
                }
                ways.push(way);
            }
        }
        ways
    }
}

/// The links, each from a mark to the next, of all ways from `from` to `goal` that pass no counted mark.
fn open_links(
    from: MarkId,
    goal: MarkId,
    successors: impl Fn(MarkId) -> Vec<MarkId>,
    counted: &FxHashSet<MarkId>,
) -> Vec<(MarkId, MarkId)> {
    let mut predecessors = FxHashMap::<MarkId, Vec<MarkId>>::default();
    let mut waiting = vec![from];
    while let Some(mark) = waiting.pop() {
        for next in successors(mark) {
            if next == from || (next != goal && counted.contains(&next)) {
                continue;
            }
            if next != goal && !predecessors.contains_key(&next) {
                waiting.push(next);
            }
            predecessors.entry(next).or_default().push(mark);
        }
    }
    let mut links = Vec::new();
    let mut waiting = vec![goal];
    while let Some(mark) = waiting.pop() {
        for before in predecessors.remove(&mark).unwrap_or_default() {
            links.push((before, mark));
            waiting.push(before);
        }
    }
    links
}

/// The steps that all ways along `links` take before they first part, and after they last join.
fn forced_steps(from: MarkId, goal: MarkId, links: &[(MarkId, MarkId)]) -> Vec<Step> {
    let successors = links.iter().copied().into_group_map();
    let predecessors = links.iter().map(|(before, after)| (*after, *before)).into_group_map();
    let mut steps = Vec::new();
    let mut mark = from;
    while let Some(&[next]) = successors.get(&mark).map(Vec::as_slice) {
        steps.push((next, true));
        mark = next;
    }
    if mark == goal {
        return steps;
    }
    let parting = mark;
    let mut last_steps = Vec::new();
    let mut mark = goal;
    while mark != parting {
        match predecessors.get(&mark).map(Vec::as_slice) {
            Some(&[before]) => {
                last_steps.push((mark, true));
                mark = before;
            }
            _ => {
                last_steps.push((mark, false));
                break;
            }
        }
    }
    steps.extend(last_steps.into_iter().rev());
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The certain steps from mark 1 to `goal` in `if a || b { x } y; if c { z }`, whose marks are numbered in that order.
    fn steps(counted: &[u32], goal: u32) -> Vec<(u32, bool)> {
        let graph = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (4, 5), (4, 6), (5, 6)];
        let successors =
            |mark: MarkId| graph.iter().filter(|link| link.0 == mark.0).map(|link| MarkId(link.1)).collect();
        let counted = counted.iter().copied().map(MarkId).collect();
        let links = open_links(MarkId(1), MarkId(goal), successors, &counted);
        forced_steps(MarkId(1), MarkId(goal), &links)
            .into_iter()
            .map(|(mark, is_direct)| (mark.0, is_direct))
            .collect()
    }

    #[test]
    fn the_only_way_past_no_counter_is_certain() {
        assert_eq!(steps(&[3], 5), [(2, true), (4, true), (5, true)]);
    }

    #[test]
    fn of_two_ways_neither_is_given_but_what_follows_them_is() {
        assert_eq!(steps(&[], 3), [(3, false)]);
        assert_eq!(steps(&[], 5), [(4, false), (5, true)]);
    }
}
