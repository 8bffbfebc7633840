//! Decides which of the paths in a crate's MIR are certain to mean one thing.
//!
//! MIR prints a path in one of two ways, and neither way identifies an item:
//!
//! - The types of locals and fields, and the names of constants, have their *full* paths. A full path into the crate
//!   itself starts with a module, and a full path into another crate starts with that crate's name. So `log::Level`
//!   may be either.
//! - Signatures and callees have *trimmed* paths, which start at the last name that is unique among the crate and its
//!   direct dependencies. So a bare name is a unique name, an item of the crate's root, or a generic parameter.
//!
//! See `try_print_trimmed_def_path` in <https://github.com/rust-lang/rust/blob/1.95.0/compiler/rustc_middle/src/ty/print/pretty.rs>.

use crate::compiler::mir::statements::{
    LIBRARY_CRATES, LIBRARY_TYPES, MirDefinitions, MirType, PRIMITIVE_TYPES, last_segment,
};
use crate::source::{Declarations, TypeShape};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use typed_arena::Arena;

/// The crates that every crate can name without depending on them, besides [`LIBRARY_CRATES`].
const OTHER_SYSROOT_CRATES: [&str; 2] = ["proc_macro", "test"];

pub struct NameResolver<'a> {
    pub declarations: &'a Declarations,
    dependency_names: &'a BTreeSet<String>,
    /// Owns the text of the types that [`Self::with_full_path`] makes.
    strings: &'a Arena<String>,
    /// The full paths that rustc itself has shown some trimmed paths to stand for.
    full_paths: FxHashMap<&'a str, &'a str>,
    /// The last segments of the crate's functions and constants.
    value_names: FxHashSet<&'a str>,
    /// The same, without those in an `impl`. The path of a type that is declared inside one contains its name.
    free_value_names: FxHashSet<&'a str>,
    /// `std` or `core`, if a trimmed path that starts with this name is certain to lead into the standard library.
    library_root: Option<&'static str>,
    /// Whether something else is printed just like a primitive type or its `MIN` or `MAX`. Then no number in the
    /// crate's MIR can be trusted.
    pub has_primitive_look_alike: bool,
}

impl<'a> NameResolver<'a> {
    /// `ambiguous_roots` is the result of [`ambiguous_library_roots`].
    pub fn new(
        declarations: &'a Declarations,
        dependency_names: &'a BTreeSet<String>,
        mir_text: &str,
        mir: &MirDefinitions<'a>,
        ambiguous_roots: &[&str],
        strings: &'a Arena<String>,
    ) -> Self {
        let free_values = mir.names().filter(|name| !name.contains("<impl at "));
        NameResolver {
            declarations,
            dependency_names,
            strings,
            full_paths: full_paths_from_results(mir),
            value_names: mir.names().map(last_segment).collect(),
            free_value_names: free_values.map(last_segment).collect(),
            library_root: library_root(declarations, mir_text).filter(|root| !ambiguous_roots.contains(root)),
            has_primitive_look_alike: has_primitive_look_alike(declarations, dependency_names, mir),
        }
    }

    /// Returns whether a full path is certain not to lead into another crate.
    pub fn is_own_path(&self, path: &str) -> bool {
        let Some((first, _)) = path.split_once("::") else { return true };
        let may_be_crate = LIBRARY_CRATES.contains(&first)
            || OTHER_SYSROOT_CRATES.contains(&first)
            || self.dependency_names.contains(first);
        !may_be_crate && parent_segments(path).all(|segment| self.is_own_segment(segment))
    }

    /// Returns whether the crate declares something with this name, and no `extern crate` does.
    ///
    /// A path leads on into another crate after an `extern crate`. A macro may have written one that the source does
    /// not show, so a name that is not known to be declared does not count.
    fn is_own_segment(&self, segment: &str) -> bool {
        let is_declared = self.declarations.may_declare_module(segment)
            || self.declarations.may_declare_type(segment)
            || self.declarations.may_declare_trait(segment)
            || self.value_names.contains(segment);
        is_declared && !self.declarations.is_crate_alias(segment)
    }

