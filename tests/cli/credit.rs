//! Calls that exit or panic: which arms are required, and what such a call is credited with.

use crate::project::{Project, function, report_of, span};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt::Write;

fn rank(report: &Value, name: &str) -> (u64, bool) {
    let function = function(report, name);
    (function["rank"].as_u64().unwrap(), function["exact"].as_bool().unwrap())
}

#[test]
fn an_arm_is_optional_only_if_the_very_function_that_it_calls_panics() {
    let report = report_of("credit");
    let mut checked = 0;
    for function in report["functions"].as_array().unwrap() {
        let name = function["name"].as_str().unwrap();
        for (prefix, complexity) in [("credit::arms::panic_", 1), ("credit::arms::exit_", 2)] {
            if name.starts_with(prefix) {
                assert_eq!(function["complexity"], complexity, "{name}");
                checked += 1;
            }
        }
    }
    assert_eq!(checked, 15);
    assert_eq!(span(&report, "panics_without_std").1, 1);
}

#[test]
fn a_call_that_stopped_in_a_namesake_of_its_exit_has_not_reached_the_exit() {
    let report = report_of("credit");
    assert_eq!(rank(&report, "stopped_by_a_mock"), (1, true));
    assert_eq!(rank(&report, "stopped_by_a_mock_in_the_arm"), (0, true));
    assert_eq!(rank(&report, "stopped_by_a_dependency"), (0, true));
}

#[test]
fn a_call_that_reached_its_exit_is_credited_or_marked() {
    let report = report_of("credit");
    for name in ["exits_by_a_dependency", "exits_in_a_macro", "exits_after_a_decision_in_the_arguments"] {
        assert_eq!(rank(&report, name), (1, true), "{name}");
    }
    assert_eq!(rank(&report, "exits_without_a_stop"), (0, false));
}

#[test]
fn any_number_of_caught_panics_are_credited_or_marked() {
    let project = Project::measured_copy("credit");
    project.write("pathcov.toml", "[require]\npanic-arms = true\n");
    let report = project.json(&["report"]);
    assert_eq!(rank(&report, "panics_after_many_others"), (3, true));
    assert_eq!(rank(&report, "panics_past_the_limit"), (3, false));
}

#[test]
fn the_outcomes_that_led_to_a_panic_count_where_they_are_certain() {
    let project = Project::library(
        "pub fn pick(values: &[u8], force: bool) -> u8 {
            let mut index = 0;
            if values.len() > 5 || force { index = 1; }
            values[index]
        }
        #[test] #[should_panic] fn empty() { pick(&[], true); }",
    );
    let lcov = project.pathcov(&["--lcov"]).exits(0).stdout;
    let taken: Vec<_> =
        lcov.lines().filter(|line| line.starts_with("BRDA:3,")).map(|line| line.ends_with(",1")).collect();
    assert_eq!(taken, [false, true, true, false], "{lcov}");
}

/// `T` is a condition and `S` a statement. Each takes a bit from the tape, and panics if there is none.
const SHAPES: [&str; 6] = [
    "if T || T { S; } S; if T { S; }",
    "if T && T { S; } else if T { S; return; } S;",
    "if (T || T) && (T || T) { S; } else { S; } S;",
    "while T { if T || T { S; } S; } S;",
    "loop { if T { break; } if T && T { continue; } S; } S;",
    "use_all(if T { 1 } else { 2 }, if T || T { 3 } else { 4 }, S); S;",
];

const TAPE: &str = r#"
pub struct Tape(std::str::Chars<'static>, String);
impl Tape {
    pub fn test(&mut self, line: u32) -> bool {
        let bit = self.step();
        self.1 += &format!("{line} {bit}\n");
        bit
    }
    pub fn step(&mut self) -> bool { self.0.next().unwrap() == '1' }
}
pub fn use_all(_: u8, _: u8, _: bool) {}
#[test]
fn all() {
    std::panic::set_hook(Box::new(|_| {}));
    let mut log = String::new();
    for (function, bits) in CASES {
        let mut tape = Tape(bits.chars(), String::new());
        let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| function(&mut tape)));
        log += &tape.1;
    }
    std::fs::write("target/log", log).unwrap();
}
"#;

