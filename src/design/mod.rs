//! Finds design flaws, which the paper asks to remove before testing (section 2). When in doubt, no flaw is reported.

mod complexity;
mod endless_loops;
mod flaw;
mod jumps;
mod lints;
mod syntax;

pub use flaw::{CodeToExtract, DesignFlaw, SuggestedSplit};
pub use lints::{DesignLint, LintKind, find_lints};

use crate::coverage::{ProofReason, ProvedOutcome, SpanMeasurement};
use crate::explanation::describe_proof_reason;
use crate::model::{Function, SourceText};
use crate::paths::BasePlan;
use syntax::FunctionSyntax;

/// Returns the flaws of a graph that has no source, such as one from a graph file.
pub fn find_graph_flaws(plan: &BasePlan, max_complexity: Option<usize>) -> Vec<DesignFlaw<'static>> {
    let mut flaws = Vec::new();
    flaws.extend(complexity::check(plan, None, max_complexity));
    flaws.extend(plan.flaws().into_iter().map(DesignFlaw::Shape));
    let graph = plan.graph();
    for node in graph.nodes() {
        if node != graph.end() && graph.outgoing(node).count() == 0 {
            flaws.push(DesignFlaw::DeadEnd(node));
        }
    }
    flaws
}

/// Returns the flaws of a Rust function.
///
/// Rust's loops always nest, and `return` and `?` leave any number of loops cleanly. So among the flaws that the
/// graph's shape shows, only an endless loop is reported here.
pub fn find_function_flaws<'a>(
    function: &'a Function,
    measurement: &'a SpanMeasurement,
    source: Option<&SourceText>,
    max_complexity: Option<usize>,
) -> Vec<DesignFlaw<'a>> {
    let mut flaws = Vec::new();
    flaws.extend(complexity::check(&measurement.plan, Some(&measurement.flow), max_complexity));
    let Ok(whole_flow) = &function.flow else { return flaws };

    let syntax = source.and_then(|source| FunctionSyntax::parse(function, source));
    if !syntax.as_ref().is_some_and(FunctionSyntax::never_returns) {
        flaws.extend(endless_loops::find(measurement, whole_flow));
    }
    if let Some(syntax) = &syntax {
        flaws.extend(jumps::find(syntax));
    }
    for ProvedOutcome { outcome, reason } in measurement.dead_outcomes() {
        flaws.push(DesignFlaw::DeadBranch {
            dead: outcome,
            is_retest: matches!(reason, ProofReason::TestedTwice { .. }),
            reason: describe_proof_reason(&measurement.flow, &reason),
        });
    }
    for ProvedOutcome { outcome, reason } in measurement.repeated_tests() {
        flaws.push(DesignFlaw::Retest {
            again: outcome,
            reason: describe_proof_reason(&measurement.flow, &reason),
        });
    }
    flaws
}
