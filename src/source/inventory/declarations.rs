//! What the source of one crate says of the names in its MIR.

use crate::compiler::mir::statements::LIBRARY_CRATES;
use crate::disk::PortablePath;
use crate::model::is_identifier_char;
use crate::source::files::{CrateBuild, ModulePlacement, SourceFiles};
use crate::source::syntax::{Cfg, TypeShape, contains_token};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

#[derive(Default, Serialize, Deserialize)]
pub struct Declarations {
    /// The types of the crate's modules by their names, each with its whole path. Macros may declare others.
    types: BTreeMap<String, Vec<(String, TypeShape)>>,
    /// The type and const parameters that stand outside macros.
    parameters: BTreeSet<String>,
    /// The names that the text gives to modules, traits and types, wherever it does: in macros, blocks and
    /// generated files too.
    modules: BTreeSet<String>,
    traits: BTreeSet<String>,
    type_names: BTreeSet<String>,
    /// The names that `extern crate` gives to crates. MIR prints these in paths.
    crate_aliases: BTreeSet<String>,
    /// No macro can have added a type to the crate's root.
    pub lists_all_root_types: bool,
    pub may_be_no_std: bool,
}

impl Declarations {
    pub(super) fn new(
        build: &CrateBuild,
        tree: &BTreeMap<PathBuf, ModulePlacement>,
        files: &SourceFiles,
    ) -> Declarations {
        let root = build.root_source.real_path().ok().and_then(|path| files.0.get(&path));
        let mut declarations = Declarations {
            lists_all_root_types: root.is_some_and(|file| file.outline.declared.lists_all_items),
            may_be_no_std: root.is_none_or(|file| contains_token(file.text.as_str(), "no_std")),
            ..Declarations::default()
        };
        for (path, placement) in tree {
            for declared in &files.0[path].outline.declared.types {
                let cfgs = [&placement.cfgs[..], &declared.cfgs].concat();
                let is_compiled = Cfg::evaluate_all(&cfgs, &build.features) == Some(true)
                    && !(build.is_test && cfgs.iter().any(may_depend_on_test));
                let shape = if is_compiled { declared.shape.clone() } else { TypeShape::Unknown };
                let path = [&placement.modules[..], &declared.path].concat();
                let namesakes = declarations.types.entry(path[path.len() - 1].clone()).or_default();
                namesakes.push((path.join("::"), shape));
            }
        }
        for file in files.0.values() {
            declarations.parameters.extend(file.outline.declared.parameters.iter().cloned());
            declarations.add_names(file.text.as_str());
        }
        for path in compiled_sources(build).iter().filter(|path| !files.0.contains_key(*path)) {
            declarations.add_names(&std::fs::read_to_string(path).unwrap_or_default());
        }
        // After `mod $name` or `trait $name`, any word that a macro is given may be the name.
        for names in [&mut declarations.modules, &mut declarations.traits] {
            if names.contains("$") {
                for file in files.0.values() {
                    for (extent, _) in &file.outline.macro_texts {
                        names.extend(lone_words(file.text.slice(*extent)).map(str::to_owned));
                    }
                }
            }
        }
        declarations
    }

    fn add_names(&mut self, text: &str) {
        self.modules.extend(names_after(text, "mod"));
        self.traits.extend(names_after(text, "trait"));
        for keyword in ["enum", "struct", "union"] {
            self.type_names.extend(names_after(text, keyword));
        }
        for rest in texts_after(text, "extern") {
            let ("crate", rest) = first_word(rest) else { continue };
            let (name, rest) = first_word(rest);
            let alias = match first_word(rest) {
                ("as", rest) => first_word(rest).0,
                _ => name,
            };
            self.crate_aliases.insert(alias.to_owned());
            // Under the name `std`, another crate is as misleading as a module.
            if alias != name && !LIBRARY_CRATES.contains(&name) {
                self.modules.insert(alias.to_owned());
            }
        }
    }

