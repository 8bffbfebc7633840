//! `cargo pathcov plan`.

mod contents;
pub mod options;

use super::exit::{Conclusion, warn};
use super::project::{Project, RunSource};
use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::harness::{self, BuildSelection, CargoOptions};
use crate::model::Run;
use crate::planning::{PlanTrial, lookup};
use crate::report::planning::{PlanChart, json, notices, overview, skeleton, text};
use anyhow::{Result, bail, ensure};
use contents::LintRange;
use options::{PlanOutputOptions, SubstitutionOptions};

#[derive(clap::Args)]
pub struct PlanArguments {
    /// The function: the end of its path, or FILE:LINE [default: every function]
    function: Option<String>,
    /// Print a test stub for each base path or, after a run, for each missing one
    #[arg(long, group = "format")]
    skeleton: bool,
    /// Warn if a function is more complex than this [default: `max-complexity` in pathcov.toml, or 20]
    #[arg(long, value_name = "N")]
    max_complexity: Option<usize>,
    #[command(flatten)]
    source: RunSource,
    #[command(flatten)]
    substitution: SubstitutionOptions,
    #[command(flatten)]
    output: PlanOutputOptions,
    #[command(flatten)]
    cargo: CargoOptions,
    #[command(flatten)]
    selection: BuildSelection,
}

pub fn run(arguments: PlanArguments) -> Result<Conclusion> {
    let PlanArguments { function: name, substitution, output, .. } = &arguments;
    if name.is_none() {
        ensure!(output.diagram_writer().is_none(), "a diagram shows one function; name it");
        ensure!(substitution.is_empty(), "--reject, --path and --paths apply to one function; name it");
    }
    let project = Project::locate(&arguments.cargo)?;
    let run = arguments.load_or_build_run(&project)?;
    let needs_gaps = arguments.skeleton && !run.tests.is_empty();
    let all_functions = if needs_gaps { project.coverage(&run)? } else { project.plans(&run)? };
    let functions = match name {
        Some(name) => {
            let named = lookup::find(&all_functions, name, project.root())?;
            require_measure(named)?;
            std::slice::from_ref(named)
        }
        None => all_functions.as_slice(),
    };

    let mut charts = Vec::new();
    let mut measures = Vec::new();
    for coverage in functions {
        if let Ok(measure) = &coverage.measurement {
            charts.push(PlanChart::for_function(coverage.function(), measure));
            measures.push(measure);
        }
    }
    let named_chart = if name.is_some() { charts.first() } else { None };
    let trial = match named_chart {
        Some(chart) => substitution.trial(chart)?,
        None => PlanTrial::default(),
    };

    if let Some(write_diagram) = output.diagram_writer()
        && let Some(chart) = named_chart
    {
        output.write(|out| write_diagram(&chart.diagram, out))?;
        return Ok(Conclusion::Success);
    }
    if arguments.skeleton {
        let mut stubs = Vec::new();
        for (chart, measure) in charts.iter().zip(measures) {
            stubs.extend(contents::test_stubs(&run, chart, measure, &trial));
        }
        output.write(|out| skeleton::write(&stubs, out))?;
        return Ok(Conclusion::Success);
    }

    let settings = project.settings()?;
    let mut flaws = Vec::new();
    for (chart, measure) in charts.iter().zip(measures) {
        let Some(origin) = &chart.origin else { continue };
        let ceiling = arguments.max_complexity.or_else(|| settings.max_complexity(origin.function));
        flaws.extend(contents::flaw_notices(&run, origin.function, chart, measure, ceiling));
    }
    let lint_range = if name.is_some() { LintRange::FunctionsOnly } else { LintRange::WholeFiles };
    flaws.extend(contents::lint_notices(&run, functions, lint_range));
    flaws.sort();
    flaws.dedup();
    output.write(|out| {
        if output.json {
            return json::write_functions(functions, &charts, &trial, &flaws, out);
        }
        match named_chart {
            Some(chart) => text::write(chart, &trial, output.show_all, out)?,
            None => overview::write(functions, &charts, output.show_all, out)?,
        }
        notices::write(&flaws, output.show_all, out)
    })?;
    Ok(Conclusion::Success)
}

/// Fails if the function is unmeasured.
pub fn require_measure<'c, 'a>(coverage: &'c FunctionCoverage<'a>) -> Result<&'c SpanMeasurement<'a>> {
    match &coverage.measurement {
        Ok(measure) => Ok(measure),
        Err(reason) => bail!("`{}` has no graph: {reason}", coverage.function().name),
    }
}

impl PlanArguments {
    /// Returns the run that `--run` names, or the stored run if `--skeleton` can use its gaps. Otherwise this
    /// builds the project, and returns a run without tests.
    fn load_or_build_run(&self, project: &Project) -> Result<Run> {
        if self.source.run.is_some() {
            return project.load_run(&self.source);
        }
        if self.skeleton && self.substitution.is_empty() && project.stored_run_path().exists() {
            match project.load_run(&self.source) {
                Ok(run) if self.has_named_function(project, &run)? => return Ok(run),
                Ok(_) => {}
                // The error ends with the advice to run the tests again.
                Err(error) => warn(format_args!("{error:#} to get only the missing paths")),
            }
        }
        let _lock = project.workspace.lock()?;
        let toolchain = project.checked_toolchain(self.selection.target.as_deref())?;
        let build = harness::build_without_tests(&project.workspace, &toolchain, &self.selection)?;
        let run = Run { warnings: build.warnings, ..project.observer(&build.units)?.finish() };
        project.complete_run(run, &toolchain, &build.inputs)
    }

    /// The stored run may lack the function, because it was made with other packages or features.
    fn has_named_function(&self, project: &Project, run: &Run) -> Result<bool> {
        let Some(name) = &self.function else { return Ok(true) };
        let functions = project.plans(run)?;
        Ok(lookup::find(&functions, name, project.root()).is_ok())
    }
}