/// A copy of each shape for every tape of up to four bits, with each condition on a line of its own.
fn functions_that_panic_at_every_point() -> String {
    let (mut source, mut cases) = (String::new(), String::new());
    for (number, shape) in SHAPES.iter().enumerate() {
        let body = shape.replace('S', "tape.step()").replace('T', "\ntape.test(line!())\n");
        for tape in 1..32 {
            let bits = &format!("{tape:b}")[1..];
            writeln!(source, "pub fn f{number}_{bits}(tape: &mut Tape) {{ {body} }}").unwrap();
            write!(cases, "(f{number}_{bits}, \"{bits}\"),").unwrap();
        }
    }
    format!("{source}pub const CASES: &[(fn(&mut Tape), &str)] = &[{cases}];{TAPE}")
}

#[test]
fn wherever_a_call_panics_no_outcome_is_reported_that_it_did_not_take() {
    let source = functions_that_panic_at_every_point();
    let project = Project::library(&source);
    let lcov = project.pathcov(&["--lib", "--lcov"]).exits(0).stdout;
    let mut taken = BTreeMap::<(usize, bool), u64>::new();
    for entry in project.read("target/log").lines() {
        let (line, bit) = entry.split_once(' ').unwrap();
        *taken.entry((line.parse().unwrap(), bit == "true")).or_default() += 1;
    }
    let mut reported = 0;
    for record in lcov.lines().filter_map(|line| line.strip_prefix("BRDA:")) {
        let [line, _, branch, count] = record.split(',').collect::<Vec<_>>()[..] else { panic!("{record}") };
        let (line, count): (usize, u64) = (line.parse().unwrap(), count.parse().unwrap_or(0));
        let truth = taken.get(&(line, branch == "0")).copied().unwrap_or(0);
        let before: Vec<_> = source.lines().take(line).collect();
        assert!(count <= truth, "{record} in {:?}", before.iter().rfind(|line| line.starts_with("pub fn")));
        reported += count;
    }
    let truth: u64 = taken.values().sum();
    // The debug information of Windows has no columns, so it tells less of where a call stopped.
    let least_tenths = if cfg!(windows) { 6 } else { 9 };
    assert!(reported * 10 >= truth * least_tenths, "only {reported} of {truth} outcomes are known");
}

#[test]
fn a_call_that_is_still_open_when_its_process_ends_has_run_but_gives_no_path() {
    let project = Project::library(
        "use std::sync::mpsc::{Receiver, Sender, channel};
        pub fn waits(ready: Sender<()>) {
            ready.send(()).unwrap();
            std::thread::park();
        }
        pub fn serves(requests: Receiver<u8>, answers: Sender<u8>) {
            let offset = 1;
            for request in requests {
                answers.send(request + offset).unwrap();
            }
        }
        #[test]
        fn leaves_both_running() {
            let (ready, is_ready) = channel();
            std::thread::spawn(|| waits(ready));
            is_ready.recv().unwrap();
            let ((request, requests), (answers, answer)) = (channel(), channel());
            std::thread::spawn(|| serves(requests, answers));
            for number in 0..3 {
                request.send(number).unwrap();
                assert_eq!(answer.recv(), Ok(number + 1));
            }
            std::mem::forget(request);
        }",
    );
    let report = project.json(&["--lib"]);
    assert_eq!([rank(&report, "waits"), rank(&report, "serves")], [(0, true), (1, true)]);
    for name in ["waits", "serves"] {
        let why = function(&report, name)["missing"][0]["why"].as_str().unwrap();
        assert!(!why.contains("function never ran"), "{name}: {why}");
    }
    let lcov = project.pathcov(&["report", "--lcov"]).exits(0);
    lcov.prints("FNDA:1,demo::waits").prints("FNDA:1,demo::serves").prints("\nDA:3,1\n").prints("\nDA:7,1\n");
}
