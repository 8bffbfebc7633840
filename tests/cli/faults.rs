//! Tests that end badly or run in odd places, and machines that get in the way.

use crate::cargo_world::{CHOICE, report_with};
use crate::processes::{NOTE_START, assert_process_ends, pathcov_with_ctrl_c, wait_until};
use crate::project::{BINARY, Output, Project, STORED_RUN, function, report_of, span};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

const VERDICTS: [(&str, &str); 9] = [
    ("tests::a_passes_first", "passed"),
    ("tests::aborts", "crashed"),
    ("tests::exits_with_an_error", "failed"),
    ("tests::exits_with_zero", "passed"),
    ("tests::fails", "failed"),
    ("tests::is_ignored", "ignored"),
    ("tests::is_killed", "crashed"),
    ("tests::overflows_its_stack", "crashed"),
    ("tests::z_passes_last", "passed"),
];

/// While the file `hold` exists, this test starts a child and waits. If the file says so, it asks for Ctrl-C first.
const WAITING: &str = r#"
#[test]
fn waits() {
    let is_child = std::env::var_os("IS_CHILD").is_some();
    if let Ok(order) = std::fs::read_to_string("hold") {
        note_start(if is_child { "child" } else { "test" });
        if !is_child {
            std::process::Command::new(std::env::current_exe().unwrap()).arg("waits").env("IS_CHILD", "1").spawn().unwrap();
        }
        while !std::fs::exists("child").unwrap() { std::thread::yield_now() }
        if order == "interrupt" && !is_child { std::fs::write("target/ctrl-c", "").unwrap() }
    }
    while std::fs::exists("hold").unwrap() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}
"#;

fn waiting_project() -> Project {
    Project::library(&format!("{CHOICE}{WAITING}{NOTE_START}"))
}

#[track_caller]
fn assert_held_processes_end(project: &Project) {
    assert_process_ends(project, "test");
    assert_process_ends(project, "child");
}

pub fn verdicts(report: &Value) -> Vec<(&str, &str)> {
    let tests = report["tests"].as_array().unwrap().iter();
    tests.map(|test| (test["name"].as_str().unwrap(), test["outcome"].as_str().unwrap())).collect()
}

/// The lines of the arms of `arm` that no passing test took.
fn missed_arms(report: &Value) -> Vec<u64> {
    let missing = function(report, "arm")["missing"].as_array().unwrap().iter();
    let mut lines: Vec<_> = missing.map(|path| path["steps"][0]["line"].as_u64().unwrap()).collect();
    lines.sort();
    lines
}

pub fn processes() -> Value {
    report_of("processes")
}

fn start(project: &Project) -> Child {
    project.command(BINARY).args(["--lib", "--no-report"]).stderr(Stdio::piped()).spawn().unwrap()
}

fn start_and_hold(project: &Project) -> Child {
    project.write("hold", "");
    let run = start(project);
    wait_until(|| project.path("child").exists());
    run
}

/// Runs a script that may mount things, which only it sees. `$0` is our binary.
#[cfg(target_os = "linux")]
fn with_own_mounts(project: &Project, script: &str) -> Output {
    let unshare = ["unshare", "--map-root-user", "--mount"];
    Output::of(project.command(unshare[0]).args(&unshare[1..]).args(["sh", "-ec", script, BINARY]))
}

#[test]
fn a_test_that_aborts_exits_overflows_or_is_killed_costs_only_itself() {
    let report = Project::measured("faults").pathcov(&["report", "--json"]).exits(100).json();
    assert_eq!(verdicts(&report), VERDICTS);
    assert_eq!(missed_arms(&report), [6, 7, 9, 10, 11, 12]);
}

#[test]
fn in_processes_of_their_own_too_each_fault_costs_only_its_test() {
    let output = Project::fixture("faults").pathcov(&["--json", "--isolation=test", "--test-threads=2"]);
    let report = output.exits(100).complains("the arm is wrong").json();
    assert_eq!(verdicts(&report), VERDICTS);
    assert_eq!(missed_arms(&report), [6, 7, 9, 10, 11, 12]);
}

