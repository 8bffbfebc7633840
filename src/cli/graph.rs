//! `cargo pathcov graph`.

use super::exit::Conclusion;
use super::plan::options::{PlanOutputOptions, SubstitutionOptions};
use crate::planning::graph_file;
use crate::report::planning::{self, FlawNotice, PlanChart, notices, text};
use crate::{design, disk};
use anyhow::{Context, Result};
use itertools::Itertools;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct GraphArguments {
    /// A directed graph in DOT or JSON; `-` is standard input
    file: PathBuf,
    /// An entry node [default: the node named `begin`, or else each node without incoming edges]
    #[arg(long, value_name = "NODE")]
    begin: Vec<String>,
    /// An exit node [default: the node named `end`, and each node without outgoing edges]
    #[arg(long, value_name = "NODE")]
    end: Vec<String>,
    /// Warn if the graph is more complex than this [default: 20, not counting its widest decision]
    #[arg(long, value_name = "N")]
    max_complexity: Option<usize>,
    #[command(flatten)]
    substitution: SubstitutionOptions,
    #[command(flatten)]
    output: PlanOutputOptions,
}

pub fn run(arguments: GraphArguments) -> Result<Conclusion> {
    let GraphArguments { file, begin, end, max_complexity, substitution, output } = arguments;
    let content = disk::read_text(&file)?;
    let name = if file.as_os_str() == "-" { "<stdin>".to_owned() } else { file.display().to_string() };
    let procedure = graph_file::read(&content, &begin, &end).with_context(|| name.clone())?;
    let chart = PlanChart::for_graph_file(&procedure, &name);
    let trial = substitution.trial(&chart)?;

    if let Some(write_diagram) = output.diagram_writer() {
        output.write(|out| write_diagram(&chart.diagram, out))?;
        return Ok(Conclusion::Success);
    }

    let flaws = design::find_graph_flaws(chart.plan(), max_complexity);
    let mut flaw_notices = flaws.iter().map(|flaw| FlawNotice::for_flaw(&chart, flaw)).collect_vec();
    flaw_notices.extend(FlawNotice::for_unreachable_nodes(&chart, &procedure));
    flaw_notices.sort();
    output.write(|out| {
        if output.json {
            return planning::json::write_graph(&chart, &trial, &flaw_notices, out);
        }
        text::write(&chart, &trial, output.show_all, out)?;
        notices::write(&flaw_notices, output.show_all, out)
    })?;
    Ok(Conclusion::Success)
}
