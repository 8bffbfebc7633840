//! Reads the modules of a library, of its tests, and of the examples in its documentation.

use super::attributes::{has_attribute, is_compiled, is_enabled_test_code, is_public};
use crate::explore::library::Library;
use crate::model::SourceText;
use crate::source::parse;
use crate::source::syntax::{
    ItemNode, ItemNodeKind, ModuleDeclaration, ModuleFile, ModuleFolders, is_test_only_attribute,
};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use syn::{Item, Stmt, UseTree};

/// Modules that name each other's files would nest for ever without this limit.
const MAX_MODULE_DEPTH: usize = 32;

/// The index of the library's root in `ModuleTree::modules`.
pub const ROOT_MODULE: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemId {
    pub module: usize,
    pub index: usize,
}

/// What a name or a path refers to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
// RENAME: NameTarget
pub enum Meaning {
    Module(usize),
    Item(ItemId),
    /// A path into another crate, or a name of the prelude.
    Foreign(Vec<String>),
}

#[derive(Default)]
pub struct ParsedModule {
    pub parent: usize,
    depth: usize,
    pub is_for_tests: bool,
    pub items: Vec<Item>,
    /// Everything that each name refers to, and whether other crates are meant to use it under that name.
    pub names: BTreeMap<String, BTreeMap<Meaning, bool>>,
}

/// One path that a `use` imports.
pub struct ImportedPath {
    /// The module that contains the `use`.
    pub module: usize,
    pub path: Vec<String>,
    /// The name that the import introduces, or `None` for a glob.
    pub name: Option<String>,
    pub is_public: bool,
}

/// The modules of a library and of its tests, before their imports are resolved.
#[derive(Default)]
pub struct ModuleTree {
    pub modules: Vec<ParsedModule>,
    pub imports: Vec<ImportedPath>,
    pub exported_macros: Vec<String>,
    /// The body of each test and each example in the documentation, with the module in which its names are resolved.
    pub tests: Vec<(usize, Vec<Stmt>)>,
    /// The library's files that could not be read or parsed.
    pub unread: Vec<PathBuf>,
    pub features: Vec<String>,
    doc_examples: Vec<String>,
}

impl ModuleTree {
    pub fn read(library: &Library) -> ModuleTree {
        let mut tree = ModuleTree { features: library.features.clone(), ..ModuleTree::default() };
        tree.add_crate(&library.root_source, false);

        // Only the library's own unread files and examples count, and not those of its tests.
        let unread_count = tree.unread.len();
        let doc_examples = std::mem::take(&mut tree.doc_examples);
        let entries = std::fs::read_dir(library.folder.join("tests")).into_iter().flatten().flatten();
        for path in entries.map(|entry| entry.path()).sorted() {
            let root = if path.is_dir() { path.join("main.rs") } else { path };
            tree.add_crate(&root, true);
        }
        tree.unread.truncate(unread_count);

        for example in doc_examples {
            if let Ok(block) = syn::parse_str::<syn::Block>(&format!("{{{example}}}")) {
                tree.add_test(None, block.stmts);
            }
        }
        tree
    }

    fn add_crate(&mut self, root: &Path, is_for_tests: bool) {
        let items = self.read_file(root);
        let module = ParsedModule { is_for_tests, ..ParsedModule::default() };
        self.add_module(module, items, &ModuleFolders::beside(root));
    }

    /// Returns the items of a file, or nothing if the file cannot be parsed or its `#![cfg]` turns it off.
    fn read_file(&mut self, path: &Path) -> Vec<Item> {
        if let Ok(text) = std::fs::read_to_string(path).map(SourceText::from) {
            self.doc_examples.extend(doc_examples(text.as_str()));
            if let Ok(file) = parse::file(&text) {
                let is_enabled = is_compiled(&file.attrs, &self.features)
                    || is_enabled_test_code(&file.attrs, &self.features);
                return if is_enabled { file.items } else { Vec::new() };
            }
        }
        self.unread.push(path.to_owned());
        Vec::new()
    }

