//! A file's page: its whole text, with counts, gaps, missed mutants and suspects in place.

use super::line_marks::LineState;
use super::listing::Listing;
use super::page::HtmlPage;
use super::reported_file::ReportedFile;
use super::widgets::{Badge, prose, ratio_meter};
use super::{findings, legend, mutants};
use crate::coverage::{
    CoverageTotals, Event, FunctionCoverage, Gap, GapReason, RuleClaim, SpanMeasurement, UnreachedCode,
};
use crate::explanation::{describe_claim, describe_gap_reason};
use crate::model::{Flow, FunctionKind};
use crate::wording::{counted, percentage};
use itertools::Itertools;
use maud::{Markup, html};
use std::collections::BTreeMap;

/// A browser lays out only the chunks that are in sight. `file.css` has the height of a chunk.
const LINES_PER_CHUNK: usize = 50;

pub fn render(page: &HtmlPage, file: &ReportedFile) -> Markup {
    let line_count = file.source.as_str().lines().count().try_into().unwrap_or(u32::MAX);
    let mut listing = Listing::new(file.source, 1..=line_count, Some(&file.marks));
    let mut notes = LineNotes { page, by_line: BTreeMap::new(), last_line: line_count };
    for coverage in &file.functions {
        notes.add_suspects(coverage);
        notes.add_paths(coverage);
        for miss in page.site.missed_mutants.get(&coverage.id).into_iter().flatten() {
            listing.mark_mutated(miss.mutant.extent);
            notes.add(miss.line(), mutants::note_in_file(page, miss));
        }
    }
    let functions_by_line = file.functions.iter().into_group_map_by(|coverage| coverage.function().line);
    let content = html! {
        (heading(page, file))
        (toolbar(file))
        div.card.listing #source {
            @for numbers in listing.lines.clone().collect_vec().chunks(LINES_PER_CHUNK) {
                div.chunk {
                    @for number in numbers {
                        @let functions = functions_by_line.get(number).into_iter().flatten();
                        (listing.line(*number, html! { @for coverage in functions { (function_link(page, coverage)) } }))
                        @for note in notes.by_line.get(number).into_iter().flatten() { (note) }
                    }
                }
            }
        }
    };
    page.frame(file.name, content)
}

fn heading(page: &HtmlPage, file: &ReportedFile) -> Markup {
    let totals = CoverageTotals::from_functions(file.functions.iter().copied());
    let is_lower_bound = file.functions.iter().any(|coverage| coverage.lower_bound().is_some());
    let (lines, branches) = (file.marks.line_ratio, file.marks.branch_ratio);
    let figures = [
        ("Base paths", totals.rank, totals.target(), is_lower_bound),
        ("Lines", lines.hit, lines.found, false),
        ("Branches", branches.hit, branches.found, false),
    ];
    html! {
        div.heading {
            div {
                p.crumbs {
                    @for package in file.functions.iter().map(|coverage| &coverage.function().package).unique() {
                        a href=(page.scope_url("crate", package)) { (package) } " › "
                    }
                    a href=(page.scope_url("file", file.name)) { (counted(totals.functions, "function")) }
                }
                h1 { span.name { (file.name) } }
            }
            div.figures {
                @for (name, part, whole, is_lower_bound) in figures {
                    @if whole > 0 {
                        p {
                            span.dim { (name) } " " b { @if is_lower_bound { "≥ " } (percentage(part, whole)) }
                            " " span.dim { (part) " of " (whole) }
                            (ratio_meter(part, whole))
                        }
                    }
                }
            }
        }
        div.states {
            @for state in LineState::ALL {
                @let count = file.marks.lines_in_state(state);
                @if count > 0 { span { (Badge::for_line(state)) " " (count) } }
            }
            (legend::for_file())
        }
    }
}

/// Renders the buttons that do what the keys do. `file.js` fills in the positions.
fn toolbar(file: &ReportedFile) -> Markup {
    let steppers = [("findings", "Findings", 'k', 'j'), ("unrun", "Code not run", 'p', 'n')];
    html! {
        div #steppers {
            span.name { (file.name) }
            @for (stops, name, previous_key, next_key) in steppers {
                span.stepper data-stops=(stops) {
                    (name) " " output {}
                    button type="button" data-key=(previous_key) data-step="-1" aria-label={ (name) ": previous" } {
                        "↑" kbd { (previous_key) }
                    }
                    button type="button" data-key=(next_key) data-step="1" aria-label={ (name) ": next" } {
                        "↓" kbd { (next_key) }
                    }
                }
            }
            label { input #show-notes type="checkbox" checked; " Notes" }
        }
    }
}

/// Links to a function's page from its first line. A closure has a link only if it needs attention.
fn function_link(page: &HtmlPage, coverage: &FunctionCoverage) -> Markup {
    let (function, totals) = (coverage.function(), CoverageTotals::from_functions([coverage]));
    if function.kind == FunctionKind::Closure && totals.full == 1 {
        return html! {};
    }
    let badge = Badge::for_status(coverage.status());
    let label = match &coverage.measurement {
        Ok(_) => {
            let at_least = if coverage.lower_bound().is_some() { "≥ " } else { "" };
            format!("{} {at_least}{} of {}", badge.sign, totals.rank, counted(totals.target(), "path"))
        }
        Err(_) => format!("{} {}", badge.sign, badge.word),
    };
    html! {
        a class={ "paths-link badge " (badge.css_class) } href=(page.url(super::SiteFile::Function(coverage)))
            data-label=(label) title=(function.name) {}
    }
}

