//! Finds the simplest parity rules that a set of executions obeys, although the graph does not force them.
//!
//! A span that lacks `n` dimensions obeys `n` independent rules. Many choices of those rules are equally valid, so this
//! file picks the ones that are easiest to read. Gap ids are made from the choice, so its order must not change.

use super::{Event, SpanMeasurement};
use crate::model::{ExecutionKind, Flow, Run};
use crate::paths::{EdgeId, EdgeVector, FlowGraph, Span, conservation_laws};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// The search for rules with three events is quadratic, so it looks at no more than this many events.
const MAX_EVENTS_FOR_TRIPLES: usize = 256;
/// A tie that this many calls or iterations obey is probably no accident.
const CONVINCING_WITNESS_COUNT: u64 = 16;

/// A set of events of which each passing path and iteration has an even number.
pub struct ParityRule {
    /// The events, in the order of the flow.
    pub events: Vec<Event>,
    pub vector: EdgeVector,
    /// Whether the code itself probably forces the rule, so that no test can break it.
    pub looks_structural: bool,
}

impl ParityRule {
    fn new(run: &Run, measurement: &SpanMeasurement, events: Vec<Event>) -> ParityRule {
        let vector = Event::vector(&measurement.flow, &events);
        let mut rule = ParityRule { events, vector, looks_structural: false };
        rule.looks_structural = rule.is_probably_forced(run, measurement);
        rule
    }

    fn is_probably_forced(&self, run: &Run, measurement: &SpanMeasurement) -> bool {
        if self.events.len() <= 1 {
            return false;
        }
        let outcomes = self.events.iter().map(|event| event.outcome(&measurement.flow));
        let mut subjects = outcomes.map(|outcome| Some(outcome?.subject.trim_start_matches('!')));
        let has_many_witnesses =
            |kind| self.count_witnesses(run, measurement, kind) >= CONVINCING_WITNESS_COUNT;
        subjects.all_equal()
            || has_many_witnesses(ExecutionKind::Path)
            || has_many_witnesses(ExecutionKind::Iteration)
    }

    /// Counts how often passing executions of one kind reached one of the rule's decisions.
    pub fn count_witnesses(&self, run: &Run, measurement: &SpanMeasurement, kind: ExecutionKind) -> u64 {
        let executions = measurement
            .credited_executions()
            .filter(|credited| credited.execution.kind == kind)
            .collect_vec();
        // Executions that never take an edge of the rule are no evidence. For example, iterations say nothing about a
        // tie between two exits of their loop.
        if !executions.iter().flat_map(|credited| &credited.edges).any(|edge| self.vector.contains(*edge)) {
            return 0;
        }
        let graph = measurement.plan.graph();
        let edges = self.events.iter().filter_map(|event| event.edge());
        let decisions = edges.map(|edge| graph.source(edge)).collect_vec();
        let mut count = 0_u64;
        for credited in executions {
            if credited.edges.iter().any(|edge| decisions.contains(&graph.source(*edge))) {
                for hit in credited.passing_hits(run) {
                    count = count.saturating_add(hit.count);
                }
            }
        }
        count
    }
}

/// A column of the table that has a row for each vector of a basis.
struct EventColumn {
    event: Event,
    /// The rows in which the event occurs.
    occurrences: EdgeVector,
}

/// Returns a rule for each dimension that the tests lack, independent of `known_rules`. Rules that look structural
/// come last.
pub fn find_unbroken_rules(run: &Run, measurement: &SpanMeasurement, known_rules: Span) -> Vec<ParityRule> {
    let missing =
        measurement.complexity().saturating_sub(measurement.rank() + measurement.waived_or_proved());
    let event_sets = simplest_rules(measurement, &measurement.basis, known_rules, missing);
    let mut rules =
        event_sets.into_iter().map(|events| ParityRule::new(run, measurement, events)).collect_vec();
    rules.sort_by_key(|rule| rule.looks_structural);
    rules
}

/// Returns the `count` simplest sets of events that are even on each vector of `basis`, and that are independent of
/// one another and of `known_rules`.
pub fn simplest_rules(
    measurement: &SpanMeasurement,
    basis: &[EdgeVector],
    mut known_rules: Span,
    count: usize,
) -> Vec<Vec<Event>> {
    let flow = &measurement.flow;
    let columns = event_columns(flow, basis);
    let (unused, used): (Vec<_>, Vec<_>) = columns.iter().partition(|column| column.occurrences.is_zero());
    let mut unused_events = unused.iter().map(|column| column.event).collect_vec();
    unused_events.sort_by_cached_key(|event| UnusedEventOrder::new(measurement, *event));
    let groups = group_equal_columns(measurement, &used);
    let distinct = groups.iter().map(|group| group[0]).collect_vec();

    // The candidates are made lazily, simplest first, since the later kinds are expensive and rarely needed.
    let singles = unused_events.into_iter().map(|event| vec![event]);
    let same_subject_pairs = groups.iter().flat_map(|group| pairs_with_same_subject(flow, group));
    let neighbours = groups.iter().flat_map(|group| group.windows(2));
    let mut candidates = singles
        .chain(same_subject_pairs)
        .chain(neighbours.map(|pair| vec![pair[0].event, pair[1].event]))
        .chain(triples(&distinct))
        .chain(longer_rules(&distinct, basis.len()));

    let mut rules = Vec::new();
    while rules.len() < count
        && let Some(mut events) = candidates.next()
    {
        if known_rules.insert(&Event::vector(flow, &events)) {
            events.sort();
            rules.push(events);
        }
    }
    rules.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    rules
}

