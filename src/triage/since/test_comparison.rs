//! Finds a test's first divergence from its earlier paths, and when a change ran relative to that divergence.

use super::change_site::ChangeSite;
use super::divergence::{Divergence, DivergenceKind};
use super::locate::measured_flow;
use crate::model::{Flow, FunctionId, Period, Run, Test, TestId, Verdict, identifiers};
use crate::triage::stop_clues::fatal_stop;
use itertools::Itertools;

/// How one test differs from the same test in the earlier run.
pub struct TestComparison<'a> {
    /// This is `None` if the earlier run does not have the test.
    pub earlier_verdict: Option<Verdict>,
    /// Whether the test's own code changed.
    pub is_edited: bool,
    /// The functions in which the test's paths could be compared.
    pub compared_functions: Vec<FunctionId>,
    /// The divergences, sorted by the ends of their periods.
    divergences: Vec<Divergence<'a>>,
    /// The index of the divergence that most likely happened first.
    first_index: Option<usize>,
}

/// The part that a change plays in one test. The most suspicious part comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChangeRole {
    /// The change is in the condition at which the test first diverged.
    AtDivergence,
    /// The test stopped on a changed line.
    AtStop,
    /// The change ran in the call that first diverged, before the divergence.
    EarlierInSameCall,
    /// The change ran in a caller or a callee, while the call that first diverged was under way.
    DuringCall,
    /// The change ran only before the call that first diverged.
    BeforeCall,
    /// The change ran, but the test has no divergence to relate it to, or was itself edited.
    Ran,
    /// The change first ran after the first divergence.
    AfterDivergence,
    /// The change is in a condition whose outcomes are the same as before.
    Unchanged,
}

impl<'a> TestComparison<'a> {
    pub fn new(is_edited: bool) -> Self {
        TestComparison {
            earlier_verdict: None,
            is_edited,
            compared_functions: Vec::new(),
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

    /// Takes the divergences in any order, and chooses the first. A callee's divergence counts as earlier than its
    /// caller's, unless the caller makes that call only after it diverged.
    pub fn set_divergences(&mut self, run: &Run, divergences: Vec<Divergence<'a>>) {
        self.divergences = divergences;
        self.divergences.sort_by_key(|divergence| divergence.period.ended);
        let candidates = self.divergences.iter().positions(|divergence| self.may_be_first(divergence));
        self.first_index = candidates.reduce(|inner, outer| {
            let callee = self.divergences[inner].function;
            if calls_only_after(run, &self.divergences[outer], callee) { outer } else { inner }
        });
    }

    /// Returns whether this is the divergence whose period ended first, or is in a call that was under way all that time.
    fn may_be_first(&self, divergence: &Divergence) -> bool {
        divergence.period.began <= self.divergences[0].period.began
    }

    /// Returns `None` if the test did not run the change.
    pub fn role_of(&self, run: &Run, test: TestId, site: &ChangeSite) -> Option<ChangeRole> {
        let hit = site.hits.get(&test)?;
        let flow = measured_flow(run, site.function)?;
        if self.first_divergence().is_some_and(|first| is_on_site(first, site, flow)) {
            return Some(ChangeRole::AtDivergence);
        }
        if stopped_on_site(run.test(test), site) {
            return Some(ChangeRole::AtStop);
        }
        if self.is_edited {
            return Some(ChangeRole::Ran);
        }
        let in_function =
            self.divergences.iter().filter(|divergence| divergence.function == site.function).collect_vec();
        if site.is_in_condition
            && self.compared_functions.contains(&site.function)
            && !in_function.iter().any(|divergence| divergence.may_differ_at(flow, &site.nodes))
        {
            return Some(ChangeRole::Unchanged);
        }
        let Some(earliest) = self.divergences.first() else { return Some(ChangeRole::Ran) };

        let first_visit = hit.first.unwrap_or(Period { began: 0, ended: hit.time });
        let first_in_function =
            in_function.into_iter().filter(|divergence| self.may_be_first(divergence)).collect_vec();
        if first_in_function.iter().any(|divergence| ran_before(divergence, site, flow, first_visit)) {
            Some(ChangeRole::EarlierInSameCall)
        } else if first_visit.began >= earliest.period.ended || !first_in_function.is_empty() {
            Some(ChangeRole::AfterDivergence)
        } else if hit.time > earliest.period.began {
            Some(ChangeRole::DuringCall)
        } else {
            Some(ChangeRole::BeforeCall)
        }
    }
}

/// Returns whether the divergence is a decision on one of the site's lines. `flow` is the graph of the site's function.
fn is_on_site(divergence: &Divergence, site: &ChangeSite, flow: &Flow) -> bool {
    if divergence.function == site.function
        && let DivergenceKind::OtherOutcome { new_edge, .. } = divergence.kind
        && let Some(outcome) = &flow.edge(new_edge).outcome
    {
        return site.lines.contains(&outcome.at.start.line);
    }
    false
}

/// Returns whether the test ran the site before a divergence in the same function.
fn ran_before(divergence: &Divergence, site: &ChangeSite, flow: &Flow, first_visit: Period) -> bool {
    let edges = &divergence.execution.edges;
    let site_index = edges.iter().position(|edge| site.nodes.contains(&flow.edge(*edge).from));
    match (site_index, divergence.kind) {
        (Some(index), DivergenceKind::OtherOutcome { .. }) => {
            index <= divergence.unchanged_edges || first_visit.ended < divergence.period.ended
        }
        // The code before a loop belongs to an execution that ends after the iterations, so its start is what counts.
        _ => first_visit.began < divergence.period.ended,
    }
}

fn stopped_on_site(test: &Test, site: &ChangeSite) -> bool {
    stop_line(test).is_some_and(|(function, line)| function == site.function && site.lines.contains(&line))
}

/// Returns the function and the line where the test stopped, if that was in measured code.
pub fn stop_line(test: &Test) -> Option<(FunctionId, u32)> {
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