    /// The whole paths of the listed types that have this name.
    pub fn type_paths(&self, name: &str) -> impl Iterator<Item = &str> {
        self.types.get(name).into_iter().flatten().map(|(path, _)| path.as_str())
    }

    /// Returns the shape of the type at a whole path. It is unknown unless exactly one type is listed there.
    pub fn shape_at(&self, path: &str) -> &TypeShape {
        let namesakes = path.rsplit("::").next().and_then(|name| self.types.get(name));
        let mut found = namesakes.into_iter().flatten().filter(|(own, _)| own == path);
        match (found.next(), found.next()) {
            (Some((_, shape)), None) => shape,
            _ => &TypeShape::Unknown,
        }
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.parameters.contains(name)
    }

    pub fn may_declare_module(&self, name: &str) -> bool {
        self.modules.contains(name)
    }

    pub fn may_declare_trait(&self, name: &str) -> bool {
        self.traits.contains(name)
    }

    pub fn may_declare_type(&self, name: &str) -> bool {
        self.type_names.contains(name)
    }

    pub fn is_crate_alias(&self, name: &str) -> bool {
        self.crate_aliases.contains(name)
    }
}

fn may_depend_on_test(cfg: &Cfg) -> bool {
    match cfg {
        Cfg::All(parts) | Cfg::Any(parts) => parts.iter().any(may_depend_on_test),
        Cfg::Not(inner) => may_depend_on_test(inner),
        _ => !matches!(cfg, Cfg::Feature(_) | Cfg::Known(_)),
    }
}

/// The Rust files that rustc says it read. Its makefile has an empty rule for each.
fn compiled_sources(build: &CrateBuild) -> Vec<PathBuf> {
    let makefile = std::fs::read_to_string(build.mir.with_extension("d")).unwrap_or_default();
    let names =
        makefile.lines().filter_map(|line| line.strip_suffix(':')).filter(|name| name.ends_with(".rs"));
    names.filter_map(|name| build.naming.cwd.join(name.replace("\\ ", " ")).real_path().ok()).collect()
}

fn names_after<'t>(text: &'t str, keyword: &'t str) -> impl Iterator<Item = String> {
    texts_after(text, keyword).map(|rest| first_word(rest).0.to_owned())
}

/// Returns the text that follows each use of a keyword.
fn texts_after<'t>(text: &'t str, keyword: &'t str) -> impl Iterator<Item = &'t str> {
    memchr::memmem::find_iter(text.as_bytes(), keyword).filter_map(move |start| {
        let (before, after) = (&text[..start], &text[start + keyword.len()..]);
        let is_whole_word = !before.ends_with(is_identifier_char) && !after.starts_with(is_identifier_char);
        if is_whole_word { Some(after) } else { None }
    })
}

/// The name that a text begins with, and the rest. Any variable of a macro is `$`.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start().trim_start_matches("r#");
    if text.starts_with('$') {
        return text.split_at(1);
    }
    text.split_at(text.find(|character| !is_identifier_char(character)).unwrap_or(text.len()))
}

/// The words that neither begin a path nor end a string.
fn lone_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_identifier_char(character) && character != ':' && character != '"')
        .filter(|word| !word.contains("::") && !word.contains('"'))
        .flat_map(|word| word.split(':'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_found_in_any_text() {
        let mut found = Declarations::default();
        found.add_names(
            "m! { pub mod r#core {} trait $name {} struct\nu8; } let model = 1;
            extern crate dep as util; extern crate core as std; use a as b;",
        );
        assert!(
            found.may_declare_module("core") && found.may_declare_trait("$") && found.may_declare_type("u8")
        );
        assert_eq!(Vec::from_iter(found.modules), ["core", "util"]);
        assert_eq!(Vec::from_iter(found.crate_aliases), ["std", "util"]);
    }

    #[test]
    fn a_path_or_a_string_gives_a_macro_no_name() {
        let words =
            lone_words("(core, std::fmt, feature = \"alloc\", Deref:Sized)").filter(|word| !word.is_empty());
        assert_eq!(Vec::from_iter(words), ["core", "feature", "Deref", "Sized"]);
    }
}
