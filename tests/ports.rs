//! Checks that only the folders of the ports name a system, as `docs/architecture.md` describes.
//!
//! Elsewhere, a `cfg` for a system may only choose a module or an import, or set a lint.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::fs;
use std::path::Path;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

/// The paths in `src/` that start like this are the ports, or are built for Linux alone.
const PORTS: [&str; 13] = [
    "compiler/host/",
    "disk/system/",
    "explore/",
    "harness/fork_server/",
    "harness/process/effect_sandbox.rs",
    "harness/process/platform/",
    "harness/process/sandbox/",
    "runtime/guest/cpu",
    "runtime/guest/events/",
    "runtime/guest/sys/",
    "runtime/mailbox/shared_memory.rs",
    "runtime/switch/guest/sys/",
    "runtime/system/",
];
const SYSTEM_CFGS: [&str; 6] = ["unix", "windows", "portable", "target_os", "target_env", "target_family"];
const SYSTEM_CRATES: [&str; 5] = ["libc", "rustix", "windows_sys", "win32job", "winapi_util"];
/// How the names of a system's folders and of its sections start.
const SYSTEM_NAMES: [&str; 10] =
    ["/tmp", "/proc", "/dev/", "/bin/", "/usr/", "C:\\", "__llvm_", "__DATA", ".lprf", ".lcov"];
/// These are never opened: a diff names a missing file like this, and a user the standard output.
const MERE_SPELLINGS: [&str; 2] = ["/dev/null", "/dev/stdout"];

/// Collects the lines of a file that name a system.
#[derive(Default)]
struct SystemMentions {
    lines: Vec<usize>,
}

impl SystemMentions {
    fn note_if(&mut self, names_system: bool, node: &impl Spanned) {
        if names_system {
            self.lines.push(node.span().start().line);
        }
    }
}

fn has_word(tokens: TokenStream, words: &[&str]) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => words.iter().any(|word| name == word),
        TokenTree::Group(group) => has_word(group.stream(), words),
        _ => false,
    })
}

impl Visit<'_> for SystemMentions {
    fn visit_item_mod(&mut self, node: &syn::ItemMod) {
        let is_for_tests =
            node.attrs.iter().any(|attribute| has_word(attribute.to_token_stream(), &["test"]));
        if node.content.is_some() && !is_for_tests {
            visit::visit_item_mod(self, node);
        }
    }

    fn visit_item_use(&mut self, node: &syn::ItemUse) {
        let tree = node.tree.to_token_stream();
        self.note_if(has_word(tree.clone(), &SYSTEM_CRATES) || has_word(tree, &["os"]), node);
    }

    fn visit_attribute(&mut self, node: &syn::Attribute) {
        let tokens = node.to_token_stream();
        self.note_if(has_word(tokens.clone(), &SYSTEM_CFGS) && !has_word(tokens, &["allow", "expect"]), node);
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        let tokens = node.to_token_stream();
        self.note_if(
            has_word(tokens.clone(), &["cfg", "cfg_select"]) && has_word(tokens, &SYSTEM_CFGS),
            node,
        );
    }

    fn visit_path(&mut self, node: &syn::Path) {
        let names = Vec::from_iter(node.segments.iter().map(|segment| segment.ident.to_string()));
        if let [first, second, ..] = &names[..] {
            self.note_if(SYSTEM_CRATES.contains(&&**first) || (first == "std" && second == "os"), node);
        }
        visit::visit_path(self, node);
    }

    fn visit_lit_str(&mut self, node: &syn::LitStr) {
        let text = node.value();
        let is_system_name = SYSTEM_NAMES.iter().any(|start| text.starts_with(start));
        self.note_if(is_system_name && !MERE_SPELLINGS.contains(&&*text), node);
    }
}

fn lines_that_name_a_system(source: &str) -> Vec<usize> {
    let mut mentions = SystemMentions::default();
    mentions.visit_file(&syn::parse_file(source).unwrap());
    mentions.lines
}

/// `folder` is empty or ends with a slash, and lies in `src/`.
fn find_mentions(folder: &str, found: &mut Vec<String>) {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder)).unwrap() {
        let entry = entry.unwrap();
        let name = format!("{folder}{}", entry.file_name().display());
        let is_exempt = PORTS.iter().any(|port| name.starts_with(port)) || name.contains("tests");
        if entry.path().is_dir() {
            find_mentions(&format!("{name}/"), found);
        } else if name.ends_with(".rs") && !is_exempt {
            let lines = lines_that_name_a_system(&fs::read_to_string(entry.path()).unwrap());
            found.extend(lines.iter().map(|line| format!("src/{name}:{line}")));
        }
    }
}

#[test]
fn only_the_ports_name_a_system() {
    let mut found = Vec::new();
    find_mentions("", &mut found);
    assert!(found.is_empty(), "these lines name a system:\n{}", found.join("\n"));
}

#[test]
fn each_way_to_name_a_system_is_found() {
    let source = r#"#[cfg(windows)] fn attribute() {}
        fn in_macro() { assert!(cfg!(target_os = "macos")) }
        use std::os::unix::fs::symlink;
        fn call() { libc::getpid(); }
        const FOLDER: &str = "/tmp";
        #[cfg(unix)] mod chosen;
        #[cfg(test)] mod tests { const FOLDER: &str = "/tmp"; }"#;
    assert_eq!(lines_that_name_a_system(source), [1, 2, 3, 4, 5]);
}
