use super::*;
use crate::changed::test_project::{TestProject, api_binary};

/// The library's `main_server` binds a fixed port, and no test runs it.
fn is_known_private(start_body: &str) -> bool {
    let lib = "fn main_server() { TcpListener::bind(\"0.0.0.0:80\"); }";
    let mut project = TestProject::new(lib, &format!("fn start() {{ {start_body} }}"));
    project.add_test("api", "first", &["start"]);
    binds_only_port_zero(&|test| api_binary().contains(test), &StoredCode::new(&project.stored_run))
}

#[test]
fn only_a_literal_port_zero_is_private() {
    for body in ["L::bind(\"127.0.0.1:0\")", "// We bind.\n f(L::bind((Ipv4Addr::LOCALHOST, 0)).await)"] {
        assert!(is_known_private(body), "{body}");
    }
    for body in [
        "L::bind(\"127.0.0.1:80\")",
        "L::bind((host, 80))",
        "L::bind(address)",
        "L::bind(\"[::1]:0\"); L::bind(\"[::1]:80\")",
        "L::bind(\"[::1]:0\"); addresses.map(L::bind)",
        "L::bind(\"[::1]:0\"); L::bind_addr(&name)",
        "dependency::serve()",
    ] {
        assert!(!is_known_private(body), "{body}");
    }
}
