//! Processes that have lost the right to write a trace, or that a system call would kill.

use crate::project::{BINARY, Output, Project, function};
use serde_json::Value;
use std::os::unix::fs::PermissionsExt;

#[track_caller]
fn assert_traced_in_full(report: &Value, workloads: &[&str]) {
    for name in workloads {
        let function = function(report, name);
        assert_eq!((function["rank"].as_u64(), function["exact"].as_bool()), (Some(9), Some(true)), "{name}");
    }
}

/// Runs one test of the fixture, whose work must be marked with this cause.
#[track_caller]
fn assert_marked(project: &Project, test: &str, cause: &str) {
    let report = project.pathcov(&["--json", test]).exits(0).complains(cause).json();
    assert_eq!(function(&report, "main")["exact"], false, "{test}");
}

#[test]
fn a_confined_process_keeps_its_verdict_and_is_traced_or_marked_with_the_cause() {
    let project = Project::fixture("confined");
    for isolation in [&[][..], &["--isolation=test"]] {
        let arguments = [&["--json", "--retries=0", "traced_"], isolation].concat();
        assert_traced_in_full(
            &project.pathcov(&arguments).exits(0).json(),
            &[
                "allows_only_exit",
                "allows_only_threads",
                "forks_under_seccomp",
                "has_no_descriptors",
                "test_thread_under_seccomp",
                "test_thread_under_landlock",
                "starts_under_landlock",
                "starts_with_a_file_size_limit",
                "starts_with_a_umask",
                "starts_without_environment",
            ],
        );
    }
    assert_marked(&project, "removed_folder", "a folder of traces was removed");
    assert_marked(&project, "too_many_children", "File too large");

    // Root may read any environment.
    let report = project.json(&["hidden_environment"]);
    let plain = function(&report, "plain");
    assert!(plain["rank"] == 9 || plain["exact"] == false, "{plain}");
}

#[test]
#[ignore = "needs root"]
fn as_root_a_child_of_another_user_or_in_a_chroot_is_traced_or_marked() {
    let project = Project::fixture("confined");
    std::fs::set_permissions(project.path(""), std::fs::Permissions::from_mode(0o755)).unwrap();
    assert_traced_in_full(&project.json(&["as_root_traced"]), &["starts_as_another_user", "enters_a_chroot"]);
    assert_marked(&project, "as_root_cleared", "its environment was cleared");
}

#[test]
#[ignore = "needs unshare and mount namespaces"]
fn with_own_mounts_a_child_that_fills_the_disk_lives_and_is_marked() {
    let project = Project::fixture("confined");
    let script = r#"mkdir target; mount -t tmpfs -o size=96m none target; "$0" --json --retries=0 full_disk"#;
    let mut unshare = project.command("unshare");
    let output = Output::of(unshare.args(["--map-root-user", "--mount", "sh", "-ec", script, BINARY]));
    let report = output.exits(0).complains("No space left on device").json();
    // In portable mode the room that a trace reserves at its start is enough for this function's full rank.
    let is_portable = std::env::var_os("PATHCOV_PORTABLE").is_some();
    assert_eq!(function(&report, if is_portable { "main" } else { "fills_the_disk" })["exact"], false);
}
