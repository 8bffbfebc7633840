//! Turns design flaws and lints into warnings with a location, and prints them.

use super::PlanChart;
use crate::design::{CodeToExtract, DesignFlaw, DesignLint, LintKind, SuggestedSplit};
use crate::disk::PortablePath;
use crate::model::Position;
use crate::paths::{self, EdgeId};
use crate::planning::graph_file::GraphFile;
use crate::wording::counted;
use anstyle::AnsiColor;
use itertools::Itertools;
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;
use std::io::{self, Write};

const MAX_NAMED_NODES: usize = 10;
const MAX_NOTICES_PER_KIND: usize = 15;

/// A warning about a design flaw. Notices sort by their fields, in the order given here.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct FlawNotice {
    pub file: String,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub kind: NoticeKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    pub message: String,
}

/// The variants are in alphabetical order, which is the order in which they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoticeKind {
    DeadCode,
    DeadEnd,
    EndlessLoop,
    IntersectingLoops,
    IrreducibleLoop,
    Jump,
    RetestedCondition,
    TooComplex,
    UnusedValue,
}

impl NoticeKind {
    /// Returns the name that the terminal and the JSON use.
    fn name(self) -> &'static str {
        match self {
            NoticeKind::DeadCode => "dead-code",
            NoticeKind::DeadEnd => "dead-end",
            NoticeKind::EndlessLoop => "endless-loop",
            NoticeKind::IntersectingLoops => "intersecting-loops",
            NoticeKind::IrreducibleLoop => "irreducible-loop",
            NoticeKind::Jump => "jump",
            NoticeKind::RetestedCondition => "retested-condition",
            NoticeKind::TooComplex => "too-complex",
            NoticeKind::UnusedValue => "unused-value",
        }
    }
}

impl Serialize for NoticeKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl FlawNotice {
    pub fn for_lint(DesignLint { kind, warning }: &DesignLint, function: Option<&str>) -> FlawNotice {
        FlawNotice {
            file: warning.file.slash_name(),
            line: warning.line.try_into().ok(),
            column: warning.column.try_into().ok(),
            kind: match kind {
                LintKind::DeadCode => NoticeKind::DeadCode,
                LintKind::UnusedValue => NoticeKind::UnusedValue,
            },
            function: function.map(str::to_owned),
            message: warning.message.clone(),
        }
    }

    /// Returns `None` if every node of the graph file can be reached from its begin.
    pub fn for_unreachable_nodes(chart: &PlanChart, graph_file: &GraphFile) -> Option<FlawNotice> {
        let nodes = &graph_file.unreachable_nodes;
        let position = nodes.first()?.position;
        let mut labels =
            nodes.iter().take(MAX_NAMED_NODES).map(|node| format!("`{}`", node.label)).join(", ");
        if nodes.len() > MAX_NAMED_NODES {
            labels += &format!(" and {} more", nodes.len() - MAX_NAMED_NODES);
        }
        let message = format!("no path from the begin reaches {labels}, which the plan leaves out");
        Some(FlawNotice::new(chart, position, NoticeKind::DeadCode, message))
    }

    pub fn for_flaw(chart: &PlanChart, flaw: &DesignFlaw) -> FlawNotice {
        match flaw {
            DesignFlaw::Shape(shape) => FlawNotice::for_shape_flaw(chart, shape),
            DesignFlaw::TooComplex { limit, split } => {
                let message = too_complex_message(chart, *limit, split.as_ref());
                let line = chart.origin.map(|origin| origin.function.line);
                FlawNotice { line, ..FlawNotice::new(chart, None, NoticeKind::TooComplex, message) }
            }
            DesignFlaw::DeadEnd(node) => {
                let message = format!("{} leads nowhere, and is not an exit", chart.describe_node(*node));
                FlawNotice::new(chart, chart.positions[node.index()], NoticeKind::DeadEnd, message)
            }
            DesignFlaw::Jump { at, text, loops } => {
                let message = format!("`{text}` jumps out of {loops} nested loops");
                FlawNotice::new(chart, Some(*at), NoticeKind::Jump, message)
            }
            DesignFlaw::DeadBranch { dead, is_retest, reason } => {
                let message = format!("the branch where {} can never run: {reason}", dead.text);
                let kind = if *is_retest { NoticeKind::RetestedCondition } else { NoticeKind::DeadCode };
                FlawNotice::new(chart, Some(dead.at.start), kind, message)
            }
            DesignFlaw::Retest { again, reason } => {
                let message = format!("`{}` only repeats an earlier decision: {reason}", again.subject);
                FlawNotice::new(chart, Some(again.at.start), NoticeKind::RetestedCondition, message)
            }
        }
    }

