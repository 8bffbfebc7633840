//! Design flaws in words, each with its place.

use super::Chart;
use crate::design::{Flaw, Lint, LintKind, Piece, Split};
use crate::model::Position;
use crate::paths::{self, NodeId, PartId};
use crate::planning::graph_file::Procedure;
use crate::wording::counted;
use anstyle::AnsiColor;
use itertools::Itertools;
use serde::Serialize;
use std::io::{self, Write};

/// The order of the fields is the order of a list.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Notice {
    pub file: String,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    pub message: String,
}

impl Notice {
    pub fn of_lint(Lint { kind, warning }: &Lint, function: Option<&str>) -> Notice {
        Notice {
            file: warning.file.display().to_string(),
            line: warning.line.try_into().ok(),
            column: warning.column.try_into().ok(),
            kind: match kind {
                LintKind::DeadCode => "dead-code",
                LintKind::UnusedValue => "unused-value",
            },
            function: function.map(str::to_owned),
            message: warning.message.clone(),
        }
    }

    /// Nodes of a graph file, which its plan leaves out.
    pub fn of_unreached(chart: &Chart, procedure: &Procedure) -> Option<Notice> {
        const MOST_NAMED: usize = 10;
        let first = procedure.unreached.first()?.position;
        let labels = procedure.unreached.iter().map(|place| &place.label).collect_vec();
        let mut named = labels.iter().take(MOST_NAMED).map(|label| format!("`{label}`")).join(", ");
        if labels.len() > MOST_NAMED {
            named += &format!(" and {} more", labels.len() - MOST_NAMED);
        }
        let message = format!("no path from the begin reaches {named}, which the plan leaves out");
        Some(Notice::at(chart, first, "dead-code", message))
    }

    pub fn of_flaw(chart: &Chart, flaw: &Flaw) -> Notice {
        match flaw {
            Flaw::Shape(shape) => Notice::of_shape(chart, shape),
            Flaw::TooComplex { limit, split } => {
                let message = too_complex(chart, *limit, split.as_ref());
                let line = chart.origin.map(|origin| origin.function.line);
                Notice { line, ..Notice::at(chart, None, "too-complex", message) }
            }
            Flaw::DeadEnd(node) => {
                let message = format!("{} leads nowhere, and is not an exit", chart.place(*node));
                Notice::at(chart, chart.positions[node.index()], "dead-end", message)
            }
            Flaw::Jump { at, text, loops } => {
                Notice::at(chart, Some(*at), "jump", format!("`{text}` jumps out of {loops} nested loops"))
            }
            Flaw::Dead { dead, is_retest, reason } => {
                let message = format!("the branch where {} can never run: {reason}", dead.text);
                Notice::at(
                    chart,
                    Some(dead.at.start),
                    if *is_retest { "retested-condition" } else { "dead-code" },
                    message,
                )
            }
            Flaw::Retest { again, reason } => {
                let message = format!("`{}` only repeats an earlier decision: {reason}", again.subject);
                Notice::at(chart, Some(again.at.start), "retested-condition", message)
            }
        }
    }

    fn of_shape(chart: &Chart, flaw: &paths::Flaw) -> Notice {
        let graph = chart.plan().graph();
        let header = |part: PartId| chart.plan().part(part).entry;
        let edge_words = |edge| match chart.notation.name(edge) {
            Some(name) => format!("edge `{name}`"),
            None => format!("the entry at {}", chart.place(graph.target(edge))),
        };
        let (node, kind, message): (NodeId, _, _) = match flaw {
            paths::Flaw::Irreducible { part, entries } => {
                let entries = entries.iter().copied().map(edge_words).join(" and ");
                let message =
                    format!("the {} is also entered in its middle, by {entries}", chart.describe(*part));
                (header(*part), "irreducible-loop", message)
            }
            paths::Flaw::Intersecting { outer, inner } => {
                let message =
                    format!("the {} intersects the {}", chart.describe(*outer), chart.describe(*inner));
                (header(*outer), "intersecting-loops", message)
            }
            paths::Flaw::Endless { part } => {
                (header(*part), "endless-loop", format!("the {} has no exit", chart.describe(*part)))
            }
            paths::Flaw::Jump { edge, loops } => {
                let message = format!("{} jumps out of {} nested loops", edge_words(*edge), loops.len());
                (graph.source(*edge), "jump", message)
            }
        };
        Notice::at(chart, chart.positions[node.index()], kind, message)
    }

    fn at(chart: &Chart, position: Option<Position>, kind: &'static str, message: String) -> Notice {
        Notice {
            file: chart.file.to_owned(),
            line: position.map(|position| position.line),
            column: position.map(|position| position.column),
            kind,
            function: chart.origin.map(|origin| origin.function.name.clone()),
            message,
        }
    }
}

fn too_complex(chart: &Chart, limit: usize, split: Option<&Split>) -> String {
    let complexity = chart.plan().base.len();
    let advice = match split {
        Some(Split { piece, saving }) => {
            let piece = match piece {
                Piece::Part(part) => chart.describe(*part),
                Piece::Arm(outcome) => {
                    format!("branch where {} (line {})", outcome.text, outcome.at.start.line)
                }
            };
            format!("splitting off the {piece} would leave {}", complexity - saving)
        }
        None => "it has no block or loop that could be split off".to_owned(),
    };
    format!("complexity {complexity} is over the limit of {limit}; {advice}")
}

pub fn write(notices: &[Notice], in_full: bool, out: &mut dyn Write) -> io::Result<()> {
    const MOST_OF_A_KIND: usize = 15;
    let style = AnsiColor::Yellow.on_default().bold();
    let mut counts = std::collections::BTreeMap::<&str, usize>::new();
    for notice in notices {
        let count = counts.entry(notice.kind).or_default();
        *count += 1;
        if in_full || *count <= MOST_OF_A_KIND {
            writeln!(out, "\n{style}warning[{}]{style:#}: {}", notice.kind, notice.message)?;
            let numbers =
                [notice.line, notice.column].into_iter().flatten().map(|number| format!(":{number}"));
            let function = notice.function.as_ref().map(|name| format!(" in {name}")).unwrap_or_default();
            writeln!(out, "  --> {}{}{function}", notice.file, numbers.format(""))?;
        }
    }
    if notices.is_empty() {
        return writeln!(out, "\nNo design flaws found.");
    }
    let kinds = counts.iter().map(|(kind, count)| format!("{count} {kind}")).join(", ");
    let is_cut = !in_full && counts.values().any(|&count| count > MOST_OF_A_KIND);
    let hint = if is_cut { "; `--show-all` shows every one" } else { "" };
    writeln!(out, "\n{} ({kinds}){hint}.", counted(notices.len(), "design flaw"))
}
