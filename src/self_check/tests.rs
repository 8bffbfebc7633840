//! Tests the self-check. Also tests our readers on damaged copies of its program's MIR, coverage map and saved run.
//!
//! `PROPTEST_CASES=200000 cargo test self_check::` fuzzes those readers at length.

use super::answers::parse_answers;
use super::compiler_faults::{CompilerFaults, ConstructFault, PROBED_PROGRAM, PROGRAM, measure_program};
use super::construct::Construct;
use super::proofs::ProofFault;
use super::untrusted::probed_functions;
use crate::collect::Observer;
use crate::coverage::FunctionCoverage;
use crate::harness::{
    CargoOptions, CompilationUnit, SampleBuildOptions, SampleProgram, Toolchain, UserCompiler, Workspace,
};
use crate::model::{FunctionId, Run, SpanRequirements, TestRecord, WalkAutomaton};
use crate::source::WorkspaceFolders;
use crate::store;
use crate::triage::Triage;
use object::{Object, ObjectSection};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::fs;
use std::io::Read;
use std::io::{Seek, SeekFrom, Write};

pub fn toolchain() -> Toolchain {
    let workspace = Workspace::locate(&CargoOptions::default()).unwrap();
    Toolchain::prepare(UserCompiler::find(&[]).unwrap(), &workspace.state_dir, None).unwrap()
}

pub fn build_sample(source: &str) -> SampleProgram {
    SampleProgram::build_and_run(&toolchain(), source, SampleBuildOptions::default()).unwrap()
}

fn for_each_case<S: Strategy>(cases: S, test: impl Fn(S::Value)) {
    let mut config = Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        // Each case measures the whole program, so the default number would be slow.
        config.cases = 48;
    }
    let run = |case| {
        test(case);
        Ok(())
    };
    TestRunner::new(config).run(&cases, run).unwrap();
}

pub fn measure(sample: &SampleProgram, unit: &CompilationUnit) -> Run {
    let project = WorkspaceFolders { root: unit.cwd.clone(), target_dir: sample.traces.clone() };
    let observer = Observer::new(&project, std::slice::from_ref(unit)).unwrap();
    observer.observe_group(TestRecord::group("all"), &sample.traces);
    observer.finish()
}

/// Describes each answer of `PROGRAM` that the run gets wrong.
pub fn wrong_answers(run: &Run) -> Vec<String> {
    let errors = parse_answers(PROGRAM).into_iter().filter_map(|answer| answer.check(run).err());
    errors.map(|error| error.to_string()).collect()
}

fn assert_consistent(run: &Run) {
    for id in (0..run.functions.len()).map(FunctionId) {
        if let Ok(measure) =
            FunctionCoverage::without_waivers(run, id, &SpanRequirements::default()).measurement
        {
            assert_eq!(
                measure.rank() + measure.gaps.len() + measure.waived_or_proved(),
                measure.complexity(),
                "{}",
                run.function(id).function.name
            );
        }
    }
    assert!(Triage::new(run, None).suspects.iter().all(|suspect| suspect.line <= suspect.end_line));
}

/// Applies each change at a digit of the text.
///
/// Most changes replace the digit. That keeps the syntax valid, and so tests the logic behind the parser. The
/// others delete a few characters.
fn damage(text: &str, changes: &[(Index, u8)]) -> String {
    let mut text = text.to_owned();
    for (index, value) in changes {
        let digits: Vec<_> =
            text.match_indices(|character: char| character.is_ascii_digit()).map(|(at, _)| at).collect();
        let at = *index.get(&digits);
        match value {
            0..200 => text.replace_range(at..=at, &(value % 12).to_string()),
            _ => text.replace_range(at..text.ceil_char_boundary(at + usize::from(value - 199)), ""),
        }
    }
    text
}

fn changes() -> impl Strategy<Value = Vec<(Index, u8)>> {
    prop::collection::vec(any::<(Index, u8)>(), 1..4)
}

#[test]
fn this_toolchain_passes_and_a_wrong_answer_is_named() {
    let run = measure_program(&toolchain(), SampleBuildOptions::default()).unwrap();
    assert_eq!(wrong_answers(&run), [""; 0]);

    let faults_after_edit = |old, new| CompilerFaults::from_run(&run, &PROGRAM.replace(old, new));
    let refusal = faults_after_edit("equal_calls_3_2", "equal_calls_3_3").unwrap_err();
    assert_eq!(refusal.to_string(), "`equal_calls_3_3` came out with complexity 3 and rank 2");
    let swapped = faults_after_edit("guard `flag` is false", "guard `flag` is true").unwrap().constructs;
    let symptom = "in `plain_3_2` the outcomes that never ran came out as [guard `flag` is false]".to_owned();
    assert_eq!(swapped, [ConstructFault { construct: Construct::Guards, symptom }]);
}

