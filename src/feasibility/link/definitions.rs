//! Finds the functions and constants that the names in a crate's MIR stand for. Only the crate's own are ever found.

use super::names::{NameResolver, ambiguous_library_roots, ends_with_path, mask_library_types, path_words};
use crate::compiler::enclosing_function_name;
use crate::compiler::mir::statements::{
    CalleePath, MirCall, MirDefinition, MirDefinitions, MirType, last_segment,
};
use crate::disk::lossy_text;
use crate::source::{Compilation, CompiledBody, Declarations, FunctionOwner};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, HashMap};
use typed_arena::Arena;

/// Indices into a list of definitions, by some key.
type DefinitionIndex<'a> = HashMap<&'a str, Vec<usize>>;

pub struct CrateDefinitions<'a> {
    pub(super) names: NameResolver<'a>,
    mir: MirDefinitions<'a>,
    functions_by_last_segment: DefinitionIndex<'a>,
    constants_by_last_segment: DefinitionIndex<'a>,
    /// The bodies of closures and coroutines.
    closures_by_type: DefinitionIndex<'a>,
    compiled_bodies_by_offset: FxHashMap<usize, &'a CompiledBody>,
}

impl<'a> CrateDefinitions<'a> {
    /// Reads a compilation's MIR into `strings`. A file that can no longer be read has no functions, and so no proofs.
    pub fn read(compilation: &'a Compilation, strings: &'a Arena<String>) -> Self {
        let text = strings.alloc(lossy_text(std::fs::read(&compilation.mir).unwrap_or_default()));
        let bodies = compilation.bodies.iter().map(|(_, body)| body);
        CrateDefinitions::parse(text, &compilation.declarations, &compilation.library_names, bodies, strings)
    }

    /// `dependency_names` has the names of the libraries that the crate depends on, at any depth.
    pub fn parse(
        mut text: &'a str,
        declarations: &'a Declarations,
        dependency_names: &'a BTreeSet<String>,
        compiled_bodies: impl IntoIterator<Item = &'a CompiledBody>,
        strings: &'a Arena<String>,
    ) -> Self {
        let mut mir = MirDefinitions::parse(text);
        let ambiguous_roots = ambiguous_library_roots(declarations, dependency_names, &mir);
        if !ambiguous_roots.is_empty() {
            text = strings.alloc(mask_library_types(text, &ambiguous_roots));
            mir = MirDefinitions::parse(text);
        }
        CrateDefinitions {
            names: NameResolver::new(declarations, dependency_names, text, &mir, &ambiguous_roots, strings),
            functions_by_last_segment: index_by(&mir.functions, |function| Some(last_segment(function.name))),
            constants_by_last_segment: index_by(&mir.constants, |constant| Some(last_segment(constant.name))),
            closures_by_type: index_by(&mir.functions, MirDefinition::closure_type),
            compiled_bodies_by_offset: compiled_bodies.into_iter().map(|body| (body.offset, body)).collect(),
            mir,
        }
    }

