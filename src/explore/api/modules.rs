//! Works out what each name in a module refers to, and the paths by which other crates know a library's items.
//!
//! This is an estimate, because it expands no macro. The compiler later checks every call that is based on it.

use super::tree::{ImportedPath, ItemId, Meaning, ModuleTree, ROOT_MODULE};
use crate::explore::library::Library;
use std::collections::{BTreeMap, VecDeque};
use syn::Item;

/// The modules of a library and of its tests, with their imports resolved.
// RENAME: ResolvedModules
pub struct Modules {
    pub crate_name: String,
    pub tree: ModuleTree,
    public_paths: BTreeMap<Meaning, String>,
}

/// A name that an import brings into a module.
struct ImportedName {
    name: String,
    meaning: Meaning,
    is_public: bool,
}

impl Modules {
    // RENAME: read
    pub fn of(library: &Library) -> Modules {
        let mut tree = ModuleTree::read(library);
        let imports = std::mem::take(&mut tree.imports);
        let mut modules =
            Modules { crate_name: library.crate_name.clone(), tree, public_paths: BTreeMap::new() };
        // A name is taken to be another crate's only after all of the project's own names are known.
        for allows_foreign in [false, true] {
            // One import may depend on another, so repeat until none adds a name.
            let mut has_added = true;
            while has_added {
                has_added = false;
                for import in &imports {
                    has_added |= modules.apply_import(import, allows_foreign);
                }
            }
        }
        modules.find_public_paths();
        modules
    }

    /// Adds an import's names to its module. Returns whether any of them was new, or newly public.
    fn apply_import(&mut self, import: &ImportedPath, allows_foreign: bool) -> bool {
        let is_glob = import.name.is_none();
        let mut has_added = false;
        for ImportedName { name, meaning, is_public } in self.imported_names(import) {
            let is_foreign = matches!(meaning, Meaning::Foreign(_));
            if is_foreign && !allows_foreign {
                continue;
            }
            let known = self.tree.modules[import.module].names.entry(name).or_default();
            // Other names shadow a glob's. They also shadow a foreign name, or `use a::a` would grow for ever.
            let is_shadowed = !known.is_empty() && (is_foreign || is_glob && !known.contains_key(&meaning));
            if !is_shadowed && known.get(&meaning).is_none_or(|was_public| is_public && !was_public) {
                known.insert(meaning, is_public);
                has_added = true;
            }
        }
        has_added
    }

    fn imported_names(&self, import: &ImportedPath) -> Vec<ImportedName> {
        let mut names = Vec::new();
        for target in self.resolve(import.module, &import.path) {
            if let Some(name) = &import.name {
                names.push(ImportedName { name: name.clone(), meaning: target, is_public: import.is_public });
            } else if let Meaning::Module(source) = target {
                for (name, meanings) in &self.tree.modules[source].names {
                    for (meaning, is_public_in_source) in meanings {
                        let is_public = import.is_public && *is_public_in_source;
                        names.push(ImportedName { name: name.clone(), meaning: meaning.clone(), is_public });
                    }
                }
            }
        }
        names
    }

    /// Returns everything that a path may refer to. For example, a module and a function can share a name.
    pub fn resolve(&self, module: usize, path: &[String]) -> Vec<Meaning> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let content = &self.tree.modules[module];
        let is_shadowed = content.names.contains_key(first) && !content.is_for_tests;
        let first = if *first == self.crate_name && !is_shadowed { "crate" } else { first };

        let mut meanings = self.look_up(module, first);
        // In the 2015 edition, the path of an import starts at the root.
        if meanings.is_empty() && !rest.is_empty() {
            meanings = self.look_up(ROOT_MODULE, first);
        }
        if meanings.is_empty() {
            meanings.push(Meaning::Foreign(vec![first.to_owned()]));
        }
        for name in rest {
            meanings = meanings.into_iter().flat_map(|outer| self.look_inside(outer, name)).collect();
        }
        meanings
    }

    fn look_up(&self, module: usize, name: &str) -> Vec<Meaning> {
        match name {
            "crate" => vec![Meaning::Module(ROOT_MODULE)],
            "self" => vec![Meaning::Module(module)],
            "super" => vec![Meaning::Module(self.tree.modules[module].parent)],
            _ => match self.tree.modules[module].names.get(name) {
                Some(meanings) => meanings.keys().cloned().collect(),
                None => Vec::new(),
            },
        }
    }

    /// Returns what `outer::name` may refer to.
    fn look_inside(&self, outer: Meaning, name: &str) -> Vec<Meaning> {
        match outer {
            Meaning::Module(module) => self.look_up(module, name),
            Meaning::Foreign(mut path) => {
                path.push(name.to_owned());
                vec![Meaning::Foreign(path)]
            }
            Meaning::Item(_) => Vec::new(),
        }
    }

    /// Finds a shortest public path to each module and item, by a breadth-first search from the root.
    fn find_public_paths(&mut self) {
        self.public_paths.insert(Meaning::Module(ROOT_MODULE), self.crate_name.clone());
        let mut pending = VecDeque::from([(ROOT_MODULE, self.crate_name.clone())]);
        while let Some((module, prefix)) = pending.pop_front() {
            for (name, meanings) in &self.tree.modules[module].names {
                for (meaning, is_public) in meanings {
                    if !is_public || name == "_" || self.public_paths.contains_key(meaning) {
                        continue;
                    }
                    let path = format!("{prefix}::{name}");
                    if let Meaning::Module(inner) = meaning {
                        pending.push_back((*inner, path.clone()));
                    }
                    self.public_paths.insert(meaning.clone(), path);
                }
            }
        }
    }

    pub fn public_path(&self, meaning: &Meaning) -> Option<&str> {
        self.public_paths.get(meaning).map(String::as_str)
    }

    pub fn item(&self, id: ItemId) -> &Item {
        &self.tree.modules[id.module].items[id.index]
    }

    /// Returns the items of the library itself, without those of its tests.
    pub fn items(&self) -> impl Iterator<Item = (ItemId, &Item)> {
        let modules = self.tree.modules.iter().enumerate().filter(|(_, content)| !content.is_for_tests);
        modules.flat_map(|(module, content)| {
            content.items.iter().enumerate().map(move |(index, item)| (ItemId { module, index }, item))
        })
    }
}