    /// Adds an empty module, fills it with the items, and returns its index.
    fn add_module(&mut self, empty: ParsedModule, items: Vec<Item>, folders: &ModuleFolders) -> usize {
        let module = self.modules.len();
        self.modules.push(empty);
        for item in items {
            match item {
                Item::Fn(function) if is_plain_test(&function) => {
                    self.add_test(Some(module), function.block.stmts)
                }
                _ => self.add_item(module, item, folders),
            }
        }
        module
    }

    fn add_item(&mut self, module: usize, mut item: Item, folders: &ModuleFolders) {
        let node = ItemNode::from_item(&item);
        if matches!(
            node.kind,
            ItemNodeKind::Static(_) | ItemNodeKind::Union | ItemNodeKind::ExternCrate | ItemNodeKind::Other
        ) {
            return;
        }
        let is_compiled = is_compiled(node.attributes, &self.features);
        let is_test_module = matches!(node.kind, ItemNodeKind::Module(_))
            && is_enabled_test_code(node.attributes, &self.features);
        if !is_compiled && !is_test_module {
            return;
        }
        let is_public = is_compiled && is_public(node.visibility, node.attributes);
        let mut name = node.name.map(ToString::to_string);
        match node.kind {
            // Macros have a namespace of their own, so the name does not go into `names`.
            ItemNodeKind::MacroDefinition(_) => {
                let macro_name = name.take();
                if has_attribute(node.attributes, "macro_export") {
                    self.exported_macros.extend(macro_name);
                }
            }
            ItemNodeKind::Use(tree) => self.add_imports(module, tree, &[], is_public),
            _ => {}
        }

        let mut meaning = Meaning::Item(ItemId { module, index: self.modules[module].items.len() });
        let depth = self.modules[module].depth + 1;
        if let Item::Mod(declaration) = &mut item
            && depth < MAX_MODULE_DEPTH
        {
            let is_for_tests = self.modules[module].is_for_tests || is_test_module;
            let empty = ParsedModule { parent: module, depth, is_for_tests, ..ParsedModule::default() };
            let (items, inner_folders) = self.take_module_items(declaration, folders);
            meaning = Meaning::Module(self.add_module(empty, items, &inner_folders));
        }
        if let Some(name) = name {
            self.modules[module].names.entry(name).or_default().insert(meaning, is_public);
        }
        self.modules[module].items.push(item);
    }

    /// Adds each path in a `use` tree. `prefix` is the part of the path that comes before `tree`.
    fn add_imports(&mut self, module: usize, tree: &UseTree, prefix: &[String], is_public: bool) {
        let (path, name) = match tree {
            UseTree::Path(step) => {
                let longer_prefix = [prefix, &[step.ident.to_string()]].concat();
                return self.add_imports(module, &step.tree, &longer_prefix, is_public);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_imports(module, tree, prefix, is_public);
                }
                return;
            }
            UseTree::Name(leaf) => {
                let path = imported_path(prefix, &leaf.ident);
                let name = path.last().cloned();
                (path, name)
            }
            UseTree::Rename(leaf) => (imported_path(prefix, &leaf.ident), Some(leaf.rename.to_string())),
            UseTree::Glob(_) => (prefix.to_vec(), None),
        };
        self.imports.push(ImportedPath { module, path, name, is_public });
    }

    /// Adds the body of a test, or of an example, which has no `enclosing` module.
    ///
    /// The items in the body go into a module of their own, which imports everything from the enclosing one.
    fn add_test(&mut self, enclosing: Option<usize>, body: Vec<Stmt>) {
        let mut items = Vec::new();
        let mut statements = Vec::new();
        for statement in body {
            match statement {
                Stmt::Item(Item::Fn(main)) if main.sig.ident == "main" => statements.extend(main.block.stmts),
                Stmt::Item(item) => items.push(item),
                other => statements.push(other),
            }
        }
        let module = match enclosing {
            Some(module) if items.is_empty() => module,
            _ => {
                if enclosing.is_some() {
                    items.push(syn::parse_quote! { use super::*; });
                }
                let parent = enclosing.unwrap_or(ROOT_MODULE);
                let empty = ParsedModule { parent, is_for_tests: true, ..ParsedModule::default() };
                self.add_module(empty, items, &ModuleFolders::default())
            }
        };
        self.tests.push((module, statements));
    }

    /// Returns a module's items, from its braces or from its file, and the folders of its submodules.
    fn take_module_items(
        &mut self,
        module: &mut syn::ItemMod,
        folders: &ModuleFolders,
    ) -> (Vec<Item>, ModuleFolders) {
        let declaration = ModuleDeclaration::new(module);
        if let Some((_, items)) = module.content.take() {
            return (items, folders.inside(&declaration));
        }
        match likeliest_file(folders.candidate_files(&declaration), &self.features) {
            Some(file) => (self.read_file(&file.path), file.folders),
            None => (Vec::new(), ModuleFolders::default()),
        }
    }
}

