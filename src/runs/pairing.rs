//! Finds the same function, or the same test, in different runs.
//!
//! | What is known about the sources | Use |
//! |---|---|
//! | They are equal | [`group_by_position`] |
//! | They were edited, and the new position of each token is known | [`pair_across_edits`] |
//! | Nothing | [`pair_by_key`] |
//!
//! The first two also compare the graphs, so executions may be carried from a function to its partner. Equal keys
//! promise nothing about the graphs.

use super::graphs::{Strictness, have_same_graph};
use crate::model::{Function, FunctionId, Position, Run, TestId, TestRecord};
use itertools::Itertools;
use std::collections::{BTreeMap, HashMap, VecDeque};

/// A function that has the same name, position and graph in one or more runs.
pub struct SharedFunction<'a> {
    /// The function as the first of those runs has it.
    pub function: &'a Function,
    pub occurrences: Vec<FunctionInRun>,
}

#[derive(Clone, Copy)]
pub struct FunctionInRun {
    pub run_index: usize,
    pub id: FunctionId,
}

impl SharedFunction<'_> {
    /// Returns the indices of the runs that have the function, in ascending order.
    pub fn run_indices(&self) -> impl Iterator<Item = usize> {
        self.occurrences.iter().map(|occurrence| occurrence.run_index)
    }

    fn accepts(&self, function: &Function, run_index: usize) -> bool {
        // Functions that one run keeps apart, such as two from the same macro call, stay apart.
        !self.run_indices().contains(&run_index)
            && self.function.name == function.name
            && have_same_graph(self.function, function, Strictness::Identical)
    }
}

/// Matches the functions of runs that were made from the same sources.
///
/// Returns one list for each position in the sources, in source order. A list has several entries if a macro defines
/// several functions there, or if `cfg` gives a function different graphs.
pub fn group_by_position(runs: &[Run]) -> Vec<Vec<SharedFunction<'_>>> {
    let mut by_position = BTreeMap::<_, Vec<SharedFunction>>::new();
    for (run_index, run) in runs.iter().enumerate() {
        for (index, observed) in run.functions.iter().enumerate() {
            let function = &observed.function;
            let occurrence = FunctionInRun { run_index, id: FunctionId(index) };
            let candidates = by_position.entry((&function.file, function.extent)).or_default();
            match candidates.iter_mut().find(|candidate| candidate.accepts(function, run_index)) {
                Some(shared) => shared.occurrences.push(occurrence),
                None => candidates.push(SharedFunction { function, occurrences: vec![occurrence] }),
            }
        }
    }
    by_position.into_values().collect()
}

/// Returns, for each function of `old_run`, the index of the new function with the same name, place and decisions.
///
/// `new_position` maps a position in an old file to the new file, or to `None` if the token there was edited.
pub fn pair_across_edits(
    old_run: &Run,
    new_functions: &[Function],
    new_position: impl Fn(&str, Position) -> Option<Position>,
) -> Vec<Option<FunctionId>> {
    let mut unpaired = HashMap::<_, VecDeque<usize>>::new();
    for (index, new) in new_functions.iter().enumerate() {
        let identity = (&new.file, last_position(new), &new.name, &new.variant);
        unpaired.entry(identity).or_default().push_back(index);
    }
    let mut partners = Vec::new();
    for observed in &old_run.functions {
        let old = &observed.function;
        let candidate = new_position(&old.file, last_position(old))
            .and_then(|end| unpaired.get_mut(&(&old.file, end, &old.name, &old.variant)))
            .and_then(VecDeque::pop_front);
        let partner =
            candidate.filter(|&index| have_same_graph(old, &new_functions[index], Strictness::Decisions));
        partners.push(partner.map(FunctionId));
    }
    partners
}

/// Returns the position of the function's last character, which is usually its closing brace.
fn last_position(function: &Function) -> Position {
    function.extent.last_character().start
}

/// Returns, for each function of `run`, the function of `other` that has the same key.
pub fn pair_by_key(run: &Run, other: &Run) -> Vec<Option<FunctionId>> {
    let mut ids_by_key = HashMap::new();
    for (index, observed) in other.functions.iter().enumerate() {
        ids_by_key.insert(&observed.function.key, FunctionId(index));
    }
    run.functions.iter().map(|observed| ids_by_key.get(&observed.function.key).copied()).collect()
}

