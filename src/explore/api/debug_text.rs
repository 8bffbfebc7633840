//! Finds the types that a test may compare by their `Debug` text: those that are known to contain no error.
//!
//! The `Debug` text of an error can change at any time, and may contain a backtrace or a local path.

use super::attributes::has_word;
use super::modules::Modules;
use super::tree::{ItemId, Meaning};
use crate::explore::shape::{ERROR_WORDS_OF_STD, Integer};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use syn::Item;
use syn::visit::{self, Visit};

const PRELUDE_TYPES: [&str; 10] =
    ["bool", "char", "str", "f32", "f64", "String", "Vec", "Option", "Box", "Self"];

/// Returns the names of the library's types that are not errors and cannot contain one, except through a type argument.
/// If two types have the same name, both must qualify.
pub fn error_free_types(modules: &Modules) -> BTreeSet<String> {
    let mut errors = ErrorNames::default();
    let mut definitions = BTreeMap::new();
    for (id, item) in modules.items() {
        errors.visit_item(item);
        if let Some(definition) = TypeDefinition::read(modules, id, item) {
            definitions.insert(id, definition);
        }
    }
    let mut doubtful = BTreeSet::new();
    loop {
        let count = doubtful.len();
        for (id, definition) in &definitions {
            let is_error = definition.name.ends_with("Error") || errors.0.contains(&definition.name);
            let has_doubtful_part = definition
                .own_parts
                .iter()
                .any(|part| doubtful.contains(part) || !definitions.contains_key(part));
            if is_error || has_doubtful_part || definition.has_unknown_part {
                doubtful.insert(*id);
            }
        }
        if doubtful.len() == count {
            break;
        }
    }
    let mut names: BTreeSet<_> = definitions.values().map(|definition| definition.name.clone()).collect();
    for id in doubtful {
        names.remove(&definitions[&id].name);
    }
    names
}

/// A struct, an enum or an alias, and the types that its fields are made of.
struct TypeDefinition<'a> {
    modules: &'a Modules,
    module: usize,
    name: String,
    parameters: Vec<String>,
    own_parts: Vec<ItemId>,
    /// Whether it contains an error of the standard library, a trait object, or a type from another crate or a macro.
    has_unknown_part: bool,
}

impl<'a> TypeDefinition<'a> {
    fn read(modules: &'a Modules, id: ItemId, item: &Item) -> Option<Self> {
        let (name, generics) = match item {
            Item::Struct(item) => (&item.ident, &item.generics),
            Item::Enum(item) => (&item.ident, &item.generics),
            Item::Type(item) => (&item.ident, &item.generics),
            _ => return None,
        };
        let types = generics.type_params().map(|parameter| parameter.ident.to_string());
        let constants = generics.const_params().map(|parameter| parameter.ident.to_string());
        let mut definition = TypeDefinition {
            modules,
            module: id.module,
            name: name.to_string(),
            parameters: types.chain(constants).collect(),
            own_parts: Vec::new(),
            has_unknown_part: false,
        };
        definition.visit_item(item);
        Some(definition)
    }

    fn add_named_part(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|segment| segment.ident.to_string()).collect_vec();
        if matches!(&segments[..], [name] if self.parameters.contains(name)) {
            return;
        }
        let meanings = self.modules.resolve(self.module, &segments);
        self.has_unknown_part |= meanings.is_empty();
        for meaning in meanings {
            match meaning {
                Meaning::Item(id) => self.own_parts.push(id),
                Meaning::Foreign(path) => self.has_unknown_part |= !is_error_free_in_std(&path),
                Meaning::Module(_) => self.has_unknown_part = true,
            }
        }
    }
}

