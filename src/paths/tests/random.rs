//! Seeded random graphs: tangles of any shape, and the graphs of structured programs.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::paths::{FlowGraph, NodeId};

const BEGIN: usize = 0;
const END: usize = 1;

pub fn seeded() -> Config {
    Config { cases: 300, rng_seed: RngSeed::Fixed(1976), failure_persistence: None, ..Config::default() }
}

pub fn any_graph() -> impl Strategy<Value = FlowGraph> {
    prop_oneof![tangle(), program()]
}

/// A tree from the begin and some more edges: often irreducible, endless, or with dead ends.
fn tangle() -> impl Strategy<Value = FlowGraph> {
    (vec(0..60usize, 0..7), vec((0..840usize, 0..840usize), 0..10)).prop_map(|(parents, extra)| {
        let nodes = parents.len() + 2;
        let source =
            |pick: usize, below: usize| Some(pick % below).filter(|&node| node != END).unwrap_or(below - 1);
        let tree = parents.into_iter().zip(2..).map(|(pick, node)| (source(pick, node), node));
        let extra = extra.into_iter().map(|(from, to)| (source(from, nodes), to % nodes));
        let edges = tree.chain(extra).map(|(from, to)| (if from == END { BEGIN } else { from }, to));
        graph_of(nodes, edges.collect())
    })
}

#[derive(Clone, Debug)]
enum Statement {
    Work,
    Return,
    /// A conditional `break`, by how many loops out.
    Break(usize),
    Continue(usize),
    If(Vec<Statement>, Vec<Statement>),
    IfBoth(Vec<Statement>, Vec<Statement>),
    /// A loop with its test between two bodies, either of which may be empty.
    Loop(Vec<Statement>, Vec<Statement>),
}

/// Reducible graphs in which every node reaches the end.
pub fn program() -> impl Strategy<Value = FlowGraph> {
    let simple = prop_oneof![
        Just(Statement::Work),
        Just(Statement::Return),
        (0..3usize).prop_map(Statement::Break),
        (0..3usize).prop_map(Statement::Continue),
    ];
    let statement = simple.prop_recursive(3, 6, 2, |inner| {
        let kinds = [Statement::If, Statement::IfBoth, Statement::Loop, Statement::Loop];
        (0..4usize, vec(inner.clone(), 0..3), vec(inner, 0..2))
            .prop_map(move |(kind, a, b)| kinds[kind](a, b))
    });
    let graphs = vec(statement, 1..4).prop_map(|body| {
        let mut builder = Builder { nodes: 2, edges: Vec::new(), loops: Vec::new() };
        builder.block(&body, BEGIN, END);
        graph_of(builder.nodes, builder.edges)
    });
    graphs.prop_filter("small enough for brute force", |graph| graph.complexity() <= 14)
}

struct Builder {
    nodes: usize,
    edges: Vec<(usize, usize)>,
    /// The header and the exit of each open loop.
    loops: Vec<(usize, usize)>,
}

impl Builder {
    fn node(&mut self) -> usize {
        self.nodes += 1;
        self.nodes - 1
    }

    fn block(&mut self, body: &[Statement], from: usize, to: usize) {
        let last = body.iter().fold(from, |at, statement| self.statement(statement, at));
        self.edges.push((last, to));
    }

    fn arm(&mut self, body: &[Statement], decisions: &[usize], to: usize) {
        let first = self.node();
        self.edges.extend(decisions.iter().map(|&decision| (decision, first)));
        self.block(body, first, to);
    }

    fn statement(&mut self, statement: &Statement, at: usize) -> usize {
        let next = self.node();
        let around = |depth: usize| self.loops.iter().rev().nth(depth).copied().unwrap_or((END, END));
        match statement {
            Statement::Work => self.edges.push((at, next)),
            Statement::Return => self.edges.extend([(at, END), (at, next)]),
            Statement::Break(depth) => self.edges.extend([(at, around(*depth).1), (at, next)]),
            Statement::Continue(depth) => self.edges.extend([(at, next), (at, around(*depth).0)]),
            Statement::If(then, otherwise) => {
                self.arm(then, &[at], next);
                self.arm(otherwise, &[at], next);
            }
            Statement::IfBoth(then, otherwise) => {
                let second = self.node();
                self.edges.push((at, second));
                self.arm(then, &[second], next);
                self.arm(otherwise, &[at, second], next);
            }
            Statement::Loop(before, after) => {
                let test = self.node();
                self.loops.push((at, next));
                self.block(before, at, test);
                self.edges.push((test, next));
                self.arm(after, &[test], at);
                self.loops.pop();
            }
        }
        next
    }
}

pub fn graph_of(nodes: usize, edges: Vec<(usize, usize)>) -> FlowGraph {
    let edges = edges.into_iter().map(|(source, target)| (NodeId::new(source), NodeId::new(target)));
    FlowGraph::new(nodes, NodeId::new(BEGIN), NodeId::new(END), edges).unwrap()
}
