//! Joins the runs of several machines or feature sets into one.

use crate::feasibility;
use crate::model::{
    Digest, Execution, Flow, Function, FunctionId, Hit, InputKind, Inputs, Observed, Run, Test, TestId,
    TestKind, Verdict,
};
use anyhow::{Result, bail};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// Each run comes with its name, for errors. Their order does not matter, and a repeated one counts once.
pub fn merge(runs: Vec<(String, Run)>) -> Result<Run> {
    check_sources(&runs)?;
    let inputs = join_inputs(&runs);
    let filtered_out = crate::model::FilteredOut::merged(runs.iter().map(|(_, run)| &run.filtered_out));
    let distinct: BTreeMap<_, _> = runs.into_iter().map(|(_, run)| (fingerprint(&run), run)).collect();
    let runs = distinct.into_values().collect_vec();
    let (functions, function_ids) = join_functions(&runs);
    let mut merged = Run {
        toolchain: runs.iter().map(|run| &run.toolchain).sorted().dedup().join(", "),
        warnings: runs.iter().flat_map(|run| &run.warnings).sorted().dedup().cloned().collect(),
        shares: runs.iter().flat_map(|run| &run.shares).copied().sorted().dedup().collect(),
        kept_tests: runs.iter().fold(0, |sum, run| run.kept_tests.saturating_add(sum)),
        proofs_skipped: runs.iter().any(|run| run.proofs_skipped),
        filtered_out,
        functions,
        inputs,
        ..Run::default()
    };
    let mut known_tests = FxHashMap::default();
    for (run, function_ids) in runs.into_iter().zip(function_ids) {
        merged.sources.extend(run.sources);
        let test_ids = add_tests(&mut merged.tests, &mut known_tests, run.tests, &function_ids);
        for (observed, id) in run.functions.into_iter().zip(function_ids) {
            add_observations(&mut merged.functions[id.0], observed, &test_ids);
        }
    }
    merged.functions.iter_mut().for_each(add_up);
    merged.sort();
    Ok(merged)
}

/// A feature set or a choice of packages may leave a file out, so only the files in common are compared.
fn check_sources(runs: &[(String, Run)]) -> Result<()> {
    let mut first_seen = BTreeMap::new();
    for (name, run) in runs {
        let measured = run.sources.iter().map(|(file, text)| ((file, None), Digest::of(text.as_str())));
        let compiled = run.inputs.digests.iter().filter(|(input, _)| input.kind == InputKind::Source);
        let compiled = compiled.map(|(input, digest)| ((&input.name, Some(input.kind)), *digest));
        let differences = measured.chain(compiled).filter_map(|(key, digest)| {
            let (other, known) = *first_seen.entry(key).or_insert((name, digest));
            (known != digest).then_some((other, key.0))
        });
        let (others, files): (Vec<_>, Vec<_>) = differences.unzip();
        if !files.is_empty() {
            let (others, files) = (others.iter().unique().join(", "), files.iter().unique().join(", "));
            bail!("{name} and {others} were made from different sources; they differ in {files}");
        }
    }
    Ok(())
}

/// The project's own inputs. Each machine has its surroundings, and may have its lock file and its tests' output.
fn join_inputs(runs: &[(String, Run)]) -> Inputs {
    let all =
        runs.iter().flat_map(|(_, run)| &run.inputs.digests).filter(|(input, _)| input.kind.is_of_project());
    let digests = all.into_group_map().into_iter().filter_map(|(input, digests)| {
        match digests.into_iter().all_equal_value() {
            Ok(digest) => Some((input.clone(), *digest)),
            Err(_) if input.kind == InputKind::Data || input.name.ends_with(".lock") => None,
            Err(_) => Some((input.clone(), Digest::UNSETTLED)),
        }
    });
    Inputs { digests: digests.collect(), ..Inputs::default() }
}

/// Equal for two runs in which the same tests ran the same things as often, whatever they printed.
fn fingerprint(run: &Run) -> u64 {
    let mut hasher = Xxh3::new();
    run.tests.iter().for_each(|test| (TestKey::of(test), test.flaky).hash(&mut hasher));
    for Observed { function, executions, regions, .. } in &run.functions {
        (&function.key, &function.file, function.extent, shape(function), regions).hash(&mut hasher);
        for Execution { kind, edges, hits } in executions {
            (kind, edges, hits.iter().map(|hit| (hit.test, hit.count)).collect_vec()).hash(&mut hasher);
        }
    }
    hasher.finish()
}

/// A name for a function's decisions and their wiring, which survives formatting and moves.
fn shape(function: &Function) -> String {
    let Ok(Flow { edges, .. }) = &function.flow else { return "an unmeasured shape".to_owned() };
    let wiring = edges.iter().map(|edge| {
        let key = edge.outcome.as_deref().map_or("", |outcome| &outcome.key);
        format!("{} {} {key}\n", edge.from.0, edge.to.0)
    });
    format!("shape {:06x}", xxh3_64(String::from_iter(wiring).as_bytes()) >> 40)
}

/// One shape of a source function, and where the runs have it.
struct Build<'a> {
    function: &'a Function,
    /// A run, and an index into its functions.
    holders: Vec<(usize, usize)>,
}

impl Build<'_> {
    fn is_of(&self, other: &Function) -> bool {
        self.function.name == other.name
            && match (&self.function.flow, &other.flow) {
                (Ok(own), Ok(other)) => own.has_shape_of(other),
                (own, other) => own.is_err() && other.is_err(),
            }
    }
}