impl Visit<'_> for TypeDefinition<'_> {
    fn visit_type(&mut self, written: &syn::Type) {
        use syn::Type::{Array, Group, Never, Paren, Path, Ptr, Reference, Slice, Tuple};
        match written {
            Path(named) if named.qself.is_none() => self.add_named_part(&named.path),
            Array(_) | Group(_) | Never(_) | Paren(_) | Reference(_) | Slice(_) | Tuple(_) => {}
            // `Debug` prints only the address of a pointer.
            Ptr(_) | syn::Type::FnPtr(_) => return,
            _ => self.has_unknown_part = true,
        }
        visit::visit_type(self, written);
    }

    fn visit_expr(&mut self, _: &syn::Expr) {}

    fn visit_type_param_bound(&mut self, _: &syn::TypeParamBound) {}
}

fn is_error_free_in_std(path: &[String]) -> bool {
    match path {
        [name] => PRELUDE_TYPES.contains(&name.as_str()) || Integer::named(name, false).is_some(),
        [first, .., name] if ["std", "core", "alloc"].contains(&first.as_str()) => {
            !ERROR_WORDS_OF_STD.iter().any(|word| name.contains(word))
        }
        _ => false,
    }
}

/// The names of the types that implement `Error`, or that are used as an error, as in `Result<_, E>` or `type Err = E`.
#[derive(Default)]
struct ErrorNames(BTreeSet<String>);

impl ErrorNames {
    fn add(&mut self, written: &syn::Type) {
        if let syn::Type::Path(named) = written {
            self.0.extend(named.path.segments.last().map(|last| last.ident.to_string()));
        }
    }

    fn add_if_derived(&mut self, name: &syn::Ident, attributes: &[syn::Attribute]) {
        if ["Error", "Snafu"].iter().any(|derive| has_word(attributes, "derive", derive)) {
            self.0.insert(name.to_string());
        }
    }
}

impl Visit<'_> for ErrorNames {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Struct(item) => self.add_if_derived(&item.ident, &item.attrs),
            Item::Enum(item) => self.add_if_derived(&item.ident, &item.attrs),
            Item::Impl(syn::ItemImpl { trait_: Some((path, _)), self_ty, .. })
                if path.segments.last().is_some_and(|last| last.ident.to_string().ends_with("Error")) =>
            {
                self.add(self_ty);
            }
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_impl_item_type(&mut self, item: &syn::ImplItemType) {
        if item.ident == "Err" || item.ident == "Error" {
            self.add(&item.ty);
        }
        visit::visit_impl_item_type(self, item);
    }

    fn visit_path_segment(&mut self, segment: &syn::PathSegment) {
        if segment.ident == "Result"
            && let syn::PathArguments::AngleBracketed(list) = &segment.arguments
            && let Some(syn::GenericArgument::Type(error)) = list.args.iter().nth(1)
        {
            self.add(error);
        }
        visit::visit_path_segment(self, segment);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample;

    #[test]
    fn a_type_is_error_free_only_if_all_its_parts_are_known_to_be() {
        let source = "
            extern crate alloc;
            use other::Report as Text;
            type Count = u32;
            pub struct Plain<T> { a: Count, b: alloc::vec::Vec<(T, String)>, c: std::time::Duration }
            pub enum Tree { Leaf(Plain<u8>), Node(Box<Tree>) }

            pub enum Refusal { Empty }
            pub fn check() -> Result<(), Refusal> { Ok(()) }
            pub struct Fault;
            impl std::error::Error for Fault {}
            #[derive(thiserror::Error)] pub struct Derived;
            pub struct Nested(Vec<Inner>);
            struct Inner(Option<Refusal>);
            pub struct OfStd(std::io::Error);
            pub struct Renamed(Text);
            pub struct Boxed(Box<dyn std::fmt::Debug>);
            pub struct Defaulted<E = Fault>(E);
            pub struct Twin;
            mod elsewhere { struct Twin(Result<u8, u8>); }";
        let (_folder, library) = sample::library(&[("lib.rs", source)]);
        assert_eq!(Vec::from_iter(error_free_types(&Modules::of(&library))), ["Count", "Plain", "Tree"]);
    }
}
