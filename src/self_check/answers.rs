//! The answers that the program states, against those that a run of it gives.

use super::construct::Construct;
use crate::coverage::Coverage;
use crate::model::{FunctionId, Requirements, Run};
use anyhow::{Context, Result, anyhow, ensure};
use itertools::Itertools;
use std::collections::BTreeSet;

pub struct Answer<'a> {
    /// None if every function depends on it.
    pub construct: Option<Construct>,
    /// Each of its gaps is a path that cannot run, and that the prover must find.
    pub is_about_proofs: bool,
    pub name: &'a str,
    line: u32,
    complexity: usize,
    rank: usize,
    never: BTreeSet<&'a str>,
}

pub fn stated_in(program: &str) -> Vec<Answer<'_>> {
    let (mut answers, mut module, mut never) = (Vec::new(), "", BTreeSet::new());
    for (text, line) in program.lines().zip(1..) {
        if let Some(name) = text.strip_prefix("mod ") {
            module = name.trim_end_matches(" {");
        } else if text == "}" {
            module = "";
        } else if let Some(list) = text.trim().strip_prefix("// never: ") {
            never = list.split("; ").collect();
        } else if let Some(name) = declared_name(text)
            && let Some((Ok(rank), Ok(complexity))) = name.rsplit('_').map(str::parse).next_tuple()
        {
            answers.push(Answer {
                construct: Construct::named(module),
                is_about_proofs: module == "proofs",
                name,
                line,
                complexity,
                rank,
                never: std::mem::take(&mut never),
            });
        }
    }
    answers
}

fn declared_name(line: &str) -> Option<&str> {
    let (_, rest) = ["fn ", "let mut ", "let "].iter().find_map(|word| line.split_once(word))?;
    rest.split(['(', '<', ' ']).next()
}

impl Answer<'_> {
    /// If the answer is right, returns how many gaps the function has.
    pub fn check(&self, run: &Run) -> Result<usize> {
        let name = self.name;
        let id = run.functions.iter().position(|observed| observed.function.line == self.line);
        let id = FunctionId(id.with_context(|| format!("`{name}` was not found"))?);
        let coverage = Coverage::of(run, id, &Requirements::default());
        // Where a construct hides an outcome from the counters, a marked lower bound is a right answer.
        let is_bound = self.construct.is_some() && coverage.lower_bound().is_some();
        let measure = coverage.measure.map_err(|reason| anyhow!("`{name}` is unmeasured: {reason}"))?;
        let (complexity, rank) = (measure.complexity(), measure.rank());
        ensure!(
            complexity == self.complexity && (rank == self.rank || is_bound && rank < self.rank),
            "`{name}` came out with complexity {complexity} and rank {rank}"
        );
        // Two outcomes that had changed places would leave the numbers right.
        let observed = run.function(id);
        let edges = observed.function.flow.iter().flat_map(|flow| &flow.edges).zip(observed.edge_counts());
        let idle = edges.filter(|(_, count)| *count == 0).filter_map(|(edge, _)| edge.outcome.as_deref());
        let is_required = |key: &String| {
            measure.flow.edges.iter().flat_map(|edge| &edge.outcome).any(|own| own.key == *key)
        };
        let idle = idle.filter(|outcome| !outcome.is_implied() && is_required(&outcome.key));
        let never: BTreeSet<_> = idle.map(|outcome| outcome.text.as_str()).collect();
        ensure!(
            is_bound || self.is_about_proofs || never == self.never,
            "in `{name}` these seemed never to run: [{}]",
            never.iter().join("; ")
        );
        Ok(measure.gaps.len())
    }
}
