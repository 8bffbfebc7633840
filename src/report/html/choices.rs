//! The lists on a function's page: its paths, suspects, proofs, waivers and tests.

use super::choice::{Choice, List};
use super::page::Page;
use super::widgets::{Badge, name, prose};
use super::{File, findings};
use crate::coverage::{Coverage, Gap, Measure, Ran};
use crate::explanation::{describe_claim, describe_gap_reason, describe_proof_reason, describe_tie_breaks};
use crate::model::{Cause, Execution, ExecutionKind, Hit, TestId};
use crate::paths::{EdgeId, Route};
use crate::report::steps;
use crate::triage::{Suspect, SuspectKind};
use crate::wording::counted;
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A function can have thousands of distinct executions.
const MOST_EXECUTIONS: usize = 200;
const MOST_TESTS_NAMED: usize = 4;

pub struct Choices<'a> {
    pub page: &'a Page<'a>,
    pub coverage: &'a Coverage<'a>,
    pub measure: &'a Measure<'a>,
}

impl Choices<'_> {
    pub fn missing(&self) -> List {
        let choice = |gap: &Gap| Choice {
            detail: html! {
                @for (way, index) in describe_tie_breaks(&self.measure.flow, gap).iter().zip(0..) {
                    @let lead = if gap.tie_breaks.len() == 1 { "The only way " } else { ["Either ", "Or "][index % 2] };
                    p { span.dim { (lead) } (prose(way)) }
                }
                @if let Some(nearest) = &gap.nearest {
                    p { span.dim { "Nearest test " } (self.page.test_link(nearest.test)) }
                }
                p {
                    span.dim { "Impossible? " }
                    code.command { "cargo pathcov waive " (gap.id) " --reason \"...\"" }
                }
            },
            new_edges: gap.nearest.iter().flat_map(|nearest| nearest.differences.clone()).collect(),
            ..Choice::of_route(
                format!("missing-{}", gap.id),
                Badge::lacking("missing"),
                gap.id.clone(),
                prose(&describe_gap_reason(&self.measure.flow, gap)),
                &gap.route,
            )
        };
        self.measure.gaps.iter().map(choice).collect()
    }

    /// Each is named by the first step that no earlier one takes.
    pub fn base(&self) -> List {
        let mut seen = BTreeSet::new();
        let choice = |(route, number): (&Route, usize)| {
            let steps = steps::of_route(&self.measure.flow, route);
            let own = steps.iter().filter(|step| seen.insert(step.edge)).collect_vec();
            let title = match (&route.iteration, own.first().copied().or(steps.last())) {
                (None, _) if route.walk == self.measure.plan.backbone => "the backbone".to_owned(),
                (None, Some(step)) => step.outcome.text.clone(),
                (Some(_), Some(step)) => format!("an iteration where {}", step.outcome.text),
                (_, None) => "no decision".to_owned(),
            };
            let badge = match self.measure.ruled_out_by(route) {
                Some(_) => Badge::neutral("impossible"),
                None if self.measure.span.contains(&route.vector) => Badge::good("spanned"),
                None => Badge::lacking("not spanned"),
            };
            Choice::of_route(format!("base-{number}"), badge, format!("base {number}"), prose(&title), route)
        };
        self.measure.plan.base.iter().zip(1..).map(choice).collect()
    }

    /// Of passing tests, the most frequent first.
    pub fn observed(&self) -> List {
        let all = self.measure.executions.iter().filter(|ran| ran.is_credited).zip(1..).collect_vec();
        let left_out = all.len().saturating_sub(MOST_EXECUTIONS);
        let choice = |(ran, number): (&Ran, usize)| {
            let hits = ran.execution.hits.iter().filter(|hit| !self.has_failed(hit)).collect_vec();
            self.execution(format!("observed-{number}"), Badge::good("ran"), ran.execution, &hits)
        };
        let all = all.into_iter().sorted_by_key(|(ran, _)| Reverse(times(&ran.execution.hits)));
        List { left_out, ..all.take(MOST_EXECUTIONS).map(choice).collect() }
    }

    /// Where failing tests stopped, then what only they ran, then what passing tests ran too.
    pub fn failing(&self) -> List {
        let executions = self.coverage.observed.executions.iter().zip(1..);
        let failing = executions
            .filter(|(each, _)| each.kind.is_credited() && each.hits.iter().any(|hit| self.has_failed(hit)))
            .sorted_by_key(|(each, _)| !each.hits.iter().all(|hit| self.has_failed(hit)));
        let left_out = failing.len().saturating_sub(MOST_EXECUTIONS);
        let choice = |(execution, number): (&Execution, usize)| {
            let hits = execution.hits.iter().filter(|hit| self.has_failed(hit)).collect_vec();
            let is_shared = hits.len() < execution.hits.len();
            let badge = if is_shared { Badge::neutral("also passes") } else { Badge::bad("only fails") };
            self.execution(format!("failing-{number}"), badge, execution, &hits)
        };
        List { left_out, ..self.stops().chain(failing.take(MOST_EXECUTIONS).map(choice)).collect() }
    }

    fn stops(&self) -> impl Iterator<Item = Choice> {
        let tests = self.page.run.tests.iter().zip((0..).map(TestId));
        let stops = tests.flat_map(|(test, id)| test.stops.iter().map(move |stop| (id, stop)));
        let frames = stops.filter_map(|(test, stop)| {
            Some((test, stop.cause, stop.frames.iter().find(|frame| frame.function == self.coverage.id)?))
        });
        frames.zip(1..).map(|((test, cause, frame), number): (_, usize)| {
            let badge = Badge::bad(if cause == Cause::Panic { "panicked" } else { "stopped" });
            let line = frame.position.map(|position| position.line);
            let note = line.map(|line| format!("at line {line}")).unwrap_or_default();
            let title = name(&self.page.run.test(test).name);
            let walk = if frame.walk_is_guessed { Vec::new() } else { self.required(&frame.walk) };
            Choice {
                detail: self.tests_line([test].into_iter()),
                is_walk: true,
                line,
                ..Choice::new(format!("stop-{number}"), badge, note, title, walk)
            }
        })
    }

    pub fn suspects(&self) -> List {
        let triage = &self.page.site.report.triage;
        let all = triage.causes.iter().flat_map(|cause| &cause.suspects);
        let choice = |suspect: &Suspect| {
            let kind = if suspect.kind == SuspectKind::Loop { "the loop" } else { "the block" };
            Choice {
                detail: html! { @for evidence in &suspect.evidence { p { (prose(evidence)) } } },
                line: Some(suspect.focus),
                ..Choice::new(
                    findings::suspect_choice(suspect),
                    Badge::bad("suspect"),
                    format!("score {:.2}", suspect.score),
                    html! { (kind) " at " (findings::lines(suspect)) },
                    self.required(&suspect.edges),
                )
            }
        };
        all.filter(|suspect| suspect.function == self.coverage.id).map(choice).collect()
    }

    pub fn proofs(&self) -> List {
        let choices = self.measure.proofs.iter().map(|proof| Choice {
            detail: html! { p { span.dim { "Reason " } (prose(&describe_proof_reason(&self.measure.flow, &proof.reason))) } },
            ..Choice::new(
                format!("proof-{}", proof.id),
                Badge::neutral("proved"),
                proof.id.clone(),
                prose(&describe_claim(&self.measure.flow, &proof.claim)),
                proof.events.iter().filter_map(|event| event.edge()).collect(),
            )
        });
        choices.collect()
    }

    pub fn waivers(&self) -> List {
        let choices = self.measure.waived.iter().map(|waived| Choice {
            detail: html! { p { span.dim { "Reason " } (waived.reason) } },
            ..Choice::new(
                format!("waiver-{}", waived.id),
                Badge::neutral("waived"),
                waived.id.clone(),
                prose(&describe_claim(&self.measure.flow, &waived.claim)),
                waived.dependency.edges().collect(),
            )
        });
        choices.collect()
    }

    /// Each lights all that the test ran here.
    pub fn tests(&self) -> List {
        let mut edges: BTreeMap<TestId, BTreeSet<EdgeId>> = BTreeMap::new();
        for execution in &self.coverage.observed.executions {
            let taken = self.required(&execution.edges);
            execution.hits.iter().for_each(|hit| edges.entry(hit.test).or_default().extend(&taken));
        }
        let choice = |(id, edges): (TestId, BTreeSet<EdgeId>)| {
            let test = self.page.run.test(id);
            Choice {
                detail: html! { p { a href=(self.page.url(File::Test(id))) { "All that it reaches" } } },
                ..Choice::new(
                    self.page.test_choice(id),
                    Badge::of_verdict(test.verdict),
                    test.binary.clone(),
                    name(&test.name),
                    edges.into_iter().collect(),
                )
            }
        };
        edges.into_iter().map(choice).collect()
    }

    fn execution(&self, id: String, badge: Badge, execution: &Execution, hits: &[&Hit]) -> Choice {
        let (edges, count) = (self.required(&execution.edges), times(hits.iter().copied()));
        let note = match execution.kind {
            ExecutionKind::Iteration => counted(count, "iteration"),
            ExecutionKind::Sum => "a sum of calls that cannot be told apart".to_owned(),
            _ => counted(count, "call"),
        };
        let steps = steps::of_walk(&self.measure.flow, &edges);
        let outcomes = steps.iter().map(|step| &step.outcome.label).join(" › ");
        let title = html! { @if steps.is_empty() { "no decision" } @else { span.name { (outcomes) } } };
        Choice {
            detail: self.tests_line(hits.iter().map(|hit| hit.test)),
            is_walk: execution.kind != ExecutionKind::Sum,
            ..Choice::new(id, badge, note, title, edges)
        }
    }

    fn tests_line(&self, tests: impl ExactSizeIterator<Item = TestId>) -> Markup {
        let more = tests.len().saturating_sub(MOST_TESTS_NAMED);
        html! {
            @for test in tests.take(MOST_TESTS_NAMED) {
                p { span.dim { "Run by " } (self.page.test_link(test)) }
            }
            @if more > 0 { p.dim { "and " (counted(more, "more test")) } }
        }
    }

    fn has_failed(&self, hit: &Hit) -> bool {
        self.page.run.test(hit.test).verdict.is_failure()
    }

    /// Those edges of the whole flow that are drawn, by their ids there.
    fn required(&self, whole: &[EdgeId]) -> Vec<EdgeId> {
        whole.iter().filter_map(|edge| self.measure.edge_ids[edge.index()]).collect()
    }
}

fn times<'a>(hits: impl IntoIterator<Item = &'a Hit>) -> u64 {
    hits.into_iter().fold(0, |sum, hit| hit.count.saturating_add(sum))
}
