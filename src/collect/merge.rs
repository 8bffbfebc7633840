//! Joins the runs of several machines or feature sets into one.

use crate::feasibility;
use crate::model::{
    Digest, Execution, FilteredOut, Function, FunctionId, InputKind, Observed, Run, RunInputs, TestId,
    TestKind, TestRecord, Verdict, WalkAutomaton,
};
use crate::runs::{self, SharedFunction};
use anyhow::{Result, bail};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use xxhash_rust::xxh3::Xxh3;

/// Merges the runs. Their order does not matter, and a run that is given twice counts once.
///
/// Each run comes with the name to use for it in errors.
pub fn merge(named_runs: Vec<(String, Run)>) -> Result<Run> {
    require_same_sources(&named_runs)?;
    require_same_diff_for_mutants(&named_runs)?;
    let all_runs = named_runs.into_iter().map(|(_, run)| run).collect_vec();
    let inputs = join_inputs(&all_runs);
    let filtered_out = FilteredOut::merged(all_runs.iter().map(|run| &run.filtered_out));

    // Sorting by fingerprint drops repeated runs, and makes the result independent of the order of the arguments.
    let by_fingerprint: BTreeMap<_, _> = all_runs.into_iter().map(|run| (fingerprint(&run), run)).collect();
    let runs = by_fingerprint.into_values().collect_vec();

    let MergedFunctions { functions, ids_by_run } = merge_functions(&runs);
    let mut merged = Run {
        toolchain: runs.iter().map(|run| &run.toolchain).sorted().dedup().join(", "),
        warnings: runs.iter().flat_map(|run| &run.warnings).sorted().dedup().cloned().collect(),
        shares: runs.iter().flat_map(|run| &run.shares).copied().sorted().dedup().collect(),
        kept_tests: runs.iter().map(|run| run.kept_tests).fold(0, usize::saturating_add),
        proofs_skipped: runs.iter().any(|run| run.proofs_skipped),
        filtered_out,
        functions,
        inputs,
        ..Run::default()
    };
    let mut merged_tests = MergedTests::default();
    let mut all_mutants = Vec::new();
    for (run, function_ids) in runs.into_iter().zip(&ids_by_run) {
        merged.sources.extend(run.sources);
        all_mutants.extend(run.mutation.map(|results| (results, function_ids.as_slice())));
        let test_ids = merged_tests.add_run(run.tests, function_ids);
        for (observed, id) in run.functions.into_iter().zip(function_ids) {
            append_observations(&mut merged.functions[id.0], observed, &test_ids);
        }
    }
    merged.tests = merged_tests.tests;
    merged.mutation = runs::join_mutants(all_mutants);
    for observed in &mut merged.functions {
        observed.executions = runs::combine_executions(observed.executions.drain(..));
        observed.regions = runs::combine_regions(&observed.regions);
    }
    merged.sort();
    Ok(merged)
}

/// Fails if two runs have different versions of a file. A run may lack a file, because of its features or packages.
fn require_same_sources(named_runs: &[(String, Run)]) -> Result<()> {
    /// The stored text has normalised line ends, so its digest cannot be compared with that of the file on disk.
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    enum DigestOrigin {
        StoredText,
        FileOnDisk,
    }

    let mut first_seen = BTreeMap::new();
    for (run_name, run) in named_runs {
        let mut digests = Vec::new();
        for (file, text) in &run.sources {
            digests.push((file, DigestOrigin::StoredText, Digest::from_bytes(text.as_str())));
        }
        for (input, digest) in run.inputs.ignoring_line_ends() {
            if input.kind == InputKind::Source {
                digests.push((&input.name, DigestOrigin::FileOnDisk, digest));
            }
        }

        let mut other_runs = Vec::new();
        let mut differing_files = Vec::new();
        for (file, origin, digest) in digests {
            let (first_run, first_digest) = *first_seen.entry((file, origin)).or_insert((run_name, digest));
            if first_digest != digest {
                other_runs.push(first_run);
                differing_files.push(file);
            }
        }
        if !differing_files.is_empty() {
            let other_runs = other_runs.iter().unique().join(", ");
            let files = differing_files.iter().unique().join(", ");
            bail!("{run_name} and {other_runs} were made from different sources; they differ in {files}");
        }
    }
    Ok(())
}

fn require_same_diff_for_mutants(named_runs: &[(String, Run)]) -> Result<()> {
    let diffs = named_runs.iter().filter_map(|(name, run)| Some((name, run.mutation.as_ref()?.diff)));
    for ((name, diff), (other_name, other_diff)) in diffs.tuple_windows() {
        if diff != other_diff {
            bail!(
                "{name} and {other_name} have the mutants of different lines; give both the same --in-diff"
            );
        }
    }
    Ok(())
}

