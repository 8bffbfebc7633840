//! Builds the lists on a function's page: its paths, suspects, proofs, waivers and tests.

use super::choice::{ChoiceList, PathChoice};
use super::page::HtmlPage;
use super::widgets::{Badge, prose, rust_path};
use super::{SiteFile, findings};
use crate::coverage::{FunctionCoverage, Gap, SpanMeasurement};
use crate::explanation::{describe_claim, describe_gap_reason, describe_proof_reason, describe_tie_breaks};
use crate::model::{Execution, ExecutionKind, StopCause, TestHit, TestId};
use crate::paths::{EdgeId, Span};
use crate::report::steps;
use crate::triage::{Suspect, SuspectKind};
use crate::wording::counted;
use itertools::Itertools;
use maud::{Markup, html};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A function can have thousands of distinct executions, so a list shows only this many.
const MAX_LISTED_EXECUTIONS: usize = 200;
const MAX_TESTS_PER_EXECUTION: usize = 4;

pub struct ChoiceListBuilder<'a> {
    pub page: &'a HtmlPage<'a>,
    pub coverage: &'a FunctionCoverage<'a>,
    pub measure: &'a SpanMeasurement<'a>,
}

impl ChoiceListBuilder<'_> {
    pub fn missing_paths(&self) -> ChoiceList {
        let mut choices = Vec::new();
        let ranked = self.page.site.ranking.get(&self.coverage.id);
        for gap in ranked.iter().flat_map(|(_, function)| &function.gaps) {
            let id = format!("missing-{}", gap.id);
            let title = prose(&describe_gap_reason(&self.measure.flow, gap));
            let mut choice =
                PathChoice::for_route(id, Badge::warning("missing"), gap.id.clone(), title, &gap.route);
            choice.detail = self.gap_detail(gap);
            if let Some(nearest) = &gap.nearest {
                choice.new_edges = nearest.differences.clone();
            }
            choices.push(choice);
        }
        ChoiceList::new(choices)
    }

    fn gap_detail(&self, gap: &Gap) -> Markup {
        let ways_to_close = describe_tie_breaks(&self.measure.flow, gap);
        html! {
            @for (index, way) in ways_to_close.iter().enumerate() {
                p {
                    span.dim {
                        @if gap.tie_breaks.len() == 1 { "The only way " }
                        @else if index % 2 == 0 { "Either " }
                        @else { "Or " }
                    }
                    (prose(way))
                }
            }
            @if let Some(nearest) = &gap.nearest {
                p { span.dim { "Nearest test " } (self.page.test_source_link(nearest.test)) }
            }
            p {
                span.dim { "If this path is impossible, run " }
                code.command { "cargo pathcov waive " (gap.id) " --reason \"...\"" }
            }
        }
    }

    /// Lists a base in which as many paths are spanned as the rank says, and the gaps make up the rest.
    ///
    /// The plan's own base will not do: tests can span many of its sums and few of its paths. So it gives only the
    /// paths that are spanned, and paths that tests ran stand in for the others.
    pub fn base_paths(&self) -> ChoiceList {
        let flow = &self.measure.flow;
        let mut titles = RouteTitles { measure: self.measure, seen_edges: BTreeSet::new() };
        let mut listed = Span::new(flow.edges.len());
        let mut choices = Vec::new();
        for route in &self.measure.plan.base {
            if self.measure.span.contains(&route.vector) && listed.insert(&route.vector) {
                let title = titles.next_title(&route.walk, route.iteration.is_some());
                choices.push(PathChoice::for_route(
                    String::new(),
                    Badge::good("spanned"),
                    String::new(),
                    title,
                    route,
                ));
            }
        }
        for ran in self.measure.credited_executions() {
            if listed.rank() < self.measure.rank() && listed.insert(&ran.vector(flow)) {
                let hits = ran.passing_hits(self.page.run).collect_vec();
                let mut choice =
                    self.execution_choice(String::new(), Badge::good("spanned"), ran.execution, &hits);
                choice.title = match ran.execution.kind {
                    ExecutionKind::Sum => html! { (choice.note) },
                    kind => titles.next_title(&ran.edges, kind == ExecutionKind::Iteration),
                };
                choices.push(choice);
            }
        }
        for gap in &self.measure.gaps {
            let title = titles.next_title(&gap.route.walk, gap.route.iteration.is_some());
            choices.push(PathChoice {
                detail: html! { p { a href={ "#missing-" (gap.id) } { "Why " code { (gap.id) } " is missing" } } },
                ..PathChoice::for_route(String::new(), Badge::warning("not spanned"), String::new(), title, &gap.route)
            });
        }
        for (choice, number) in choices.iter_mut().zip(1..) {
            (choice.id, choice.note) = (format!("base-{number}"), format!("base {number}"));
        }
        ChoiceList::new(choices)
    }

    /// Lists the executions of passing tests, with the most frequent first.
    pub fn observed_paths(&self) -> ChoiceList {
        let mut credited =
            self.measure.executions.iter().filter(|ran| ran.is_credited).zip(1..).collect_vec();
        credited.sort_by_key(|(ran, _)| Reverse(total_count(&ran.execution.hits)));

        let mut choices = Vec::new();
        for (ran, number) in credited.iter().take(MAX_LISTED_EXECUTIONS) {
            let hits = ran.execution.hits.iter().filter(|hit| !self.is_from_failing_test(hit)).collect_vec();
            let id = format!("observed-{number}");
            choices.push(self.execution_choice(id, Badge::good("ran"), ran.execution, &hits));
        }
        let omitted = credited.len().saturating_sub(MAX_LISTED_EXECUTIONS);
        ChoiceList { omitted, ..ChoiceList::new(choices) }
    }

    /// Lists the places where failing tests stopped, then the executions that only failing tests ran, and
    /// then those that passing tests ran too.
    pub fn failing_paths(&self) -> ChoiceList {
        let mut failing = Vec::new();
        for (execution, number) in self.coverage.observed.executions.iter().zip(1..) {
            let hits = execution.hits.iter().filter(|hit| self.is_from_failing_test(hit)).collect_vec();
            if execution.kind.is_credited() && !hits.is_empty() {
                failing.push((execution, number, hits));
            }
        }
        failing.sort_by_key(|(execution, _, hits)| hits.len() < execution.hits.len());

        let mut choices = self.stop_choices();
        for (execution, number, hits) in failing.iter().take(MAX_LISTED_EXECUTIONS) {
            let passing_tests_ran_it = hits.len() < execution.hits.len();
            let badge =
                if passing_tests_ran_it { Badge::neutral("also passes") } else { Badge::bad("only fails") };
            choices.push(self.execution_choice(format!("failing-{number}"), badge, execution, hits));
        }
        let omitted = failing.len().saturating_sub(MAX_LISTED_EXECUTIONS);
        ChoiceList { omitted, ..ChoiceList::new(choices) }
    }

    /// Returns a choice for each time that a test panicked or was stopped inside this function.
    fn stop_choices(&self) -> Vec<PathChoice> {
        let mut choices = Vec::new();
        for (test_index, test) in self.page.run.tests.iter().enumerate() {
            for stop in &test.stops {
                let Some(frame) = stop.frames.iter().find(|frame| frame.function == self.coverage.id) else {
                    continue;
                };
                let id = format!("stop-{}", choices.len() + 1);
                let badge = Badge::bad(if stop.cause == StopCause::Panic { "panicked" } else { "stopped" });
                let line = frame.position.map(|position| position.line);
                let note = line.map(|line| format!("at line {line}")).unwrap_or_default();
                let walk = if frame.walk_is_guessed { Vec::new() } else { self.drawn_edges(&frame.walk) };
                choices.push(PathChoice {
                    detail: self.test_lines("Run by ", &[TestId(test_index)]),
                    is_walk: true,
                    line,
                    ..PathChoice::new(id, badge, note, rust_path(&test.name), walk)
                });
            }
        }
        choices
    }

    /// Lines that several causes point to are listed once for each, with that cause's evidence and tests.
    pub fn suspects(&self) -> ChoiceList {
        let mut suspects = Vec::new();
        for (cause_index, cause) in self.page.site.report.triage.causes.iter().enumerate() {
            let here = cause.suspects.iter().filter(|suspect| suspect.function == self.coverage.id);
            suspects.extend(here.map(|suspect| (cause_index, suspect)));
        }
        suspects.sort_by(|(_, one), (_, other)| other.score.total_cmp(&one.score));
        ChoiceList::new(
            suspects.into_iter().map(|(cause_index, suspect)| self.suspect_choice(cause_index, suspect)),
        )
    }

    fn suspect_choice(&self, cause_index: usize, suspect: &Suspect) -> PathChoice {
        let tests = &self.page.site.report.triage.causes[cause_index].tests;
        let kind = if suspect.kind == SuspectKind::Loop { "the loop" } else { "the block" };
        PathChoice {
            detail: html! { (findings::evidence(suspect)) (self.test_lines("May explain ", tests)) },
            line: Some(suspect.focus_line),
            ..PathChoice::new(
                findings::suspect_choice_id(cause_index, suspect),
                Badge::bad("suspect"),
                format!("cause {} · score {:.2}", cause_index + 1, suspect.score),
                html! { (kind) " at " (findings::describe_lines(suspect)) },
                self.drawn_edges(&suspect.edges),
            )
        }
    }

    pub fn proofs(&self) -> ChoiceList {
        let choices = self.measure.proofs.iter().map(|proof| PathChoice {
            detail: html! { p { span.dim { "Reason " } (prose(&describe_proof_reason(&self.measure.flow, &proof.reason))) } },
            ..PathChoice::new(
                format!("proof-{}", proof.id),
                Badge::neutral("proved"),
                proof.id.clone(),
                prose(&describe_claim(&self.measure.flow, &proof.claim)),
                proof.events.iter().filter_map(|event| event.edge()).collect(),
            )
        });
        ChoiceList::new(choices)
    }

    pub fn waivers(&self) -> ChoiceList {
        let choices = self.measure.waived.iter().map(|waived| PathChoice {
            detail: html! { p { span.dim { "Reason " } (waived.reason) } },
            ..PathChoice::new(
                format!("waiver-{}", waived.id),
                Badge::neutral("waived"),
                waived.id.clone(),
                prose(&describe_claim(&self.measure.flow, &waived.claim)),
                waived.rule_vector.edges().collect(),
            )
        });
        ChoiceList::new(choices)
    }

    /// Lists the tests that reach this function. Choosing a test highlights every edge that it took here.
    pub fn tests(&self) -> ChoiceList {
        let mut edges_by_test: BTreeMap<TestId, BTreeSet<EdgeId>> = BTreeMap::new();
        for execution in &self.coverage.observed.executions {
            let taken = self.drawn_edges(&execution.edges);
            for hit in &execution.hits {
                edges_by_test.entry(hit.test).or_default().extend(&taken);
            }
        }
        let mut choices = Vec::new();
        for (id, edges) in edges_by_test {
            let test = self.page.run.test(id);
            let test_url = self.page.url(SiteFile::Test(id));
            choices.push(PathChoice {
                detail: html! { p { a href=(test_url) { "The test's page" } } },
                ..PathChoice::new(
                    self.page.test_choice_id(id),
                    Badge::for_verdict(test.verdict),
                    test.binary.clone(),
                    rust_path(&test.name),
                    edges.into_iter().collect(),
                )
            });
        }
        ChoiceList::new(choices)
    }

    fn execution_choice(
        &self,
        id: String,
        badge: Badge,
        execution: &Execution,
        hits: &[&TestHit],
    ) -> PathChoice {
        let count = total_count(hits.iter().copied());
        let note = match execution.kind {
            ExecutionKind::Iteration => counted(count, "iteration"),
            ExecutionKind::Sum => "a sum of calls that cannot be told apart".to_owned(),
            _ => counted(count, "call"),
        };
        let edges = self.drawn_edges(&execution.edges);
        let steps = steps::walk_steps(&self.measure.flow, &edges);
        let outcomes = steps.iter().map(|step| &step.outcome.label).join(" › ");
        let title = html! { @if steps.is_empty() { "no decision" } @else { span.name { (outcomes) } } };
        let tests = hits.iter().map(|hit| hit.test).collect_vec();
        PathChoice {
            detail: self.test_lines("Run by ", &tests),
            is_walk: execution.kind != ExecutionKind::Sum,
            ..PathChoice::new(id, badge, note, title, edges)
        }
    }

    fn test_lines(&self, label: &str, tests: &[TestId]) -> Markup {
        let omitted = tests.len().saturating_sub(MAX_TESTS_PER_EXECUTION);
        html! {
            @for test in tests.iter().take(MAX_TESTS_PER_EXECUTION) {
                p { span.dim { (label) } (self.page.test_link(*test)) }
            }
            @if omitted > 0 { p.dim { "and " (counted(omitted, "more test")) } }
        }
    }

    fn is_from_failing_test(&self, hit: &TestHit) -> bool {
        self.page.run.test(hit.test).verdict.is_failure()
    }

    /// Translates edge ids of the function's whole flow into ids of the measured flow, which the page draws.
    /// Edges that the measured flow lacks are dropped.
    fn drawn_edges(&self, whole_flow_edges: &[EdgeId]) -> Vec<EdgeId> {
        whole_flow_edges.iter().filter_map(|edge| self.measure.edge_ids[edge.index()]).collect()
    }
}

/// Names each path of a list by its first step that no earlier path takes.
struct RouteTitles<'a> {
    measure: &'a SpanMeasurement<'a>,
    seen_edges: BTreeSet<EdgeId>,
}

impl RouteTitles<'_> {
    fn next_title(&mut self, walk: &[EdgeId], is_iteration: bool) -> Markup {
        let steps = steps::walk_steps(&self.measure.flow, walk);
        let first_new_step = steps.iter().find(|step| !self.seen_edges.contains(&step.edge));
        self.seen_edges.extend(steps.iter().map(|step| step.edge));
        match first_new_step.or(steps.last()) {
            _ if !is_iteration && walk == self.measure.plan.backbone => prose("the backbone"),
            Some(step) if is_iteration => prose(&format!("an iteration where {}", step.outcome.text)),
            Some(step) => prose(&step.outcome.text),
            None => prose("no decision"),
        }
    }
}

fn total_count<'a>(hits: impl IntoIterator<Item = &'a TestHit>) -> u64 {
    hits.into_iter().fold(0, |sum, hit| hit.count.saturating_add(sum))
}