    /// Returns whether a path can lead only through the crate's modules. A function may have the name of a module.
    fn is_module_path(&self, path: &str) -> bool {
        self.is_own_path(path)
            && !parent_segments(path).any(|segment| self.free_value_names.contains(segment))
    }

    /// Returns whether a trimmed path names one of the crate's own types, provided that it is no generic parameter.
    pub fn is_listed_type(&self, trimmed: &str) -> bool {
        let mut full_paths = self.declarations.type_paths(last_segment(trimmed));
        self.is_module_path(trimmed) && full_paths.any(|path| ends_with_path(path, trimmed))
    }

    /// Returns the shape of a type that has its full path. The shape of another crate's type is unknown.
    pub fn type_shape(&self, ty: MirType) -> &'a TypeShape {
        match ty.path() {
            Some(path) if self.is_module_path(path) => self.declarations.shape_at(path),
            _ => &TypeShape::Unknown,
        }
    }

    /// Returns whether a trimmed path is certain to lead into the standard library.
    pub fn is_library_path(&self, trimmed: &str) -> bool {
        trimmed.split_once("::").is_some_and(|(root, _)| Some(root) == self.library_root)
    }

    /// Returns whether a trimmed path that ends like one of the standard library's traits is certain to be that trait.
    ///
    /// The traits that the prover knows are all in `core`. So a dependency's trait with the same name is never unique,
    /// and is never printed bare.
    pub fn is_library_trait(&self, trimmed: &str) -> bool {
        if trimmed.contains("::") {
            self.is_library_path(trimmed)
        } else {
            !self.declarations.may_declare_trait(trimmed)
        }
    }

    /// Returns the type of a parameter with its full path. The prover knows nothing about a type that stays trimmed.
    pub fn with_full_path(&self, ty: MirType<'a>) -> MirType<'a> {
        let named = ty.without_references();
        let Some(trimmed) = named.path() else { return ty };
        let references = &ty.0[..ty.0.len() - named.0.len()];
        let arguments = &named.0[trimmed.len()..];

        if let Some(full) = self.full_path(trimmed) {
            // A bare `String` may be a generic parameter, whose methods may do anything. `Vec<u8>` cannot be one.
            let may_imitate_library_type = MirType(&full).library_name().is_some() && arguments.is_empty();
            if !may_imitate_library_type {
                return MirType(self.strings.alloc(format!("{references}{full}{arguments}")));
            }
        }
        // A dependency's `dep::core::option::Option` may be trimmed to what looks like the library's full path.
        if named.library_name().is_some() && !self.is_library_path(trimmed) {
            return MirType(self.strings.alloc(format!("{references}_::{}", named.0)));
        }
        ty
    }

    fn full_path(&self, trimmed: &str) -> Option<String> {
        if let Some(full) = self.full_paths.get(trimmed) {
            return Some((*full).to_owned());
        }
        if trimmed.contains("::") || !self.declarations.lists_all_root_types {
            return None;
        }
        // The name is that of a type in the crate's root, or else it is unique.
        match self.declarations.type_paths(trimmed).collect_vec()[..] {
            [] => self.full_library_path(trimmed),
            [path] if *self.declarations.shape_at(path) != TypeShape::Unknown => Some(path.to_owned()),
            _ => None,
        }
    }

    /// Returns the path of the library's type that has this unique name.
    fn full_library_path(&self, name: &str) -> Option<String> {
        let path = LIBRARY_TYPES.into_iter().find(|path| last_segment(path) == name)?;
        // Without `std`, a dependency's `Vec` may be the only one.
        let is_in_core = matches!(path, "option::Option" | "result::Result");
        if self.declarations.may_be_no_std && !is_in_core {
            return None;
        }
        Some(format!("std::{path}"))
    }
}

