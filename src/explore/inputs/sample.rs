//! Small libraries and their calls, for unit tests.

use super::input::{Input, Value};
use crate::explore::library::{Library, Linkage};
use crate::explore::shape::{Call, Form, Integer, Passing, Product, Shape};
use tempfile::TempDir;

pub const STACK: &str = "demo::Stack";

/// `fn new() -> Stack`
pub const NEW: usize = 0;
/// `fn push(&mut self, item: u8)`
pub const PUSH: usize = 1;
/// `fn find(&self, key: &str)`
pub const FIND: usize = 2;

/// Writes a package called `demo` to a temporary folder, from the names and texts of its files. Its root is `lib.rs`.
pub fn library(files: &[(&str, &str)]) -> (TempDir, Library) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let library = Library {
        package: "demo".into(),
        crate_name: "demo".into(),
        folder: folder.path().into(),
        root_source: folder.path().join("lib.rs"),
        features: Vec::new(),
        debug: Linkage { rustc_flags: Vec::new(), loader_path: String::new() },
        release: None,
        workshop: folder.path().into(),
    };
    (folder, library)
}

/// Returns the calls of an imaginary type `Stack`.
pub fn calls() -> Vec<Call> {
    let stack = Shape::Own(STACK.to_owned());
    let byte = Shape::Integer(Integer::named("u8", false).unwrap());
    let product = Product { own_type: STACK.to_owned(), access: String::new() };
    vec![
        method("new", Form::new("demo::Stack::new()", []), vec![product]),
        method(
            "push",
            Form::new("§.push(§)", [stack.clone().lent(true, Passing::Implied), byte]),
            Vec::new(),
        ),
        method(
            "find",
            Form::new("§.find(§)", [stack.lent(false, Passing::Implied), Shape::Text]),
            Vec::new(),
        ),
    ]
}

fn method(name: &str, form: Form, products: Vec<Product>) -> Call {
    Call { name: format!("{STACK}::{name}"), ..Call::nameless(form, products) }
}

/// Returns a new stack onto which `items` are pushed.
pub fn stack(items: &[i128]) -> Value {
    let steps = items.iter().map(|item| Input { call: PUSH, arguments: vec![Value::Integer(*item)] });
    Value::Made { maker: Input { call: NEW, arguments: Vec::new() }, product: 0, steps: steps.collect() }
}

pub fn find_after_pushing(items: &[i128], key: &str) -> Input {
    Input { call: FIND, arguments: vec![stack(items), Value::Bytes(key.into())] }
}
