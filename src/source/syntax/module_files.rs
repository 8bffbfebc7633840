//! Resolves `mod name;` to the files that it may mean. Nothing here reads the file system.

use super::cfg::{Cfg, list_arguments, string_literal};
use std::path::{Path, PathBuf};
use syn::Meta;
use syn::ext::IdentExt;

/// The parts of a `mod` item that decide where its files are.
#[derive(Clone)]
pub struct ModuleDeclaration {
    pub name: String,
    paths: Vec<PathAttribute>,
}

/// A `#[path = ".."]`, which may stand in a `cfg_attr`.
#[derive(Clone)]
struct PathAttribute {
    path: String,
    condition: Option<Cfg>,
}

/// The folders in which rustc looks for the modules that one module declares.
#[derive(Clone, Default)]
pub struct ModuleFolders {
    /// A `#[path]` is relative to this folder.
    path_base: PathBuf,
    /// This folder has the `name.rs` or `name/mod.rs` of a module without `#[path]`.
    pub submodules: PathBuf,
}

/// A file that a `mod name;` may mean. It need not exist.
pub struct ModuleFile {
    pub path: PathBuf,
    pub folders: ModuleFolders,
    /// The condition under which rustc looks for this file.
    pub condition: Cfg,
}

impl ModuleDeclaration {
    pub fn new(module: &syn::ItemMod) -> ModuleDeclaration {
        let mut paths = Vec::new();
        for attribute in &module.attrs {
            if let Some(path) = path_value(&attribute.meta) {
                paths.push(PathAttribute { path, condition: None });
            } else if let Meta::List(list) = &attribute.meta
                && list.path.is_ident("cfg_attr")
                && let [condition, applied @ ..] = &list_arguments(list)[..]
            {
                for path in applied.iter().filter_map(path_value) {
                    paths.push(PathAttribute { path, condition: Some(Cfg::parse(condition)) });
                }
            }
        }
        ModuleDeclaration { name: module.ident.unraw().to_string(), paths }
    }

    /// Returns the condition under which no `#[path]` applies.
    fn default_path_condition(&self) -> Cfg {
        let mut conditions = Vec::new();
        for attribute in &self.paths {
            match &attribute.condition {
                Some(condition) => conditions.push(condition.clone()),
                None => return Cfg::Known(false),
            }
        }
        Cfg::Not(Box::new(Cfg::Any(conditions)))
    }
}

fn path_value(attribute: &Meta) -> Option<String> {
    match attribute {
        Meta::NameValue(pair) if pair.path.is_ident("path") => string_literal(&pair.value),
        _ => None,
    }
}

impl ModuleFolders {
    /// Returns the folders for a file whose submodules are beside it: a crate's root, a `mod.rs`, or a file that
    /// `#[path]` or `include!` names.
    pub fn beside(file: &Path) -> ModuleFolders {
        let folder = file.parent().unwrap_or(file);
        ModuleFolders { path_base: folder.to_owned(), submodules: folder.to_owned() }
    }

    /// Guesses the folders from the file's name, for a caller that does not know how the file was declared.
    pub fn guess(file: &Path) -> ModuleFolders {
        let mut folders = ModuleFolders::beside(file);
        if !["lib.rs", "main.rs", "mod.rs"].iter().any(|name| file.ends_with(name)) {
            folders.submodules = file.with_extension("");
        }
        folders
    }

    /// Returns the folders that apply within an inline `mod name { .. }`.
    pub fn inside(&self, module: &ModuleDeclaration) -> ModuleFolders {
        let folder = match module.paths.first() {
            Some(attribute) => self.submodules.join(&attribute.path),
            None => self.submodules.join(&module.name),
        };
        ModuleFolders { path_base: folder.clone(), submodules: folder }
    }

    /// Returns the file that a `#[path]` or an `include!` names.
    pub fn named_file(&self, name: &str) -> ModuleFile {
        let path = self.path_base.join(name);
        ModuleFile { folders: ModuleFolders::beside(&path), path, condition: Cfg::Known(true) }
    }

    /// Returns each file that the module's `#[path]` attributes name, and then `name.rs` and `name/mod.rs`.
    pub fn candidate_files(&self, module: &ModuleDeclaration) -> Vec<ModuleFile> {
        let mut candidates = Vec::new();
        for attribute in &module.paths {
            let condition = attribute.condition.clone().unwrap_or(Cfg::Known(true));
            candidates.push(ModuleFile { condition, ..self.named_file(&attribute.path) });
        }
        let own_folder = self.submodules.join(&module.name);
        for path in [own_folder.with_extension("rs"), own_folder.join("mod.rs")] {
            let folders = ModuleFolders { submodules: own_folder.clone(), ..ModuleFolders::beside(&path) };
            candidates.push(ModuleFile { path, folders, condition: module.default_path_condition() });
        }
        candidates
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::PortablePath;

    fn declaration(text: &str) -> ModuleDeclaration {
        ModuleDeclaration::new(&syn::parse_str(text).unwrap())
    }

    /// Returns the files that rustc may read in a build with the feature `on`.
    fn files(folders: &ModuleFolders, text: &str) -> Vec<String> {
        let mut candidates = folders.candidate_files(&declaration(text));
        candidates.retain(|file| file.condition.evaluate(&["on".to_owned()]) != Some(false));
        candidates.iter().map(|file| file.path.slash_name()).collect()
    }

    #[test]
    fn a_path_attribute_replaces_the_default_files_when_it_applies() {
        let folders = ModuleFolders::guess(Path::new("src/a.rs"));
        for (text, expected) in [
            ("mod r#b;", &["src/a/b.rs", "src/a/b/mod.rs"][..]),
            ("#[path = \"c.rs\"] mod b;", &["src/c.rs"]),
            ("#[cfg_attr(feature = \"on\", path = \"c.rs\")] mod b;", &["src/c.rs"]),
            ("#[cfg_attr(feature = \"off\", path = \"c.rs\")] mod b;", &["src/a/b.rs", "src/a/b/mod.rs"]),
            ("#[cfg_attr(x, path = \"c.rs\")] mod b;", &["src/c.rs", "src/a/b.rs", "src/a/b/mod.rs"]),
        ] {
            assert_eq!(files(&folders, text), expected, "{text}");
        }
    }

    #[test]
    fn an_inline_module_adds_a_folder() {
        let folders = ModuleFolders::guess(Path::new("src/a.rs")).inside(&declaration("mod inline {}"));
        assert_eq!(files(&folders, "#[path = \"c.rs\"] mod b;"), ["src/a/inline/c.rs"]);
        let folders =
            ModuleFolders::beside(Path::new("src/lib.rs")).inside(&declaration("#[path = \"p\"] mod m {}"));
        assert_eq!(files(&folders, "mod b;"), ["src/p/b.rs", "src/p/b/mod.rs"]);
    }
}
