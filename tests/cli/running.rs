//! Tests that share a process, and what becomes of them when one fails or the tool is stopped.

mod servers;

use crate::cargo_world::CHOICE;
use crate::faults::verdicts;
#[cfg(target_os = "linux")]
use crate::processes::state;
use crate::processes::wait_until;
use crate::project::{BINARY, Output, Project, function, is_linux_mode, span};
use serde_json::Value;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// `ask` has a global thread call `choose`, and waits for the answer.
const POOL: &str = r#"
pub fn choose(flag: bool) -> u8 { if flag { 1 } else { 2 } }
#[cfg(test)] fn ask(flag: bool) -> u8 {
    use std::sync::{LazyLock, mpsc::*};
    static POOL: LazyLock<Sender<(bool, Sender<u8>)>> = LazyLock::new(|| {
        let (jobs, inbox) = channel::<(bool, Sender<u8>)>();
        std::thread::spawn(move || inbox.iter().for_each(|(flag, answer)| _ = answer.send(choose(flag))));
        jobs
    });
    let (answer, answered) = channel();
    POOL.send((flag, answer)).unwrap();
    answered.recv().unwrap()
}
"#;

/// While the file `hold` exists, it notes its process in `started` and waits.
const WAITING: &str = r#"#[test] fn waits() {
    std::fs::write("starting", std::process::id().to_string()).unwrap();
    std::fs::rename("starting", "started").unwrap();
    while std::fs::exists("hold").unwrap() { std::thread::sleep(std::time::Duration::from_millis(10)) }
}"#;

/// The test that the report suggests copying to close the function's one gap.
fn nearest_test<'a>(report: &'a Value, name: &str) -> &'a Value {
    &function(report, name)["missing"][0]["nearest"]["test"]
}

fn start_and_hold(project: &Project, arguments: &[&str]) -> (Child, String) {
    project.write("hold", "");
    let mut command = project.command(BINARY);
    let run = command.args(["--lib", "--no-report"]).args(arguments).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| project.path("started").exists());
    (run, project.read("started"))
}

fn signal(name: &str, run: &Child) {
    Output::of(Command::new("sh").arg("-c").arg(format!("kill -{name} {}", run.id()))).exits(0);
}

#[test]
fn tests_share_a_process_and_each_keeps_its_threads_and_children() {
    let functions = ["own", "in_thread", "in_child"]
        .map(|name| format!("pub fn {name}(flag: bool) -> u8 {{ if flag {{ 1 }} else {{ 2 }} }}\n"));
    let tests = r#"
        #[cfg(test)] fn claim() {
            static NEXT: std::sync::atomic::AtomicU8 = std::sync::atomic::AtomicU8::new(0);
            std::fs::create_dir(format!("{}", NEXT.fetch_add(1, std::sync::atomic::Ordering::SeqCst))).unwrap();
        }
        #[test] fn calls() { claim(); own(true); }
        #[test] fn spawns() { claim(); std::thread::spawn(|| std::thread::spawn(|| in_thread(true)).join()).join().unwrap().unwrap(); }
        #[test] fn starts() {
            let mut child = std::process::Command::new(std::env::current_exe().unwrap());
            assert!(child.args(["--ignored", "child"]).env_clear().status().unwrap().success());
        }
        #[test] #[ignore] fn child() { in_child(true); }
        #[test] fn uses_the_pool() { ask(true); }"#;
    let project = Project::library(&format!("{}{POOL}{tests}", functions.concat()));
    let output = project.pathcov(&["--lib", "--json", "--test-threads=4"]).exits(0);
    assert!(!output.stderr.contains("Flaky") && !output.stderr.contains("Rerunning"), "{}", output.stderr);
    let report = output.json();
    let shared = "work shared by the tests of demo";
    // In the other modes a child learns its test from its environment, which this test clears.
    assert_eq!(
        ["own", "in_thread", "in_child", "choose"].map(|name| nearest_test(&report, name)),
        ["calls", "spawns", if is_linux_mode() { "starts" } else { shared }, shared]
    );
}