#[test]
fn tests_share_a_process_unless_asked_not_to() {
    let project = Project::library(
        "use std::sync::OnceLock;\nstatic SET: OnceLock<()> = OnceLock::new();\n\
         #[test] fn a_sets() { SET.set(()).unwrap() }\n#[test] fn b_reads() { SET.get().unwrap(); }",
    );
    project.pathcov(&["--lib", "--no-report", "--isolation=test"]).exits(100).complains("Failed b_reads");
    project.pathcov(&["--lib", "--no-report", "--test-threads=1"]).exits(0);
    project.pathcov(&["--lib", "--no-report", "--isolation=binary", "--test-threads=1"]).exits(0);
}

#[test]
fn a_test_that_passes_the_second_time_is_named_and_counts_with_that_run_alone() {
    let flaky = r#"#[test] fn flaky() {
        let is_first = std::fs::File::create_new("ran").is_ok();
        assert_eq!(choose(!is_first), 1);
    }"#;
    let project = Project::library(&format!("{CHOICE}{flaky}"));
    let output = project.pathcov(&["--json", "--lib"]);
    assert_eq!(span(&output.exits(0).complains("Flaky flaky").json(), "choose"), (1, 2));
    project.pathcov(&["report"]).prints("1 flaky test failed at first, and passed when run again\n  flaky\n");
}

#[test]
fn a_hanging_test_is_stopped_with_its_children() {
    let project = waiting_project();
    project.write("hold", "");
    let report = project.pathcov(&["--json", "--lib", "--timeout=5"]).exits(100).json();
    assert_eq!(verdicts(&report), [("first", "passed"), ("waits", "timed-out")]);
    assert_eq!(span(&report, "choose"), (1, 2));
    assert_held_processes_end(&project);
}

/// Every way for a doctest to end. The passing ones take the arms on lines 3, 5 and 8.
fn doctests(edition: &str) -> Project {
    let cases = [
        ("", "demo::arm(0);"),
        ("", "demo::arm(1); panic!();"),
        ("", "let wrong: () = 1;"),
        ("should_panic", "demo::arm(2); panic!();"),
        ("should_panic", "demo::arm(3);"),
        ("no_run", "demo::arm(4);"),
        ("", "demo::arm(5);"),
    ];
    let docs = cases.map(|(mode, code)| format!("/// ```{edition},{mode}\n/// {code}\n/// ```\n")).concat();
    let arms = "0 => 1,\n1 => 2,\n2 => 3,\n3 => 4,\n4 => 5,\n_ => 6,";
    Project::library(&format!(
        "pub fn arm(n: u8) -> u8 {{\nmatch n {{\n{arms}\n}}}}\n{docs}pub struct Cases;"
    ))
}

#[track_caller]
fn assert_only_passing_doctests_count(report: &Value) {
    let outcomes: Vec<_> = verdicts(report).into_iter().map(|(_, outcome)| outcome).collect();
    assert_eq!(outcomes, ["passed", "failed", "failed", "passed", "failed", "passed", "passed"]);
    assert_eq!(missed_arms(report), [4, 6, 7]);
}

#[test]
fn a_failed_doctest_lends_its_traces_to_no_other() {
    let report = doctests("edition2021").pathcov(&["--json", "--doc", "--test-threads=7"]).exits(100).json();
    assert_only_passing_doctests_count(&report);
}

#[test]
fn a_failed_merged_doctest_lends_its_traces_to_no_other() {
    let project = doctests("edition2024");
    project.edit("src/lib.rs", "let wrong: () = 1;", "std::process::exit(1);");
    assert_only_passing_doctests_count(
        &project.pathcov(&["--json", "--doc", "--test-threads=7"]).exits(100).json(),
    );
}

#[cfg(unix)]
#[test]
fn doctests_whose_results_may_have_crossed_run_again_on_one_thread() {
    let project = doctests("edition2021");
    // As on a stalled machine: the verdict of the first doctest comes long after another's compile error.
    let late = r#"rustdoc "$@" | while IFS= read -r line; do
        case "$*|$line" in
        *threads=7*'|'*'(line 16) ... FAILED') ;;
        *threads=7*'|'*'(line 10) ... ok') printf '%s\n' "${line%(*}(line 16) ... FAILED"; sleep 1; printf '%s\n' "$line" ;;
        *) printf '%s\n' "$line" ;;
        esac
    done"#;
    crate::cargo_world::write_script(&project, "late-rustdoc", late);
    let mut command = project.command(BINARY);
    command.env("RUSTDOC", project.path("late-rustdoc")).args(["--json", "--doc", "--test-threads=7"]);
    assert_only_passing_doctests_count(
        &Output::of(&mut command).exits(100).complains("on one thread").json(),
    );
}

