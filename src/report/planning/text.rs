//! Prints the plan of one function or graph as text.

use super::paths::{self, ListedPath};
use super::{Chart, HEADING, parts, proofs};
use crate::paths::{Assessment, EdgeId, PartId, Route};
use crate::planning::Trial;
use crate::wording::counted;
use std::io::{self, Write};

pub fn write(chart: &Chart, trial: &Trial, show_all: bool, out: &mut dyn Write) -> io::Result<()> {
    let graph = chart.plan().graph();
    let size =
        format!("{} - {} + 2", counted(graph.edge_count(), "edge"), counted(graph.node_count(), "node"));
    writeln!(out, "{HEADING}{}{HEADING:#}  complexity {} = {size}", chart.title(), graph.complexity())?;
    writeln!(out, "  --> {}", chart.location())?;
    if graph.complexity() > 1 {
        writeln!(out)?;
        parts::write_tree(chart, out)?;
    }
    let heading = match trial {
        Trial::None => "Base paths",
        Trial::Rejection { rejected, .. } => {
            writeln!(out, "\n{HEADING}Rejected{HEADING:#}")?;
            for route in rejected {
                let number = chart.plan().base.iter().position(|base_path| base_path.vector == route.vector);
                let tag = number.map(|index| (index + 1).to_string()).unwrap_or_default();
                paths::write_line(chart, &listed_route(tag, route, String::new()), out)?;
            }
            "Base paths, with substitutes"
        }
        Trial::OwnPaths { walks, assessment, .. } => {
            write_assessment(chart, walks, assessment, out)?;
            "Base paths that would complete yours"
        }
    };
    let routes = trial.paths(&chart.notation);
    if !routes.is_empty() {
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
    }
    for (number, route) in routes {
        let note =
            proofs::impossible_note(chart, route).unwrap_or_else(|| describe_role(chart, number, route));
        paths::write(chart, &listed_route(number.to_string(), route, note), show_all, out)?;
    }
    if let Trial::Rejection { substitution, .. } = trial
        && substitution.lacking > 0
    {
        let lacking = counted(substitution.lacking, "path");
        writeln!(out, "\nThe base is {lacking} short: no other path can replace the rejected ones.")?;
    }
    proofs::write(chart, out)
}

fn listed_route(tag: String, route: &Route, note: String) -> ListedPath<'_> {
    ListedPath { tag, walk: &route.walk, iteration: route.iteration.as_ref(), note }
}

/// Says why a path is in the plan: it is a substitute, it is the backbone, or it covers a block or a loop.
fn describe_role(chart: &Chart, number: usize, route: &Route) -> String {
    let plan = chart.plan();
    if number > plan.base.len() {
        return "substitute".to_owned();
    }
    if route.iteration.is_none() && route.walk == plan.backbone {
        return "backbone".to_owned();
    }
    let mut enclosing_parts = std::iter::successors(Some(route.part), |&id| plan.part(id).parent);
    match enclosing_parts.find(|&id| !plan.part(id).is_straight()) {
        Some(PartId::WHOLE | PartId::LOOPLESS) | None => String::new(),
        Some(part) => chart.describe_part(part),
    }
}

fn write_assessment(
    chart: &Chart,
    walks: &[Vec<EdgeId>],
    assessment: &Assessment,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (rank, complexity) = (assessment.span.rank(), chart.plan().base.len());
    let verdict = if rank == complexity { ": they span every path" } else { "" };
    writeln!(out, "\n{HEADING}Your paths{HEADING:#} have rank {rank} of {complexity}{verdict}")?;
    for (index, walk) in walks.iter().enumerate() {
        let note = if assessment.dependent.contains(&index) { "dependent on those above" } else { "" };
        let path =
            ListedPath { tag: format!("Y{}", index + 1), walk, iteration: None, note: note.to_owned() };
        paths::write_line(chart, &path, out)?;
    }
    for short in &assessment.short {
        writeln!(out, "  The {} is {} short.", chart.describe_part(short.part), counted(short.by, "path"))?;
    }
    Ok(())
}
