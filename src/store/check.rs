//! Checks that a run read from a file is consistent. Later code relies on this, and indexes without checking.

use crate::model::{
    ChangeTrial, Experiment, Flow, MutationResults, Observed, PassingTests, Run, StoppedCall, TestId,
    TrialEffect,
};
use anyhow::{Result, ensure};

pub fn check_consistency(run: &Run) -> Result<()> {
    for observed in &run.functions {
        check_function(observed, run)?;
    }
    for stop in run.tests.iter().flat_map(|test| &test.stops) {
        for frame in &stop.frames {
            ensure!(is_valid_frame(frame, run), "a failed test's stack names an unknown function or edge");
        }
    }
    if let Some(experiment) = &run.experiment {
        check_experiment(experiment, run)?;
    }
    match &run.mutation {
        Some(results) => check_mutants(results, run),
        None => Ok(()),
    }
}

fn check_experiment(experiment: &Experiment, run: &Run) -> Result<()> {
    let is_known = |test: &TestId| test.0 < run.tests.len();
    ensure!(experiment.unusable_tests.iter().all(is_known), "its experiment names an unknown test");
    for ChangeTrial { change, effect } in &experiment.trials {
        let function = run.functions.get(change.function.0).map(|observed| &observed.function);
        let is_in_function = function.is_some_and(|function| function.extent.encloses(change.extent));
        ensure!(
            is_in_function && change.extent.start <= change.extent.end,
            "its experiment changes unknown code"
        );
        let tests = effect.failed_tests();
        let mut are_tests_known = !tests.is_empty() && tests.is_sorted() && tests.iter().all(is_known);
        if let TrialEffect::Passes { passing_tests: PassingTests::OneFails(test), .. } = effect {
            are_tests_known &= is_known(test);
        }
        ensure!(are_tests_known, "its experiment names an unknown test");
    }
    Ok(())
}

fn check_mutants(results: &MutationResults, run: &Run) -> Result<()> {
    let mutated = results.mutants.iter().map(|mutant| mutant.function);
    let unmutated = results.unmutated.iter().map(|code| code.function);
    let mut functions = mutated.clone().chain(unmutated).chain(results.functions.iter().copied());
    ensure!(functions.all(|id| id.0 < run.functions.len()), "a mutant names an unknown function");
    ensure!(mutated.is_sorted() && results.functions.is_sorted(), "its mutants are not in order");
    ensure!(
        results.mutants.iter().all(|mutant| mutant.extent.start <= mutant.extent.end),
        "a mutant ends before it starts"
    );
    Ok(())
}

fn check_function(observed: &Observed, run: &Run) -> Result<()> {
    let function = &observed.function;
    let name = &function.name;
    ensure!(run.sources.contains_key(&function.file), "the source of {name} is missing");
    if let Ok(flow) = &function.flow {
        ensure!(is_well_formed(flow), "the graph of {name} is not valid");
        if let Some(allowed_walks) = &function.allowed_walks {
            ensure!(allowed_walks.fits(flow), "the stored proofs of {name} do not fit its graph");
        }
    }
    for execution in &observed.executions {
        let fits_graph = function.flow.as_ref().is_ok_and(|flow| execution.fits(flow));
        ensure!(fits_graph, "an execution of {name} is not valid");
        let are_tests_known = execution.hits.iter().all(|hit| hit.test.0 < run.tests.len());
        ensure!(are_tests_known, "an execution of {name} names an unknown test");
    }
    Ok(())
}

fn is_well_formed(flow: &Flow) -> bool {
    let edges_by_node = flow.edges.chunk_by(|first, second| first.from == second.from);
    let mut edges_of_decisions = edges_by_node.filter(|edges| edges.len() > 1).flatten();
    flow.graph().is_ok()
        && flow.edges.is_sorted_by_key(|edge| edge.from)
        && edges_of_decisions.all(|edge| edge.outcome.is_some())
}

fn is_valid_frame(frame: &StoppedCall, run: &Run) -> bool {
    let Some(observed) = run.functions.get(frame.function.0) else { return false };
    let Ok(flow) = &observed.function.flow else { return false };
    frame.walk.iter().all(|edge| edge.index() < flow.edges.len())
}
