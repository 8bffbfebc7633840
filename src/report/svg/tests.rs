//! Properties that the picture of any graph must have.

use super::geometry::{Rect, WrappedText};
use super::layout::GraphLayout;
use crate::paths::{FlowGraph, NodeId, Part, PartKind, Plan};
use crate::report::diagram::Diagram;
use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Node 0 is the begin, and the last is the end.
fn plan(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Plan {
    let edges = edges.into_iter().map(|(from, to)| (NodeId::new(from), NodeId::new(to)));
    Plan::of(&FlowGraph::new(nodes, NodeId(0), NodeId::new(nodes - 1), edges).unwrap())
}

/// Labels the nodes and the edges by cycling through `labels`.
fn diagram<'a>(plan: &'a Plan, labels: &[&str]) -> Diagram<'a> {
    let labels = |count| labels.iter().cycle().take(count).map(|label| label.to_string()).collect();
    let (nodes, edges) = (labels(plan.graph().node_count()), labels(plan.graph().edge_count()));
    Diagram { title: "<title>".to_owned(), plan, nodes, edges }
}

/// Generates a tree from the begin, and adds short forward edges, which make blocks, and some arbitrary edges.
fn any_plan() -> impl Strategy<Value = Plan> {
    let (steps, jumps) = (vec((0..99usize, 1..4usize), 0..12), vec((0..99usize, 0..99usize), 0..6));
    (vec(0..3usize, 0..16), steps, jumps).prop_map(|(parents, steps, jumps)| {
        let end = parents.len() + 1;
        let tree = parents.into_iter().enumerate().map(|(last, back)| (last.saturating_sub(back), last + 1));
        let steps = steps.into_iter().map(|(from, step)| (from % end, (from % end + step).min(end)));
        let jumps = jumps.into_iter().map(|(from, to)| (from % end, to % (end + 1)));
        plan(end + 1, tree.chain(steps).chain(jumps))
    })
}

fn any_labels() -> impl Strategy<Value = Vec<&'static str>> {
    let labels = [
        "",
        "true",
        "x > 0",
        "three\nshort\nlines",
        "日本語",
        "Some(a_rather_long_pattern) if it_has_a_guard_too",
    ];
    vec(proptest::sample::select(labels.to_vec()), 1..8)
}