/// The notes that are shown below lines. The keys stop at those that have the class `finding`.
struct LineNotes<'a> {
    page: &'a HtmlPage<'a>,
    by_line: BTreeMap<u32, Vec<Markup>>,
    last_line: u32,
}

impl LineNotes<'_> {
    /// A decision from an included file may have a line that this file lacks, and its note must not get lost.
    fn add(&mut self, line: u32, note: Markup) {
        self.by_line.entry(line.min(self.last_line).max(1)).or_default().push(note);
    }

    fn add_suspects(&mut self, coverage: &FunctionCoverage) {
        let page = self.page;
        for (cause_index, cause) in page.site.report.triage.causes.iter().enumerate() {
            // Later suspects are mostly unlikely, and would bury the first.
            let Some(suspect) = cause.suspects.first().filter(|first| first.function == coverage.id) else {
                continue;
            };
            let choice_id = findings::suspect_choice_id(cause_index, suspect);
            let text = html! { "the first suspect of cause " (cause_index + 1) };
            let note = html! {
                div.note.finding.bad id=(choice_id) {
                    (Badge::bad("suspect")) " " (page.function_link(coverage.id, Some(&choice_id), text))
                    @for evidence in &suspect.evidence { p.dim { (prose(evidence)) } }
                }
            };
            self.add(suspect.focus_line, note);
        }
    }

    /// Adds the function's gaps, proofs and waivers.
    fn add_paths(&mut self, coverage: &FunctionCoverage) {
        let first_line = coverage.function().line;
        let Ok(measure) = &coverage.measurement else { return };
        // One branch that never ran may hide dozens of gaps, so those share a note.
        let mut by_unreached_event = BTreeMap::<Event, Vec<&Gap>>::new();
        for gap in &measure.gaps {
            match first_unreached_event(gap) {
                Some(event) => by_unreached_event.entry(event).or_default().push(gap),
                None => {
                    let line = line_of_claim(&measure.flow, &gap.claim).unwrap_or(first_line);
                    self.add(line, self.gap_note(coverage, measure, gap, 0));
                }
            }
        }
        for (event, gaps) in by_unreached_event {
            let line = line_of_event(&measure.flow, event).unwrap_or(first_line);
            self.add(line, self.gap_note(coverage, measure, gaps[0], gaps.len() - 1));
        }
        let proofs = measure.proofs.iter().map(|proof| ("proved", "proof", &proof.id, &proof.claim, None));
        let waivers =
            measure.waived.iter().map(|rule| ("waived", "waiver", &rule.id, &rule.claim, Some(&rule.reason)));
        for (word, list, id, claim, reason) in proofs.chain(waivers) {
            let note = html! {
                div.note.neutral {
                    (Badge::neutral(word)) " " (prose(&describe_claim(&measure.flow, claim)))
                    @if let Some(reason) = reason { ": " (reason) }
                    " " (self.page.function_link(coverage.id, Some(&format!("{list}-{id}")), html! { code { (id) } }))
                }
            };
            self.add(line_of_claim(&measure.flow, claim).unwrap_or(first_line), note);
        }
    }

    fn gap_note(
        &self,
        coverage: &FunctionCoverage,
        measure: &SpanMeasurement,
        gap: &Gap,
        more: usize,
    ) -> Markup {
        let choice_id = format!("missing-{}", gap.id);
        html! {
            div.note.finding.doubtful id=(choice_id) {
                (Badge::warning("missing")) " " (prose(&describe_gap_reason(&measure.flow, gap))) ". "
                span.links {
                    (self.page.function_link(coverage.id, Some(&choice_id), html! { "Path " code { (gap.id) } }))
                    @if more > 0 { " and " (more) " more" }
                    @if let Some(nearest) = &gap.nearest { " · nearest test " (self.page.test_source_link(nearest.test)) }
                }
            }
        }
    }
}

/// For a gap in code that never ran, returns the branch or the call that leads to that code.
fn first_unreached_event(gap: &Gap) -> Option<Event> {
    if gap.repeats_that_function_never_ran {
        return Some(Event::Call);
    }
    let GapReason::NeverRan { code, .. } = gap.reason else { return None };
    match code {
        UnreachedCode::Function { .. } => Some(Event::Call),
        UnreachedCode::Event(event) | UnreachedCode::EventBehind { earlier: event, .. } => Some(event),
    }
}

/// Returns the line of the last decision or loop that the claim is about, so that the reader has seen all of them.
fn line_of_claim(flow: &Flow, claim: &RuleClaim) -> Option<u32> {
    let events = match *claim {
        RuleClaim::Never(event) | RuleClaim::Always(event) => vec![event],
        RuleClaim::BothOrNeither(first, second) | RuleClaim::ExactlyOneOf(first, second) => {
            vec![first, second]
        }
        RuleClaim::WhenExactlyOneOf { result, first, second } => vec![result, first, second],
        RuleClaim::EvenNumberOf(ref events) | RuleClaim::OddNumberOf(ref events) => events.clone(),
    };
    events.into_iter().filter_map(|event| line_of_event(flow, event)).max()
}

fn line_of_event(flow: &Flow, event: Event) -> Option<u32> {
    let edge = flow.edge(event.edge()?);
    match &edge.outcome {
        Some(outcome) => Some(outcome.at.start.line),
        // The edge closes a loop.
        None => flow.nodes[edge.to.index()].code.first().map(|code| code.start.line),
    }
}