#[test]
fn atomics_of_every_width_and_operation_behave_as_untraced() {
    let report = processes();
    let tests = report["tests"].as_array().unwrap().iter().filter(|test| test["binary"] == "atomics");
    let passed = tests.filter(|test| test["outcome"] == "passed").count();
    assert_eq!(passed, 9 + usize::from(cfg!(target_arch = "x86_64")));
}

#[test]
fn a_global_allocator_is_traced_while_it_serves() {
    assert_eq!(span(&processes(), "alloc"), (2, 2));
}

#[test]
fn thread_local_destructors_short_threads_and_signal_handlers_are_traced() {
    let report = processes();
    for name in ["in_thread_local_destructor", "in_short_thread", "in_signal_handler"] {
        if cfg!(windows) && name == "in_signal_handler" {
            continue;
        }
        assert_eq!(
            (span(&report, name), &function(&report, name)["exact"]),
            ((2, 2), &true.into()),
            "{name}"
        );
    }
}

#[test]
fn children_killed_as_they_start_cast_no_doubt_on_any_rank() {
    let report = processes();
    assert!(verdicts(&report).contains(&("kills_children_as_they_start", "passed")));
    assert!(report["functions"].as_array().unwrap().iter().all(|function| function["exact"] == true));
}

#[test]
fn an_arm_that_calls_exit_is_a_path_and_its_callers_are_cut_short() {
    let report = processes();
    assert_eq!((span(&report, "leaves"), span(&report, "calls_one_that_leaves")), ((2, 2), (1, 2)));
}

#[cfg(target_os = "linux")]
#[test]
fn forty_ifs_called_a_million_times_at_random_reach_full_rank_in_200_megabytes() {
    let ifs: String = (0..40).map(|bit| format!("if bits & 1 << {bit} != 0 {{ count += 1; }}\n")).collect();
    let calls = r#"#[test] fn random() {
        let mut bits = 0x9e37_79b9_7f4a_7c15_u64;
        for _ in 0..1_000_000 {
            bits ^= bits << 13;
            bits ^= bits >> 7;
            bits ^= bits << 17;
            forty(bits);
        }
        // `then` runs once this test has been digested, and reads the peak of the runner.
        std::fs::copy("/proc/self/status", "test-status").unwrap();
    }
    #[test] fn then() {
        let runner = std::os::unix::process::parent_id();
        std::fs::copy(format!("/proc/{runner}/status"), "runner-status").unwrap();
    }"#;
    let project = Project::library(&format!(
        "pub fn forty(bits: u64) -> u8 {{ let mut count = 0;\n{ifs}count }}\n{calls}"
    ));
    assert_eq!(span(&report_with(&project, &[], &["--lib", "--test-threads=1"]), "forty"), (41, 41));
    let peak = |file: &str| -> u64 {
        project
            .read(file)
            .split_whitespace()
            .skip_while(|word| *word != "VmHWM:")
            .nth(1)
            .unwrap()
            .parse()
            .unwrap()
    };
    let kilobytes = peak("test-status") + peak("runner-status");
    assert!(kilobytes < 200_000, "{kilobytes} kB");
}

#[test]
fn an_interrupt_leaves_no_process_no_scratch_file_and_the_last_run() {
    let project = waiting_project();
    let before = report_with(&project, &[], &["--lib"]);
    project.write("hold", "interrupt");
    pathcov_with_ctrl_c(&project, &["--lib", "--timeout=30"]).exits(130);
    assert_held_processes_end(&project);
    assert!(!project.path("target/pathcov/scratch").exists());
    assert_eq!(project.json(&["report"]), before);
}

#[test]
fn no_test_and_no_child_outlives_a_tool_that_is_killed() {
    let project = waiting_project();
    let mut run = start_and_hold(&project);
    run.kill().unwrap();
    run.wait().unwrap();
    assert_held_processes_end(&project);
}

