//! The functions and constants that the names in a crate's MIR stand for. Only the crate's own are ever found.

use super::names::{Names, ends_with_path, mask_library_types, path_words, taken_library_roots};
use crate::compiler::code::{Call, Callee, Definition, Items, Type, last_segment};
use crate::compiler::own_name;
use crate::disk::lossy_text;
use crate::source::{Compilation, CompiledBody, Owner};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use typed_arena::Arena;

pub struct Crate<'a> {
    pub(super) names: Names<'a>,
    text: &'a str,
    items: Items<'a>,
    /// By the last segment of their names.
    functions: HashMap<&'a str, Vec<usize>>,
    constants: HashMap<&'a str, Vec<usize>>,
    /// The bodies of closures and coroutines, by their types.
    closures: HashMap<&'a str, Vec<usize>>,
    /// By their offsets in the text.
    bodies: FxHashMap<usize, &'a CompiledBody>,
}

impl<'a> Crate<'a> {
    /// A file that can no longer be read has no functions, and so gives no proofs.
    pub fn read(compilation: &'a Compilation, strings: &'a Arena<String>) -> Self {
        let mut text: &str = strings.alloc(lossy_text(std::fs::read(&compilation.mir).unwrap_or_default()));
        let mut items = Items::of(text);
        let taken_roots = taken_library_roots(compilation, &items);
        if !taken_roots.is_empty() {
            text = strings.alloc(mask_library_types(text, &taken_roots));
            items = Items::of(text);
        }
        let by_name = |all: &[Definition<'a>]| {
            all.iter().enumerate().map(|(index, each)| (last_segment(each.name), index)).into_group_map()
        };
        let closures = items.functions.iter().enumerate();
        Crate {
            names: Names::new(compilation, text, &items, &taken_roots, strings),
            text,
            functions: by_name(&items.functions),
            constants: by_name(&items.constants),
            closures: closures
                .filter_map(|(index, each)| Some((each.closure_type()?, index)))
                .into_group_map(),
            bodies: compilation.bodies.iter().map(|(_, body)| (body.offset, body)).collect(),
            items,
        }
    }

    fn offset(&self, definition: &Definition) -> usize {
        definition.name.as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn function_at(&self, offset: usize) -> Option<&Definition<'a>> {
        let functions = &self.items.functions;
        Some(&functions[functions.binary_search_by_key(&offset, |each| self.offset(each)).ok()?])
    }

    pub(super) fn body(&self, definition: &Definition) -> Option<&'a CompiledBody> {
        self.bodies.get(&self.offset(definition)).copied()
    }

    pub(super) fn namesakes(&self, name: &str) -> impl Iterator<Item = &Definition<'a>> {
        self.functions.get(name).into_iter().flatten().map(|index| &self.items.functions[*index])
    }

    /// Closures that one macro makes share a type's name, so there may be several.
    pub(super) fn closure_bodies(&self, ty: Type) -> impl Iterator<Item = &Definition<'a>> {
        self.closures.get(ty.0).into_iter().flatten().map(|index| &self.items.functions[*index])
    }

    pub(super) fn free_function(&self, module: &str, name: &str) -> Option<&Definition<'a>> {
        let path = if module.is_empty() { name.to_owned() } else { format!("{module}::{name}") };
        let found = self.namesakes(name).filter(|each| each.name == path).exactly_one().ok()?;
        Some(found).filter(|_| self.names.is_own_path(&path) && self.owner(found) == Some(&Owner::Module))
    }

    fn owner(&self, definition: &Definition) -> Option<&'a Owner> {
        self.body(definition).map(|body| &body.owner)
    }

    /// MIR names a method by the place of its `impl`, and not by its type. As the type is the crate's own, the method is
    /// one of the functions of that name, and is found if all the others are shown to belong elsewhere.
    pub(super) fn method(&self, owner: &str, name: &str) -> Option<&Definition<'a>> {
        let names_owner = |each: &Definition| path_words(each.signature).any(|word| word == owner);
        let belongs_elsewhere = |each: &Definition| match self.owner(each) {
            _ if !each.name.ends_with(&format!(">::{name}")) => true,
            Some(Owner::Trait) => true,
            _ if names_owner(each) => false,
            _ if each.takes_self() => true,
            Some(Owner::Type(other)) => other != last_segment(owner) && self.names.is_listed_type(other),
            Some(Owner::Module) | None => false,
        };
        let found = self.namesakes(name).filter(|each| !belongs_elsewhere(each)).exactly_one().ok()?;
        let is_in_its_impl =
            matches!(self.owner(found), Some(Owner::Type(own)) if own == last_segment(owner));
        Some(found).filter(|_| is_in_its_impl && names_owner(found) && self.names.is_listed_type(owner))
    }

    /// The `eq` that `==` and `!=` run on two values of one of the crate's types, if rustc has derived it.
    pub(super) fn derived_equality(&self, owner: Type, call: &Call) -> Option<&Definition<'a>> {
        let [left, right] = &call.arguments[..] else { return None };
        if left.ty() != right.ty()
            || left.ty().referent()?.path().is_none()
            || !self.names.is_listed_type(owner.0)
        {
            return None;
        }
        let signature = format!("(_1: &{0}, _2: &{0}) -> bool {{", owner.0);
        let found = self.namesakes("eq").filter(|each| each.signature == signature).exactly_one().ok()?;
        let has_own_ne = self.namesakes("ne").any(|each| each.signature == signature);
        Some(found).filter(|_| !found.is_counted() && !has_own_ne)
    }

    /// The definitions that a constant's name in a body may mean. If the constant is the crate's own, it is among them.
    pub(super) fn constants(&'a self, name: &str, user: &'a Definition<'a>) -> Vec<&'a Definition<'a>> {
        if name.ends_with(']') {
            return user.promoted.iter().filter(|each| own_name(each.name) == own_name(name)).collect();
        }
        // A use has the whole path. A definition has the end of it, or else the place of an `impl`.
        let may_be_it = |each: &&Definition| {
            ends_with_path(name, each.name) || name.contains("::") && each.name.contains("<impl at ")
        };
        let namesakes = self.constants.get(last_segment(name)).into_iter().flatten();
        namesakes.map(|index| &self.items.constants[*index]).filter(may_be_it).collect()
    }

    /// Whether a callee that is printed like one of the standard library's is sure to be it.
    pub(super) fn is_library_callee(&self, callee: Type) -> bool {
        match Callee::of(callee) {
            Some(Callee::Trait { path, .. }) => self.names.is_library_trait(&path),
            // Only the library can give a primitive type an inherent method.
            Some(Callee::Path { owner, .. }) if Type(&owner).is_primitive() => true,
            Some(Callee::Path { owner, .. }) if owner.contains("::") => self.names.is_library_path(&owner),
            // A bare `Vec` may be a type or module of the crate's root. Its function could take the library's type only if it
            // has no `self`. A constructor's signature would show the library's type with its path.
            Some(Callee::Path { owner, method }) => self.namesakes(method).all(|each| {
                let is_elsewhere =
                    !each.name.contains("<impl at ") && !each.name.starts_with(&format!("{owner}::"));
                is_elsewhere
                    || each.takes_self()
                    || method == "new" && !each.signature.contains(&format!("::{owner}"))
            }),
            None => false,
        }
    }
}
