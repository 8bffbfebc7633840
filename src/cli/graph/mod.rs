//! `cargo pathcov graph`.

mod dot;
mod dot_tokens;
mod json;
mod procedure;
mod sketch;

use super::exit::Exit;
use super::input;
use super::plan::options::{Changes, Format};
use crate::analysis::design;
use crate::report::planning::{self, Notice, notices, text};
use anyhow::{Context, Result};
use itertools::Itertools;
use procedure::Procedure;
use sketch::Sketch;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A directed graph in DOT or JSON; `-` is standard input
    file: PathBuf,
    /// An entry [default: the node named `begin`, or else each that no edge enters]
    #[arg(long, value_name = "NODE")]
    begin: Vec<String>,
    /// An exit [default: the node named `end`, and each that no edge leaves]
    #[arg(long, value_name = "NODE")]
    end: Vec<String>,
    /// Warn if the graph is more complex than this [default: 20, not counting its widest decision]
    #[arg(long, value_name = "N")]
    max_complexity: Option<usize>,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    format: Format,
}

pub fn run(Arguments { file, begin, end, max_complexity, changes, format }: Arguments) -> Result<Exit> {
    let content = input::read_text(&file)?;
    let name = if file.as_os_str() == "-" { "<stdin>".to_owned() } else { file.display().to_string() };
    let procedure = read(&content).and_then(|sketch| Procedure::of(sketch, &content, &begin, &end));
    let procedure = procedure.with_context(|| name.clone())?;
    let chart = procedure.chart(&name);
    let trial = changes.trial(&chart)?;
    format.deliver(|out| {
        if let Some(draw) = format.drawer() {
            return draw(&chart.diagram, out);
        }
        let flaws = design::of_graph(chart.plan(), max_complexity);
        let flaws =
            flaws.iter().map(|flaw| Notice::of_flaw(&chart, flaw)).chain(procedure.unreachable(&chart));
        let flaws = flaws.sorted().collect_vec();
        if format.json {
            return planning::json::write_graph(&chart, &trial, &flaws, out);
        }
        text::write(&chart, &trial, format.show_all, out)?;
        notices::write(&flaws, format.show_all, out)
    })?;
    Ok(Exit::Success)
}

/// The content tells the format, since standard input has no name.
fn read(content: &str) -> Result<Sketch> {
    if content.trim_start().starts_with(['{', '[']) { json::read(content) } else { dot::read(content) }
}
