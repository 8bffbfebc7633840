//! Threads that a test starts and never stops: whose work they do, and what `--changed` and mutants make of that.

use super::nearest_test;
use crate::project::{KNOWS_SHARED_STATE, Project, span};
use serde_json::Value;

const SHARED: &str = "work shared by the tests of api";

const SERVER: &str = r#"use std::io::{Read, Write};
pub fn small(n: u8) -> u8 { if n == 0 { 10 } else { 11 } }
pub fn large(n: u8) -> u8 { if n == 255 { 20 } else { 21 } }
pub fn serve(listener: std::net::TcpListener) {
    for mut stream in listener.incoming().flatten() {
        let mut request = [0];
        stream.read_exact(&mut request).unwrap();
        let answer = match request[0] { n @ ..100 => small(n), 100 => 0, n => large(n) };
        stream.write_all(&[answer]).unwrap();
    }
}
"#;

const CLIENTS: &str = r#"use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
fn start() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || demo::serve(listener));
    address
}
fn ask(address: SocketAddr, request: u8) -> u8 {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(&[request]).unwrap();
    let mut answer = [0];
    stream.read_exact(&mut answer).unwrap();
    answer[0]
}
#[test] fn asks_large() { assert_eq!(ask(server(), 200), 21) }
#[test] fn asks_medium() { assert_eq!(ask(server(), 100), 0) }
#[test] fn asks_small() { assert_eq!(ask(server(), 1), 11) }
#[test] fn needs_no_server() {}
"#;

/// `server_body` gives the address of the server that a test uses.
fn service(server_body: &str) -> Project {
    let tests = format!("{CLIENTS}fn server() -> SocketAddr {{ {server_body} }}\n");
    Project::new(&[("src/lib.rs", SERVER), ("tests/api.rs", &tests)])
}

fn nearest_tests(report: &Value) -> [&Value; 2] {
    ["small", "large"].map(|name| nearest_test(report, name))
}

#[test]
fn a_server_for_each_test_is_that_tests() {
    let project = service("start()");
    for threads in ["--test-threads=1", "--test-threads=3"] {
        let output = project.pathcov(&["--test=api", "--json", threads]).exits(0);
        assert_eq!(nearest_tests(&output.json()), ["asks_small", "asks_large"]);
        assert!(!output.stderr.contains("--isolation"), "{}", output.stderr);
    }

    project.edit("src/lib.rs", "{ 11 }", "{ 12 }");
    let report =
        project.pathcov(&["--test=api", "--json", "--test-threads=3", "--changed"]).exits(100).json();
    assert_eq!(report["kept_tests"], if KNOWS_SHARED_STATE { 3 } else { 0 });
    assert_eq!([span(&report, "small"), span(&report, "large")], [(0, 2), (1, 2)]);

    // The failing test's server earns nothing in a full run either.
    let report = project.pathcov(&["--test=api", "--json"]).exits(100).json();
    assert_eq!([span(&report, "small"), span(&report, "large")], [(0, 2), (1, 2)]);
    assert_eq!(nearest_test(&report, "large"), "asks_large");
}

#[test]
fn a_server_that_is_started_once_is_shared_and_isolation_is_suggested_once() {
    let project = service(
        "static ADDRESS: std::sync::OnceLock<SocketAddr> = std::sync::OnceLock::new(); *ADDRESS.get_or_init(start)",
    );
    let output = project.pathcov(&["--test=api", "--json"]).exits(0).complains("`--isolation test`");
    assert_eq!(nearest_tests(&output.json()), [SHARED, SHARED]);

    project.edit("src/lib.rs", "{ 11 }", "{ 10 + 1 }");
    let output = project.pathcov(&["--test=api", "--json", "--changed"]).exits(0);
    assert_eq!(output.stderr.matches("--isolation test").count(), 1, "{}", output.stderr);
    assert_eq!(output.json()["kept_tests"].as_u64().unwrap_or(0), 0);
}

#[cfg(unix)]
#[test]
fn tests_that_meet_at_a_fixed_address_run_together() {
    // Each test leaves a thread, and only the first thread gets the address. No variable is shared.
    let tests = r#"use std::io::{Read, Write};
        use std::os::unix::net::{UnixListener, UnixStream};
        fn ask(request: u8) -> u8 {
            let path = format!("target/{}.socket", std::process::id());
            let listener = UnixListener::bind(&path);
            let (started, has_started) = std::sync::mpsc::channel();
            std::thread::spawn(move || {
                started.send(()).unwrap();
                let Ok(listener) = listener else { loop { std::thread::park() } };
                for mut stream in listener.incoming().flatten() {
                    let mut request = [0];
                    stream.read_exact(&mut request).unwrap();
                    stream.write_all(&[if request[0] == 1 { demo::small(1) } else { 0 }]).unwrap();
                }
            });
            has_started.recv().unwrap();
            let mut stream = UnixStream::connect(path).unwrap();
            stream.write_all(&[request]).unwrap();
            stream.bytes().next().unwrap().unwrap()
        }
        #[test] fn a_starts_it() { ask(0); }
        #[test] fn b_uses_it() { assert_eq!(ask(1), 11) }"#;
    let project = Project::new(&[("src/lib.rs", SERVER), ("tests/api.rs", tests)]);
    let arguments = ["--test=api", "--no-report", "--test-threads=1", "--changed"];
    project.pathcov(&arguments).exits(0);
    project.edit("src/lib.rs", "{ 11 }", "{ 12 }");
    project
        .pathcov(&arguments)
        .exits(100)
        .complains("a server at a fixed address")
        .complains("Failed b_uses_it");
}
