//! Small libraries and their calls, for unit tests.

use super::input::{CallInput, InputValue};
use crate::explore::library::{ExploredLibrary, Linkage};
use crate::explore::shape::{ApiCall, BorrowSyntax, CallProduct, ExpressionForm, IntegerShape, ValueShape};
use tempfile::TempDir;

pub const STACK: &str = "demo::Stack";

/// `fn new() -> Stack`
pub const NEW: usize = 0;
/// `fn push(&mut self, item: u8)`
pub const PUSH: usize = 1;
/// `fn find(&self, key: &str)`
pub const FIND: usize = 2;

/// Writes a package called `demo` to a temporary folder, from the names and texts of its files. Its root is `lib.rs`.
pub fn library(files: &[(&str, &str)]) -> (TempDir, ExploredLibrary) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let library = ExploredLibrary {
        package: "demo".into(),
        crate_name: "demo".into(),
        folder: folder.path().into(),
        root_source: folder.path().join("lib.rs"),
        features: Vec::new(),
        debug: Linkage { rustc_flags: Vec::new(), loader_path: String::new(), is_traced: true },
        release: None,
        switched: None,
        work_folder: folder.path().into(),
    };
    (folder, library)
}

/// Returns the calls of an imaginary type `Stack`.
pub fn calls() -> Vec<ApiCall> {
    let stack = ValueShape::Own(STACK.to_owned());
    let byte = ValueShape::Integer(IntegerShape::named("u8", false).unwrap());
    let product = CallProduct { own_type: STACK.to_owned(), access: String::new() };
    vec![
        method("new", ExpressionForm::new("demo::Stack::new()", []), vec![product]),
        method(
            "push",
            ExpressionForm::new("§.push(§)", [stack.clone().borrowed(true, BorrowSyntax::Implied), byte]),
            Vec::new(),
        ),
        method(
            "find",
            ExpressionForm::new(
                "§.find(§)",
                [stack.borrowed(false, BorrowSyntax::Implied), ValueShape::Text],
            ),
            Vec::new(),
        ),
    ]
}

fn method(name: &str, form: ExpressionForm, products: Vec<CallProduct>) -> ApiCall {
    ApiCall { name: format!("{STACK}::{name}"), ..ApiCall::nameless(form, products) }
}

/// Returns a new stack onto which `items` are pushed.
pub fn stack(items: &[i128]) -> InputValue {
    let steps =
        items.iter().map(|item| CallInput { call: PUSH, arguments: vec![InputValue::Integer(*item)] });
    InputValue::Made {
        maker: CallInput { call: NEW, arguments: Vec::new() },
        product: 0,
        steps: steps.collect(),
    }
}

pub fn find_after_pushing(items: &[i128], key: &str) -> CallInput {
    CallInput { call: FIND, arguments: vec![stack(items), InputValue::Bytes(key.into())] }
}
