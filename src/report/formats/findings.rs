//! Turns a report into a list of findings, each of which a code host can show at its location in the source.

use crate::coverage::{FunctionCoverage, Gap, SpanMeasurement};
use crate::explanation::describe_gap_reason;
use crate::gate::{AssessedMutant, GateMiss, MutantAssessment};
use crate::model::{Extent, Run};
use crate::report::Report;
use crate::report::steps::{self, PathStep};
use crate::triage::Suspect;
use crate::wording::list_at_most;
use itertools::Itertools;

use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FindingKind {
    MissedGate,
    Suspect,
    MissedMutant,
    MissingPath,
    Unmeasured,
}

pub struct SourceFinding<'a> {
    pub kind: FindingKind,
    /// The file's path from the root of the workspace.
    pub file: &'a str,
    pub location: FindingLocation,
    pub function: Option<&'a str>,
    /// The message may have several lines.
    pub message: String,
    /// Identifies the finding across runs. It does not change when code is formatted or moved.
    pub identity: String,
    /// The steps of the missing path. Other kinds of finding have none.
    pub steps: Vec<PathStep<'a>>,
    /// There is a diff, and the finding is about other code.
    pub is_outside_diff: bool,
}

#[derive(Clone, Copy)]
pub enum FindingLocation {
    /// The first line and the last line.
    Lines(u32, u32),
    Text(Extent),
}

impl FindingKind {
    /// Returns the kinds that the report can have.
    pub fn possible_in(report: &Report) -> Vec<FindingKind> {
        let mut kinds = vec![FindingKind::MissedGate, FindingKind::Suspect];
        if report.mutants.is_some() {
            kinds.push(FindingKind::MissedMutant);
        }
        kinds.extend([FindingKind::MissingPath, FindingKind::Unmeasured]);
        kinds
    }

    pub fn title(self) -> &'static str {
        match self {
            FindingKind::MissedGate => "Missed gate",
            FindingKind::Suspect => "Suspect for a failed test",
            FindingKind::MissedMutant => "Missed mutant",
            FindingKind::MissingPath => "Missing base path",
            FindingKind::Unmeasured => "Unmeasured function",
        }
    }
}

/// Returns the findings in the order of [`FindingKind`], and within each kind the most important first.
pub fn all<'a>(report: &'a Report) -> impl Iterator<Item = SourceFinding<'a>> {
    let misses = report.judgement.misses.iter().map(|miss| missed_gate_finding(report, miss));
    let suspects = report.triage.suspects.iter().map(|suspect| suspect_finding(report.run, suspect));
    let gaps = ranked_gaps(report).into_iter().map(|gap| gap_finding(report, &gap));
    let unmeasured = report.functions.iter().filter_map(|coverage| unmeasured_finding(report, coverage));
    let mutants = report.mutants.iter().flat_map(MutantAssessment::misses_to_show);
    let mutants = mutants.map(|miss| mutant_finding(report, miss));
    misses.chain(suspects).chain(mutants).chain(gaps).chain(unmeasured)
}

/// Returns how many findings [`all`] gives, without making them.
pub fn count(report: &Report) -> usize {
    let mut count = report.judgement.misses.len() + report.triage.suspects.len();
    count += report.mutants.as_ref().map_or(0, |mutants| mutants.misses_to_show().len());
    for coverage in &report.functions {
        count += match &coverage.measurement {
            Ok(measurement) => measurement.gaps.len(),
            Err(_) => 1,
        };
    }
    count
}

struct GapInFunction<'a> {
    coverage: &'a FunctionCoverage<'a>,
    measurement: &'a SpanMeasurement<'a>,
    gap: &'a Gap,
    /// The gap's place in the order of its function's gaps.
    index: usize,
}

/// Returns all gaps. The gaps that make a gate fail come first. After that, the functions take turns in the order of
/// the terminal report.
fn ranked_gaps<'a>(report: &'a Report) -> Vec<GapInFunction<'a>> {
    let at_fault: HashSet<_> = report.judgement.misses.iter().flat_map(|miss| &miss.gaps).collect();
    let mut gaps = Vec::new();
    for function in report.ranked_functions() {
        let coverage = function.coverage;
        let Ok(measurement) = &coverage.measurement else { continue };
        for (index, gap) in function.gaps.into_iter().enumerate() {
            gaps.push(GapInFunction { coverage, measurement, gap, index });
        }
    }
    gaps.sort_by_cached_key(|GapInFunction { gap, index, .. }| (!at_fault.contains(&gap.id), *index));
    gaps
}

/// Describes a path in one sentence, which is cut short if the path is long.
fn describe_path(steps: &[PathStep]) -> String {
    const MAX_STEPS: usize = 16;
    if steps.is_empty() {
        return "any call that returns".to_owned();
    }
    let mut clauses = Vec::new();
    let mut previous_phrase = None;
    for step in steps {
        let clause = format!("{} (line {})", step.outcome.text, step.outcome.at.start.line);
        let phrase = step.iteration_phrase();
        if phrase == previous_phrase {
            clauses.push(clause);
        } else {
            clauses.push(format!("{}, {clause}", phrase.unwrap_or("after it")));
        }
        previous_phrase = phrase;
    }
    list_at_most(clauses, MAX_STEPS, "; ")
}