/// Returns the name, `std` or `core`, by which the crate's MIR refers to the standard library.
///
/// rustc adds an `extern crate` for that one. So the name is not unique, and no other path is trimmed to start with it.
fn library_root(declarations: &Declarations, mir_text: &str) -> Option<&'static str> {
    if !declarations.may_be_no_std {
        return Some("std");
    }
    ["core", "std"].into_iter().find(|root| mir_text.contains(&format!(" {root}::option::Option<")))
}

fn has_primitive_look_alike(
    declarations: &Declarations,
    dependency_names: &BTreeSet<String>,
    mir: &MirDefinitions,
) -> bool {
    let imitates_type = PRIMITIVE_TYPES.into_iter().any(|name| {
        declarations.may_declare_type(name)
            || declarations.has_parameter(name)
            || dependency_names.contains(name)
    });
    let imitates_limit = mir.constants.iter().any(|constant| {
        matches!(constant.name.split_once("::"), Some((module, "MIN" | "MAX")) if PRIMITIVE_TYPES.contains(&module))
    });
    imitates_type || imitates_limit
}

/// Returns those of `std`, `core` and `alloc` that may also be the name of a module or of a dependency.
pub fn ambiguous_library_roots(
    declarations: &Declarations,
    dependency_names: &BTreeSet<String>,
    mir: &MirDefinitions,
) -> Vec<&'static str> {
    let mut ambiguous = Vec::new();
    for root in LIBRARY_CRATES {
        let starts_with_root = |name: &str| name.split_once("::").is_some_and(|(first, _)| first == root);
        if dependency_names.contains(root)
            || declarations.may_declare_module(root)
            || mir.names().any(starts_with_root)
        {
            ambiguous.push(root);
        }
    }
    ambiguous
}

/// Misspells the paths of the library's types under these roots, so that the prover does not recognize the types.
///
/// Only the first letter of each path is replaced, so all offsets in the text stay the same.
pub fn mask_library_types(text: &str, ambiguous_roots: &[&str]) -> String {
    let mut masked = text.to_owned();
    for root in ambiguous_roots {
        for (start, prefix) in text.match_indices(&format!("{root}::")) {
            let after_root = &text[start + prefix.len()..];
            if LIBRARY_TYPES.iter().any(|path| after_root.starts_with(path)) {
                masked.replace_range(start..=start, "_");
            }
        }
    }
    masked
}

/// Maps trimmed paths to full ones. MIR prints each result type twice: trimmed in the signature, and in full for `_0`.
fn full_paths_from_results<'a>(mir: &MirDefinitions<'a>) -> FxHashMap<&'a str, &'a str> {
    let mut full_paths = FxHashMap::default();
    for function in &mir.functions {
        let Some(trimmed_type) = function.result_type_in_signature() else { continue };
        let Some(full_type) = function.result_type_in_body() else { continue };
        // The type of a closure contains the name of a function or a file, whose words are not types.
        if trimmed_type.contains('{') {
            continue;
        }
        for (trimmed, full) in path_words(trimmed_type).zip(path_words(full_type)) {
            if trimmed != full && ends_with_path(full, trimmed) {
                full_paths.insert(trimmed, full);
            }
        }
    }
    full_paths
}

/// Returns all segments of a path but the last, in reverse order.
fn parent_segments(path: &str) -> impl Iterator<Item = &str> {
    path.rsplit("::").skip(1)
}

/// Returns the paths and keywords in a type or a signature.
pub fn path_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !MirType::is_path_char(character)).filter(|word| !word.is_empty())
}

