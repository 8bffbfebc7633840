use super::*;
use crate::coverage::FunctionCoverage;
use crate::gate::limits::GateLimits;
use crate::gate::miss::{FileLine, GateMiss};
use crate::model::MutantStatus::{Caught, Equivalent, Missed, Timeout, Unreached, Untested};
use crate::model::{
    FunctionId, Lacking, Mutant, MutantKind, MutantStatus, MutantVerdict, MutationResults, Run,
    SpanRequirements,
};
use crate::runs::test_runs::{FALSE_PATH, TRUE_PATH, function, record_call, run_with};
use std::collections::HashMap;
use std::path::Path;

const MISSED: MutantStatus = Missed(Lacking::Assertion);

/// The mutant is on the line that its digest says.
fn mutant(function: usize, digest: u32, status: MutantStatus) -> Mutant {
    Mutant {
        digest: digest.into(),
        function: FunctionId(function),
        kind: MutantKind::Operator,
        extent: [digest, 1, digest, 2].into(),
        replacement: String::new(),
        description: String::new(),
        verdict: MutantVerdict::because(status, ""),
    }
}

/// Returns a run in which each function has full span, and all were mutated.
fn run_of(names: &[&str], mutants: Vec<Mutant>) -> Run {
    let mut run = run_with(names.iter().copied().map(function), &["test"]);
    for index in 0..names.len() {
        record_call(&mut run, 0, index, TRUE_PATH);
        record_call(&mut run, 0, index, FALSE_PATH);
    }
    let functions = (0..names.len()).map(FunctionId).collect();
    run.mutation = Some(MutationResults { mutants, functions, ..MutationResults::default() });
    run
}

fn assess(run: &Run) -> MutantAssessment<'_> {
    let ids = (0..run.functions.len()).map(FunctionId);
    let functions = Vec::from_iter(
        ids.map(|id| FunctionCoverage::with_waivers(run, id, &SpanRequirements::default(), &[])),
    );
    MutantAssessment::new(run.mutation.as_ref().unwrap(), &functions, &HashMap::new())
}

fn messages(run: &Run, check: impl Fn(&MutantGates) -> Vec<GateMiss>) -> Vec<String> {
    let functions = (0..run.functions.len()).map(FunctionId).collect();
    let gates = MutantGates { run, functions, assessment: Some(&assess(run)), diff: None };
    check(&gates).iter().map(GateMiss::message).collect()
}

fn percentage_misses(statuses: &[MutantStatus], percent: f64) -> Vec<String> {
    let run =
        run_of(&["f"], (1..).zip(statuses).map(|(digest, status)| mutant(0, digest, *status)).collect());
    let limits = GateLimits { fail_under_mutants: Some(percent), ..GateLimits::default() };
    messages(&run, |gates| gates.check_percentages(limits, &[]))
}

#[test]
fn the_score_counts_timeouts_as_caught_and_unreached_mutants_as_not() {
    let statuses = [Caught, Timeout, MISSED, Unreached, Equivalent, Untested];
    assert!(percentage_misses(&statuses, 50.0).is_empty());
    assert_eq!(percentage_misses(&statuses, 50.1), ["the tests catch 2 of 4 mutants; 50.1% needs 1 more"]);
}

#[test]
fn a_gate_passes_with_nothing_to_catch_but_not_with_nothing_tested() {
    assert!(percentage_misses(&[], 100.0).is_empty() && percentage_misses(&[Equivalent], 100.0).is_empty());
    assert_eq!(
        percentage_misses(&[Untested, Equivalent], 1.0),
        ["there is no score, as the gate has only 1 untested mutant"]
    );
}

#[test]
fn each_line_shows_its_best_miss_and_each_function_one_before_any_shows_two() {
    let boundary = Mutant { digest: 9, kind: MutantKind::Boundary, ..mutant(0, 2, MISSED) };
    let mutants = vec![mutant(0, 2, MISSED), boundary, mutant(0, 3, MISSED), mutant(1, 4, MISSED)];
    let run = run_of(&["f", "g"], mutants);
    assert_eq!(
        Vec::from_iter(assess(&run).misses_to_show().iter().map(|miss| miss.mutant.digest)),
        [9, 4, 3]
    );
}

#[test]
fn a_miss_that_asks_for_the_input_of_a_gap_counts_but_is_not_shown() {
    let forced = Mutant { kind: MutantKind::ConditionTrue, ..mutant(0, 1, Missed(Lacking::Input)) };
    let mut run = run_of(&["f"], vec![forced]);
    assert_eq!(assess(&run).misses_to_show().len(), 1);
    run.functions[0].executions.pop();
    assert_eq!((assess(&run).misses_to_show().len(), assess(&run).totals().missed), (0, 1));
}

