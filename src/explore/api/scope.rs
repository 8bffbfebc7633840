//! Resolves the types that are written in a signature, and chooses a simple type for each generic parameter.

use super::modules::Modules;
use super::tree::{ItemId, Meaning};
use super::types::{ConcreteType, last_segment};
use crate::explore::shape::Integer;
use quote::ToTokens;
use std::collections::BTreeMap;
use syn::{GenericArgument, GenericParam, Item, PathArguments, TypeParamBound};

/// For each of the library's traits, the types that implement it. For each of its types, the types that convert into it.
pub type Implementors = BTreeMap<ItemId, Vec<ConcreteType>>;

/// The value of every `const` parameter. It is small, so that a few steps can fill a collection of this capacity.
const CONST_ARGUMENT: &str = "3";
/// Aliases and defaults may refer to each other in a cycle, so they are followed only this far.
const MAX_ALIAS_DEPTH: usize = 8;
/// A bound may name a parameter that is declared later, so the types are chosen several times over.
const CHOOSING_ROUNDS: usize = 3;

/// What the names of types mean at one place in the library.
#[derive(Clone)]
pub struct TypeScope<'a> {
    pub modules: &'a Modules,
    implementors: &'a Implementors,
    module: usize,
    /// Which implementor to choose for a bound that names one of the library's traits.
    implementor_index: usize,
    /// The types that names such as `T`, `Self` and `Self::Item` stand for.
    bindings: BTreeMap<String, ConcreteType>,
    alias_depth: usize,
}

impl<'a> TypeScope<'a> {
    pub fn new(
        modules: &'a Modules,
        implementors: &'a Implementors,
        module: usize,
        implementor_index: usize,
    ) -> Self {
        TypeScope {
            modules,
            implementors,
            module,
            implementor_index,
            bindings: BTreeMap::new(),
            alias_depth: 0,
        }
    }

    pub fn bind(&mut self, name: impl Into<String>, meant: ConcreteType) {
        self.bindings.insert(name.into(), meant);
    }

    /// Returns what each type parameter and `const` parameter stands for.
    pub fn arguments(&self, generics: &syn::Generics) -> Vec<ConcreteType> {
        let names = generics.params.iter().filter_map(parameter_name);
        names.filter_map(|name| self.bindings.get(&name).cloned()).collect()
    }

    pub fn implementors_of(&self, trait_id: ItemId) -> &[ConcreteType] {
        self.implementors.get(&trait_id).map_or(&[], Vec::as_slice)
    }

    /// Binds each generic parameter to a type or value that is likely to meet its bounds.
    pub fn choose_arguments(&mut self, generics: &syn::Generics) {
        for name in generics.params.iter().filter_map(parameter_name) {
            self.bind(name, ConcreteType::plain(CONST_ARGUMENT));
        }
        for _ in 0..CHOOSING_ROUNDS {
            for parameter in generics.type_params() {
                let chosen = self.type_for_bounds(bounds_on(parameter, generics));
                if let Some(("Vec" | "IntoIter", [item])) = chosen.as_standard() {
                    self.bind(format!("{}::Item", parameter.ident), item.clone());
                }
                self.bind(parameter.ident.to_string(), chosen);
            }
        }
    }