/// The functions of all runs with nothing observed yet, and the new id of each run's functions.
fn join_functions(runs: &[Run]) -> (Vec<Observed>, Vec<Vec<FunctionId>>) {
    let mut places = BTreeMap::<_, Vec<Build>>::new();
    for (run, Run { functions, .. }) in runs.iter().enumerate() {
        for (index, Observed { function, .. }) in functions.iter().enumerate() {
            let builds = places.entry((&function.file, function.extent)).or_default();
            // What one run keeps apart, such as two functions from one macro, stays apart.
            let is_free = |build: &Build| build.holders.iter().all(|(holder, _)| *holder != run);
            match builds.iter_mut().find(|build| is_free(build) && build.is_of(function)) {
                Some(build) => build.holders.push((run, index)),
                None => builds.push(Build { function, holders: vec![(run, index)] }),
            }
        }
    }

    let (mut functions, mut keys) = (Vec::new(), FxHashSet::default());
    let mut ids = runs.iter().map(|run| vec![FunctionId(0); run.functions.len()]).collect_vec();
    for (mut function, build) in places.values().flat_map(|builds| with_variants_named(builds)) {
        let numbered = (2..).map(|number| format!("{}#{number}", function.key));
        let mut candidates = std::iter::once(function.key.clone()).chain(numbered);
        function.key = candidates.find(|key| keys.insert(key.clone())).unwrap_or_default();
        // What one feature set rules out, another may allow.
        let walks = build
            .holders
            .iter()
            .map(|(run, index)| runs[*run].functions[*index].function.allowed_walks.as_ref());
        function.allowed_walks = walks.collect::<Option<Vec<_>>>().and_then(feasibility::union);
        build.holders.iter().for_each(|(run, index)| ids[*run][*index] = FunctionId(functions.len()));
        functions.push(Observed { function, executions: Vec::new(), regions: Vec::new(), lower_bound: None });
    }
    (functions, ids)
}

/// Where the runs disagree on a function's shapes, no run's own names tell them all apart.
fn with_variants_named<'a>(builds: &'a [Build<'a>]) -> Vec<(Function, &'a Build<'a>)> {
    let is_disputed = |name: &str| {
        let namesakes = builds.iter().filter(|build| build.function.name == name);
        !namesakes.map(|build| build.holders.iter().map(|(run, _)| run).collect_vec()).all_equal()
    };
    let mut named = builds.iter().map(|build| (build.function.clone(), build)).collect_vec();
    let mut is_renamed = false;
    for (function, _) in named.iter_mut().filter(|(function, _)| is_disputed(&function.name)) {
        let variant = shape(function);
        function.key = format!("{} in {variant}", function.name);
        function.variant = Some(variant);
        is_renamed = true;
    }
    if is_renamed {
        named.sort_by(|(a, _), (b, _)| a.key.cmp(&b.key));
    }
    named
}

/// A test that passed in one run and failed in another is two tests, so that each keeps what it ran.
#[derive(Clone, PartialEq, Eq, Hash)]
struct TestKey([String; 3], TestKind, Verdict);

impl TestKey {
    fn of(test: &Test) -> TestKey {
        let names = [&test.package, &test.binary, &test.name].map(String::clone);
        TestKey(names, test.kind, test.verdict)
    }
}

/// Gives the new id of each added test.
fn add_tests(
    tests: &mut Vec<Test>,
    known: &mut FxHashMap<(TestKey, usize), TestId>,
    added: Vec<Test>,
    function_ids: &[FunctionId],
) -> Vec<TestId> {
    // A library and a binary may share their name, and those of their tests.
    let mut namesakes = FxHashMap::default();
    let add = |mut test: Test| {
        let frames = test.stops.iter_mut().flat_map(|stop| &mut stop.frames);
        frames.for_each(|frame| frame.function = function_ids[frame.function.0]);
        let key = TestKey::of(&test);
        let occurrence = *namesakes.entry(key.clone()).and_modify(|count| *count += 1).or_insert(0);
        let id = *known.entry((key, occurrence)).or_insert(TestId(tests.len()));
        match tests.get_mut(id.0) {
            Some(same) => {
                same.flaky |= test.flaky;
                same.trace_problem = same.trace_problem.take().or(test.trace_problem);
                same.stops.extend(test.stops);
            }
            None => tests.push(test),
        }
        id
    };
    added.into_iter().map(add).collect()
}

fn add_observations(merged: &mut Observed, mut added: Observed, test_ids: &[TestId]) {
    let hits = added.executions.iter_mut().flat_map(|execution| &mut execution.hits);
    hits.for_each(|hit| hit.test = test_ids[hit.test.0]);
    merged.executions.extend(added.executions);
    merged.regions.extend(added.regions);
    merged.lower_bound = merged.lower_bound.take().into_iter().chain(added.lower_bound).min();
}

/// Leaves each execution, hit and region once.
fn add_up(observed: &mut Observed) {
    let mut executions = BTreeMap::<_, BTreeMap<TestId, Hit>>::new();
    for Execution { kind, edges, hits } in std::mem::take(&mut observed.executions) {
        let totals = executions.entry((kind, edges)).or_default();
        for hit in hits {
            totals.entry(hit.test).or_insert(Hit { count: 0, ..hit }).add(hit);
        }
    }
    observed.executions = (executions.into_iter())
        .map(|((kind, edges), hits)| Execution { kind, edges, hits: hits.into_values().collect() })
        .collect();
    let regions = std::mem::take(&mut observed.regions).into_iter().into_grouping_map();
    observed.regions =
        regions.reduce(|sum, _, count| sum.saturating_add(count)).into_iter().sorted().collect();
}
