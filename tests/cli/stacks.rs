//! Calls that do not nest.

use crate::project::{BINARY, Output, Project, function, is_linux_mode, report_of};
use serde_json::Value;

fn rank(report: &Value, name: &str) -> (u64, bool) {
    let function = function(report, name);
    (function["rank"].as_u64().unwrap(), function["exact"].as_bool().unwrap())
}

#[track_caller]
fn assert_exact(report: &Value, ranks: &[(&str, u64)]) {
    for (name, expected) in ranks {
        assert_eq!(rank(report, name), (*expected, true), "{name}");
    }
}

const COROUTINES: [(&str, u64); 3] =
    [("switched", 2), ("moved_between_threads", 2), ("switches_in_a_loop", 3)];
const FUTURES: [(&str, u64); 5] = [
    ("joined", 2),
    ("polled_by_many_threads", 2),
    ("in_a_dropped_ones_place", 1),
    ("recursive", 2),
    ("panics_after_an_iteration", 1),
];

#[cfg(not(target_os = "macos"))]
#[test]
fn each_call_in_a_stackful_coroutine_is_its_own_execution() {
    assert_exact(&report_of("stacks"), &COROUTINES);
}

#[cfg(target_os = "linux")]
#[test]
fn a_call_that_never_ended_does_not_mix_with_the_next_on_its_stack() {
    assert_exact(&report_of("stacks"), &[("jumped_out_of", 1)]);
}

#[cfg(target_os = "linux")]
#[test]
fn stacks_that_cannot_be_told_apart_give_a_marked_lower_bound() {
    let (rank, is_exact) = rank(&report_of("stacks"), "on_a_piece_of_the_threads_stack");
    assert!(rank <= 2 && !is_exact, "{rank}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_handler_and_the_call_that_it_interrupts_stay_apart() {
    assert_exact(&report_of("stacks"), &[("interrupted", 2)]);
}

#[test]
fn each_call_of_a_future_is_its_own_execution() {
    assert_exact(&report_of("stacks"), &FUTURES);
}

#[test]
fn an_iteration_that_a_panic_hides_is_credited_or_marked() {
    assert_ne!(rank(&report_of("stacks"), "panics_after_its_only_iteration"), (0, true));
}

#[test]
fn optimized_code_takes_the_same_paths() {
    let ranks = |report: &Value| {
        let functions = report["functions"].as_array().unwrap().iter();
        Vec::from_iter(
            functions
                .map(|function| ["name", "complexity", "rank", "exact"].map(|key| function[key].clone())),
        )
    };
    for fixture in ["stacks", "constructs"] {
        let output = Project::fixture(fixture).pathcov(&["--json", "--config=profile.dev.opt-level=3"]);
        let optimized = output.exits(0).complains("[optimized").json();
        assert_eq!(ranks(&optimized), ranks(&report_of(fixture)), "{fixture}");
    }
}

#[test]
fn calls_that_a_caught_panic_ended_leave_no_doubt_however_the_unwinder_is_linked() {
    let project = Project::library(
        "pub fn inner(n: u8) -> u8 { if n > 3 { 1 } else { 9 / n } }
        pub fn outer(n: u8) -> u8 { if n < 5 { inner(n) } else { 9 } }
        pub fn caught(n: u8) -> u8 { if std::panic::catch_unwind(|| outer(n)).is_ok() { 0 } else { outer(7) } }
        #[test] fn catches() { caught(0); caught(0); inner(4); }",
    );
    for flags in ["", "-Ctarget-feature=+crt-static", "-Cprefer-dynamic"] {
        // Portable mode is for macOS, which links no C library statically. Wine has no static C library.
        if flags.contains("crt-static") && !is_linux_mode() {
            continue;
        }
        let mut command = project.command(BINARY);
        let output = Output::of(command.env("RUSTFLAGS", flags).args(["--lib", "--release", "--json"]));
        assert_exact(&output.exits(0).json(), &[("inner", 1), ("outer", 1), ("caught", 1)]);
    }
}
