//! Which of the paths in a crate's MIR are sure to mean one thing.
//!
//! MIR prints a path in one of two ways, and neither is an identity:
//!
//! - The types of variables and fields, and the names of constants, have their *whole* paths. One of the crate's own
//!   begins with a module, and another crate's with the name of that crate, so `log::Level` may be either.
//! - Signatures and callees have *trimmed* paths, which begin at the last name that is unique among the crate and its
//!   direct dependencies. A bare name is therefore a unique one, one of the crate's root, or a generic parameter.
//!
//! See `try_print_trimmed_def_path` in <https://github.com/rust-lang/rust/blob/1.95.0/compiler/rustc_middle/src/ty/print/pretty.rs>.

use crate::compiler::code::{Items, LIBRARY_CRATES, LIBRARY_TYPES, PRIMITIVE_TYPES, Type, last_segment};
use crate::source::{Compilation, Declarations, TypeShape};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

pub struct Names<'a> {
    compilation: &'a Compilation,
    pub declarations: &'a Declarations,
    strings: &'a Arena<String>,
    /// The whole paths that rustc itself has shown some bare names to stand for.
    whole_paths: FxHashMap<&'a str, &'a str>,
    /// The last segments of the crate's functions and constants.
    values: FxHashSet<&'a str>,
    /// The same of its free ones. A type inside one has it in its path.
    free_values: FxHashSet<&'a str>,
    /// The one of `std` and `core` that a trimmed path into the library begins with, if nothing else can.
    library_root: Option<&'static str>,
    /// Something else is printed just like a primitive type or one of its limits. Then no number can be trusted.
    pub has_primitive_look_alike: bool,
}

impl<'a> Names<'a> {
    /// `taken_roots` are the [`taken_library_roots`].
    pub fn new(
        compilation: &'a Compilation,
        text: &str,
        items: &Items<'a>,
        taken_roots: &[&str],
        strings: &'a Arena<String>,
    ) -> Self {
        let declarations = &compilation.declarations;
        let definitions = || items.functions.iter().chain(&items.constants).map(|each| each.name);
        let is_crate = |name: &str| compilation.library_names.contains(name);
        let hides_primitive = PRIMITIVE_TYPES.into_iter().any(|name| {
            declarations.may_declare_type(name) || declarations.has_parameter(name) || is_crate(name)
        });
        let hides_limit = items.constants.iter().any(|each| {
            matches!(each.name.split_once("::"), Some((module, "MIN" | "MAX")) if PRIMITIVE_TYPES.contains(&module))
        });
        // rustc adds an `extern crate` for one of the two. So that name is not unique, and no other path is trimmed to it.
        let library_root = if declarations.may_be_no_std {
            ["core", "std"].into_iter().find(|root| text.contains(&format!(" {root}::option::Option<")))
        } else {
            Some("std")
        };
        Names {
            compilation,
            declarations,
            strings,
            whole_paths: whole_paths(items),
            values: definitions().map(last_segment).collect(),
            free_values: definitions().filter(|name| !name.contains("<impl at ")).map(last_segment).collect(),
            library_root: library_root.filter(|root| !taken_roots.contains(root)),
            has_primitive_look_alike: hides_primitive || hides_limit,
        }
    }

    /// Whether a whole path cannot lead into another crate.
    pub fn is_own_path(&self, path: &str) -> bool {
        let Some((first, _)) = path.split_once("::") else { return true };
        let is_in_sysroot = LIBRARY_CRATES.contains(&first) || ["proc_macro", "test"].contains(&first);
        let declared = self.declarations;
        // A path leads on into another crate after an `extern crate`, which a macro may have written.
        let is_own_segment = |segment: &str| {
            let is_type = declared.may_declare_type(segment) || declared.may_declare_trait(segment);
            !declared.is_crate_alias(segment)
                && (declared.may_declare_module(segment) || is_type || self.values.contains(segment))
        };
        !is_in_sysroot
            && !self.compilation.library_names.contains(first)
            && path.rsplit("::").skip(1).all(is_own_segment)
    }

    /// Whether a path can lead only through the crate's modules. A function may be named like a module.
    fn is_module_path(&self, path: &str) -> bool {
        self.is_own_path(path) && !path.rsplit("::").skip(1).any(|segment| self.free_values.contains(segment))
    }

    /// Whether a trimmed path is that of one of the crate's own types, unless it is a parameter.
    pub fn is_listed_type(&self, trimmed: &str) -> bool {
        let mut paths = self.declarations.type_paths(last_segment(trimmed));
        self.is_module_path(trimmed) && paths.any(|path| ends_with_path(path, trimmed))
    }

