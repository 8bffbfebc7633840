//! Reads the answers that a self-check program states, and compares them with what we measured.

use super::construct::Construct;
use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::model::{FunctionId, Observed, Run, SpanRequirements};
use anyhow::{Context, Result, anyhow, ensure};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The right measurements for one function of a self-check program.
pub struct KnownAnswer<'a> {
    /// The construct that the function checks, or `None` if it checks something that every function depends on.
    pub construct: Option<Construct>,
    /// Whether the function checks the prover. Then each path that did not run is impossible, and must be proved so.
    pub is_about_proofs: bool,
    pub name: &'a str,
    line: u32,
    complexity: usize,
    rank: usize,
    /// The texts of the outcomes that never run.
    never_run: BTreeSet<&'a str>,
}

/// Returns the answers that a program states. The comment at the top of `program.rs` explains the notation.
pub fn parse_answers(program: &str) -> Vec<KnownAnswer<'_>> {
    let mut answers = Vec::new();
    let mut module = "";
    let mut never_run = BTreeSet::new();
    for (text, line) in program.lines().zip(1..) {
        if let Some(name) = text.strip_prefix("mod ") {
            module = name.trim_end_matches(" {");
        } else if text == "}" {
            module = "";
        } else if let Some(list) = text.trim().strip_prefix("// never: ") {
            never_run = list.split("; ").collect();
        } else if let Some(name) = declared_name(text)
            && let Some((complexity, rank)) = complexity_and_rank(name)
        {
            answers.push(KnownAnswer {
                construct: Construct::from_module_name(module),
                is_about_proofs: module == "proofs",
                name,
                line,
                complexity,
                rank,
                never_run,
            });
            never_run = BTreeSet::new();
        }
    }
    answers
}

/// Returns the name of the function or the variable that the line declares.
fn declared_name(line: &str) -> Option<&str> {
    let (_, rest) = ["fn ", "let mut ", "let "].iter().find_map(|keyword| line.split_once(keyword))?;
    rest.split(['(', '<', ' ']).next()
}

/// Returns the two numbers at the end of a name such as `nested_3_2`.
fn complexity_and_rank(name: &str) -> Option<(usize, usize)> {
    let mut parts = name.rsplit('_');
    let rank = parts.next()?.parse().ok()?;
    let complexity = parts.next()?.parse().ok()?;
    Some((complexity, rank))
}

impl KnownAnswer<'_> {
    /// Fails if the run's measurements differ from this answer. Otherwise returns how many gaps the function has.
    pub fn check(&self, run: &Run) -> Result<usize> {
        let name = self.name;
        let index = run.functions.iter().position(|observed| observed.function.line == self.line);
        let id = FunctionId(index.with_context(|| format!("`{name}` was not found"))?);
        let coverage = FunctionCoverage::without_waivers(run, id, &SpanRequirements::default());
        // A construct may hide an outcome from the counters. Then a rank that is marked as a lower bound is right.
        let is_lower_bound = self.construct.is_some() && coverage.lower_bound().is_some();
        let measure = coverage.measurement.map_err(|reason| anyhow!("`{name}` is unmeasured: {reason}"))?;

        let complexity = measure.complexity();
        let rank = measure.rank();
        let is_rank_right = rank == self.rank || (is_lower_bound && rank < self.rank);
        ensure!(
            complexity == self.complexity && is_rank_right,
            "`{name}` came out with complexity {complexity} and rank {rank}"
        );
        // If two outcomes were mixed up, the numbers would still be right.
        if !is_lower_bound && !self.is_about_proofs {
            let never_run = outcomes_that_never_ran(run.function(id), &measure);
            ensure!(
                never_run == self.never_run,
                "in `{name}` the outcomes that never ran came out as [{}]",
                never_run.iter().join("; ")
            );
        }
        Ok(measure.gaps.len())
    }
}

/// Returns the texts of the required outcomes that no call took.
fn outcomes_that_never_ran<'a>(observed: &'a Observed, measure: &SpanMeasurement) -> BTreeSet<&'a str> {
    let mut texts = BTreeSet::new();
    let Ok(flow) = &observed.function.flow else { return texts };
    let required_outcomes = measure.flow.edges.iter().filter_map(|edge| edge.outcome.as_deref());
    let required_keys: BTreeSet<_> = required_outcomes.map(|outcome| &outcome.key).collect();
    for (edge, count) in flow.edges.iter().zip(observed.edge_counts()) {
        if count == 0
            && let Some(outcome) = edge.outcome.as_deref()
            && !outcome.is_implied()
            && required_keys.contains(&outcome.key)
        {
            texts.insert(outcome.text.as_str());
        }
    }
    texts
}