/// Returns a column for each event. The events that are easiest to point at in the source come first.
fn event_columns(flow: &Flow, basis: &[EdgeVector]) -> Vec<EventColumn> {
    let call_vector = Event::vector(flow, &[Event::Call]);
    let mut columns = Vec::new();
    for event in Event::all(flow).sorted_by_key(|event| EventVisibility::new(flow, *event)) {
        let rows = basis.iter().positions(|vector| match event {
            Event::Call => vector.is_odd_on(&call_vector),
            Event::Edge(edge) => vector.contains(edge),
        });
        columns.push(EventColumn {
            event,
            occurrences: EdgeVector::from_edges(basis.len(), rows.map(EdgeId::new)),
        });
    }
    columns
}

/// How easily a reader finds an event in the source, from the easiest to the hardest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum EventVisibility {
    ExplicitOutcome,
    ImpliedOutcome,
    Call,
    EndlessLoopRepeats,
}

impl EventVisibility {
    fn new(flow: &Flow, event: Event) -> Self {
        match event.outcome(flow) {
            Some(outcome) if outcome.is_implied() => EventVisibility::ImpliedOutcome,
            Some(_) => EventVisibility::ExplicitOutcome,
            None if event == Event::Call => EventVisibility::Call,
            None => EventVisibility::EndlessLoopRepeats,
        }
    }
}

/// The order in which events that never happened become rules.
///
/// Innermost outcomes come before the outcomes that lead to further decisions. This way one test closes one gap, one
/// waiver accepts one gap, and a gap keeps its id when a test first reaches its decision.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum UnusedEventOrder {
    Unobservable(EdgeId),
    Innermost(EdgeId),
    LeadsToDecision(Reverse<EdgeId>),
    Implied(Reverse<EdgeId>),
    NoOutcome,
}

impl UnusedEventOrder {
    fn new(measurement: &SpanMeasurement, event: Event) -> Self {
        let (Some(edge), Some(outcome)) = (event.edge(), event.outcome(&measurement.flow)) else {
            return UnusedEventOrder::NoOutcome;
        };
        if measurement.flow.edge(edge).unobservable {
            UnusedEventOrder::Unobservable(edge)
        } else if outcome.is_implied() {
            UnusedEventOrder::Implied(Reverse(edge))
        } else if is_only_way_to_a_decision(measurement.plan.graph(), edge) {
            UnusedEventOrder::LeadsToDecision(Reverse(edge))
        } else {
            UnusedEventOrder::Innermost(edge)
        }
    }
}

fn is_only_way_to_a_decision(graph: &FlowGraph, mut edge: EdgeId) -> bool {
    loop {
        let node = graph.target(edge);
        let forward_entries = graph.incoming(node).filter(|entry| graph.source(*entry) < node);
        if !forward_entries.eq([edge]) {
            return false;
        }
        match graph.outgoing(node).at_most_one() {
            Ok(Some(next)) => edge = next,
            Ok(None) => return false,
            Err(_) => return true,
        }
    }
}

/// Groups the events that always occur together. The graph itself ties some events, such as entering a block and
/// leaving the loop in that block. Of such neighbours, a group keeps only the first.
fn group_equal_columns<'a>(
    measurement: &SpanMeasurement,
    columns: &[&'a EventColumn],
) -> Vec<Vec<&'a EventColumn>> {
    let laws = conservation_laws(measurement.plan.graph());
    let mut groups = Vec::new();
    for mut group in columns.iter().copied().into_group_map_by(|column| &column.occurrences).into_values() {
        group.dedup_by(|later, kept| {
            laws.contains(&Event::vector(&measurement.flow, &[kept.event, later.event]))
        });
        groups.push(group);
    }
    groups.sort_by_key(|group| (group[0].event == Event::Call, group[0].event));
    groups
}

/// Pairs each event with the previous one that tests the same subject. Such pairs are the likeliest to be tied by
/// the code itself.
fn pairs_with_same_subject(flow: &Flow, group: &[&EventColumn]) -> Vec<Vec<Event>> {
    let mut last_with_subject = FxHashMap::default();
    let mut pairs = Vec::new();
    for column in group {
        if let Some(outcome) = column.event.outcome(flow)
            && let Some(earlier) = last_with_subject.insert(&outcome.subject, column.event)
        {
            pairs.push(vec![earlier, column.event]);
        }
    }
    pairs
}

/// Returns each set of three events whose columns add up to zero.
fn triples<'a>(distinct: &'a [&EventColumn]) -> impl Iterator<Item = Vec<Event>> + 'a {
    let columns = &distinct[..distinct.len().min(MAX_EVENTS_FOR_TRIPLES)];
    let index_by_occurrences: FxHashMap<_, _> =
        columns.iter().enumerate().map(|(index, column)| (&column.occurrences, index)).collect();
    let pairs = (0..columns.len()).flat_map(|last| (0..last).map(move |middle| (middle, last)));
    pairs.filter_map(move |(middle, last)| {
        let mut sum = columns[middle].occurrences.clone();
        sum ^= &columns[last].occurrences;
        let first = *index_by_occurrences.get(&sum).filter(|first| **first < middle)?;
        Some(vec![columns[first].event, columns[middle].event, columns[last].event])
    })
}

/// Returns a rule for each event whose column is a sum of earlier columns.
fn longer_rules<'a>(distinct: &'a [&EventColumn], row_count: usize) -> impl Iterator<Item = Vec<Event>> + 'a {
    let mut earlier_columns = Span::new(row_count);
    distinct.iter().filter_map(move |column| {
        let terms = earlier_columns.express(&column.occurrences);
        earlier_columns.insert(&column.occurrences);
        let mut events = terms?.into_iter().map(|index| distinct[index].event).collect_vec();
        events.push(column.event);
        Some(events)
    })
}
