//! Makes a run out of llvm-cov's exports, which hold one total for each region and nothing of single calls.

mod balance;
mod export;
mod matching;
mod pieces;
#[cfg(test)]
mod tests;
mod unwinding;

use super::merge::merge;
use crate::model::{Execution, Hit, Observed, Run, SourceText, Test, TestId};
use crate::source::{Catalog, Counting};
use anyhow::{Context, Result};
use export::Record;
use itertools::Itertools;
use matching::Matcher;
use pieces::Piece;
use std::path::Path;

const ONLY_TOTALS: &str = "llvm-cov's totals do not tell single calls apart";
const UNBALANCED: &str =
    "llvm-cov's counts fit no set of finished calls, as after a panic or a dropped future";
const MAY_UNWIND: &str =
    "a test that expects a panic may reach it, and llvm-cov's counts are wrong after one";
const AMBIGUOUS: &str = "rustc has no counter to tell some of the outcomes that ran apart";
const NO_RECORD: &str = "llvm-cov's export has no counts for this build of it";

pub struct Export {
    name: String,
    records: Vec<Record>,
}

impl Export {
    pub fn parse(name: String, text: &str) -> Result<Export> {
        let records = export::parse(text).with_context(|| format!("cannot import {name}"))?;
        Ok(Export { name, records })
    }
}

/// Each export becomes one group of tests. `root` is the workspace's.
pub fn import(catalog: &Catalog, root: &Path, exports: &[Export]) -> Result<Run> {
    let matcher = Matcher::new(catalog);
    let runs = exports.iter().map(|export| {
        let run = run_of(catalog, &matcher, root, export);
        anyhow::Ok((export.name.clone(), run.with_context(|| format!("cannot import {}", export.name))?))
    });
    let mut run = merge(runs.try_collect()?)?;
    for observed in &mut run.functions {
        if observed.regions.is_empty() && observed.function.flow.is_ok() {
            observed.lower_bound = Some(crate::model::LowerBoundReason::Saved(NO_RECORD.to_owned()));
        }
    }
    Ok(run)
}

/// Executions and regions may repeat, for [`merge`] to add up.
fn run_of(catalog: &Catalog, matcher: &Matcher, root: &Path, export: &Export) -> Result<Run> {
    let files = matcher.files(&export.records)?;
    let texts = files.iter().filter_map(|(name, records)| {
        Some((SourceText::from(std::fs::read_to_string(root.join(name)).ok()?), &records[..]))
    });
    let doubted = unwinding::doubted(&texts.collect_vec());
    let unobserved =
        |function| Observed { function, executions: Vec::new(), regions: Vec::new(), lower_bound: None };
    let mut functions = catalog.functions.iter().cloned().map(unobserved).collect_vec();
    for (name, records) in &files {
        for record in records {
            if let Some(counting) = matcher.counting(name, record) {
                observe(
                    &mut functions[counting.function],
                    counting,
                    record,
                    doubted.contains(&*record.own_name),
                );
            }
        }
    }
    let tests = vec![Test::group(&format!("the tests behind {}", export.name))];
    Ok(Run { sources: catalog.sources.clone(), tests, functions, ..Run::default() })
}

/// Instantiations are taken one by one, since their sum proves less than they do.
fn observe(observed: &mut Observed, counting: &Counting, record: &Record, may_unwind: bool) {
    let counts = record.regions.iter().map(|(_, count)| *count).collect_vec();
    let compiled =
        counting.regions.iter().zip(&counts).zip(&counting.legs.marks).filter(|(_, mark)| mark.is_some());
    observed.regions.extend(compiled.map(|((region, count), _)| (*region, count.unwrap_or(0))));
    let Some(flow) = observed.function.flow.as_ref().ok().filter(|_| record.has_run()) else { return };

    let edges = balance::edge_counts(flow, counting, &counts);
    let doubts = [(!edges.is_balanced, UNBALANCED), (may_unwind, MAY_UNWIND), (edges.is_doubtful, AMBIGUOUS)];
    let (pieces, reason) = match doubts.into_iter().find(|(applies, _)| *applies) {
        Some((_, doubt)) => (pieces::blends(&edges.counts).collect(), doubt),
        None => (pieces::proven(flow, edges.counts), ONLY_TOTALS),
    };
    observed.executions.extend(pieces.into_iter().map(|Piece { kind, edges, count }| Execution {
        kind,
        edges,
        hits: vec![Hit { test: TestId(0), count, time: 0, first: None }],
    }));
    observed.lower_bound = observed
        .lower_bound
        .take()
        .into_iter()
        .chain([crate::model::LowerBoundReason::Saved(reason.to_owned())])
        .min();
}