#[test]
fn a_false_proof_and_a_missing_one_are_told_apart() {
    let mut run = measure_program(&toolchain(), SampleBuildOptions::default()).unwrap();
    let answers = parse_answers(PROGRAM);
    assert_eq!(ProofFault::find(&run, &answers), None);

    let position = |name| run.functions.iter().position(|each| each.function.name.ends_with(name)).unwrap();
    let retested = position("retested_3_2");
    let changed = position("changed_in_cell_3_3");
    let walks: Option<WalkAutomaton> = run.functions[retested].function.allowed_walks.take();
    let missing = "an impossible path of `retested_3_2` was not proved".to_owned();
    assert_eq!(ProofFault::find(&run, &answers), Some(ProofFault::NotUnderstood(missing)));

    // The two functions have the same graph, but the proof about the first is false of the second.
    run.functions[changed].function.allowed_walks = walks;
    let fault = ProofFault::find(&run, &answers);
    assert!(
        matches!(&fault, Some(ProofFault::Unsound(symptom)) if symptom.contains("changed_in_cell")),
        "{fault:?}"
    );
}

#[test]
fn each_function_that_checks_probes_has_them() {
    let run =
        measure_program(&toolchain(), SampleBuildOptions { is_optimized: false, has_probes: true }).unwrap();
    CompilerFaults::from_run(&run, PROBED_PROGRAM).unwrap();
    assert_eq!(probed_functions(&run).len(), parse_answers(PROBED_PROGRAM).len());
}

#[test]
fn each_construct_is_checked_and_is_recognised_in_the_functions_that_check_it() {
    let answers = parse_answers(PROGRAM);
    for construct in Construct::ALL {
        let module = construct.module_name();
        assert_eq!(Construct::from_module_name(module), Some(construct));
        assert!(answers.iter().any(|answer| answer.construct == Some(construct)), "{module}");
        let code = PROGRAM.split(&format!("\nmod {module} {{")).nth(1).unwrap().split("\n}").next().unwrap();
        assert!(code.split("pub ").skip(1).all(|function| construct.may_occur_in(function)), "{module}");
        assert!(
            !construct.may_occur_in("fn f(a: bool) -> u8 { let b = !a; if a != b { 1 } else { 2 } }"),
            "{module}"
        );
    }
    assert!(!Construct::Guards.may_occur_in("match a { 0 => 1, _ => 2 }"));
}

#[test]
fn damaged_mir_gives_consistent_numbers_or_none() {
    let sample = build_sample(PROGRAM);
    let mir = fs::read_to_string(sample.unit.mir.as_ref().unwrap()).unwrap();
    // Only the lines that the graph is read from are kept, so that the damage lands where it matters.
    let is_read = |line: &&str| {
        !line.starts_with("        ")
            || ["Coverage", "->", "return", "discriminant("].iter().any(|word| line.contains(word))
    };
    let mir: String =
        mir.split_inclusive('\n').filter(is_read).filter(|line| !line.starts_with("    let")).collect();
    let unit = CompilationUnit { mir: Some(sample.unit.cwd.join("damaged.mir")), ..sample.unit.clone() };
    for_each_case(prop::collection::vec(any::<(Index, u8)>(), 10..60), |changes| {
        fs::write(unit.mir.as_ref().unwrap(), damage(&mir, &changes)).unwrap();
        assert_consistent(&measure(&sample, &unit));
    });
}

#[test]
fn a_damaged_coverage_map_gives_consistent_numbers_or_a_problem() {
    let sample = build_sample(PROGRAM);
    let path = sample.unit.binary.as_ref().unwrap();
    let whole = fs::read(path).unwrap();
    let object = object::File::parse(&whole[..]).unwrap();
    let sections = [0, 1]
        .map(|index| crate::compiler::HOST.coverage_sections[index])
        .map(|name| object.section_by_name(name).unwrap().file_range().unwrap());
    let offsets: Vec<_> = sections.into_iter().flat_map(|(start, length)| start..start + length).collect();
    let binary = fs::OpenOptions::new().write(true).open(path).unwrap();
    for_each_case(changes(), |changes| {
        let changed: Vec<_> = changes.iter().map(|(index, value)| (*index.get(&offsets), *value)).collect();
        for (at, value) in &changed {
            write_byte(&binary, *at, *value);
        }
        let run = measure(&sample, &sample.unit);
        for (at, _) in &changed {
            write_byte(&binary, *at, whole[*at as usize]);
        }
        assert_consistent(&run);
    });
}

#[test]
fn a_damaged_saved_run_is_refused_or_consistent() {
    let sample = build_sample(PROGRAM);
    let path = sample.unit.cwd.join("saved");
    store::save(&measure(&sample, &sample.unit), &path).unwrap();
    let packed = fs::read(&path).unwrap();
    for length in (0..packed.len()).step_by(37) {
        assert!(store::decode(&packed[..length]).is_err(), "{length} bytes");
    }
    let mut json = String::new();
    flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut json).unwrap();
    assert_eq!(
        store::decode(json.as_bytes()).unwrap().functions.len(),
        store::decode(&packed).unwrap().functions.len()
    );
    let with_wordless_decision = json.replace(r#"{"from":2,"to":3}"#, r#"{"from":1,"to":3}"#);
    assert!(store::decode(with_wordless_decision.as_bytes()).is_err());
    for_each_case(changes(), |changes| {
        if let Ok(run) = store::decode(damage(&json, &changes).as_bytes()) {
            assert_consistent(&run);
        }
    });
}

fn write_byte(mut file: &std::fs::File, offset: u64, value: u8) {
    file.seek(SeekFrom::Start(offset)).unwrap();
    file.write_all(&[value]).unwrap();
}
