//! Checks that imports in `src/` run one way, as `docs/architecture.md` describes.

use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};

const TOOL_FOLDER: &str = "src";
/// The runtime's guest is a separate crate, in which `crate::` means this folder.
const GUEST_FOLDER: &str = "src/runtime/guest";

/// The path of a module or an item, starting at its crate's root.
type ItemPath = Vec<String>;

/// The files of a crate, by the paths of their modules.
type CrateFiles = BTreeMap<ItemPath, FileReferences>;

/// Says that the file of one module uses something that the file of another module defines.
struct Import {
    user: ItemPath,
    used: ItemPath,
}

/// What one file refers to within its crate.
#[derive(Default)]
struct FileReferences {
    /// The module that is being visited, which may be an inline module of the file.
    current_module: ItemPath,
    child_modules: Vec<String>,
    used_items: Vec<ItemPath>,
    /// The original path of each name that the file passes on with `pub use`.
    re_exports: BTreeMap<String, ItemPath>,
}

impl FileReferences {
    fn parse(file: &Path, module: ItemPath) -> FileReferences {
        let syntax = syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap();
        let mut references = FileReferences { current_module: module, ..FileReferences::default() };
        references.visit_file(&syntax);
        references
    }

    /// Makes a path absolute. Returns `None` unless it starts with `crate`, `super` or a child module.
    fn resolve(&self, path: &[String]) -> Option<ItemPath> {
        let first = path.first()?;
        if first == "crate" {
            return Some(path[1..].to_vec());
        }
        let super_count = path.iter().take_while(|segment| *segment == "super").count();
        if super_count == 0 && !self.child_modules.contains(first) {
            return None;
        }
        let ancestor_length = self.current_module.len().checked_sub(super_count)?;
        Some([&self.current_module[..ancestor_length], &path[super_count..]].concat())
    }
}

impl Visit<'_> for FileReferences {
    fn visit_item_mod(&mut self, node: &syn::ItemMod) {
        self.child_modules.push(node.ident.to_string());
        self.current_module.push(node.ident.to_string());
        visit::visit_item_mod(self, node);
        self.current_module.pop();
    }

    fn visit_item_use(&mut self, node: &syn::ItemUse) {
        for path in flatten_use_tree(&node.tree, &[]) {
            let Some(item) = self.resolve(&path) else { continue };
            if matches!(node.vis, syn::Visibility::Inherited) {
                self.used_items.push(item);
            } else {
                self.re_exports.insert(path.last().unwrap().clone(), item);
            }
        }
    }

    fn visit_path(&mut self, node: &syn::Path) {
        let path: ItemPath = node.segments.iter().map(|segment| segment.ident.to_string()).collect();
        // A single segment is a local name, even if a child module has the same name.
        if path.len() > 1
            && let Some(item) = self.resolve(&path)
        {
            self.used_items.push(item);
        }
        visit::visit_path(self, node);
    }
}

/// Returns each path that a `use` imports, such as `a::b` and `a::c` for `a::{b, c}`.
fn flatten_use_tree(tree: &syn::UseTree, prefix: &[String]) -> Vec<ItemPath> {
    match tree {
        syn::UseTree::Path(path) => flatten_use_tree(&path.tree, &child_path(prefix, &path.ident)),
        syn::UseTree::Name(name) => vec![child_path(prefix, &name.ident)],
        syn::UseTree::Rename(rename) => vec![child_path(prefix, &rename.ident)],
        syn::UseTree::Glob(_) => vec![prefix.to_vec()],
        syn::UseTree::Group(group) => {
            group.items.iter().flat_map(|item| flatten_use_tree(item, prefix)).collect()
        }
    }
}

fn child_path(parent: &[String], name: impl ToString) -> ItemPath {
    let mut path = parent.to_vec();
    path.push(name.to_string());
    path
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Adds the files in `folder` and below it. `root_stem` is the name of the crate's root file, without `.rs`.
fn read_folder(folder: &Path, module: &[String], root_stem: &str, files: &mut CrateFiles) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        if path.is_dir() {
            if path != in_repository(GUEST_FOLDER) {
                read_folder(&path, &child_path(module, stem), root_stem, files);
            }
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let is_file_of_folder = stem == "mod" || stem == root_stem;
            let own_module = if is_file_of_folder { module.to_vec() } else { child_path(module, stem) };
            files.insert(own_module.clone(), FileReferences::parse(&path, own_module));
        }
    }
}

/// Returns the module of the file that defines `item`, following any re-exports.
fn defining_file(files: &CrateFiles, item: &[String]) -> ItemPath {
    let module_length = (0..=item.len()).rfind(|length| files.contains_key(&item[..*length])).unwrap();
    let (module, rest) = item.split_at(module_length);
    if let Some(name) = rest.first()
        && let Some(original) = files[module].re_exports.get(name)
    {
        return defining_file(files, original);
    }
    module.to_vec()
}

fn imports_in_crate(folder: &str, root_stem: &str) -> Vec<Import> {
    let mut files = CrateFiles::new();
    read_folder(&in_repository(folder), &[], root_stem, &mut files);
    let mut imports = Vec::new();
    for (module, references) in &files {
        for item in &references.used_items {
            imports.push(Import { user: module.clone(), used: defining_file(&files, item) });
        }
    }
    assert!(imports.len() > files.len(), "this test found too few imports in {folder} to be working");
    imports
}

/// Returns the folders in each row of the table in `docs/architecture.md`.
fn documented_layers() -> Vec<Vec<&'static str>> {
    let mut layers = Vec::new();
    for line in include_str!("../docs/architecture.md").lines() {
        if line.starts_with("| `") {
            let first_cell = line.split('|').nth(1).unwrap();
            let names_in_backticks = first_cell.split('`').skip(1).step_by(2);
            layers.push(names_in_backticks.collect());
        }
    }
    layers
}

fn layer_of(folder: &str, layers: &[Vec<&str>]) -> usize {
    let row = layers.iter().position(|folders| folders.contains(&folder));
    row.unwrap_or_else(|| panic!("docs/architecture.md has no row for `{folder}`"))
}

#[track_caller]
fn assert_no_cycles(imports: &[Import]) {
    let graph: DiGraphMap<_, ()> = imports.iter().map(|import| (&import.user, &import.used)).collect();
    let mut cycles = Vec::new();
    for modules in tarjan_scc(&graph) {
        if modules.len() > 1 {
            let names: Vec<_> = modules.iter().map(|module| module.join("::")).collect();
            cycles.push(names.join(", "));
        }
    }
    assert!(cycles.is_empty(), "these files form cycles:\n{}", cycles.join("\n"));
}

#[test]
fn a_folder_imports_only_the_folders_above_it() {
    let layers = documented_layers();
    for folder in layers.iter().flatten() {
        assert!(in_repository(TOOL_FOLDER).join(folder).is_dir(), "there is no src/{folder}");
    }
    for Import { user, used } in imports_in_crate(TOOL_FOLDER, "main") {
        // `main.rs` is in no folder.
        let (Some(user_folder), Some(used_folder)) = (user.first(), used.first()) else { continue };
        assert!(
            user_folder == used_folder || layer_of(used_folder, &layers) < layer_of(user_folder, &layers),
            "{} imports {}",
            user.join("::"),
            used.join("::")
        );
    }
}

#[test]
fn no_files_import_each_other() {
    assert_no_cycles(&imports_in_crate(TOOL_FOLDER, "main"));
}

#[test]
fn no_files_of_the_runtime_guest_import_each_other() {
    assert_no_cycles(&imports_in_crate(GUEST_FOLDER, "lib"));
}