#[test]
fn a_second_run_waits_for_the_first() {
    let project = waiting_project();
    let mut first = start_and_hold(&project);
    let mut second = start(&project);
    let mut lines = BufReader::new(second.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("waiting for another `cargo pathcov`")));
    std::fs::remove_file(project.path("hold")).unwrap();
    assert!(lines.any(|line| line.contains("2 passed")));
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs unshare and mount namespaces"]
fn with_own_mounts_a_disk_that_fills_during_the_tests_is_named_and_the_last_run_stays() {
    let fills = r#"#[test] fn fills() {
        if std::fs::exists("fill").unwrap() {
            let _ = std::io::copy(&mut std::io::repeat(1), &mut std::fs::File::create("target/ballast").unwrap());
        }
    }"#;
    let project = Project::new(&[("src/lib.rs", &format!("{CHOICE}{fills}")), ("target/.keep", "")]);
    let script = format!(
        r#"mount -t tmpfs -o size=48m none target
        "$0" --lib --no-report; cp {STORED_RUN} before; touch fill
        "$0" --lib --no-report || echo "during: $?"
        cat /dev/zero 2>/dev/null >>target/ballast || "$0" --lib --no-report || echo "already: $?"
        cmp before {STORED_RUN}"#
    );
    let output = with_own_mounts(&project, &script);
    let output = output.exits(0).prints("during: 2\nalready: 2");
    assert_eq!(output.stderr.matches("No space left on device").count(), 2, "{}", output.stderr);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs unshare and mount namespaces"]
fn with_own_mounts_a_read_only_folder_is_named_and_can_still_be_reported_on() {
    let script = r#""$0" --lib --no-report; mount --bind -o ro "$PWD" "$PWD"; cd "$PWD"
        "$0" --lib || echo "run: $?"; "$0" report --json"#;
    let output = with_own_mounts(&Project::library(CHOICE), script);
    output
        .exits(0)
        .prints("run: 2")
        .prints("demo::choose")
        .complains("target/pathcov: Read-only file system");
}

#[test]
fn sources_changed_since_the_run_are_named() {
    let project =
        Project::new(&[("src/lib.rs", "pub mod a; pub mod b;"), ("src/a.rs", CHOICE), ("src/b.rs", CHOICE)]);
    report_with(&project, &[], &["--lib"]);
    project.edit("src/b.rs", "if flag", "if !flag");
    project.pathcov(&["report"]).exits(2).complains("stale: src/b.rs changed");
}

#[cfg(target_os = "linux")]
#[test]
fn only_backtraces_that_nobody_would_read_are_skipped() {
    let project = Project::library(
        r#"#[test] #[should_panic(expected = "meant")] fn expected() { panic!("meant") }
        #[test] fn fails() { panic!("for the reader") }
        #[test] fn reads_its_child() {
            let mut child = std::process::Command::new(std::env::current_exe().unwrap());
            let output = child.args(["expected", "--nocapture"]).output().unwrap();
            assert!(String::from_utf8_lossy(&output.stderr).contains("stack backtrace"));
        }
        #[test] fn panics_outside_the_capture() {
            unsafe extern "C" {
                fn pthread_create(id: &mut usize, _: usize, run: extern "C" fn(), _: usize);
                fn pthread_join(id: usize, _: usize);
            }
            extern "C" fn run() { drop(std::panic::catch_unwind(|| panic!("unread"))) }
            let mut id = 0;
            unsafe { pthread_create(&mut id, 0, run, 0); pthread_join(id, 0) }
            std::fs::copy("/proc/self/fd/2", "printed").unwrap();
        }"#,
    );
    let run = |arguments: &[&str]| {
        Output::of(
            project
                .command(BINARY)
                .env("RUST_BACKTRACE", "1")
                .args(["--lib", "--isolation=test"])
                .args(arguments),
        )
    };
    let output = run(&["--json"]).exits(100).complains("for the reader").complains("stack backtrace");
    assert!(!output.stderr.contains("Flaky"), "{}", output.stderr);
    assert_eq!(verdicts(&output.json()).iter().filter(|(_, outcome)| *outcome == "passed").count(), 3);
    assert!(!project.read("printed").contains("unread"));

    run(&["outside", "--", "--show-output"]).exits(0);
    assert!(project.read("printed").contains("unread"));
}
