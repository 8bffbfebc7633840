//! The list entries on a function's page. Choosing an entry highlights its edges in the source and the graph.

use super::widgets::Badge;
use crate::paths::{EdgeId, Route};
use itertools::Itertools;
use maud::{Markup, html};
use std::ops::Range;

pub struct PathChoice {
    /// The element's id, which is also the URL fragment that selects this choice.
    pub id: String,
    pub badge: Badge,
    pub note: String,
    pub title: Markup,
    /// The text that is shown only while this choice is selected.
    pub detail: Markup,
    pub edges: Vec<EdgeId>,
    /// Whether `edges` follow one another, so that they can be listed as steps.
    pub is_walk: bool,
    /// For a choice about one iteration of a loop, the positions of that iteration in `edges`.
    pub iteration: Option<Range<usize>>,
    /// The edges in which a missing path differs from the path of the nearest test.
    pub new_edges: Vec<EdgeId>,
    /// The source line to mark while this choice is selected.
    pub line: Option<u32>,
}

pub struct ChoiceList {
    pub choices: Vec<PathChoice>,
    /// How many more choices exist than the list shows.
    pub omitted: usize,
}

impl PathChoice {
    pub fn new(id: String, badge: Badge, note: String, title: Markup, edges: Vec<EdgeId>) -> PathChoice {
        PathChoice {
            id,
            badge,
            note,
            title,
            detail: Markup::default(),
            edges,
            is_walk: false,
            iteration: None,
            new_edges: Vec::new(),
            line: None,
        }
    }

    pub fn for_route(id: String, badge: Badge, note: String, title: Markup, route: &Route) -> PathChoice {
        PathChoice {
            is_walk: true,
            iteration: route.iteration.clone(),
            ..PathChoice::new(id, badge, note, title, route.walk.clone())
        }
    }
}

impl ChoiceList {
    /// Keeps only the first choice with each id, because ids must be unique within a page.
    pub fn new(choices: impl IntoIterator<Item = PathChoice>) -> ChoiceList {
        ChoiceList {
            choices: choices.into_iter().unique_by(|choice| choice.id.clone()).collect(),
            omitted: 0,
        }
    }
}

/// Joins edge ids with spaces. Returns `None` if there are no edges, so that the attribute is left out.
fn edges_attribute(edges: &[EdgeId]) -> Option<String> {
    if edges.is_empty() {
        return None;
    }
    Some(edges.iter().map(|edge| edge.0).join(" "))
}

impl maud::Render for PathChoice {
    fn render(&self) -> Markup {
        html! {
            li.choice id=(self.id) data-edges=[edges_attribute(&self.edges)]
                data-new=[edges_attribute(&self.new_edges)]
                data-iteration=[self.iteration.as_ref().map(|iteration| format!("{} {}", iteration.start, iteration.end))]
                data-points-at=[self.line] {
                a href={ "#" (self.id) } {
                    span.about { (self.badge) span.dim { (self.note) } }
                    span.title { (self.title) }
                }
                div.detail { @if self.is_walk { ol.steps {} } (self.detail) }
            }
        }
    }
}