/// Returns the inputs that belong to the project. Variables, settings and the toolchain belong to each machine.
fn join_inputs(runs: &[Run]) -> RunInputs {
    let all_inputs = runs.iter().flat_map(|run| run.inputs.ignoring_line_ends());
    let project_inputs = all_inputs.filter(|(input, _)| input.kind.belongs_to_project());
    let mut joined = RunInputs::default();
    for (input, digests) in project_inputs.into_group_map() {
        let digest = match digests.into_iter().all_equal_value() {
            Ok(digest) => digest,
            // Each machine may have its own lock file, and its own output from tests.
            Err(_) if input.kind == InputKind::Data || input.name.ends_with(".lock") => continue,
            Err(_) => Digest::UNSETTLED,
        };
        joined.digests.insert(input.clone(), digest);
    }
    joined
}

/// Returns a hash that is equal for two runs in which the same tests ran the same code equally often, and
/// that know the same about their mutants and about what they could not record.
fn fingerprint(run: &Run) -> u64 {
    let mut hasher = Xxh3::new();
    for test in &run.tests {
        (TestKey::new(test), test.flaky, test.trace_problem.as_ref().map(ToString::to_string))
            .hash(&mut hasher);
    }
    if let Some(results) = &run.mutation {
        let verdicts =
            results.mutants.iter().map(|mutant| (mutant.digest, mutant.verdict.status)).collect_vec();
        (&results.shares, &results.functions, verdicts).hash(&mut hasher);
    }
    for Observed { function, executions, regions, lower_bound } in &run.functions {
        lower_bound.as_ref().map(ToString::to_string).hash(&mut hasher);
        (&function.key, &function.file, function.extent, runs::shape_name(function), regions)
            .hash(&mut hasher);
        for Execution { kind, edges, hits } in executions {
            let counts = hits.iter().map(|hit| (hit.test, hit.count)).collect_vec();
            (kind, edges, counts).hash(&mut hasher);
        }
    }
    hasher.finish()
}

struct MergedFunctions {
    /// The functions of all runs, with no executions or regions yet.
    functions: Vec<Observed>,
    /// For each run, the id that each of its functions has in the merged run.
    ids_by_run: Vec<Vec<FunctionId>>,
}

fn merge_functions(runs: &[Run]) -> MergedFunctions {
    let mut functions = Vec::new();
    let mut ids_by_run = runs.iter().map(|run| vec![FunctionId(0); run.functions.len()]).collect_vec();
    let mut used_keys = FxHashSet::default();
    for at_one_position in runs::group_by_position(runs) {
        for (mut function, shared) in name_variants(&at_one_position) {
            function.key = claim_unique_key(&function.key, &mut used_keys);
            function.allowed_walks = walks_allowed_in_any_run(shared, runs);
            // With other features, the same `?` may be on a function of the workspace.
            for occurrence in &shared.occurrences {
                let in_run = &runs[occurrence.run_index].function(occurrence.id).function;
                function.dependency_errors.retain(|edge| in_run.dependency_errors.contains(edge));
            }
            for occurrence in &shared.occurrences {
                ids_by_run[occurrence.run_index][occurrence.id.0] = FunctionId(functions.len());
            }
            functions.push(Observed {
                function,
                executions: Vec::new(),
                regions: Vec::new(),
                lower_bound: None,
            });
        }
    }
    MergedFunctions { functions, ids_by_run }
}

/// Returns a copy of each function at one position, with the key that it gets in the merged run.
///
/// If the runs have different graphs for a function, the variant names of no single run tell all the graphs apart.
/// Each graph is then named after its shape.
fn name_variants<'a>(at_one_position: &'a [SharedFunction<'a>]) -> Vec<(Function, &'a SharedFunction<'a>)> {
    let mut named = Vec::new();
    let mut any_renamed = false;
    for shared in at_one_position {
        let mut function = shared.function.clone();
        let mut same_name = at_one_position.iter().filter(|other| other.function.name == function.name);
        let runs_disagree = same_name.any(|other| !other.run_indices().eq(shared.run_indices()));
        if runs_disagree {
            let variant = runs::shape_name(&function);
            function.key = runs::key_with_variant(&function.name, &variant);
            function.variant = Some(variant);
            any_renamed = true;
        }
        named.push((function, shared));
    }
    if any_renamed {
        named.sort_by(|(first, _), (second, _)| first.key.cmp(&second.key));
    }
    named
}

/// Returns `key`, with a number if the key is in use, and adds the result to `used_keys`.
fn claim_unique_key(key: &str, used_keys: &mut FxHashSet<String>) -> String {
    let mut candidate = key.to_owned();
    let mut number = 1;
    while !used_keys.insert(candidate.clone()) {
        number += 1;
        candidate = runs::key_with_number(key, number);
    }
    candidate
}

