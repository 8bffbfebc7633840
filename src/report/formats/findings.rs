//! A report as a list of remarks on places in the source, for code hosts to show there.

use crate::coverage::{Coverage, Gap, Measure};
use crate::gate::GateMiss;
use crate::model::{Extent, Run};
use crate::report::Report;
use crate::report::steps::{self, Step};
use crate::triage::Suspect;
use itertools::Itertools;
use std::cmp::Reverse;
use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    MissedGate,
    Suspect,
    MissingPath,
    Unmeasured,
}

pub struct Finding<'a> {
    pub rule: Rule,
    /// From the workspace root.
    pub file: &'a str,
    pub place: Place,
    pub function: Option<&'a str>,
    /// One or more lines.
    pub message: String,
    /// What it is about, in words that do not change when code is formatted or moved.
    pub identity: String,
    pub steps: Vec<Step<'a>>,
}

#[derive(Clone, Copy)]
pub enum Place {
    /// The first and the last.
    Lines(u32, u32),
    Text(Extent),
}

impl Rule {
    pub const ALL: [Rule; 4] = [Rule::MissedGate, Rule::Suspect, Rule::MissingPath, Rule::Unmeasured];

    pub fn title(self) -> &'static str {
        match self {
            Rule::MissedGate => "Missed gate",
            Rule::Suspect => "Suspect for a failed test",
            Rule::MissingPath => "Missing base path",
            Rule::Unmeasured => "Unmeasured function",
        }
    }
}

/// In the order of [`Rule::ALL`], the most pressing first.
pub fn of<'a>(report: &'a Report) -> impl Iterator<Item = Finding<'a>> {
    let misses = report.judgement.misses.iter().map(|miss| of_miss(report, miss));
    let suspects = report.triage.suspects.iter().map(|suspect| of_suspect(report.run, suspect));
    let gaps = ranked_gaps(report).map(|(coverage, measure, gap)| of_gap(report.run, coverage, measure, gap));
    let unmeasured = report.functions.iter().filter_map(of_unmeasured);
    misses.chain(suspects).chain(gaps).chain(unmeasured)
}

/// How many [`of`] gives.
pub fn count(report: &Report) -> usize {
    let own = |coverage: &Coverage| coverage.measure.as_ref().map_or(1, |measure| measure.gaps.len());
    report.judgement.misses.len()
        + report.triage.suspects.len()
        + report.functions.iter().map(own).sum::<usize>()
}

/// Those that miss a gate, then each function's first before any function's second, then those of partly tested
/// functions, then by complexity.
fn ranked_gaps<'a>(report: &'a Report) -> impl Iterator<Item = (&'a Coverage<'a>, &'a Measure<'a>, &'a Gap)> {
    let at_fault: HashSet<_> = report.judgement.misses.iter().flat_map(|miss| &miss.gaps).collect();
    let gaps = report.functions.iter().flat_map(|coverage| {
        gaps_of(coverage).enumerate().map(move |(place, (measure, gap))| (place, (coverage, measure, gap)))
    });
    let ranked = gaps.sorted_by_cached_key(|(place, (_, measure, gap))| {
        (!at_fault.contains(&gap.id), *place, measure.rank() == 0, Reverse(measure.complexity()))
    });
    ranked.map(|(_, gap)| gap)
}

/// A path as a sentence, cut short if it is long.
pub fn in_words(steps: &[Step]) -> String {
    const MOST_STEPS: usize = 16;
    let clauses = steps.iter().take(MOST_STEPS).enumerate().map(|(index, step)| {
        let lead = match (index.checked_sub(1).and_then(|earlier| steps[earlier].when()), step.when()) {
            (before, now) if before == now => String::new(),
            (_, now) => format!("{}, ", now.unwrap_or("after it")),
        };
        format!("{lead}{} (line {})", step.outcome.text, step.outcome.at.start.line)
    });
    let rest = (steps.len() > MOST_STEPS).then(|| format!("and {} more", steps.len() - MOST_STEPS));
    if steps.is_empty() { "any call that returns".to_owned() } else { clauses.chain(rest).join("; ") }
}