    /// Returns the type that the first known bound suggests, or else `i32`, which implements most common traits.
    fn type_for_bounds<'b>(&self, bounds: impl IntoIterator<Item = &'b TypeParamBound>) -> ConcreteType {
        let mut traits = Vec::new();
        for bound in bounds {
            if let TypeParamBound::Trait(bound) = bound {
                traits.push(bound);
            }
        }
        let may_be_unsized = traits.iter().any(|bound| bound.maybe.is_some());
        match traits.iter().find_map(|bound| self.type_for_trait(&bound.path)) {
            Some(ConcreteType::Reference { inner, .. }) if may_be_unsized => *inner,
            chosen => chosen.unwrap_or(ConcreteType::plain("i32")),
        }
    }

    fn type_for_trait(&self, bound: &syn::Path) -> Option<ConcreteType> {
        if let Some(own_trait) = self.find_item(bound) {
            return self.chosen_implementor(own_trait);
        }
        if let Some(target) = conversion_argument(bound, "Into")
            && let Some(own_type) = self.find_item_of_type(target)
            && let Some(source) = self.chosen_implementor(own_type)
        {
            return Some(source);
        }
        let arguments = &bound.segments.last()?.arguments;
        if let PathArguments::Parenthesized(signature) = arguments {
            return Some(ConcreteType::Closure(
                signature.inputs.len(),
                Box::new(self.resolve_result(&signature.output)),
            ));
        }
        let ConcreteType::Foreign(path, _) = self.resolve_path(bound) else { return None };
        type_for_standard_trait(last_segment(&path), self.resolve_arguments(arguments).into_iter().next())
    }

    fn chosen_implementor(&self, id: ItemId) -> Option<ConcreteType> {
        let all = self.implementors_of(id);
        all.get(self.implementor_index).or(all.first()).cloned()
    }

    pub fn resolve_result(&self, output: &syn::ReturnType) -> ConcreteType {
        match output {
            syn::ReturnType::Default => ConcreteType::Tuple(Vec::new()),
            syn::ReturnType::Type(_, written) if matches!(**written, syn::Type::ImplTrait(_)) => {
                ConcreteType::Unknown(token_text(written))
            }
            syn::ReturnType::Type(_, written) => self.resolve(written),
        }
    }

    pub fn resolve(&self, written: &syn::Type) -> ConcreteType {
        match written {
            syn::Type::Array(array) => {
                ConcreteType::Array(Box::new(self.resolve(&array.elem)), self.resolve_constant(&array.len))
            }
            syn::Type::Group(group) => self.resolve(&group.elem),
            syn::Type::ImplTrait(any) => self.type_for_bounds(&any.bounds),
            syn::Type::Paren(inner) => self.resolve(&inner.elem),
            syn::Type::Path(path) if path.qself.is_none() => self.resolve_path(&path.path),
            syn::Type::Reference(to) => self.resolve(&to.elem).into_reference(to.mutability.is_some()),
            syn::Type::Slice(slice) => ConcreteType::Slice(Box::new(self.resolve(&slice.elem))),
            syn::Type::TraitObject(any) => self.type_for_bounds(&any.bounds),
            syn::Type::Tuple(tuple) => {
                ConcreteType::Tuple(tuple.elems.iter().map(|part| self.resolve(part)).collect())
            }
            other => ConcreteType::Unknown(token_text(other)),
        }
    }

    fn resolve_constant(&self, written: &syn::Expr) -> String {
        self.bindings.get(&token_text(written)).map_or_else(|| token_text(written), ConcreteType::to_string)
    }

    /// Returns the library's own type or trait that `path` names.
    pub fn find_item(&self, path: &syn::Path) -> Option<ItemId> {
        self.modules.resolve(self.module, &segments(path)).into_iter().find_map(|meaning| match meaning {
            Meaning::Item(id) => generics_of(self.modules.item(id)).map(|_| id),
            _ => None,
        })
    }

    pub fn find_item_of_type(&self, written: &syn::Type) -> Option<ItemId> {
        if let syn::Type::Path(named) = written { self.find_item(&named.path) } else { None }
    }

    pub fn resolve_path(&self, path: &syn::Path) -> ConcreteType {
        let names = segments(path);
        if let Some(bound) = self.bindings.get(&names.join("::")) {
            return bound.clone();
        }
        // `use std::str` imports a module, which does not hide the primitive type.
        if let [name] = &names[..]
            && (["str", "char", "f32", "f64"].contains(&name.as_str())
                || Integer::named(name, false).is_some())
        {
            return ConcreteType::plain(name);
        }
        let arguments =
            path.segments.last().map(|last| self.resolve_arguments(&last.arguments)).unwrap_or_default();
        let found = match (self.find_item(path), self.modules.resolve(self.module, &names).pop()) {
            (Some(own), _) => self.instantiate(own, arguments),
            (_, Some(Meaning::Foreign(names))) => {
                Some(ConcreteType::Foreign(foreign_path(&names), arguments))
            }
            _ => None,
        };
        found.unwrap_or_else(|| ConcreteType::Unknown(names.join("::")))
    }

    fn resolve_arguments(&self, arguments: &PathArguments) -> Vec<ConcreteType> {
        let PathArguments::AngleBracketed(arguments) = arguments else { return Vec::new() };
        let mut types = Vec::new();
        for argument in &arguments.args {
            match argument {
                GenericArgument::Type(written) => types.push(self.resolve(written)),
                GenericArgument::AssocType(pair) if pair.ident == "Item" => {
                    types.push(self.resolve(&pair.ty))
                }
                GenericArgument::Const(written) => {
                    types.push(ConcreteType::plain(&self.resolve_constant(written)))
                }
                _ => {}
            }
        }
        types
    }

    /// Returns the library's type that `path` names, with the generic arguments that its own functions would get.
    pub fn instantiate_with_chosen_arguments(&self, path: &syn::Path) -> Option<ConcreteType> {
        let id = self.find_item(path)?;
        let generics = generics_of(self.modules.item(id))?;
        let mut inside = TypeScope { module: id.module, ..self.clone() };
        inside.choose_arguments(generics);
        inside.instantiate(id, inside.arguments(generics))
    }

    /// Returns the item as a type with these generic arguments. Defaults fill in for missing arguments.
    pub fn instantiate(&self, id: ItemId, arguments: Vec<ConcreteType>) -> Option<ConcreteType> {
        if self.alias_depth >= MAX_ALIAS_DEPTH {
            return None;
        }
        let item = self.modules.item(id);
        let generics = generics_of(item)?;
        let mut inside = TypeScope {
            module: id.module,
            bindings: BTreeMap::new(),
            alias_depth: self.alias_depth + 1,
            ..*self
        };
        let mut arguments = arguments.into_iter();
        for parameter in &generics.params {
            let Some(name) = parameter_name(parameter) else { continue };
            let argument = match (arguments.next(), parameter) {
                (Some(argument), _) => argument,
                (None, GenericParam::Type(parameter)) => inside.resolve(&parameter.default.as_ref()?.1),
                (None, _) => return None,
            };
            inside.bind(name, argument);
        }
        if let Item::Type(alias) = item {
            return Some(inside.resolve(&alias.ty));
        }
        let path = self.modules.public_path(&Meaning::Item(id))?;
        Some(ConcreteType::Own(path.to_owned(), inside.arguments(generics)))
    }
}

