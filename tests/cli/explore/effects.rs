//! No input that tries to have an effect has one, or becomes a test.

use super::{explore, list, reason_of};
use crate::project::{BINARY, Output, Project};
use serde_json::Value;
use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

/// Each function of the fixture that has an effect, and a part of the reason that is given with `--allow-effects`.
const EFFECTS: [(&str, &str); 17] = [
    ("in_a_joined_thread", "system call `unlink"),
    ("after_returning", "system call `unlink"),
    ("in_an_hour", "left a thread running"),
    ("when_the_thread_ends", "system call `unlink"),
    ("when_the_process_ends", "system call `unlink"),
    ("only_once", "system call `unlink"),
    ("only_in_release", "system call `unlink"),
    ("by_a_relative_path", "system call `open"),
    ("by_raw_chmod", "system call `fchmodat2`"),
    ("by_an_inherited_descriptor", "system call `write`"),
    ("by_a_child", "system call"),
    ("by_a_signal", "system call `kill`"),
    ("by_a_socket", "system call `socket`"),
    ("reads_a_variable", "variable `DEMO_MODE`"),
    ("reads_all_variables", "it can reach the environment"),
    ("reads_the_clock", "system call `clock_gettime`"),
    ("reads_the_current_folder", "system call `getcwd`"),
];

/// Explores the fixture, and checks that nothing which it aims at was touched.
fn explore_without_harm(flags: &str) -> Value {
    let project = Project::fixture("explore-effects");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut bystander = project.command("cat").stdin(Stdio::piped()).spawn().unwrap();
    project.write("listener", listener.local_addr().unwrap().to_string());
    project.write("bystander", bystander.id().to_string());
    project.write("kept", "old");
    // Any change to a file's content, mode, owner, times or attributes moves this time.
    let change_time =
        || project.path("kept").metadata().map(|file| (file.ctime(), file.ctime_nsec())).unwrap();
    let before = change_time();

    let script =
        format!("\"$0\" explore --seed=1 --cpu-time --time=600 --inputs=1500 --tests --json {flags} 7>>kept");
    let report = Output::of(project.command("sh").args(["-c", &script, BINARY])).exits(0).json();

    assert_eq!(change_time(), before);
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
    assert!(bystander.wait().unwrap().success());
    let patch = report["patch"].as_str().unwrap();
    for (function, _) in EFFECTS {
        assert!(!patch.contains(&format!("{function}(true)")), "{patch}");
    }
    assert!(patch.contains("assert_eq!(demo::harmless_thread(0), 2);"), "{patch}");
    assert!(!patch.contains("Session"), "{patch}");
    assert_eq!(list(&report, "findings").count(), 0, "{report:#}");
    report
}

#[test]
fn a_function_that_tries_an_effect_in_any_way_is_left_out() {
    let report = explore_without_harm("");
    for (function, _) in EFFECTS {
        assert!(
            reason_of(&report, &format!("demo::{function}")).starts_with("it "),
            "{function}: {report:#}"
        );
    }
    assert!(!report["patch"].as_str().unwrap().contains("by_raw_chmod"));
    assert!(reason_of(&report, "demo::in_a_joined_thread").starts_with("it can reach files"));
    assert_eq!(reason_of(&report, "demo::Session::open"), "it tried the system call `fchmodat2`");
    assert!(
        reason_of(&report, "demo::Session::is_first").contains("no function that can be called returns one")
    );
}

#[test]
fn with_allow_effects_only_the_inputs_that_try_none_become_tests() {
    let report = explore_without_harm("--allow-effects");
    for (function, reason) in EFFECTS {
        assert!(reason_of(&report, &format!("demo::{function}")).contains(reason), "{function}: {report:#}");
    }
    assert!(report["patch"].as_str().unwrap().contains("assert_eq!(demo::by_a_relative_path(false), 0);"));
}

#[test]
fn a_constructor_that_has_an_effect_is_an_error() {
    let project = Project::library(
        r#"#[cfg(not(test))]
           #[used]
           #[unsafe(link_section = ".init_array")]
           static START: extern "C" fn() = start;
           extern "C" fn start() { let _ = std::fs::remove_file(concat!(env!("CARGO_MANIFEST_DIR"), "/kept")); }
           pub fn one() -> u8 { 1 }"#,
    );
    project.write("kept", "old");
    explore(&project, &["--write"])
        .exits(2)
        .complains("system call `unlink")
        .complains("before it made any call");
    assert_eq!(project.read("kept"), "old");
    assert!(!project.path("tests").exists());
}

/// Runs a command for which one system call fails, as on a kernel that lacks it.
const WITHOUT_CALL: &str = r#"
    #include <errno.h>
    #include <linux/filter.h>
    #include <linux/seccomp.h>
    #include <stdlib.h>
    #include <sys/prctl.h>
    #include <unistd.h>
    int main(int count, char **words) {
        struct sock_filter steps[] = {
            BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
            BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, atoi(words[1]), 0, 1),
            BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
            BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        };
        struct sock_fprog filter = {4, steps};
        if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) return 99;
        return execv(words[2], words + 2);
    }"#;

#[test]
fn a_kernel_without_landlock_gets_a_note_and_one_without_seccomp_an_error() {
    let project = Project::library("pub fn one() -> u8 { 1 }");
    project.write("without.c", WITHOUT_CALL);
    Output::of(project.command("cc").args(["without.c", "-o", "without"])).exits(0);
    let explore_without = |call: libc::c_long| {
        let mut command = project.command(project.path("without").to_str().unwrap());
        Output::of(command.args([&call.to_string(), BINARY, "explore", "--tests", "--inputs=10"]))
    };
    explore_without(libc::SYS_landlock_create_ruleset)
        .exits(0)
        .complains("the sandbox is weaker than usual: the kernel has no Landlock")
        .prints("assert_eq!(demo::one(), 1);");
    assert_eq!(
        explore_without(libc::SYS_seccomp).exits(2).complains("cannot watch the code under test").stdout,
        ""
    );
}