fn gaps_of<'a>(coverage: &'a Coverage) -> impl Iterator<Item = (&'a Measure<'a>, &'a Gap)> {
    coverage.measure.iter().flat_map(|measure| measure.gaps.iter().map(move |gap| (measure, gap)))
}

fn of_miss<'a>(report: &'a Report, miss: &'a GateMiss) -> Finding<'a> {
    const MOST_PATHS: usize = 5;
    let function = miss.function.map(|id| &report.run.function(id).function);
    let file = miss.location.file.as_str();
    let line = miss.location.line;
    let coverage = report.functions.iter().find(|coverage| Some(coverage.id) == miss.function);
    let at_fault = coverage.into_iter().flat_map(gaps_of).filter(|(_, gap)| miss.gaps.contains(&gap.id));
    let paths = at_fault.take(MOST_PATHS).map(|(_, gap)| format!("\nPath {}: {}", gap.id, gap.why));
    Finding {
        rule: Rule::MissedGate,
        file,
        place: Place::Lines(line, line),
        function: function.map(|function| function.name.as_str()),
        message: format!("{}: {}{}\n{}", miss.gate, miss.message(), String::from_iter(paths), miss.advice()),
        identity: format!("{} {}", miss.gate, function.map_or(file, |function| &function.key)),
        steps: Vec::new(),
    }
}

fn of_suspect<'a>(run: &'a Run, suspect: &Suspect) -> Finding<'a> {
    let function = &run.function(suspect.function).function;
    let steps = function.flow.iter().flat_map(|flow| steps::of_walk(flow, &suspect.edges));
    let heading =
        format!("Failed tests point to this part of `{}` (score {:.2})", function.name, suspect.score);
    Finding {
        rule: Rule::Suspect,
        file: &function.file,
        place: Place::Lines(suspect.line, suspect.end_line),
        function: Some(&function.name),
        message: std::iter::once(&heading).chain(&suspect.evidence).join("\n"),
        identity: format!("{} {}", function.key, steps.map(|step| &step.outcome.key).join(" ")),
        steps: Vec::new(),
    }
}

fn of_gap<'a>(run: &Run, coverage: &'a Coverage, measure: &'a Measure, gap: &Gap) -> Finding<'a> {
    let (function, steps) = (coverage.function(), steps::of_route(&measure.flow, &gap.route));
    let is_new = |step: &&Step| gap.nearest.iter().any(|nearest| nearest.differences.contains(&step.edge));
    let turn = steps.iter().find(is_new).or(steps.last());
    let lines = [
        Some(format!("`{}` lacks path {}: {}", function.name, gap.id, in_words(&steps))),
        Some(format!("Why: {}", gap.why)),
        gap.nearest.as_ref().map(|nearest| format!("Nearest test: {}", run.test(nearest.test).name)),
        coverage.lower_bound().map(|reason| format!("It may have run: {reason}")),
    ];
    Finding {
        rule: Rule::MissingPath,
        file: &function.file,
        place: turn.map_or(Place::Lines(function.line, function.line), |step| Place::Text(step.outcome.at)),
        function: Some(&function.name),
        message: lines.into_iter().flatten().join("\n"),
        identity: format!("{} {}", function.key, gap.id),
        steps,
    }
}

fn of_unmeasured<'a>(coverage: &'a Coverage) -> Option<Finding<'a>> {
    let (function, reason) = (coverage.function(), coverage.measure.as_ref().err()?);
    Some(Finding {
        rule: Rule::Unmeasured,
        file: &function.file,
        place: Place::Lines(function.line, function.line),
        function: Some(&function.name),
        message: format!("`{}` is unmeasured: {reason}", function.name),
        identity: function.key.clone(),
        steps: Vec::new(),
    })
}
