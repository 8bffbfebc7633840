//! Computes the counts of a function's edges from the counts of its regions. The method is conservation of flow: as many
//! calls leave each mark and each node as enter it.

use super::equations::{self, SumEquation, Variable};
use crate::model::Flow;
use crate::source::{Counting, Leg, LegGoal, MarkId};

pub struct EdgeCounts {
    /// An edge whose count the regions do not determine has a zero here.
    pub counts: Vec<u64>,
    /// Whether all counts are determined, and calls that ran to their end can have produced them.
    pub is_balanced: bool,
    /// Whether some calls may have taken a leg that the regions cannot tell from another leg. Those calls are not
    /// counted on that leg's edges.
    pub is_ambiguous: bool,
}

/// `region_counts` has an entry for each region of the counting, which is `None` for a negative count.
pub fn edge_counts(flow: &Flow, counting: &Counting, region_counts: &[Option<u64>]) -> EdgeCounts {
    let variables = FlowVariables::new(flow, counting);
    let mut values = vec![None; variables.count];
    let mut is_balanced = !region_counts.contains(&None);
    for (mark, count) in counting.legs.marks.iter().zip(region_counts) {
        let Some(mark) = mark else { continue };
        let count = count.unwrap_or(0);
        // All regions of a mark must have the same count.
        let mark_count = *values[variables.first_mark + mark.0 as usize].get_or_insert(count);
        is_balanced &= mark_count == count;
    }
    is_balanced &= equations::solve(variables.equations(flow), &mut values);

    let edge_values = &values[..flow.edges.len()];
    is_balanced &= !edge_values.contains(&None);
    let mut counts: Vec<u64> = edge_values.iter().map(|value| value.unwrap_or(0)).collect();
    let mut is_ambiguous = false;
    for (variable, leg) in variables.doubtful_legs {
        let times_taken = values[variable].unwrap_or(u64::MAX);
        if times_taken == 0 {
            continue;
        }
        is_ambiguous = true;
        for edge in &leg.edges {
            counts[edge.index()] = counts[edge.index()].saturating_sub(times_taken);
        }
    }
    EdgeCounts { counts, is_balanced, is_ambiguous }
}

/// The variables of one function. First come its edges, then its marks, and then its legs. Each list of legs is sorted.
struct FlowVariables<'a> {
    count: usize,
    first_mark: Variable,
    legs_into_mark: Vec<Vec<Variable>>,
    legs_out_of_mark: Vec<Vec<Variable>>,
    legs_along_edge: Vec<Vec<Variable>>,
    doubtful_legs: Vec<(Variable, &'a Leg)>,
}

impl<'a> FlowVariables<'a> {
    fn new(flow: &Flow, counting: &'a Counting) -> Self {
        let edge_count = flow.edges.len();
        let mark_count = counting.legs.mark_count();
        let mut variables = FlowVariables {
            count: edge_count + mark_count,
            first_mark: edge_count,
            legs_into_mark: vec![Vec::new(); mark_count],
            legs_out_of_mark: vec![Vec::new(); mark_count],
            legs_along_edge: vec![Vec::new(); edge_count],
            doubtful_legs: Vec::new(),
        };
        for mark in 0..mark_count {
            for (goal, leg) in counting.legs.starting_at(MarkId(mark as u32)).iter() {
                // A future that is resumed continues by another leg. One that is dropped must unbalance the counts.
                if *goal != LegGoal::Suspend {
                    variables.add_leg(mark, goal, leg);
                }
            }
        }
        variables
    }

    fn add_leg(&mut self, from_mark: usize, goal: &LegGoal, leg: &'a Leg) {
        let variable = self.count;
        self.count += 1;
        self.legs_out_of_mark[from_mark].push(variable);
        if let LegGoal::Mark(to_mark) = goal {
            self.legs_into_mark[to_mark.0 as usize].push(variable);
        }
        for edge in &leg.edges {
            self.legs_along_edge[edge.index()].push(variable);
        }
        if leg.is_doubtful {
            self.doubtful_legs.push((variable, leg));
        }
    }

    /// Where counts disagree, the earlier equation decides. The legs into a mark come first, so that an edge counts as
    /// run if the code that it leads to has run.
    fn equations(&self, flow: &Flow) -> Vec<SumEquation> {
        let mut equations = Vec::new();
        // The first mark is the function's start, which no leg enters.
        for (mark, legs) in self.legs_into_mark.iter().enumerate().skip(1) {
            equations.push(SumEquation { left: legs.clone(), right: vec![self.first_mark + mark] });
        }
        for (mark, legs) in self.legs_out_of_mark.iter().enumerate() {
            equations.push(SumEquation { left: legs.clone(), right: vec![self.first_mark + mark] });
        }
        for (edge, legs) in self.legs_along_edge.iter().enumerate() {
            equations.push(SumEquation { left: legs.clone(), right: vec![edge] });
        }
        // Around the head of a `for`, which has no region, no single leg's count is known, though each edge's is.
        for legs_by_mark in [&self.legs_into_mark, &self.legs_out_of_mark] {
            for (edge, legs) in self.legs_along_edge.iter().enumerate() {
                equations
                    .push(SumEquation { left: self.substitute_marks(legs, legs_by_mark), right: vec![edge] });
            }
        }
        equations.extend(node_equations(flow));
        equations
    }

    /// Returns `legs`, with a mark's variable in place of the mark's legs wherever `legs` contains all of those.
    fn substitute_marks(&self, legs: &[Variable], legs_by_mark: &[Vec<Variable>]) -> Vec<Variable> {
        let mut terms = legs.to_vec();
        for (mark, legs_of_mark) in legs_by_mark.iter().enumerate() {
            if legs_of_mark.len() > 1 && legs_of_mark.iter().all(|leg| legs.binary_search(leg).is_ok()) {
                terms.retain(|term| legs_of_mark.binary_search(term).is_err());
                terms.push(self.first_mark + mark);
            }
        }
        terms
    }
}

/// For each node but the begin and the end, returns the equation between its incoming and its outgoing edges.
fn node_equations(flow: &Flow) -> impl Iterator<Item = SumEquation> {
    let mut equations = vec![SumEquation::default(); flow.nodes.len()];
    for (variable, edge) in flow.edges.iter().enumerate() {
        equations[edge.to.index()].left.push(variable);
        equations[edge.from.index()].right.push(variable);
    }
    equations.pop();
    equations.into_iter().skip(1)
}
