//! Finds out whether the tests of a binary may meet at a socket.
//!
//! A server's work is listed under the test that started the server. If the server has a fixed address, another test
//! can use it without any shared variable. No other test knows a port that the system chose, as for `127.0.0.1:0`.

use super::binary::TestBinary;
use super::stored_code::StoredCode;
use crate::edits::{NamedItem, NamedItemKind};
use crate::model::{FootprintCode, Run, SourceText};
use crate::source::parse;
use proc_macro2::{TokenStream, TokenTree};
use regex::Regex;
use std::sync::LazyLock;

/// Matches the arguments `("HOST:0")` and `((HOST, 0))`, once their spaces are removed.
static PORT_ZERO: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"^\(("[^"]*:0"|\(.*,0\))\)$"#).expect("the pattern is valid"));

/// Returns whether the stored tests of the binary called `bind`, and each call is known to ask for port 0.
///
/// If they ran no such call, it is a dependency that binds the sockets, and its addresses are not known.
pub fn binds_only_port_zero(binary: &TestBinary, stored: &StoredCode) -> bool {
    let mut calls = Vec::new();
    for (file, item) in stored.find_items(|text| text.contains("bind")) {
        let may_have_run = item.kind != NamedItemKind::Function || was_run_by(binary, item, file, stored.run);
        if !may_have_run {
            continue;
        }
        let code = SourceText::from(stored.run.sources[file].slice(item.extent).to_owned());
        let Some(tokens) = parse::tokens(&code) else { return false };
        add_bind_arguments(tokens, &mut calls);
    }
    !calls.is_empty() && calls.iter().all(|arguments| PORT_ZERO.is_match(arguments))
}

fn was_run_by(binary: &TestBinary, item: &NamedItem, file: &str, run: &Run) -> bool {
    let lines = item.extent.start.line..=item.extent.end.line;
    run.footprints.iter().any(|footprint| {
        let (own_file, line) = match &footprint.code {
            FootprintCode::Regions(id, _) => {
                let function = &run.function(*id).function;
                (&function.file, function.line)
            }
            FootprintCode::Unmeasured(own_file, line) => (own_file, *line),
        };
        own_file == file
            && lines.contains(&line)
            && footprint.tests.iter().any(|(test, _)| binary.contains(run.test(*test)))
    })
}

/// Adds the text of the token after each `bind`, or after a name such as `bind_addr`, without spaces.
fn add_bind_arguments(tokens: TokenStream, calls: &mut Vec<String>) {
    let mut follows_bind = false;
    for token in tokens {
        if follows_bind {
            calls.push(token.to_string().replace(' ', ""));
        }
        follows_bind =
            matches!(&token, TokenTree::Ident(name) if name.to_string().split('_').next() == Some("bind"));
        if let TokenTree::Group(group) = token {
            add_bind_arguments(group.stream(), calls);
        }
    }
    if follows_bind {
        calls.push(String::new());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::changed::test_project::{TestProject, api_binary};

    /// The library's `main_server` binds a fixed port, and no test runs it.
    fn is_known_private(start_body: &str) -> bool {
        let lib = "fn main_server() { TcpListener::bind(\"0.0.0.0:80\"); }";
        let mut project = TestProject::new(lib, &format!("fn start() {{ {start_body} }}"));
        project.add_test("api", "first", &["start"]);
        binds_only_port_zero(&api_binary(), &StoredCode::new(&project.stored_run))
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
}
