//! The things that a call can do, and the keys under which gap ids and waivers refer to them.

use crate::model::{Flow, Outcome};
use crate::paths::{EdgeId, EdgeVector};
use itertools::Itertools;
use std::collections::BTreeMap;

const CALL_KEY: &str = "call";

/// Events are enough to state any parity rule, because the use of every other edge follows from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    /// A call runs to its end.
    Call,
    /// A call takes an edge that has an outcome or closes a loop.
    Edge(EdgeId),
}

impl Event {
    /// Returns the events of a flow: its edges in order, and then [`Event::Call`].
    pub fn all(flow: &Flow) -> impl Iterator<Item = Event> {
        let indices = flow.edges.iter().positions(|edge| edge.outcome.is_some() || edge.to <= edge.from);
        indices.map(|index| Event::Edge(EdgeId::new(index))).chain([Event::Call])
    }

    /// Returns each event of a flow with a key that does not depend on line numbers.
    pub fn keyed(flow: &Flow) -> impl Iterator<Item = (Event, String)> {
        let mut loop_count = 0;
        Event::all(flow).map(move |event| {
            let key = if event == Event::Call {
                CALL_KEY.to_owned()
            } else if let Some(outcome) = event.outcome(flow) {
                outcome.key.clone()
            } else {
                loop_count += 1;
                format!("loop#{loop_count}")
            };
            (event, key)
        })
    }

    pub fn edge(self) -> Option<EdgeId> {
        match self {
            Event::Call => None,
            Event::Edge(edge) => Some(edge),
        }
    }

    pub fn outcome(self, flow: &Flow) -> Option<&Outcome> {
        flow.edge(self.edge()?).outcome.as_deref()
    }

    /// Translates an event of the whole flow to the required flow. Returns `None` if its edge is not required.
    pub fn required(self, edge_ids: &[Option<EdgeId>]) -> Option<Event> {
        match self {
            Event::Call => Some(Event::Call),
            Event::Edge(edge) => edge_ids[edge.index()].map(Event::Edge),
        }
    }

    /// Returns the vector on which a path or an iteration is odd exactly when it has an odd number of the events.
    pub fn vector(flow: &Flow, events: &[Event]) -> EdgeVector {
        let mut edges = events.iter().filter_map(|event| event.edge()).collect_vec();
        if events.contains(&Event::Call) {
            // A call that runs to its end takes exactly one of the edges into the end.
            let end = flow.nodes.len() - 1;
            edges.extend(flow.edges.iter().positions(|edge| edge.to.index() == end).map(EdgeId::new));
        }
        EdgeVector::from_edges(flow.edges.len(), edges)
    }
}

/// The keys of the events of a required flow. They are taken from the whole flow, so that no setting changes them.
pub struct EventKeys(BTreeMap<Event, String>);

impl EventKeys {
    pub fn new(whole_flow: &Flow, edge_ids: &[Option<EdgeId>]) -> Self {
        let mut keys = BTreeMap::new();
        for (event, key) in Event::keyed(whole_flow) {
            if let Some(required) = event.required(edge_ids) {
                keys.insert(required, key);
            }
        }
        EventKeys(keys)
    }

    pub fn sorted_keys(&self, events: &[Event]) -> Vec<String> {
        events.iter().filter_map(|event| self.0.get(event).cloned()).sorted().collect()
    }
}
