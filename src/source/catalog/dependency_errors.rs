//! Decides whether a `?` is known to pass on only an error of a dependency. The standard library counts as one.
//!
//! It is known if the call behind the `?` names nothing that may be the workspace's. A generic function can run the
//! workspace's code, as `parse::<Own>` does, or return an error that it was given, as `ok_or` does. So its generic
//! arguments must be a dependency's too, and must not include the error.

use crate::compiler::mir::statements::{LIBRARY_CRATES, PRIMITIVE_TYPES};
use crate::compiler::{FallibleCall, function_name, paths_in};
use crate::source::inventory::Declarations;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// The names that belong to the workspace, as one of its crates sees them.
pub struct WorkspaceNames<'a> {
    /// The crates that this crate depends on, at any depth, and that are not in the workspace.
    dependencies: FxHashSet<&'a str>,
    /// The declarations of this crate, and of the workspace's libraries that it depends on.
    crates: Vec<CrateNames<'a>>,
    /// Whether `crates` has all of those libraries. A run with `-p` does not read the other packages.
    is_complete: bool,
}

#[derive(Clone, Copy)]
pub struct CrateNames<'a> {
    pub crate_name: &'a str,
    pub declarations: &'a Declarations,
    /// The last segments of all functions in the crate's MIR, which include those that macros make.
    pub functions: &'a BTreeSet<String>,
}