/// A walk that one feature set rules out may be possible in another, so a proof must hold in every run.
fn walks_allowed_in_any_run(shared: &SharedFunction, runs: &[Run]) -> Option<WalkAutomaton> {
    let mut allowed = Vec::new();
    for occurrence in &shared.occurrences {
        let function = &runs[occurrence.run_index].function(occurrence.id).function;
        allowed.push(function.allowed_walks.as_ref()?);
    }
    feasibility::union(allowed)
}

/// A test that passed in one run and failed in another counts as two tests, so that each keeps what it ran.
#[derive(Clone, PartialEq, Eq, Hash)]
struct TestKey {
    /// The names of the package, the binary and the test.
    names: [String; 3],
    kind: TestKind,
    verdict: Verdict,
}

impl TestKey {
    fn new(test: &TestRecord) -> TestKey {
        let names = [&test.package, &test.binary, &test.name].map(String::clone);
        TestKey { names, kind: test.kind, verdict: test.verdict }
    }
}

#[derive(Default)]
struct MergedTests {
    tests: Vec<TestRecord>,
    /// A library and a binary may have the same name and equally named tests, so one run may have a key several
    /// times. The number says which occurrence of the key in its run is meant.
    ids: FxHashMap<(TestKey, usize), TestId>,
}

impl MergedTests {
    /// Adds the tests of one run, and returns their ids in the merged run.
    fn add_run(&mut self, tests: Vec<TestRecord>, function_ids: &[FunctionId]) -> Vec<TestId> {
        let mut occurrences = FxHashMap::<TestKey, usize>::default();
        let mut new_ids = Vec::new();
        for mut test in tests {
            for frame in test.stops.iter_mut().flat_map(|stop| &mut stop.frames) {
                frame.function = function_ids[frame.function.0];
            }
            let key = TestKey::new(&test);
            let occurrence = occurrences.entry(key.clone()).or_default();
            *occurrence += 1;
            let id = *self.ids.entry((key, *occurrence)).or_insert(TestId(self.tests.len()));
            match self.tests.get_mut(id.0) {
                Some(known) => {
                    known.flaky |= test.flaky;
                    if known.trace_problem.is_none() {
                        known.trace_problem = test.trace_problem;
                    }
                    known.stops.extend(test.stops);
                }
                None => self.tests.push(test),
            }
            new_ids.push(id);
        }
        new_ids
    }
}

/// Leaves repeated executions and regions in `merged`. They are combined once, after the last run.
fn append_observations(merged: &mut Observed, mut added: Observed, test_ids: &[TestId]) {
    runs::renumber_tests(&mut added.executions, |test| Some(test_ids[test.0]));
    merged.executions.extend(added.executions);
    merged.regions.extend(added.regions);
    merged.lower_bound = runs::join_lower_bounds(merged.lower_bound.take(), added.lower_bound);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runs::test_runs::{
        FALSE_PATH, TRUE_PATH, describe_hits, function, one_decision, record_call, run_with,
    };

    fn run_of_one_test(function: Function, test: &str, edges: &[u32]) -> (String, Run) {
        let mut run = run_with([function], &[test]);
        record_call(&mut run, 0, 0, edges);
        (test.to_owned(), run)
    }

    #[test]
    fn shards_add_up_and_a_repeated_shard_counts_once() {
        let first = run_of_one_test(function("f"), "a", FALSE_PATH);
        let second = run_of_one_test(function("f"), "b", TRUE_PATH);
        let merged = merge(vec![second.clone(), first, second]).unwrap();
        assert_eq!(describe_hits(&merged, 0), ["b took [0, 2] x1", "a took [1] x1"]);
        assert_eq!(merged.functions[0].regions, [(function("f").extent, 2)]);
    }

    #[test]
    fn a_run_that_could_not_record_everything_is_not_taken_for_a_repeat() {
        let exact = run_of_one_test(function("f"), "a", FALSE_PATH);
        let mut inexact = exact.clone();
        inexact.1.functions[0].lower_bound = Some(crate::model::LowerBoundReason::OutcomesNotToldApart);
        for runs in [[exact.clone(), inexact.clone()], [inexact, exact]] {
            assert!(merge(runs.into()).unwrap().functions[0].lower_bound.is_some());
        }
    }

    #[test]
    fn different_graphs_stay_apart_and_are_named_after_their_shapes() {
        let builds = [function("f"), Function { flow: Ok(one_decision("other", 1)), ..function("f") }];
        let expected = builds.iter().map(|build| format!("demo::f in {}", runs::shape_name(build))).sorted();
        let merged = merge(builds.map(|build| run_of_one_test(build, "a", TRUE_PATH)).into()).unwrap();
        itertools::assert_equal(merged.functions.iter().map(|each| each.function.key.clone()), expected);
        assert_eq!(describe_hits(&merged, 1), ["a took [0, 2] x1"]);
    }
}