    /// Of a type with its whole path. It is unknown for the types of other crates.
    pub fn shape(&self, ty: Type) -> &'a TypeShape {
        match ty.path() {
            Some(path) if self.is_module_path(path) => self.declarations.shape_at(path),
            _ => &TypeShape::Unknown,
        }
    }

    pub fn is_library_path(&self, trimmed: &str) -> bool {
        trimmed.split_once("::").is_some_and(|(root, _)| Some(root) == self.library_root)
    }

    /// The traits that matter are all in `core`, so no dependency's trait of the same name is unique.
    pub fn is_library_trait(&self, trimmed: &str) -> bool {
        self.is_library_path(trimmed)
            || !trimmed.contains("::") && !self.declarations.may_declare_trait(trimmed)
    }

    /// Gives the type of a parameter its whole path. A type that stays trimmed is one that nothing is known of.
    pub fn untrimmed(&self, ty: Type<'a>) -> Type<'a> {
        let Some(trimmed) = ty.peeled().path() else { return ty };
        let (references, own) = ty.0.split_at(ty.0.len() - ty.peeled().0.len());
        let arguments = &own[trimmed.len()..];
        let whole = self.whole_path(trimmed).filter(|whole| {
            // Only a type with arguments cannot be a generic parameter, whose methods may do anything.
            Type(whole).library_name().is_none() || !arguments.is_empty()
        });
        match whole {
            Some(whole) => Type(self.strings.alloc(format!("{references}{whole}{arguments}"))),
            // A dependency's `dep::core::option::Option` may be trimmed to what looks like a whole path.
            None if ty.peeled().library_name().is_some() && !self.is_library_path(trimmed) => {
                Type(self.strings.alloc(format!("{references}_::{own}")))
            }
            None => ty,
        }
    }

    fn whole_path(&self, trimmed: &str) -> Option<String> {
        if let Some(whole) = self.whole_paths.get(trimmed) {
            return Some((*whole).to_owned());
        }
        if trimmed.contains("::") || !self.declarations.lists_all_root_types {
            return None;
        }
        // The name is the root's or a unique one.
        let mut own = self.declarations.type_paths(trimmed).peekable();
        if own.peek().is_some() {
            let path = own.exactly_one().ok()?;
            return Some(path.to_owned()).filter(|_| *self.declarations.shape_at(path) != TypeShape::Unknown);
        }
        let path = LIBRARY_TYPES.iter().find(|path| last_segment(path) == trimmed)?;
        // Without `std`, a dependency's `Vec` may be the only one.
        let is_in_core = ["option::Option", "result::Result"].contains(path);
        Some(format!("std::{path}")).filter(|_| is_in_core || !self.declarations.may_be_no_std)
    }
}

/// Those of `std`, `core` and `alloc` that may also be the name of a module or of a dependency.
pub fn taken_library_roots(compilation: &Compilation, items: &Items) -> Vec<&'static str> {
    let is_taken = |root: &&str| {
        let mut definitions = items.functions.iter().chain(&items.constants);
        compilation.library_names.contains(*root)
            || compilation.declarations.may_declare_module(root)
            || definitions.any(|each| each.name.split_once("::").is_some_and(|(first, _)| first == *root))
    };
    LIBRARY_CRATES.into_iter().filter(is_taken).collect()
}

/// Misspells the paths of the library's types under these roots, so that nothing is known of them. Offsets stay the same.
pub fn mask_library_types(text: &str, taken_roots: &[&str]) -> String {
    let mut masked = text.to_owned();
    for root in taken_roots {
        for (start, prefix) in text.match_indices(&format!("{root}::")) {
            if LIBRARY_TYPES.iter().any(|path| text[start + prefix.len()..].starts_with(path)) {
                masked.replace_range(start..=start, "_");
            }
        }
    }
    masked
}

/// A function's result has its type printed twice: trimmed in the signature, and whole as that of `_0`.
fn whole_paths<'a>(items: &Items<'a>) -> FxHashMap<&'a str, &'a str> {
    let mut paths = FxHashMap::default();
    for (trimmed, whole) in items.functions.iter().filter_map(|function| function.result_types()) {
        // Braces hold the name of a function or a file.
        if trimmed.contains('{') {
            continue;
        }
        for (trimmed, whole) in path_words(trimmed).zip(path_words(whole)) {
            if trimmed != whole && ends_with_path(whole, trimmed) {
                paths.insert(trimmed, whole);
            }
        }
    }
    paths
}

/// The paths and keywords in a type or a signature.
pub fn path_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|mark: char| !mark.is_alphanumeric() && !"_:#".contains(mark)).filter(|word| !word.is_empty())
}

pub fn ends_with_path(path: &str, end: &str) -> bool {
    path.strip_suffix(end).is_some_and(|start| start.is_empty() || start.ends_with("::"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_shows_the_whole_paths_of_its_types() {
        let text = "fn f(_1: Key) -> Option<(Key, inner::Id, T)> {
    let mut _0: std::option::Option<(a::Key, a::inner::Id, T)>;
}
";
        let found = whole_paths(&Items::of(text)).into_iter().sorted().collect_vec();
        assert_eq!(
            found,
            [("Key", "a::Key"), ("Option", "std::option::Option"), ("inner::Id", "a::inner::Id")]
        );
    }

    #[test]
    fn only_types_under_a_taken_root_are_masked() {
        let masked = mask_library_types("core::option::Option<std::vec::Vec<core::Own>>", &["core"]);
        assert_eq!(masked, "_ore::option::Option<std::vec::Vec<core::Own>>");
    }

    #[test]
    fn a_path_ends_with_whole_segments() {
        assert!(
            ends_with_path("a::Key", "Key")
                && ends_with_path("Key", "Key")
                && !ends_with_path("a::HotKey", "Key")
        );
    }
}
