//! Describes the parts of a plan (its blocks and loops), and prints them as a tree with their count formulas.

use super::{Chart, FAINT, HEADING};
use crate::paths::{Part, PartId, PartKind};
use itertools::Itertools;
use std::io::{self, Write};

/// Deeper parts are not indented further, so that the output does not grow quadratically with the nesting.
const MAX_INDENT: usize = 16;

impl Chart<'_> {
    /// Names a part for use in a sentence, as in "loop at lines 4–9" or "block from `a` to `b`".
    pub fn describe_part(&self, id: PartId) -> String {
        let part = self.plan().part(id);
        let kind = match part.kind {
            PartKind::Whole => return "whole graph".to_owned(),
            PartKind::Loopless if part.complexity == self.plan().base.len() => {
                return "whole graph".to_owned();
            }
            PartKind::Loopless => return "loopless part".to_owned(),
            PartKind::Remainder => return "remainder (irreducible, or with no way to the end)".to_owned(),
            PartKind::Loop => "loop",
            PartKind::Block => "block",
            PartKind::Branch => "branch",
        };
        match self.line_range(part) {
            Some((first, last)) if first == last => format!("{kind} at line {first}"),
            Some((first, last)) => format!("{kind} at lines {first}–{last}"),
            None if part.kind == PartKind::Loop => format!("{kind} at {}", self.describe_node(part.entry)),
            None => {
                format!("{kind} from {} to {}", self.describe_node(part.entry), self.describe_node(part.exit))
            }
        }
    }

    /// Returns the first and the last line of a part of a function. A loop starts with its code, and any other
    /// part with its first decision.
    fn line_range(&self, part: &Part) -> Option<(u32, u32)> {
        let flow = self.origin?.flow;
        let is_loop = part.kind == PartKind::Loop;
        let mut decisions = Vec::new();
        let mut code = Vec::new();
        for &edge in &part.edges {
            if let Some(outcome) = self.outcome(edge) {
                decisions.push(outcome.at);
            }
            // The code in a block's entry node runs before the block's first decision.
            let node = flow.edge(edge).from;
            if is_loop || node != part.entry {
                code.extend(&flow.nodes[node.index()].code);
            }
        }
        let whole = decisions.iter().copied().chain(code).reduce(|whole, next| whole.join(next))?;
        let first_line = match decisions.iter().map(|decision| decision.start.line).min() {
            Some(line) if !is_loop => line,
            _ => whole.start.line,
        };
        Some((first_line, whole.end.line))
    }
}

pub fn write_tree(chart: &Chart, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "{HEADING}Blocks and loops{HEADING:#} {FAINT}(complexity, and the count formula){FAINT:#}"
    )?;
    let rows = tree_rows(chart);
    let width = rows.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0);
    for (id, text) in rows {
        let complexity = chart.plan().part(id).complexity;
        write!(out, "  {text:width$}  {complexity:>3}")?;
        let formula = chart.plan().formula(id);
        if formula.total() != complexity {
            writeln!(out, "   {formula} ✗ the formula does not match the complexity")?;
        } else if formula.own == complexity && formula.blocks.is_empty() {
            writeln!(out)?;
        } else {
            writeln!(out, "   {FAINT}{formula}{FAINT:#} ✓")?;
        }
    }
    Ok(())
}

/// Lists the parts depth first, each with its indented description. Parts that have no decision, or that only
/// wrap another part, are left out.
fn tree_rows(chart: &Chart) -> Vec<(PartId, String)> {
    let plan = chart.plan();
    let children_by_parent = plan.part_ids().into_group_map_by(|&id| plan.part(id).parent);
    let mut rows = Vec::new();
    let mut stack = vec![(PartId::WHOLE, 0)];
    while let Some((id, depth)) = stack.pop() {
        let part = plan.part(id);
        let children = children_by_parent.get(&Some(id)).map(Vec::as_slice).unwrap_or_default();
        let is_empty = part.complexity == 0 && part.edges.is_empty();
        let equals_whole_graph = id == PartId::LOOPLESS && part.complexity == plan.base.len();
        let only_wraps_child = part.kind == PartKind::Branch
            && children.iter().any(|&child| plan.part(child).complexity == part.complexity);

        let mut child_depth = depth;
        if !(part.is_straight() || is_empty || equals_whole_graph || only_wraps_child) {
            rows.push((id, "  ".repeat(depth.min(MAX_INDENT)) + &chart.describe_part(id)));
            child_depth += 1;
        }
        stack.extend(children.iter().rev().map(|&child| (child, child_depth)));
    }
    rows
}
