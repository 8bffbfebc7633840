//! Makes a run from llvm-cov's exports, which have one total for each region and say nothing about single calls.

mod balance;
mod equations;
mod export;
mod matching;
mod pieces;
#[cfg(test)]
mod tests;
mod unwinding;

use super::merge::merge;
use crate::model::{
    Execution, Function, LowerBoundReason, Observed, Run, SourceText, TestHit, TestId, TestRecord,
};
use crate::source::{Catalog, Counting};
use anyhow::{Context, Result};
use export::ExportedFunction;
use itertools::Itertools;
use matching::{ExportMatcher, FunctionsByFile};
use pieces::CountedPiece;
use std::path::Path;
use unwinding::ExportedFile;

/// The run of one export has only this test, which stands for all the tests behind the export.
const ONLY_TEST: TestId = TestId(0);

pub struct LlvmCovExport {
    /// What messages call the export.
    name: String,
    functions: Vec<ExportedFunction>,
}

impl LlvmCovExport {
    pub fn parse(name: String, text: &str) -> Result<LlvmCovExport> {
        let functions = export::parse(text).with_context(|| format!("cannot import {name}"))?;
        Ok(LlvmCovExport { name, functions })
    }
}

/// Returns a run in which each export is one group of tests.
pub fn import(catalog: &Catalog, workspace_root: &Path, exports: &[LlvmCovExport]) -> Result<Run> {
    let matcher = ExportMatcher::new(catalog);
    let mut runs = Vec::new();
    for export in exports {
        let run = import_one(catalog, &matcher, workspace_root, export)
            .with_context(|| format!("cannot import {}", export.name))?;
        runs.push((export.name.clone(), run));
    }
    let mut run = merge(runs)?;
    for observed in &mut run.functions {
        if observed.regions.is_empty() && observed.function.flow.is_ok() {
            observed.lower_bound = Some(LowerBoundReason::ImportHasNoCounts);
        }
    }
    Ok(run)
}

/// The run may list an execution or a region several times. [`merge`] adds those up.
fn import_one(
    catalog: &Catalog,
    matcher: &ExportMatcher,
    workspace_root: &Path,
    export: &LlvmCovExport,
) -> Result<Run> {
    let files = matcher.group_by_file(&export.functions)?;
    let may_unwind = unwinding::functions_that_may_unwind(&read_sources(workspace_root, &files));
    let mut functions = catalog.functions.iter().cloned().map(unobserved).collect_vec();
    for (file_name, exported_functions) in &files {
        for exported in exported_functions {
            let Some(counting) = matcher.find_counting(file_name, exported) else { continue };
            let may_unwind = may_unwind.contains(exported.short_name.as_str());
            add_instantiation(&mut functions[counting.function], counting, exported, may_unwind);
        }
    }
    let tests = vec![TestRecord::group(&format!("the tests behind {}", export.name))];
    Ok(Run { sources: catalog.sources.clone(), tests, functions, ..Run::default() })
}

/// Reads the files from disk, because the catalog lacks those with only test code. Unreadable files are left out.
fn read_sources<'a>(workspace_root: &Path, files: &'a FunctionsByFile) -> Vec<ExportedFile<'a>> {
    let mut sources = Vec::new();
    for (name, functions) in files {
        if let Ok(text) = std::fs::read_to_string(workspace_root.join(name)) {
            sources.push(ExportedFile { source: SourceText::from(text), functions });
        }
    }
    sources
}

fn unobserved(function: Function) -> Observed {
    Observed { function, executions: Vec::new(), regions: Vec::new(), lower_bound: None }
}

/// Adds what the totals of one instantiation prove. The sum over all instantiations would prove less.
fn add_instantiation(
    observed: &mut Observed,
    counting: &Counting,
    exported: &ExportedFunction,
    may_unwind: bool,
) {
    let region_counts = exported.regions.iter().map(|region| region.count).collect_vec();
    for ((region, mark), count) in counting.regions.iter().zip(&counting.legs.marks).zip(&region_counts) {
        // The compiler has removed the code of a region without a mark.
        if mark.is_some() {
            observed.regions.push((*region, count.unwrap_or(0)));
        }
    }
    let Ok(flow) = &observed.function.flow else { return };
    if !exported.has_run() {
        return;
    }

    let edges = balance::edge_counts(flow, counting, &region_counts);
    let reason_to_distrust = if !edges.is_balanced {
        Some(LowerBoundReason::ImportUnbalanced)
    } else if may_unwind {
        Some(LowerBoundReason::ImportMayHaveUnwound)
    } else if edges.is_ambiguous {
        Some(LowerBoundReason::ImportOutcomesAmbiguous)
    } else {
        None
    };
    let pieces = match reason_to_distrust {
        Some(_) => pieces::single_edges(&edges.counts),
        None => pieces::proven_pieces(flow, edges.counts),
    };
    for CountedPiece { kind, edges, count } in pieces {
        let hits = vec![TestHit { test: ONLY_TEST, count, time: 0, first: None }];
        observed.executions.push(Execution { kind, edges, hits });
    }
    let reason = reason_to_distrust.unwrap_or(LowerBoundReason::ImportHasOnlyTotals);
    reason.add_to(&mut observed.lower_bound);
}