/// Returns whether the last segments of `path` are those of `end`.
pub fn ends_with_path(path: &str, end: &str) -> bool {
    path.strip_suffix(end).is_some_and(|start| start.is_empty() || start.ends_with("::"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A crate whose source declares nothing.
    #[derive(Default)]
    struct TestCrate {
        mir_text: &'static str,
        declarations: Declarations,
        dependencies: BTreeSet<String>,
        strings: Arena<String>,
    }

    impl TestCrate {
        fn depending_on(name: &str) -> TestCrate {
            TestCrate { dependencies: BTreeSet::from([name.to_owned()]), ..TestCrate::default() }
        }

        fn names(&self) -> NameResolver<'_> {
            let mir = MirDefinitions::parse(self.mir_text);
            let ambiguous = ambiguous_library_roots(&self.declarations, &self.dependencies, &mir);
            NameResolver::new(
                &self.declarations,
                &self.dependencies,
                self.mir_text,
                &mir,
                &ambiguous,
                &self.strings,
            )
        }

        fn full_type(&self, trimmed: &'static str) -> &str {
            self.names().with_full_path(MirType(trimmed)).0
        }
    }

    #[test]
    fn a_result_shows_the_full_paths_of_its_types() {
        let text = "fn f(_1: Key) -> Option<(Key, inner::Id, T)> {
    let mut _0: std::option::Option<(a::Key, a::inner::Id, T)>;
}
";
        let found = full_paths_from_results(&MirDefinitions::parse(text)).into_iter().sorted().collect_vec();
        assert_eq!(
            found,
            [("Key", "a::Key"), ("Option", "std::option::Option"), ("inner::Id", "a::inner::Id")]
        );
    }

    #[test]
    fn only_types_under_an_ambiguous_root_are_masked() {
        let masked = mask_library_types("core::option::Option<std::vec::Vec<core::Own>>", &["core"]);
        assert_eq!(masked, "_ore::option::Option<std::vec::Vec<core::Own>>");
    }

    #[test]
    fn a_path_ends_with_whole_segments() {
        assert!(ends_with_path("a::Key", "Key"));
        assert!(ends_with_path("Key", "Key"));
        assert!(!ends_with_path("a::HotKey", "Key"));
    }

    #[test]
    fn a_path_is_the_crates_own_only_if_each_parent_is_known_to_be() {
        let mir_text = "fn outer() -> () {\n}\nfn log() -> () {\n}\n";
        let krate = TestCrate { mir_text, ..TestCrate::depending_on("log") };
        let paths = ["LIMIT", "outer::LIMIT", "log::LIMIT", "std::LIMIT", "undeclared::LIMIT"];
        assert_eq!(paths.map(|path| krate.names().is_own_path(path)), [true, true, false, false, false]);
    }

    #[test]
    fn std_is_not_trusted_if_something_else_has_that_name() {
        assert!(TestCrate::default().names().is_library_path("std::cmp"));
        assert!(!TestCrate::default().names().is_library_path("core::cmp"));
        assert!(!TestCrate::depending_on("std").names().is_library_path("std::cmp"));
        let with_module = TestCrate { mir_text: "fn std::f() -> () {\n}\n", ..TestCrate::default() };
        assert!(!with_module.names().is_library_path("std::cmp"));
    }

    #[test]
    fn a_parameter_gets_a_library_path_only_if_it_can_mean_nothing_else() {
        let mut krate = TestCrate::default();
        assert_eq!(krate.full_type("&Option<u8>"), "&Option<u8>", "a macro may have declared an `Option`");

        krate.declarations.lists_all_root_types = true;
        assert_eq!(krate.full_type("&mut Vec<u8>"), "&mut std::vec::Vec<u8>");
        assert_eq!(krate.full_type("String"), "String", "it may be a generic parameter");
        assert_eq!(krate.full_type("&core::option::Option<u8>"), "&_::core::option::Option<u8>");

        krate.declarations.may_be_no_std = true;
        assert_eq!(krate.full_type("Vec<u8>"), "Vec<u8>");
        assert_eq!(krate.full_type("Option<u8>"), "std::option::Option<u8>");
    }

    #[test]
    fn a_crate_or_a_constant_can_imitate_a_primitive() {
        assert!(!TestCrate::depending_on("log").names().has_primitive_look_alike);
        assert!(TestCrate::depending_on("u8").names().has_primitive_look_alike);
        let with_limit = TestCrate { mir_text: "const u8::MAX: u8 = const 3_u8;\n", ..TestCrate::default() };
        assert!(with_limit.names().has_primitive_look_alike);
    }
}
