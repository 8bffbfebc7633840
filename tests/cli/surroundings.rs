//! Tests see what `cargo test` gives them: arguments, streams, the terminal, helper processes and programs.

use crate::faults::verdicts;
#[cfg(target_os = "linux")]
use crate::processes::state;
use crate::processes::{NOTE_START, assert_process_ends, wait_until};
use crate::project::{BINARY, Output, Project, function, span};
use std::io::Write;
use std::process::{Child, Stdio};

const CHOOSE: &str = "pub fn choose(flag: bool) -> u8 { if flag { 1 } else { 2 } }\n";

#[test]
fn tests_see_only_the_users_arguments_however_they_are_run() {
    let project = Project::library(
        r#"#[cfg(test)] fn check() {
            let seen = std::env::args().skip(1).collect::<Vec<_>>().join(" ");
            assert_eq!(seen, std::fs::read_to_string("expected").unwrap());
        }
        #[test] fn first() { check() }
        #[test] fn in_thread() { std::thread::spawn(check).join().unwrap() }
        #[test] fn retried() { check(); assert!(std::fs::remove_file("fail-once").is_err()) }
        #[test] fn starts_a_child() {
            let mut child = std::process::Command::new(std::env::current_exe().unwrap());
            assert!(child.args(["--ignored", "--exact", "child"]).status().unwrap().success());
        }
        #[test] #[ignore] fn child() { assert_eq!(std::env::args().count(), 4) }

        // A named thread that runs before `main` must not be taken for a test.
        extern "C" fn early() { std::thread::Builder::new().name("early".into()).spawn(|| ()).unwrap().join().unwrap() }
        #[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
        #[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs"))]
        #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
        #[used] static EARLY: extern "C" fn() = early;"#,
    );
    let run = |expected: &str, arguments: &str| {
        project.write("expected", expected);
        let output = project.pathcov(&Vec::from_iter(format!("--lib --no-report {arguments}").split(' ')));
        assert!(!output.stderr.contains("in a process of its own"), "{}", output.stderr);
        output.exits(0)
    };
    run("", "--retries=0").complains("4 passed");
    run("", "--retries=0 --isolation=test").complains("4 passed");
    run("", "--retries=0 --partition=hash:1/2");
    run("", "--retries=0 --partition=hash:2/2");
    project.write("fail-once", "");
    run("", "--retries=1").complains("Flaky retried");

    // The user's list is longer than the one that libtest gets.
    let long = "a b c d e f g h i j k l first --exact --color never --test-threads 1";
    for isolation in ["test", "binary"] {
        run(long, &format!("--isolation={isolation} -- {long}")).complains("1 passed");
    }
    run("thread --nocapture", "--retries=0 thread -- --nocapture").complains("1 passed");
}

#[test]
fn no_message_or_reason_changes_another_tests_verdict() {
    let project = Project::library(
        r#"#[test] fn a_fails_late() { std::thread::sleep(std::time::Duration::from_millis(300)); panic!() }
        #[test] #[ignore = "see string\nok a_fails_late\nfailed string\n\01 string\0"] fn b_ignored() {}
        #[test] #[should_panic(expected = "x\nok a_fails_late\n")] fn c_wrong_message() { panic!("\nok a_fails_late\n") }
        #[test] fn string() {}"#,
    );
    let expected = [
        ("a_fails_late", "failed"),
        ("b_ignored", "ignored"),
        ("c_wrong_message", "failed"),
        ("string", "passed"),
    ];
    for threads in ["--test-threads=1", "--test-threads=2"] {
        let output = project.pathcov(&["--lib", "--json", "--retries=0", threads]).exits(100);
        assert!(!output.stderr.contains("Rerunning"), "{}", output.stderr);
        assert_eq!(verdicts(&output.json()), expected);
    }
}

#[test]
fn a_test_reads_our_standard_input_and_a_doctest_does_not() {
    let project = Project::library(
        r#"//! ```
        //! assert_eq!(std::io::stdin().lines().count(), 0);
        //! ```
        #[test] fn reads() {
            assert_eq!(std::io::read_to_string(std::io::stdin()).unwrap(), "typed\n");
            assert!(!std::io::IsTerminal::is_terminal(&std::io::stdout()));
        }"#,
    );
    project.write("keyboard", "typed\n");
    for selection in ["--lib", "--doc"] {
        let keyboard = std::fs::File::open(project.path("keyboard")).unwrap();
        Output::of(project.command(BINARY).args(["--no-report", selection]).stdin(keyboard))
            .exits(0)
            .complains("1 passed");
    }
}