impl<'a> WorkspaceNames<'a> {
    /// `libraries` are the crates that `own` depends on, and `members` all the workspace's crates that were built.
    pub fn new(
        own: CrateNames<'a>,
        measured: &[CrateNames<'a>],
        libraries: &'a BTreeSet<String>,
        members: &BTreeSet<String>,
    ) -> Self {
        let mut crates = vec![own];
        crates.extend(measured.iter().filter(|other| libraries.contains(other.crate_name)));
        let is_complete =
            libraries.intersection(members).all(|name| crates.iter().any(|known| known.crate_name == name));
        let dependencies = libraries.iter().filter(|name| !members.contains(*name)).map(String::as_str);
        WorkspaceNames { dependencies: dependencies.chain(LIBRARY_CRATES).collect(), crates, is_complete }
    }

    pub fn is_dependency_error(&self, call: &FallibleCall) -> bool {
        let Some(callee) = without_dependency_closures(&call.callee) else { return false };
        let error_name = call.error_type.rsplit("::").next().unwrap_or_default();
        // A method of `Option`, such as anyhow's `context`, makes an error where the workspace asks for one.
        let may_be_given_the_error = paths_in(&callee)
            .flat_map(|path| path.split("::"))
            .any(|segment| segment == error_name || segment == "Result" || segment == "Option");
        self.starts_in_dependency(&call.error_type)
            && !may_be_given_the_error
            && call.context_traits.iter().all(|path| self.is_dependency_item(path))
            && self.names_only_dependencies(&callee, call)
    }

    fn names_only_dependencies(&self, callee: &str, call: &FallibleCall) -> bool {
        // An inherent method of a primitive type is printed as in `core::str::<impl str>::parse`.
        let callee = callee.replace("::<impl ", "::<");
        let mut follows_as = false;
        for path in paths_in(&callee) {
            let root = path.split("::").next().unwrap_or_default();
            let is_known = match root {
                "dyn" | "impl" => false,
                // The rest of a path whose start was checked, or a keyword.
                "" | "as" | "mut" | "const" | "true" | "false" => true,
                _ if root.starts_with(|first: char| first == '\'' || first.is_ascii_digit()) => true,
                _ if self.starts_in_dependency(path) => true,
                _ if PRIMITIVE_TYPES.contains(&root) => !self.may_declare(root),
                // A macro may have declared the trait, but the MIR would still have its method.
                _ if follows_as => {
                    self.is_dependency_item(path) && !self.has_function(function_name(&callee))
                }
                _ if root.starts_with(char::is_uppercase) => self.is_dependency_type(root, call),
                _ => self.is_dependency_item(path) && !path.split("::").any(|name| self.has_function(name)),
            };
            if !is_known {
                return false;
            }
            follows_as = root == "as";
        }
        // A function pointer or a closure in a variable is called as in `move _3(..)`.
        !callee.starts_with("move ") && !callee.starts_with("copy ")
    }

    /// A macro may have declared a type, and a generic parameter looks like one. So the type's full path must be seen.
    fn is_dependency_type(&self, name: &str, call: &FallibleCall) -> bool {
        let mut paths =
            call.full_paths.iter().filter(|path| path.rsplit("::").next() == Some(name)).peekable();
        !self.may_declare(name) && paths.peek().is_some() && paths.all(|path| self.starts_in_dependency(path))
    }

    fn is_dependency_item(&self, path: &str) -> bool {
        self.starts_in_dependency(path)
            || self.is_complete && !path.split("::").any(|name| self.may_declare(name))
    }

    fn starts_in_dependency(&self, path: &str) -> bool {
        path.split_once("::").is_some_and(|(root, _)| {
            let may_be_own_module =
                self.crates.iter().any(|names| names.declarations.may_declare_module(root));
            self.dependencies.contains(root) && !may_be_own_module
        })
    }

    fn may_declare(&self, name: &str) -> bool {
        self.crates.iter().any(|CrateNames { crate_name, declarations, .. }| {
            name == *crate_name
                || declarations.may_declare_type(name)
                || declarations.may_declare_trait(name)
                || declarations.may_declare_module(name)
                || declarations.has_parameter(name)
        })
    }

    fn has_function(&self, name: &str) -> bool {
        self.crates.iter().any(|names| names.functions.contains(name))
    }
}

/// Removes the closures that a macro of a registry's crate wrote. Returns `None` if the callee has any other closure,
/// future or function among its generic arguments.
fn without_dependency_closures(callee: &str) -> Option<String> {
    let mut parts = callee.split('{');
    let mut kept = vec![parts.next()?];
    for part in parts {
        let (inside, after) = part.split_once('}')?;
        if !(inside.starts_with("closure@") && inside.replace('\\', "/").contains("/registry/src/")) {
            return None;
        }
        kept.push(after);
    }
    Some(kept.into_iter().join(""))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The crate has the function `check`. It depends on `sqlx`, and on the workspace's `sibling` if there is one.
    fn is_passed_on(callee: &str, error_type: &str, has_sibling: bool) -> bool {
        let (declarations, functions) = (Declarations::default(), BTreeSet::from(["check".to_owned()]));
        let own = CrateNames { crate_name: "shop", declarations: &declarations, functions: &functions };
        let members = BTreeSet::from(["shop".to_owned(), "sibling".to_owned()]);
        let mut libraries = BTreeSet::from(["sqlx".to_owned()]);
        if has_sibling {
            libraries.insert("sibling".to_owned());
        }
        let call = FallibleCall {
            callee: callee.to_owned(),
            error_type: error_type.to_owned(),
            context_traits: Vec::new(),
            full_paths: vec!["std::fs::File".to_owned(), "std::option::Option".to_owned()],
        };
        WorkspaceNames::new(own, &[], &libraries, &members).is_dependency_error(&call)
    }

    #[test]
    fn a_call_of_a_dependency_with_its_own_types_is_known() {
        let callees = [
            "File::open::<&str>",
            "<File as Read>::read",
            "core::str::<impl str>::parse::<u32>",
            "sqlx::check",
        ];
        for callee in callees {
            assert!(is_passed_on(callee, "std::io::Error", false), "{callee}");
        }
    }

    #[test]
    fn a_call_that_may_run_own_code_or_return_an_own_error_is_not() {
        let callees = [
            "check",
            "<File as Extension>::check",
            "<T as Read>::read",
            "<dyn Read as Read>::read",
            "core::str::<impl str>::parse::<Email>",
            "Option::<u8>::ok_or::<std::io::Error>",
            "sqlx::retry::<{closure@src/lib.rs:1:1: 1:3}>",
            "<std::option::Option<u8> as sqlx::Context<u8>>::context::<&str>",
            "move _3",
        ];
        for callee in callees {
            assert!(!is_passed_on(callee, "std::io::Error", false), "{callee}");
        }
        assert!(!is_passed_on("Option::<u8>::ok_or::<&str>", "&str", false));
    }

    #[test]
    fn a_bare_name_may_be_that_of_a_member_that_was_not_read() {
        assert!(is_passed_on("create_dir::<&str>", "std::io::Error", false));
        assert!(!is_passed_on("create_dir::<&str>", "std::io::Error", true));
        assert!(!is_passed_on("sibling::load", "std::io::Error", true));
    }
}
