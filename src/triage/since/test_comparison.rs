//! Gathers how one test differs from the same test in the earlier run, and finds its first divergence.

use super::divergence::{Divergence, PathComparison};
use super::likeness::Likeness;
use super::locate::measured_flow;
use crate::model::{FunctionId, Run, TestRecord, Verdict, identifiers};
use crate::paths::NodeId;
use crate::triage::stop_clues::fatal_stop;
use itertools::Itertools;

/// How one test differs from the same test in the earlier run.
pub struct TestComparison<'a> {
    /// This is `None` if the earlier run does not have the test.
    pub earlier_verdict: Option<Verdict>,
    /// Whether the test's own code changed.
    pub is_edited: bool,
    /// Paths are compared only if the test passed before, with a complete trace.
    pub were_paths_compared: bool,
    /// The function in which the test's paths are least like its earlier ones.
    pub least_likeness: Option<(Likeness, FunctionId)>,
    /// The changed conditions that are known to decide as before.
    pub steady_conditions: Vec<(FunctionId, NodeId)>,
    /// The divergences, sorted by the ends of their periods.
    divergences: Vec<Divergence<'a>>,
    /// The index of the divergence that most likely happened first.
    first_index: Option<usize>,
}

impl<'a> TestComparison<'a> {
    pub fn new(is_edited: bool) -> Self {
        TestComparison {
            earlier_verdict: None,
            is_edited,
            were_paths_compared: false,
            least_likeness: None,
            steady_conditions: Vec::new(),
            divergences: Vec::new(),
            first_index: None,
        }
    }

    pub fn passed_before(&self) -> bool {
        self.earlier_verdict == Some(Verdict::Passed)
    }

    pub fn first_divergence(&self) -> Option<&Divergence<'a>> {
        self.first_index.map(|index| &self.divergences[index])
    }

    pub fn divergences(&self) -> &[Divergence<'a>] {
        &self.divergences
    }

    pub fn add(&mut self, function: FunctionId, paths: PathComparison<'a>) {
        self.divergences.extend(paths.divergences);
        self.steady_conditions.extend(paths.steady_conditions.into_iter().map(|node| (function, node)));
        self.least_likeness = self.least_likeness.max(Some((paths.likeness, function)));
    }

    /// Call this when all functions are added. A callee's divergence counts as earlier than its caller's, unless the
    /// caller makes that call only after it diverged.
    pub fn choose_first_divergence(&mut self, run: &Run) {
        self.divergences.sort_by_key(|divergence| divergence.period.ended);
        let candidates = self.divergences.iter().positions(|divergence| self.may_be_first(divergence));
        self.first_index = candidates.reduce(|inner, outer| {
            let callee = self.divergences[inner].function;
            if calls_only_after(run, &self.divergences[outer], callee) { outer } else { inner }
        });
    }

    /// Returns whether this is the divergence whose period ended first, or is in a call that was under way all that time.
    pub fn may_be_first(&self, divergence: &Divergence) -> bool {
        divergence.period.began <= self.divergences[0].period.began
    }
}

/// Returns the function and the line where the test stopped, if that was in measured code.
pub fn stop_line(test: &TestRecord) -> Option<(FunctionId, u32)> {
    let stop = fatal_stop(test).filter(|stop| !stop.in_test_code)?;
    let innermost = stop.frames.first()?;
    Some((innermost.function, innermost.position?.line))
}

/// Returns whether the diverging execution first mentions `callee` after its divergence. This goes by the source text,
/// because the trace does not say at what time within a call a decision was made.
fn calls_only_after(run: &Run, divergence: &Divergence, callee: FunctionId) -> bool {
    let Some(flow) = measured_flow(run, divergence.function) else { return false };
    let Some(source) = run.sources.get(&run.function(divergence.function).function.file) else {
        return false;
    };
    let name = run.function(callee).function.name.rsplit("::").next().unwrap_or_default();
    let first_mention = divergence.execution.edges.iter().position(|edge| {
        let code = &flow.nodes[flow.edge(*edge).from.index()].code;
        code.iter().any(|extent| identifiers(source.slice(*extent)).contains(&name))
    });
    first_mention.is_some_and(|index| index > divergence.unchanged_edges)
}