#[test]
fn work_on_a_pool_counts_only_for_tests_that_pass() {
    let tests =
        "#[test] fn a_starts_it() { ask(true); }\n#[test] fn b_fails() { assert_eq!(ask(false), 0); }";
    let project = Project::library(&format!("{POOL}{tests}"));
    for threads in ["--test-threads=1", "--test-threads=2"] {
        let report = project.pathcov(&["--lib", "--json", threads]).exits(100).json();
        assert_eq!(verdicts(&report), [("a_starts_it", "passed"), ("b_fails", "failed")]);
        assert_eq!((span(&report, "choose"), &function(&report, "choose")["exact"]), ((1, 2), &true.into()));
    }
}

#[test]
fn a_test_that_waits_for_a_hanging_one_is_not_blamed() {
    let project = Project::library(
        r#"static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
        #[test] fn hangs() { let _held = LOCK.lock(); loop { std::thread::park() } }
        #[test] fn queues() { std::thread::sleep(std::time::Duration::from_millis(300)); drop(LOCK.lock()) }
        #[test] fn runs_later() {}"#,
    );
    let report = project.pathcov(&["--lib", "--json", "--timeout=2", "--test-threads=2"]).exits(100).json();
    assert_eq!(verdicts(&report), [("hangs", "timed-out"), ("queues", "passed"), ("runs_later", "passed")]);
}

#[test]
fn retries_and_flaky_result_decide_the_exit_code_as_flags_and_as_settings() {
    let flaky = r#"#[test] fn flaky() {
        let tries = std::fs::read_to_string("tries").unwrap() + "x";
        std::fs::write("tries", &tries).unwrap();
        assert!(tries.len() > 2, "too early");
    }"#;
    let project = Project::library(&format!("{CHOICE}{flaky}"));
    let run = |tries: &str, arguments: &[&str]| {
        project.write("tries", tries);
        project.pathcov(&[&["--lib", "--no-report"], arguments].concat())
    };
    run("x", &[]).exits(0).complains("Flaky flaky");
    run("x", &["--retries=0"]).exits(100).complains("too early");
    run("", &[]).exits(100);
    project.write("pathcov.toml", "[run]\nretries = 2\nflaky-result = \"fail\"\n");
    run("", &[]).exits(100).complains("Flaky flaky").complains("too early");
    run("", &["--flaky-result=pass"]).exits(0);
}

#[cfg(target_os = "linux")]
#[test]
fn traces_do_not_pile_up_with_the_number_of_tests() {
    let tests: String = (0..3000)
        .map(|index| format!("#[test] fn a_test_with_a_name_of_the_usual_length_{index}() {{}}\n"))
        .collect();
    let last = r#"#[test] fn last() {
        let files = std::fs::read_dir(std::env::var("PATHCOV_TRACE_DIR").unwrap()).unwrap().count();
        let mappings = std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
        assert!(files < 1500 && mappings < 200, "{files} files, {mappings} mappings");
    }"#;
    let project = Project::library(&format!("{tests}{last}"));
    project
        .pathcov(&["--lib", "--no-report", "--retries=0", "--test-threads=2"])
        .exits(0)
        .complains("3001 passed");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_z_stops_the_tests_and_the_clock() {
    let project = Project::library(WAITING);
    let (mut run, test) = start_and_hold(&project, &["--timeout=3"]);
    signal("TSTP", &run);
    wait_until(|| state(&test) == 'T' && state(&run.id().to_string()) == 'T');
    std::thread::sleep(Duration::from_secs(3));
    signal("CONT", &run);
    wait_until(|| state(&test) != 'T');
    std::thread::sleep(Duration::from_millis(200));
    std::fs::remove_file(project.path("hold")).unwrap();
    assert!(run.wait().unwrap().success());
}
