//! Finds where each changed statement takes effect, and which tests ran it there.

use super::blind_spots::BlindSpot;
use super::locate::{FunctionIndex, deciding_node, nearest_node};
use crate::edits::{self, NamedItemKind};
use crate::model::{ExecutionKind, Flow, FunctionId, Position, Run, TestHit, TestId};
use crate::paths::NodeId;
use crate::triage::coverage_clues::visited_nodes;
use crate::triage::source_diff::{ChangeKind, StatementChange};
use itertools::Itertools;
use std::collections::BTreeMap;

const DEFINING_KEYWORDS: [&str; 6] = ["const", "static", "struct", "enum", "union", "type"];

/// A changed statement in a function, or one use of a changed constant, type or macro.
pub struct ChangeSite {
    /// An index into the changes of the source diff.
    pub change_index: usize,
    pub function: FunctionId,
    pub nodes: Vec<NodeId>,
    /// There is at least one line.
    pub lines: Vec<u32>,
    /// Whether the change is in a condition, where it has no effect unless the decision has another outcome.
    pub is_in_condition: bool,
    /// If this site is a use of a changed item, how many uses that item has.
    pub use_count: Option<usize>,
    /// Whether several items have the name that this site uses, so that it may mean an unchanged one.
    pub is_use_ambiguous: bool,
    /// For each test that ran the site, the sum of its hits.
    pub hits: BTreeMap<TestId, TestHit>,
    /// The failed tests for which the site may have run, although their traces do not show it.
    pub untraced_runs: BTreeMap<TestId, BlindSpot>,
}

pub fn find_sites(run: &Run, changes: &[StatementChange]) -> Vec<ChangeSite> {
    let functions = FunctionIndex::new(run);
    let mut uses_by_name = BTreeMap::new();
    let mut sites = Vec::new();
    for (index, change) in changes.iter().enumerate() {
        let own_sites = sites_in_functions(run, &functions, index, change);
        let takes_effect_where_used =
            matches!(change.item.kind, NamedItemKind::Constant | NamedItemKind::Macro | NamedItemKind::Type);
        if own_sites.is_empty() && takes_effect_where_used && change.kind != ChangeKind::Renamed {
            let name = change.item.name.rsplit("::").next().unwrap_or_default().trim_end_matches('!');
            let (uses, definitions) = uses_by_name
                .entry(name)
                .or_insert_with(|| (find_uses(run, &functions, name), count_definitions(run, name)));
            let is_use_ambiguous = *definitions > 1;
            for &(function, flow, position) in uses.iter() {
                let site = ChangeSite::new(run, index, function, flow, &[position]);
                sites.push(ChangeSite { use_count: Some(uses.len()), is_use_ambiguous, ..site });
            }
        }
        sites.extend(own_sites);
    }
    sites
}

/// Returns a site for each measured function or closure that contains a part of the change.
fn sites_in_functions(
    run: &Run,
    functions: &FunctionIndex,
    change_index: usize,
    change: &StatementChange,
) -> Vec<ChangeSite> {
    let is_removal = change.new.is_none();
    let positions = if is_removal { &[position_of_removal(run, change)] } else { &change.positions[..] };
    let mut positions_by_function = BTreeMap::new();
    for &position in positions {
        for (function, flow) in functions.functions_at(change.file, position) {
            let (_, positions) = positions_by_function.entry(function).or_insert((flow, Vec::new()));
            positions.push(position);
        }
    }
    let mut sites = Vec::new();
    for (function, (flow, positions)) in positions_by_function {
        let mut site = ChangeSite::new(run, change_index, function, flow, &positions);
        if is_removal {
            site.is_in_condition = false;
            site.lines = change.positions.iter().map(|position| position.line).dedup().collect();
        }
        sites.push(site);
    }
    sites
}

/// Returns the position of the code after a removed statement, or of the code before it if the block ends there.
/// The closing brace would not do, because rustc counts it as part of the implicit `else`.
fn position_of_removal(run: &Run, change: &StatementChange) -> Position {
    let source = run.sources.get(change.file);
    for &position in change.positions.iter().rev() {
        let is_brace =
            source.is_some_and(|source| source.as_str()[source.offset(position)..].starts_with('}'));
        if !is_brace {
            return position;
        }
    }
    change.positions[0]
}

/// Returns the first token with this text on each line of each measured function.
fn find_uses<'a>(
    run: &'a Run,
    functions: &FunctionIndex<'a>,
    name: &str,
) -> Vec<(FunctionId, &'a Flow, Position)> {
    let mut uses = Vec::new();
    for (file, source) in run.sources.iter().filter(|(_, source)| source.as_str().contains(name)) {
        for token in edits::tokens(source).iter().filter(|token| source.slice(token.at) == name) {
            for (function, flow) in functions.functions_at(file, token.at.start) {
                uses.push((function, flow, token.at.start));
            }
        }
    }
    uses.into_iter().unique_by(|(function, _, position)| (*function, position.line)).collect()
}

/// Counts the constants, types and macros that have this name.
fn count_definitions(run: &Run, name: &str) -> usize {
    let mut count = 0;
    for source in run.sources.values().filter(|source| source.as_str().contains(name)) {
        let tokens = edits::tokens(source);
        for (second_before, before, token) in
            tokens.iter().map(|token| source.slice(token.at)).tuple_windows()
        {
            // `*const Name` and `&'static Name` are uses.
            let is_item = DEFINING_KEYWORDS.contains(&before) && !["*", "'", "<"].contains(&second_before);
            if token == name && (is_item || second_before == "macro_rules") {
                count += 1;
            }
        }
    }
    count
}

impl ChangeSite {
    /// Returns whether the test ran the site, or may have.
    pub fn may_have_run_for(&self, test: TestId) -> bool {
        self.hits.contains_key(&test) || self.untraced_runs.contains_key(&test)
    }

    fn new(
        run: &Run,
        change_index: usize,
        function: FunctionId,
        flow: &Flow,
        positions: &[Position],
    ) -> Self {
        let nodes = positions
            .iter()
            .map(|&position| deciding_node(flow, position).unwrap_or_else(|| nearest_node(flow, position)));
        let nodes = nodes.sorted().dedup().collect_vec();
        let mut hits = BTreeMap::<TestId, TestHit>::new();
        for execution in &run.function(function).executions {
            if execution.kind != ExecutionKind::Sum
                && visited_nodes(flow, execution).any(|node| nodes.contains(&node))
            {
                for hit in &execution.hits {
                    hits.entry(hit.test).and_modify(|sum| sum.add(*hit)).or_insert(*hit);
                }
            }
        }
        let is_in_condition = positions.iter().all(|position| deciding_node(flow, *position).is_some());
        let lines = positions.iter().map(|position| position.line).dedup().collect();
        ChangeSite {
            change_index,
            function,
            nodes,
            lines,
            is_in_condition,
            use_count: None,
            is_use_ambiguous: false,
            hits,
            untraced_runs: BTreeMap::new(),
        }
    }
}