/// Returns a simple type that implements a standard trait. `argument` is the trait's first generic argument.
fn type_for_standard_trait(trait_name: &str, argument: Option<ConcreteType>) -> Option<ConcreteType> {
    Some(match (trait_name, argument) {
        ("AsRef" | "Into", Some(target)) if is_text(&target) => {
            ConcreteType::plain("str").into_reference(false)
        }
        ("AsRef", Some(target)) => target.into_reference(false),
        ("Into" | "Borrow", Some(target)) => target,
        ("IntoIterator", item) => ConcreteType::generic("Vec", item.unwrap_or(ConcreteType::plain("i32"))),
        ("Iterator" | "DoubleEndedIterator" | "ExactSizeIterator", item) => {
            ConcreteType::generic("std::vec::IntoIter", item.unwrap_or(ConcreteType::plain("i32")))
        }
        ("RangeBounds", Some(end)) => {
            ConcreteType::Tuple(vec![ConcreteType::generic("std::ops::Bound", end); 2])
        }
        ("Write", _) => ConcreteType::plain("FailingWriter"),
        ("Read" | "BufRead", _) => {
            ConcreteType::Slice(Box::new(ConcreteType::plain("u8"))).into_reference(false)
        }
        ("BuildHasher", _) => ConcreteType::plain("std::hash::RandomState"),
        _ => return None,
    })
}

/// Returns the `T` of `From<T>` or `Into<T>`, if `name` is the name of the bound's trait.
pub fn conversion_argument<'a>(bound: &'a syn::Path, name: &str) -> Option<&'a syn::Type> {
    let last = bound.segments.last().filter(|last| last.ident == name)?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else { return None };
    if let GenericArgument::Type(other) = arguments.args.first()? { Some(other) } else { None }
}

fn generics_of(item: &Item) -> Option<&syn::Generics> {
    match item {
        Item::Enum(item) => Some(&item.generics),
        Item::Struct(item) => Some(&item.generics),
        Item::Trait(item) => Some(&item.generics),
        Item::Type(item) => Some(&item.generics),
        _ => None,
    }
}

/// Returns the bounds on a type parameter, both in its declaration and in the `where` clause.
///
/// A bound on `&T` counts as a bound on `T`, because one type often meets both, as `Vec` does for `IntoIterator`.
fn bounds_on<'a>(parameter: &'a syn::TypeParam, generics: &'a syn::Generics) -> Vec<&'a TypeParamBound> {
    let mut bounds = Vec::from_iter(&parameter.bounds);
    for predicate in generics.where_clause.iter().flat_map(|clause| &clause.predicates) {
        let syn::WherePredicate::Type(predicate) = predicate else { continue };
        let bounded = match &predicate.bounded_ty {
            syn::Type::Reference(reference) => &*reference.elem,
            other => other,
        };
        if parameter.ident == token_text(bounded) {
            bounds.extend(&predicate.bounds);
        }
    }
    bounds
}

fn parameter_name(parameter: &GenericParam) -> Option<String> {
    match parameter {
        GenericParam::Type(parameter) => Some(parameter.ident.to_string()),
        GenericParam::Const(parameter) => Some(parameter.ident.to_string()),
        GenericParam::Lifetime(_) => None,
    }
}

/// Writes a path into another crate as a test would: `std` stands for `core` and `alloc`, and the prelude needs no path.
fn foreign_path(names: &[String]) -> String {
    const PRELUDE: [&str; 4] = ["Box", "Option", "String", "Vec"];
    match names {
        [root, rest @ ..] if ["std", "core", "alloc"].contains(&root.as_str()) => match rest.last() {
            Some(last) if PRELUDE.contains(&last.as_str()) => last.clone(),
            _ => format!("std::{}", rest.join("::")),
        },
        _ => names.join("::"),
    }
}

fn is_text(target: &ConcreteType) -> bool {
    match target.as_standard() {
        Some(("Cow", [borrowed])) => is_text(borrowed),
        Some((name, _)) => ["str", "String", "OsStr", "OsString", "Path", "PathBuf"].contains(&name),
        None => false,
    }
}

fn segments(path: &syn::Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

/// Returns the source of a syntax node, with a space between its tokens.
pub fn token_text(node: &impl ToTokens) -> String {
    node.to_token_stream().to_string()
}