/// Returns, for each test of `run`, the same test in `other`. Groups get no partner.
///
/// `stable_name` removes the part of a name that an edit may change, such as a doctest's line. If no test has the
/// same full name, the stable name decides, provided that only one test of `other` has it.
pub fn pair_tests(run: &Run, other: &Run, stable_name: fn(&str) -> &str) -> Vec<Option<TestId>> {
    let mut ids_by_name = HashMap::<_, Vec<TestId>>::new();
    for (index, test) in other.tests.iter().enumerate() {
        let identity = (&test.package, &test.binary, stable_name(&test.name));
        ids_by_name.entry(identity).or_default().push(TestId(index));
    }
    let mut partners = Vec::new();
    for test in &run.tests {
        let candidates = ids_by_name.get(&(&test.package, &test.binary, stable_name(&test.name)));
        partners.push(candidates.and_then(|candidates| choose_partner(test, candidates, other)));
    }
    partners
}

fn choose_partner(test: &TestRecord, candidates: &[TestId], other: &Run) -> Option<TestId> {
    if test.is_group() {
        return None;
    }
    match candidates {
        [only] => Some(*only),
        _ => candidates.iter().copied().find(|id| other.test(*id).name == test.name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runs::test_runs::{function, function_on_line, one_decision, run_with};

    fn with_other_decision(function: Function) -> Function {
        Function { flow: Ok(one_decision("other", function.line)), ..function }
    }

    #[test]
    fn runs_share_a_function_only_if_its_name_and_graph_are_equal() {
        let runs = [
            run_with([function("f"), function("f"), function_on_line("g", 2)], &[]),
            run_with([function("h"), function("f"), with_other_decision(function_on_line("g", 2))], &[]),
        ];
        let mut found = Vec::new();
        for shared in group_by_position(&runs).iter().flatten() {
            let occurrences = shared.occurrences.iter().map(|each| (each.run_index, each.id.0));
            found.push(format!("{} {:?}", shared.function.name, occurrences.collect_vec()));
        }
        let expected = [
            "demo::f [(0, 0), (1, 1)]",
            "demo::f [(0, 1)]",
            "demo::h [(1, 0)]",
            "demo::g [(0, 2)]",
            "demo::g [(1, 2)]",
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn a_moved_function_keeps_its_partner_unless_it_changed() {
        let names = ["moved", "edited", "renamed", "gone"];
        let old = run_with((1..).zip(names).map(|(line, name)| function_on_line(name, line)), &[]);
        let new = [
            function_on_line("added", 1),
            function_on_line("moved", 11),
            with_other_decision(function_on_line("edited", 12)),
            function_on_line("new_name", 13),
        ];
        let ten_lines_down = |_: &str, old: Position| Some(Position { line: old.line + 10, ..old });
        assert_eq!(pair_across_edits(&old, &new, ten_lines_down), [Some(FunctionId(1)), None, None, None]);
        assert_eq!(pair_across_edits(&old, &new, |_, _| None), [None; 4]);
    }

    #[test]
    fn equal_functions_from_one_macro_pair_in_order() {
        let old = run_with([function("f"), function("f"), function("f")], &[]);
        let partners = pair_across_edits(&old, &[function("f"), function("f")], |_, position| Some(position));
        assert_eq!(partners, [Some(FunctionId(0)), Some(FunctionId(1)), None]);
    }

    #[test]
    fn equal_keys_pair_whatever_the_graphs_are() {
        let run = run_with([function("f"), function("g")], &[]);
        let other = run_with([function("h"), with_other_decision(function("f"))], &[]);
        assert_eq!(pair_by_key(&run, &other), [Some(FunctionId(1)), None]);
    }

    #[test]
    fn a_test_pairs_by_its_full_name_or_by_a_unique_stable_name() {
        let other = run_with([], &["a@1", "b@1", "b@2"]);
        let mut run = run_with([], &["a@5", "b@2", "b@3", "c", "a@1", "a@1"]);
        run.tests[4].binary = "another".to_owned();
        run.tests[5].kind = crate::model::TestKind::Group;
        let partners = pair_tests(&run, &other, |name| name.split('@').next().unwrap());
        assert_eq!(partners, [Some(TestId(0)), Some(TestId(2)), None, None, None, None]);
    }
}
