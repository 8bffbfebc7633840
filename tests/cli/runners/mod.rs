//! Tests that nextest, a script, several machines or cargo-llvm-cov ran.

mod llvm_cov;
mod merge;

use crate::project::{BINARY, Output, Project, span};
use serde_json::{Value, json};

/// Each test that ran, as its name, its outcome and whether it was flaky.
fn verdicts(report: &Value) -> Value {
    let ran = report["tests"].as_array().unwrap().iter().filter(|test| test["outcome"] != "ignored");
    ran.map(|test| json!([test["name"], test["outcome"], test["flaky"]])).collect()
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_takes_filtersets_retries_and_partitions_among_our_own_flags() {
    let project = Project::fixture("runners");
    let filtered =
        project.pathcov(&["nextest", "run", "-E", "test(both) | test(neither)", "--json"]).exits(0).json();
    assert_eq!(
        verdicts(&filtered),
        json!([["tests::both", "passed", false], ["tests::neither", "passed", false]])
    );
    assert_eq!(span(&filtered, "two_ifs"), (2, 3));

    let once = project.pathcov(&["nextest", "--json", "--run-ignored=only"]).exits(100).json();
    assert_eq!(span(&once, "sign"), (0, 2));
    let retried =
        project.pathcov(&["nextest", "--retries", "1", "--json", "--run-ignored=only"]).exits(0).json();
    assert_eq!(verdicts(&retried), json!([["tests::passes_at_the_second_attempt", "passed", true]]));
    assert_eq!(span(&retried, "sign"), (1, 2), "the failed attempt earns nothing");

    project.pathcov(&["nextest", "--partition", "count:1/2", "--save-run", "1", "--no-report"]).exits(0);
    project.pathcov(&["nextest", "--save-run=2", "--partition=count:2/2", "--no-report"]).exits(0);
    assert_eq!(project.json(&["merge", "1", "2"]), project.json(&["nextest"]));
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextests_settings_decide_whether_flaky_and_slow_tests_pass() {
    let project = Project::library(
        r#"#[test] fn flaky() { assert_ne!(std::env::var("NEXTEST_ATTEMPT").unwrap(), "1") }
        #[test] fn slow() { loop { std::thread::park() } }"#,
    );
    let settings = "[profile.default]\nretries = 1\nflaky-result = 'fail'\n\
        [profile.hasty]\nslow-timeout = { period = '2s', terminate-after = 1, on-timeout = 'pass' }";
    project.write(".config/nextest.toml", settings);
    let flaky = project.pathcov(&["nextest", "--json", "flaky"]).exits(100).json();
    assert_eq!(verdicts(&flaky), json!([["flaky", "failed", true]]));
    let slow = project.pathcov(&["nextest", "--json", "--profile=hasty", "slow"]).exits(0).json();
    assert_eq!(verdicts(&slow), json!([["slow", "passed", false]]));
}

#[cfg(unix)]
#[test]
fn report_digests_what_a_script_ran_under_show_env_and_credits_no_failed_process() {
    let project = Project::fixture("runners");
    let target_dir = project.path("it's a $target");
    let script = |commands: &str| {
        let script = format!(r#"set -e; eval "$("$0" show-env)"; {commands}"#);
        Output::of(project.command("sh").env("CARGO_TARGET_DIR", &target_dir).args(["-c", &script, BINARY]))
    };
    let first = script(r#"cargo test both >&2; cargo test neither >&2; "$0" report --json --save-run 1"#);
    let first = first.exits(0).complains("have no verdicts").json();
    assert_eq!(span(&first, "two_ifs"), (2, 3));
    assert_eq!(first["groups"][0]["name"], "the tests under show-env");
    let stored = script(r#""$0" report --json"#).exits(0).complains("have no verdicts");
    assert_eq!(stored.json(), first);

    let second = script(r#"cargo test first >&2; "$0" report --json --save-run 2"#).exits(0).json();
    assert_eq!(span(&second, "two_ifs"), (1, 3), "each report starts afresh");
    let merged = project.pathcov(&["merge", "1", "2", "--json"]).exits(0).complains("have no verdicts");
    assert_eq!(span(&merged.json(), "two_ifs"), (3, 3));

    let failed = script(r#"cargo test --features=strict strict >&2 || "$0" report --json"#).exits(0).json();
    assert_eq!(span(&failed, "sign"), (0, 2));
    assert_eq!(failed["groups"][1]["name"], "the tests under show-env, failed");
}