fn seeded() -> Config {
    Config { cases: 1000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}

fn overlap(one: Rect, other: Rect) -> bool {
    one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom
}

fn encloses(outer: Rect, inner: Rect) -> bool {
    outer.left < inner.left
        && inner.right < outer.right
        && outer.top < inner.top
        && inner.bottom < outer.bottom
}

fn segment(((x, y), (to_x, to_y)): ((i32, i32), (i32, i32))) -> Rect {
    Rect { left: x.min(to_x), top: y.min(to_y), right: x.max(to_x), bottom: y.max(to_y) }
}

fn is_on_border(rect: Rect, (x, y): (i32, i32)) -> bool {
    (rect.left..=rect.right).contains(&x)
        && (rect.top..=rect.bottom).contains(&y)
        && !overlap(rect, Rect::at((x, y), 0, 0))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn nodes_and_labels_lie_apart_and_inside_the_picture(plan in any_plan(), labels in any_labels()) {
        let layout = GraphLayout::new(&diagram(&plan, &labels));
        let labels = layout.edges.iter().map(|line| &line.label).filter(|label| !label.text.is_empty());
        let titles = layout.frames.iter().map(|frame| &frame.title);
        let rects = layout.nodes.iter().chain(labels).chain(titles).map(|label| label.rect).collect_vec();
        for (index, &rect) in rects.iter().enumerate() {
            prop_assert!(rect.width() > 0 && encloses(Rect::at((0, 0), layout.width, layout.height), rect));
            prop_assert!(!rects[..index].iter().any(|&other| overlap(rect, other)), "{rect:?}");
        }
    }

    #[test]
    fn frames_enclose_their_nodes_and_never_cross(plan in any_plan(), labels in any_labels()) {
        let layout = GraphLayout::new(&diagram(&plan, &labels));
        for (index, frame) in layout.frames.iter().enumerate() {
            for &edge in &plan.part(frame.part).edges {
                prop_assert!(encloses(frame.rect, layout.nodes[plan.graph().source(edge).index()].rect));
            }
            for outer in &layout.frames[..index] {
                prop_assert!(encloses(outer.rect, frame.rect) || !overlap(outer.rect, frame.rect));
            }
        }
        for id in plan.part_ids().filter(|&id| plan.part(id).kind == PartKind::Loop) {
            prop_assert!(layout.frames.iter().any(|frame| frame.part == id));
        }
    }

    #[test]
    fn edges_join_their_ends_and_pass_through_nothing(plan in any_plan(), labels in any_labels()) {
        let layout = GraphLayout::new(&diagram(&plan, &labels));
        for (edge, line) in plan.graph().edges().zip(&layout.edges) {
            let (source, target) = plan.graph().ends(edge);
            prop_assert!(is_on_border(layout.nodes[source.index()].rect, line.points[0]));
            prop_assert!(is_on_border(layout.nodes[target.index()].rect, *line.points.last().unwrap()));
            let heads_loop = |part: &&Part| part.kind == PartKind::Loop && part.entry == target;
            let closes_loop = plan.parts.iter().filter(heads_loop).any(|part| part.holds(edge));
            prop_assert_eq!(line.closes_loop, closes_loop);

            let others = layout.edges.iter().filter(|other| !std::ptr::eq(*other, line));
            let labels = others.map(|other| &other.label).filter(|label| !label.text.is_empty());
            let obstacles = labels.chain(&layout.nodes).collect_vec();
            for segment in line.points.iter().copied().tuple_windows().map(segment) {
                prop_assert!(segment.width() == 0 || segment.height() == 0);
                prop_assert!(!obstacles.iter().any(|label| overlap(label.rect, segment)), "{edge:?}");
            }
        }
    }
}

#[test]
fn many_arms_and_many_early_exits_make_the_picture_no_wider() {
    let arms = |count| plan(count + 2, (1..=count).flat_map(|arm| [(0, arm), (arm, count + 1)]));
    let exits = |count| plan(count + 1, (0..count).flat_map(|node| [(node, count), (node, node + 1)]));
    let width = |plan: Plan| GraphLayout::new(&diagram(&plan, &["label"])).width;
    assert_eq!(width(arms(60)), width(arms(5)));
    assert_eq!(width(exits(60)), width(exits(5)));
}

#[test]
fn a_long_label_wraps_and_only_an_overlong_word_is_cut() {
    let label = "match value.checked_mul(10).and_then(|value| value.checked_add(digit))";
    assert_eq!(
        WrappedText::new(label).lines,
        ["match value.checked_mul(10).", "and_then(|value| value.", "checked_add(digit))"]
    );
    assert_eq!(WrappedText::new(&"語".repeat(30)).lines, ["語".repeat(16) + "…"]);
}

#[test]
fn labels_stay_text_in_a_well_formed_document() {
    let plan = plan(3, [(0, 1), (0, 1), (1, 1), (1, 2)]);
    let mut svg = Vec::new();
    super::write(&diagram(&plan, &["</svg>\"é\" & '日本'", "bell\u{7}]]>"]), &mut svg).unwrap();
    let svg = String::from_utf8(svg).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = |attribute| {
        let owners = document.descendants().filter(|element| element.has_attribute(attribute));
        owners.map(|owner| owner.last_child().unwrap().text().unwrap()).collect_vec()
    };
    let (first, second) = ("</svg>\"é\" & '日本'", "bell ]]>");
    assert_eq!(texts("data-node"), [first, second, first]);
    assert_eq!(texts("data-edge"), [first, second, first, second]);
}