fn missed_gate_finding<'a>(report: &'a Report, miss: &'a GateMiss) -> SourceFinding<'a> {
    const MAX_NAMED: usize = 5;
    let function = miss.function.map(|id| &report.run.function(id).function);
    let file = miss.location.file.as_str();
    let line = miss.location.line;
    let paths = report.gaps_at_fault(miss).take(MAX_NAMED).map(|(measurement, gap)| {
        format!("\nPath {}: {}", gap.id, describe_gap_reason(&measurement.flow, gap))
    });
    let mutants = report.mutants_at_fault(miss).take(MAX_NAMED).map(|each| {
        format!("\nMutant {} at {}:{}: {}", each.id, each.function.file, each.line(), each.mutant.description)
    });
    let details = String::from_iter(paths.chain(mutants));
    SourceFinding {
        kind: FindingKind::MissedGate,
        file,
        location: FindingLocation::Lines(line, line),
        function: function.map(|function| function.name.as_str()),
        message: format!("{}: {}{details}\n{}", miss.gate, miss.message(), miss.advice()),
        identity: format!("{} {}", miss.gate, function.map_or(file, |function| &function.key)),
        is_outside_diff: false,
        steps: Vec::new(),
    }
}

fn suspect_finding<'a>(run: &'a Run, suspect: &Suspect) -> SourceFinding<'a> {
    let function = &run.function(suspect.function).function;
    let steps = match &function.flow {
        Ok(flow) => steps::walk_steps(flow, &suspect.edges),
        Err(_) => Vec::new(),
    };
    let heading =
        format!("Failed tests point to this part of `{}` (score {:.2})", function.name, suspect.score);
    SourceFinding {
        kind: FindingKind::Suspect,
        file: &function.file,
        location: FindingLocation::Lines(suspect.line, suspect.end_line),
        function: Some(&function.name),
        message: std::iter::once(&heading).chain(&suspect.evidence).join("\n"),
        identity: format!("{} {}", function.key, steps.iter().map(|step| &step.outcome.key).join(" ")),
        is_outside_diff: false,
        steps: Vec::new(),
    }
}

fn mutant_finding<'a>(report: &Report, miss: &'a AssessedMutant) -> SourceFinding<'a> {
    let AssessedMutant { mutant, function, id, .. } = miss;
    let mut lines =
        vec![format!("No test notices mutant {id} of `{}`: {}", function.name, mutant.description)];
    if let (Some(lacking), Some(why)) = (miss.lacking(), miss.why()) {
        lines.push(format!("Why: {why}, so {}", lacking.remedy()));
    }
    lines.extend(mutant.verdict.test.iter().map(|test| format!("Nearest test: {test}")));
    SourceFinding {
        kind: FindingKind::MissedMutant,
        file: &function.file,
        location: FindingLocation::Text(mutant.extent),
        function: Some(&function.name),
        message: lines.join("\n"),
        identity: mutant.full_id(),
        is_outside_diff: !report.is_about_mutant(miss),
        steps: Vec::new(),
    }
}

fn gap_finding<'a>(report: &Report, gap: &GapInFunction<'a>) -> SourceFinding<'a> {
    let GapInFunction { coverage, measurement, gap, .. } = *gap;
    let function = coverage.function();
    let steps = steps::route_steps(&measurement.flow, &gap.route);

    let mut lines = vec![
        format!("`{}` lacks path {}: {}", function.name, gap.id, describe_path(&steps)),
        format!("Why: {}", describe_gap_reason(&measurement.flow, gap)),
    ];
    let mut first_new_step = None;
    if let Some(nearest) = &gap.nearest {
        lines.push(format!("Nearest test: {}", report.run.test(nearest.test).name));
        first_new_step = steps.iter().find(|step| nearest.differences.contains(&step.edge));
    }
    if let Some(reason) = coverage.lower_bound() {
        lines.push(format!("This path may have run without being recorded: {reason}"));
    }
    let location = match first_new_step.or(steps.last()) {
        Some(step) => FindingLocation::Text(step.outcome.at),
        None => FindingLocation::Lines(function.line, function.line),
    };
    SourceFinding {
        kind: FindingKind::MissingPath,
        file: &function.file,
        location,
        function: Some(&function.name),
        message: lines.join("\n"),
        identity: format!("{} {}", function.key, gap.id),
        is_outside_diff: !report.is_about_gap(coverage.id, gap),
        steps,
    }
}

fn unmeasured_finding<'a>(report: &Report, coverage: &'a FunctionCoverage) -> Option<SourceFinding<'a>> {
    let reason = coverage.measurement.as_ref().err()?;
    let function = coverage.function();
    Some(SourceFinding {
        kind: FindingKind::Unmeasured,
        file: &function.file,
        location: FindingLocation::Lines(function.line, function.line),
        function: Some(&function.name),
        message: format!("`{}` is unmeasured: {reason}", function.name),
        identity: function.key.clone(),
        is_outside_diff: !report.is_about(coverage.id),
        steps: Vec::new(),
    })
}
