//! `cargo pathcov explain`.

use super::exit::{Conclusion, warn};
use super::plan::options::PlanOutputOptions;
use super::plan::require_measure;
use super::project::{Project, RunSource};
use crate::harness::CargoOptions;
use crate::planning::lookup;
use crate::report::diagram::FlowDiagram;
use crate::report::planning::explanation::{FunctionExplanation, json, text};
use crate::report::terminal;
use anyhow::Result;

#[derive(clap::Args)]
pub struct ExplainArguments {
    /// The function: the end of its path, or FILE:LINE
    function: String,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    output: PlanOutputOptions,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(ExplainArguments { function, source, output, cargo }: ExplainArguments) -> Result<Conclusion> {
    let project = Project::locate(&cargo)?;
    let run = project.load_run(&source)?;
    let functions = project.coverage(&run)?;
    let coverage = lookup::find(&functions, &function, project.root())?;
    let function = coverage.function();
    if let Some(warning) = terminal::lost_proofs_warning(coverage) {
        warn(warning);
    }

    if let Some(write_diagram) = output.diagram_writer() {
        let diagram = FlowDiagram::for_function(function, require_measure(coverage)?);
        output.write(|out| write_diagram(&diagram, out))?;
        return Ok(Conclusion::Success);
    }
    output.write(|out| match &coverage.measurement {
        Ok(measure) if output.json => json::write(&FunctionExplanation::new(&run, coverage, measure), out),
        Ok(measure) => text::write(&FunctionExplanation::new(&run, coverage, measure), output.show_all, out),
        Err(reason) if output.json => json::write_unmeasured(function, reason, out),
        Err(reason) => text::write_unmeasured(function, reason, out),
    })?;
    Ok(Conclusion::Success)
}
