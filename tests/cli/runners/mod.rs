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

#[test]
fn report_digests_what_ran_under_show_env_and_credits_no_failed_process() {
    let project = Project::fixture("runners");
    project.cargo_under_show_env("test both").exits(0);
    project.cargo_under_show_env("test neither").exits(0);
    let first =
        project.pathcov(&["report", "--json", "--save-run=1"]).exits(0).complains("have no verdicts").json();
    assert_eq!(span(&first, "two_ifs"), (2, 3));
    assert_eq!(first["groups"][0]["name"], "the tests under show-env");
    let stored = project.pathcov(&["report", "--json"]).exits(0).complains("have no verdicts");
    assert_eq!(stored.json(), first);

    project.cargo_under_show_env("test first").exits(0);
    let second = project.json(&["report", "--save-run=2"]);
    assert_eq!(span(&second, "two_ifs"), (1, 3), "each report starts afresh");
    let merged = project.pathcov(&["merge", "1", "2", "--json"]).exits(0).complains("have no verdicts");
    assert_eq!(span(&merged.json(), "two_ifs"), (3, 3));

    project.cargo_under_show_env("test --features=strict strict").exits(101);
    let failed = project.json(&["report"]);
    assert_eq!(span(&failed, "sign"), (0, 2));
    assert_eq!(failed["groups"][1]["name"], "the tests under show-env, failed");
}

#[cfg(unix)]
#[test]
fn a_shell_can_evaluate_show_env_and_report_under_its_variables() {
    let project = Project::fixture("runners");
    let script = r#"eval "$("$0" show-env)"; cargo test both >&2; "$0" report --json"#;
    let mut shell = project.command("sh");
    shell.env("CARGO_TARGET_DIR", project.path("it's a $target")).args(["-ec", script, BINARY]);
    assert_eq!(span(&Output::of(&mut shell).exits(0).json(), "two_ifs"), (1, 3));
}