/// Runs a script in a shell with job control, in a terminal whose keyboard is the child's standard input.
fn in_terminal(project: &Project, script: &str) -> Child {
    project.write("session.sh", format!("set -m\n{script}\n"));
    let mut command = project.command("script");
    command.env("TOOL", BINARY).env("SHELL", "/bin/sh").args(["-qec", "exec bash session.sh", "screen"]);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs bash and script"]
fn tests_can_use_the_terminal_and_its_keys_still_reach_us() {
    let project = Project::library(
        r#"#[cfg(test)] fn set_modes() {
            assert!(std::process::Command::new("stty").arg("echo").status().unwrap().success());
        }
        #[test] fn modes_one() { set_modes() }
        #[test] fn modes_two() { set_modes() }
        #[test] fn modes_are_a_terminals() {
            use std::io::{IsTerminal, stderr, stdin, stdout};
            assert!(stdin().is_terminal() && stdout().is_terminal() && stderr().is_terminal());
        }
        #[test] fn fails() { panic!("for the reader") }
        #[test] fn prompts() {
            set_modes();
            std::fs::write("starting", std::process::id().to_string()).unwrap();
            std::fs::rename("starting", "started").unwrap();
            assert_eq!(std::io::stdin().lines().next().unwrap().unwrap(), "yes");
        }"#,
    );
    let mut session = in_terminal(
        &project,
        r#"run() { "$TOOL" --lib --no-report --retries=0 --timeout=100 "$@"; }
        run modes; echo "shared $?" >> codes
        run modes --isolation=test --test-threads=2; echo "isolated $?" >> codes
        run fails; echo "failing $?" >> codes
        "$TOOL" --lib --no-report --retries=0 prompts; touch stopped
        until [ -e resume ]; do sleep 0.05; done
        fg; echo "resumed $?" >> codes
        rm started; touch again
        "$TOOL" --lib --no-report prompts; echo "interrupted $?" >> codes"#,
    );
    let mut keyboard = session.stdin.take().unwrap();
    wait_until(|| project.path("started").exists());
    keyboard.write_all(b"\x1a").unwrap();
    wait_until(|| project.path("stopped").exists());
    assert_eq!(state(&project.read("started")), 'T');
    project.write("resume", "");
    keyboard.write_all(b"yes\n").unwrap();
    wait_until(|| project.path("again").exists() && project.path("started").exists());
    keyboard.write_all(b"\x03").unwrap();
    session.wait().unwrap();
    let screen = project.read("screen");
    assert_eq!(
        project.read("codes"),
        "shared 0\nisolated 0\nfailing 100\nresumed 0\ninterrupted 130\n",
        "{screen}"
    );
    assert!(screen.contains("for the reader"), "{screen}");
}

#[test]
fn a_helper_serves_later_binaries_and_counts_only_if_no_test_fails() {
    let server = r#"fn main() {
        note_start("server");
        loop {
            if std::fs::remove_file("question").is_ok() {
                std::fs::write("answer", [demo::choose(true)]).unwrap();
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }"#;
    let starts = r#"#[test] fn starts() {
        std::process::Command::new(env!("CARGO_BIN_EXE_demo")).spawn().unwrap();
    }"#;
    let asks = r#"#[test] fn asks() {
        std::fs::write("question", "").unwrap();
        while std::fs::remove_file("answer").is_err() { std::thread::sleep(std::time::Duration::from_millis(5)) }
        assert!(!std::fs::exists("fail").unwrap());
    }"#;
    let project = Project::new(&[
        ("src/lib.rs", CHOOSE),
        ("src/main.rs", &format!("{server}{NOTE_START}")),
        ("tests/a.rs", starts),
        ("tests/b.rs", asks),
    ]);
    let run = |isolation| project.pathcov(&["--test=a", "--test=b", "--json", "--timeout=60", isolation]);
    for isolation in ["--isolation=binary", "--isolation=test"] {
        let report = run(isolation).exits(0).json();
        assert_eq!((span(&report, "choose"), &function(&report, "choose")["exact"]), ((1, 2), &true.into()));
        assert_process_ends(&project, "server");
    }
    project.write("fail", "");
    let report = run("--isolation=binary").exits(100).complains("outlived their tests").json();
    assert_eq!((span(&report, "choose"), &function(&report, "choose")["exact"]), ((0, 2), &false.into()));
}

#[test]
fn a_program_that_a_test_finds_in_the_target_folder_is_current_and_traced() {
    let package = |name| format!("[package]\nname = \"{name}\"\nversion = \"0.0.0\"\nedition = \"2024\"\n");
    let main = "fn main() { print!(\"{}\", choose(std::env::args().count() > 1)) }";
    let tests = r#"fn printed(program: impl AsRef<std::ffi::OsStr>, arguments: &[&str]) -> Vec<u8> {
            std::process::Command::new(program).args(arguments).output().unwrap().stdout
        }
        #[test] fn by_path() { assert_eq!(printed("../target/debug/cli", &[]), b"2") }
        #[test] fn beside_itself() {
            let own = std::env::current_exe().unwrap();
            let profile = own.ancestors().find(|folder| folder.ends_with("debug")).unwrap();
            assert_eq!(printed(profile.join("cli"), &["x"]), b"1");
        }"#;
    let project = Project::new(&[
        ("Cargo.toml", "[workspace]\nmembers = [\"cli\", \"e2e\"]\nresolver = \"3\"\n"),
        ("cli/Cargo.toml", &package("cli")),
        ("cli/src/main.rs", &format!("{CHOOSE}{main}")),
        ("e2e/Cargo.toml", &package("e2e")),
        ("e2e/tests/cli.rs", tests),
    ]);
    Output::of(project.command("cargo").args(["build", "-p", "cli"])).exits(0);
    let report = project.pathcov(&["--workspace", "--json"]).exits(0).json();
    assert_eq!(span(&report, "choose"), (2, 2));

    project.edit("cli/src/main.rs", "else { 2 }", "else { 3 }");
    let report = project.pathcov(&["-p", "e2e", "--json"]).exits(100).json();
    assert_eq!(verdicts(&report), [("beside_itself", "passed"), ("by_path", "failed")]);
    let users_program = project.path("target/debug/cli").with_extension(std::env::consts::EXE_EXTENSION);
    assert!(!users_program.is_symlink());
    assert_eq!(Output::of(&mut std::process::Command::new(users_program)).stdout, "2");

    project.write("cli/src/main.rs", "does not compile");
    project.pathcov(&["-p", "e2e", "--no-report", "beside_itself"]).complains("cannot build cli");
}