    pub(super) fn function_at(&self, offset: usize) -> Option<&MirDefinition<'a>> {
        let index = self.mir.functions.binary_search_by_key(&offset, |function| function.offset).ok()?;
        Some(&self.mir.functions[index])
    }

    /// Returns what the source says about a function, if the function is measured.
    pub(super) fn compiled_body(&self, function: &MirDefinition) -> Option<&'a CompiledBody> {
        self.compiled_bodies_by_offset.get(&function.offset).copied()
    }

    fn owner(&self, function: &MirDefinition) -> Option<&'a FunctionOwner> {
        self.compiled_body(function).map(|body| &body.owner)
    }

    /// Returns the functions whose paths end with `name`.
    fn functions_named(&self, name: &str) -> impl Iterator<Item = &MirDefinition<'a>> {
        let indices = self.functions_by_last_segment.get(name).into_iter().flatten();
        indices.map(|index| &self.mir.functions[*index])
    }

    /// Returns the bodies of a closure type. The closures that one macro makes all print their types alike.
    pub(super) fn closure_bodies(&self, ty: MirType) -> impl Iterator<Item = &MirDefinition<'a>> {
        let indices = self.closures_by_type.get(ty.0).into_iter().flatten();
        indices.map(|index| &self.mir.functions[*index])
    }

    pub(super) fn free_function(&self, module: &str, name: &str) -> Option<&MirDefinition<'a>> {
        let path = if module.is_empty() { name.to_owned() } else { format!("{module}::{name}") };
        let function =
            self.functions_named(name).filter(|function| function.name == path).exactly_one().ok()?;
        let is_certain =
            self.names.is_own_path(&path) && self.owner(function) == Some(&FunctionOwner::Module);
        if is_certain { Some(function) } else { None }
    }

    /// Returns the definition of `type_path::name`, where `type_path` is one of the crate's own types.
    ///
    /// MIR names a method's definition by the position of its `impl`, and not by its type. The method must be one of
    /// the crate's functions with that name. It is found if all the others are shown to belong elsewhere.
    pub(super) fn inherent_method(&self, type_path: &str, name: &str) -> Option<&MirDefinition<'a>> {
        let candidates =
            self.functions_named(name).filter(|function| self.may_be_method_of(function, type_path, name));
        let method = candidates.exactly_one().ok()?;
        let is_in_impl_of_type = matches!(self.owner(method), Some(FunctionOwner::Type(owner)) if owner == last_segment(type_path));
        let is_certain = is_in_impl_of_type
            && signature_mentions(method, type_path)
            && self.names.is_listed_type(type_path);
        if is_certain { Some(method) } else { None }
    }

    /// Returns false only if `function` is shown not to be an inherent method of `type_path`.
    fn may_be_method_of(&self, function: &MirDefinition, type_path: &str, name: &str) -> bool {
        let is_in_impl = function.name.ends_with(&format!(">::{name}"));
        if !is_in_impl || self.owner(function) == Some(&FunctionOwner::Trait) {
            return false;
        }
        if signature_mentions(function, type_path) {
            return true;
        }
        // The signature shows the type of `self`, so that type is another one.
        if function.takes_self() {
            return false;
        }
        match self.owner(function) {
            // An owner that is not a listed type may be an alias of the type.
            Some(FunctionOwner::Type(owner)) => {
                owner == last_segment(type_path) || !self.names.is_listed_type(owner)
            }
            _ => true,
        }
    }

    /// Returns the `eq` that `==` or `!=` runs on two values of one of the crate's types, if that `eq` is derived.
    pub(super) fn derived_eq(&self, self_type: MirType, call: &MirCall) -> Option<&MirDefinition<'a>> {
        let [left, right] = &call.arguments[..] else { return None };
        let compares_one_named_type = left.ty() == right.ty() && left.ty().referent()?.path().is_some();
        if !compares_one_named_type || !self.names.is_listed_type(self_type.0) {
            return None;
        }
        let signature = format!("(_1: &{0}, _2: &{0}) -> bool {{", self_type.0);
        let eq = self
            .functions_named("eq")
            .filter(|function| function.signature == signature)
            .exactly_one()
            .ok()?;
        let has_own_ne = self.functions_named("ne").any(|function| function.signature == signature);
        // Derived code has no counters.
        if eq.has_counters() || has_own_ne { None } else { Some(eq) }
    }

    /// Returns the definitions that the name of a constant may mean inside `user`. If the constant is the crate's
    /// own, its definition is among them.
    pub(super) fn constants_named(
        &'a self,
        name: &str,
        user: &'a MirDefinition<'a>,
    ) -> Vec<&'a MirDefinition<'a>> {
        if MirDefinition::is_promoted_name(name) {
            return user
                .promoted
                .iter()
                .filter(|promoted| enclosing_function_name(promoted.name) == enclosing_function_name(name))
                .collect();
        }
        let mut candidates = Vec::new();
        for index in self.constants_by_last_segment.get(last_segment(name)).into_iter().flatten() {
            // A use prints the full path. A definition prints the end of that path, or the position of an `impl`.
            let constant = &self.mir.constants[*index];
            let may_be_associated = name.contains("::") && constant.name.contains("<impl at ");
            if may_be_associated || ends_with_path(name, constant.name) {
                candidates.push(constant);
            }
        }
        candidates
    }

    /// Returns whether a callee that is printed like a function of the standard library is certain to be that function.
    pub(super) fn is_library_callee(&self, callee: &str) -> bool {
        match CalleePath::parse(callee) {
            None => false,
            Some(CalleePath::Trait { trait_path, .. }) => self.names.is_library_trait(&trait_path),
            // Only the standard library can give a primitive type an inherent method.
            Some(CalleePath::Plain { owner, .. }) if MirType(&owner).is_primitive() => true,
            Some(CalleePath::Plain { owner, .. }) if owner.contains("::") => {
                self.names.is_library_path(&owner)
            }
            Some(CalleePath::Plain { owner, function }) => {
                !self.functions_named(function).any(|own| may_pass_for_library_method(own, &owner, function))
            }
        }
    }
}

fn index_by<'a>(
    definitions: &[MirDefinition<'a>],
    key: impl Fn(&MirDefinition<'a>) -> Option<&'a str>,
) -> DefinitionIndex<'a> {
    let mut indices = DefinitionIndex::new();
    for (index, definition) in definitions.iter().enumerate() {
        if let Some(key) = key(definition) {
            indices.entry(key).or_default().push(index);
        }
    }
    indices
}

fn signature_mentions(function: &MirDefinition, type_path: &str) -> bool {
    path_words(function.signature).any(|word| word == type_path)
}

/// Returns whether a call of one of the crate's own functions could be mistaken for the library's `owner::name`.
///
/// A bare owner such as `Vec` may also be a type or a module of the crate's root.
fn may_pass_for_library_method(function: &MirDefinition, owner: &str, name: &str) -> bool {
    let may_belong_to_owner =
        function.name.contains("<impl at ") || function.name.starts_with(&format!("{owner}::"));
    // The prover checks that the first argument has the library's type, which the crate's own `self` cannot have.
    if !may_belong_to_owner || function.takes_self() {
        return false;
    }
    // For `new`, the prover checks the result instead. A signature would print the library's type with its path.
    name != "new" || function.signature.contains(&format!("::{owner}"))
}