/// Returns the existing file that rustc is known to read. If that is unknown, returns the last file that it may
/// read, which is the module's default file if there is one.
fn likeliest_file(candidates: Vec<ModuleFile>, features: &[String]) -> Option<ModuleFile> {
    let mut likeliest = None;
    for file in candidates.into_iter().filter(|file| file.path.is_file()) {
        match file.condition.evaluate(features) {
            Some(true) => return Some(file),
            Some(false) => {}
            None => likeliest = Some(file),
        }
    }
    likeliest
}

/// Returns whether the function is a test whose statements could run anywhere: it has no parameters and is not `async`.
fn is_plain_test(function: &syn::ItemFn) -> bool {
    function.attrs.iter().any(is_test_only_attribute)
        && function.sig.inputs.is_empty()
        && function.sig.asyncness.is_none()
}

/// Appends the last segment of an import to its prefix. A `self`, as in `a::{self}`, adds nothing.
fn imported_path(prefix: &[String], last: &syn::Ident) -> Vec<String> {
    let mut path = prefix.to_vec();
    if last != "self" {
        path.push(last.to_string());
    }
    path
}

/// Returns the Rust code blocks in a file's documentation, with their hidden lines.
fn doc_examples(source: &str) -> Vec<String> {
    let mut doc_lines = Vec::new();
    for line in source.lines().map(str::trim) {
        let Some(doc_line) = line.strip_prefix("///").or(line.strip_prefix("//!")) else { continue };
        let doc_line = doc_line.trim();
        let unhidden = doc_line.strip_prefix("# ").unwrap_or(doc_line);
        if unhidden != "#" {
            doc_lines.push(unhidden);
        }
    }
    let mut examples = Vec::new();
    for fenced in doc_lines.join("\n").split("```").skip(1).step_by(2) {
        if let Some(("" | "rust", code)) = fenced.split_once('\n') {
            examples.push(code.to_owned());
        }
    }
    examples
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree_with(source: &str) -> ModuleTree {
        let mut tree = ModuleTree::default();
        let items = syn::parse_file(source).unwrap().items;
        tree.add_module(ParsedModule::default(), items, &ModuleFolders::default());
        tree
    }

    #[test]
    fn only_enabled_tests_whose_statements_can_run_anywhere_are_collected() {
        for (source, expected) in [
            ("#[cfg(test)] mod m { #[test] fn t() {} }", 1),
            ("#[cfg(all(test, x))] mod m { #[test] fn t() {} }", 1),
            ("#[cfg(all(test, feature = \"off\"))] mod m { #[test] fn t() {} }", 0),
            ("#[tokio::test] async fn t() {}", 0),
            ("#[rstest] fn t(#[case] n: u8) {}", 0),
        ] {
            assert_eq!(tree_with(source).tests.len(), expected, "{source}");
        }
    }
}
