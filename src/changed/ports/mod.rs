//! Finds out whether the tests of a binary may meet at a socket.
//!
//! A server's work is listed under the test that started the server. If the server has a fixed address, another test
//! can use it without any shared variable. No other test knows a port that the system chose, as for `127.0.0.1:0`.

use super::stored_code::StoredCode;
use crate::edits::{NamedItem, NamedItemKind};
use crate::model::{FootprintCode, Run, SourceText, TestRecord};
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
pub fn binds_only_port_zero(is_in_binary: &dyn Fn(&TestRecord) -> bool, stored: &StoredCode) -> bool {
    let mut calls = Vec::new();
    for (file, item) in stored.find_items(|text| text.contains("bind")) {
        let may_have_run =
            item.kind != NamedItemKind::Function || was_run_by(is_in_binary, item, file, stored.run);
        if !may_have_run {
            continue;
        }
        let code = SourceText::from(stored.run.sources[file].slice(item.extent).to_owned());
        let Some(tokens) = parse::tokens(&code) else { return false };
        add_bind_arguments(tokens, &mut calls);
    }
    !calls.is_empty() && calls.iter().all(|arguments| PORT_ZERO.is_match(arguments))
}

fn was_run_by(is_in_binary: &dyn Fn(&TestRecord) -> bool, item: &NamedItem, file: &str, run: &Run) -> bool {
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
            && footprint.tests.iter().any(|(test, _)| is_in_binary(run.test(*test)))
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
mod tests;
