//! Blocks and loops in words, and their tree with the count formula.

use super::{Chart, FAINT, HEADING};
use crate::paths::{Part, PartId, PartKind};
use itertools::Itertools;
use std::io::{self, Write};

/// Deeper parts are not indented further, which keeps the text linear in the graph.
const DEEPEST_INDENT: usize = 16;

impl Chart<'_> {
    /// As in "loop at lines 4–9", or "block from `a` to `b`".
    pub fn describe(&self, id: PartId) -> String {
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
        match self.lines(part) {
            Some((first, last)) if first == last => format!("{kind} at line {first}"),
            Some((first, last)) => format!("{kind} at lines {first}–{last}"),
            None if part.kind == PartKind::Loop => format!("{kind} at {}", self.place(part.entry)),
            None => format!("{kind} from {} to {}", self.place(part.entry), self.place(part.exit)),
        }
    }

    /// From a function part's first decision to the last line of the code inside it.
    pub fn lines(&self, part: &Part) -> Option<(u32, u32)> {
        let flow = self.origin?.flow;
        let edges = || part.edges.iter().map(|&edge| flow.edge(edge));
        let decisions = part.edges.iter().filter_map(|&edge| self.outcome(edge)).map(|outcome| outcome.at);
        let inner =
            edges().map(|edge| edge.from).filter(|&node| part.kind == PartKind::Loop || node != part.entry);
        let code = inner.dedup().flat_map(|node| &flow.nodes[node.index()].code).copied();
        let whole = decisions.clone().chain(code).reduce(|whole, next| whole.join(next))?;
        let first_decision = decisions.map(|at| at.start.line).min().filter(|_| part.kind != PartKind::Loop);
        Some((first_decision.unwrap_or(whole.start.line), whole.end.line))
    }
}

/// A part without a decision is left out, and so is one that only wraps another.
pub fn write_tree(chart: &Chart, out: &mut dyn Write) -> io::Result<()> {
    let plan = chart.plan();
    let children = plan.part_ids().into_group_map_by(|&id| plan.part(id).parent);
    let mut rows = Vec::new();
    let mut waiting = vec![(PartId::WHOLE, 0)];
    while let Some((id, depth)) = waiting.pop() {
        let part = plan.part(id);
        let is_all = id == PartId::LOOPLESS && part.complexity == plan.base.len();
        let inner = children.get(&Some(id)).into_iter().flatten().rev();
        let is_wrapper = part.kind == PartKind::Branch
            && inner.clone().any(|&child| plan.part(child).complexity == part.complexity);
        let is_shown =
            !part.is_straight() && !is_all && !is_wrapper && part.complexity + part.edges.len() > 0;
        if is_shown {
            rows.push((id, format!("{}{}", "  ".repeat(depth.min(DEEPEST_INDENT)), chart.describe(id))));
        }
        waiting.extend(inner.map(|&child| (child, depth + usize::from(is_shown))));
    }
    writeln!(
        out,
        "{HEADING}Blocks and loops{HEADING:#} {FAINT}(complexity, and the count formula){FAINT:#}"
    )?;
    let width = rows.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0);
    for (id, text) in rows {
        let complexity = plan.part(id).complexity;
        write!(out, "  {text:width$}  {complexity:>3}")?;
        match plan.formula(id) {
            formula if formula.total() != complexity => {
                writeln!(out, "   {formula} ✗ the formula does not hold")
            }
            formula if formula.own == complexity && formula.blocks.is_empty() => writeln!(out),
            formula => writeln!(out, "   {FAINT}{formula}{FAINT:#} ✓"),
        }?;
    }
    Ok(())
}