#[test]
fn a_fault_that_several_attentive_tests_absorb_counts_but_is_not_shown() {
    let shown_and_missed = |kind, changed_tests, other_status| {
        let mut miss = Mutant { kind, ..mutant(0, 1, MISSED) };
        miss.verdict.changed_tests = changed_tests;
        let run = run_of(&["f"], vec![miss, mutant(0, 2, other_status)]);
        let assessment = assess(&run);
        let is_shown = assessment.misses_to_show().iter().any(|miss| miss.mutant.digest == 1);
        assert_eq!(assessment.harmless_looking_misses().len(), usize::from(!is_shown));
        (is_shown, assessment.totals().missed)
    };
    assert_eq!(shown_and_missed(MutantKind::Operator, 2, Caught), (false, 1));
    assert_eq!(shown_and_missed(MutantKind::Operator, 1, Caught), (true, 1));
    assert_eq!(shown_and_missed(MutantKind::Operator, 2, MISSED), (true, 2));
    assert_eq!(shown_and_missed(MutantKind::DroppedStatement, 2, Caught), (true, 1));
    assert_eq!(shown_and_missed(MutantKind::ConditionFalse, 2, Caught), (true, 1));
}

#[test]
fn ids_that_clash_get_longer_and_their_common_start_finds_neither() {
    let mut by_start = HashMap::new();
    let mut candidates = (1..).map(|digest| mutant(0, digest, MISSED));
    let clashing = candidates.find_map(|new| {
        let earlier = by_start.insert(new.full_id()[..7].to_owned(), new.clone())?;
        Some(vec![earlier, new])
    });
    let run = run_of(&["f"], clashing.unwrap());
    let assessment = assess(&run);
    for mutant in &assessment.mutants {
        assert_eq!(assessment.find(&mutant.id).unwrap().unwrap().mutant, mutant.mutant);
        assert!(assessment.find(&mutant.id[..7]).is_err());
    }
}

fn baseline_misses(before: &Run, after: &Run) -> Vec<String> {
    let baseline = toml::from_str(&MutantBaseline::render(&assess(before)).to_string()).unwrap();
    messages(after, |gates| gates.check_baseline(&baseline))
}

#[test]
fn a_baseline_allows_as_many_open_mutants_as_it_lists_for_that_function() {
    let run = |statuses: [MutantStatus; 3]| {
        run_of(
            &["f", "g"],
            vec![mutant(0, 1, statuses[0]), mutant(0, 2, statuses[1]), mutant(1, 3, statuses[2])],
        )
    };
    let before = run([Unreached, Caught, Caught]);
    assert!(baseline_misses(&before, &run([MISSED, Caught, Caught])).is_empty());
    assert_eq!(baseline_misses(&before, &run([MISSED, Untested, Caught])).len(), 1);
    assert_eq!(
        baseline_misses(&before, &run([Caught, Caught, MISSED])),
        ["demo::g has 1 uncaught mutant that the baseline does not list"]
    );
}

#[test]
fn a_new_closure_does_not_make_the_mutants_of_an_old_one_new() {
    let before = run_of(&["f::{closure#0}"], vec![mutant(0, 1, MISSED)]);
    let after = |status| {
        run_of(&["f::{closure#0}", "f::{closure#1}"], vec![mutant(0, 2, status), mutant(1, 3, MISSED)])
    };
    assert!(baseline_misses(&before, &after(Caught)).is_empty());
    assert_eq!(baseline_misses(&before, &after(MISSED)).len(), 1);
}

/// Returns whether the waiver of mutant 1 of `f` is in force, and how many faults it has.
fn check_waiver(mut run: Run, source: &str, diff: Option<u64>) -> (bool, usize) {
    let waiver = MutantWaiver {
        id: "m1".to_owned(),
        full_id: mutant(0, 1, MISSED).full_id(),
        function: "demo::f".to_owned(),
        file: "src/lib.rs".to_owned(),
        reason: "harmless".to_owned(),
        location: FileLine { file: "pathcov.toml".to_owned(), line: 1 },
    };
    run.sources.insert("src/lib.rs".to_owned(), source.to_owned().into());
    let results = MutationResults { diff, ..run.mutation.take().unwrap() };
    let checked = check_mutant_waivers(&[waiver], &run, &results, Path::new("."));
    (checked.reasons.contains_key(&1), checked.faults.len())
}

#[test]
fn a_waiver_is_at_fault_if_its_mutant_is_caught_or_is_known_to_be_gone() {
    assert_eq!(check_waiver(run_of(&["f"], vec![mutant(0, 1, MISSED)]), "fn f() {}", None), (true, 0));
    assert_eq!(check_waiver(run_of(&["f"], vec![mutant(0, 1, Timeout)]), "fn f() {}", None), (false, 1));
    assert_eq!(check_waiver(run_of(&["f"], Vec::new()), "fn f() {}", None), (false, 1));
    assert_eq!(check_waiver(run_of(&["g"], Vec::new()), "fn g() {}", None), (false, 1));
}

#[test]
fn a_waiver_is_not_at_fault_if_the_run_did_not_look_for_its_mutant() {
    assert_eq!(check_waiver(run_of(&["f"], Vec::new()), "fn f() {}", Some(7)), (false, 0));
    assert_eq!(
        check_waiver(run_of(&["g"], Vec::new()), "fn g() {} #[cfg(windows)] fn f() {}", None),
        (false, 0)
    );
}