    fn for_shape_flaw(chart: &PlanChart, flaw: &paths::LoopFlaw) -> FlawNotice {
        let plan = chart.plan();
        let (node, kind, message) = match flaw {
            paths::LoopFlaw::Irreducible { part, entries } => {
                let entries = entries.iter().map(|&edge| describe_edge(chart, edge)).join(" and ");
                let message =
                    format!("the {} is also entered in its middle, by {entries}", chart.describe_part(*part));
                (plan.part(*part).entry, NoticeKind::IrreducibleLoop, message)
            }
            paths::LoopFlaw::Intersecting { outer, inner } => {
                let message = format!(
                    "the {} intersects the {}",
                    chart.describe_part(*outer),
                    chart.describe_part(*inner)
                );
                (plan.part(*outer).entry, NoticeKind::IntersectingLoops, message)
            }
            paths::LoopFlaw::Endless { part } => {
                let message = format!("the {} has no exit", chart.describe_part(*part));
                (plan.part(*part).entry, NoticeKind::EndlessLoop, message)
            }
            paths::LoopFlaw::Jump { edge, loops } => {
                let message =
                    format!("{} jumps out of {} nested loops", describe_edge(chart, *edge), loops.len());
                (plan.graph().source(*edge), NoticeKind::Jump, message)
            }
        };
        FlawNotice::new(chart, chart.positions[node.index()], kind, message)
    }

    fn new(chart: &PlanChart, position: Option<Position>, kind: NoticeKind, message: String) -> FlawNotice {
        FlawNotice {
            file: chart.file.to_owned(),
            line: position.map(|position| position.line),
            column: position.map(|position| position.column),
            kind,
            function: chart.origin.map(|origin| origin.function.name.clone()),
            message,
        }
    }
}

fn describe_edge(chart: &PlanChart, edge: EdgeId) -> String {
    match chart.notation.name(edge) {
        Some(name) => format!("edge `{name}`"),
        None => format!("the entry at {}", chart.describe_node(chart.plan().graph().target(edge))),
    }
}

fn too_complex_message(chart: &PlanChart, limit: usize, split: Option<&SuggestedSplit>) -> String {
    let complexity = chart.plan().base.len();
    let advice = match split {
        Some(SuggestedSplit { code: piece, saving }) => {
            let piece = match piece {
                CodeToExtract::Part(part) => chart.describe_part(*part),
                CodeToExtract::Arm(outcome) => {
                    format!("branch where {} (line {})", outcome.text, outcome.at.start.line)
                }
            };
            format!("splitting off the {piece} would leave {}", complexity - saving)
        }
        None => "it has no block or loop that could be split off".to_owned(),
    };
    format!("complexity {complexity} is over the limit of {limit}; {advice}")
}

pub fn write(notices: &[FlawNotice], show_all: bool, out: &mut dyn Write) -> io::Result<()> {
    if notices.is_empty() {
        return writeln!(out, "\nNo design flaws found.");
    }
    let mut counts = BTreeMap::<NoticeKind, usize>::new();
    let mut hint = "";
    for notice in notices {
        let count = counts.entry(notice.kind).or_default();
        *count += 1;
        if show_all || *count <= MAX_NOTICES_PER_KIND {
            write_notice(notice, out)?;
        } else {
            hint = "; use `--show-all` to see them all";
        }
    }
    let kinds = counts.iter().map(|(kind, count)| format!("{count} {}", kind.name())).join(", ");
    writeln!(out, "\n{} ({kinds}){hint}.", counted(notices.len(), "design flaw"))
}

fn write_notice(notice: &FlawNotice, out: &mut dyn Write) -> io::Result<()> {
    let style = AnsiColor::Yellow.on_default().bold();
    writeln!(out, "\n{style}warning[{}]{style:#}: {}", notice.kind.name(), notice.message)?;
    write!(out, "  --> {}", notice.file)?;
    if let Some(line) = notice.line {
        write!(out, ":{line}")?;
    }
    if let Some(column) = notice.column {
        write!(out, ":{column}")?;
    }
    if let Some(function) = &notice.function {
        write!(out, " in {function}")?;
    }
    writeln!(out)
}
