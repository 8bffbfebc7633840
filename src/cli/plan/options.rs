//! The options that `plan`, `explain` and `graph` share.

use crate::cli::output;
use crate::disk::{self, replace_file};
use crate::planning::PlanTrial;
use crate::report::diagram::{FlowDiagram, dot, mermaid, plantuml};
use crate::report::planning::PlanChart;
use crate::report::svg;
use anyhow::{Context, Result};
use std::io::{self, Write};
use std::path::PathBuf;

type DiagramWriter = fn(&FlowDiagram, &mut dyn Write) -> io::Result<()>;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Output")]
pub struct PlanOutputOptions {
    /// Print JSON
    #[arg(long, group = "format")]
    pub json: bool,
    /// Print the UML activity diagram for Mermaid
    #[arg(long, group = "format")]
    mermaid: bool,
    /// Print the UML activity diagram for PlantUML
    #[arg(long, group = "format")]
    plantuml: bool,
    /// Print the graph for Graphviz, with blocks and loops as clusters
    #[arg(long, group = "format")]
    dot: bool,
    /// Print the graph as an SVG image
    #[arg(long, group = "format")]
    svg: bool,
    /// Print every list and every path in full
    #[arg(long)]
    pub show_all: bool,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    output_path: Option<PathBuf>,
}

impl PlanOutputOptions {
    /// Returns the function that writes the chosen kind of diagram, or `None` if no flag asks for a diagram.
    pub fn diagram_writer(&self) -> Option<DiagramWriter> {
        if self.mermaid {
            Some(mermaid::write)
        } else if self.plantuml {
            Some(plantuml::write)
        } else if self.dot {
            Some(dot::write)
        } else if self.svg {
            Some(svg::write)
        } else {
            None
        }
    }

    /// Sends what `write` writes to standard output or, without colours, to the file of `--output-path`.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let Some(path) = &self.output_path else { return output::print(write) };
        let mut without_colors = anstream::StripStream::new(Vec::new());
        write(&mut without_colors)?;
        replace_file(path, |file| Ok(file.write_all(&without_colors.into_inner())?))
    }
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Substitution")]
#[group(conflicts_with_all = ["mermaid", "plantuml", "dot", "svg"])]
pub struct SubstitutionOptions {
    /// Replace a base path, given by its number or its names, with the shortest other path that completes the base
    #[arg(long, value_name = "PATH", conflicts_with_all = ["path", "paths"])]
    reject: Vec<String>,
    /// Check a path of your own, written with the names that the plan prints
    #[arg(long, value_name = "NAMES")]
    path: Vec<String>,
    /// Check the paths in this file, one per line
    #[arg(long, value_name = "FILE")]
    paths: Option<PathBuf>,
}

impl SubstitutionOptions {
    pub fn is_empty(&self) -> bool {
        self.reject.is_empty() && self.path.is_empty() && self.paths.is_none()
    }

    /// Applies the user's rejections, or the user's own paths, to the chart's base.
    pub fn trial(&self, chart: &PlanChart) -> Result<PlanTrial> {
        if self.is_empty() {
            return Ok(PlanTrial::None);
        }
        let notation = &chart.notation;
        if !self.reject.is_empty() {
            return PlanTrial::reject(notation, &self.reject);
        }
        let mut walks = Vec::new();
        if let Some(file) = &self.paths {
            let text = disk::read_text(file)?;
            for (number, line) in (1..).zip(text.lines().map(str::trim)) {
                if line.is_empty() || line.starts_with('#') {
                    continue;
                }
                let walk = notation.read_walk(line);
                walks.push(walk.with_context(|| format!("{}: line {number} is not a path", file.display()))?);
            }
        }
        for path in &self.path {
            walks.push(notation.read_walk(path).with_context(|| format!("`{path}` is not a path"))?);
        }
        PlanTrial::assess(notation, walks)
    }
}
